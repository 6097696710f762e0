"""Run Lakestock from a checkout, building its environment on first use.

python run.py demo        make the example workspace and run it
python run.py test        run the tests (further arguments go to pytest)
python run.py ARGUMENTS   anything else goes to the `lakestock` command
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = ENVIRONMENT / "lakestock-installed"
OLDEST_PYTHON = (3, 11)
# A file to a worker, in the order found, so that the slow tests of flows start first.
IN_PARALLEL = ["-n", "auto", "--maxprocesses", "4", "--dist", "loadfile", "--no-loadscope-reorder"]


def wanted() -> str:
    """What the environment was built from; its place counts, because the install points at this folder."""
    pinned = b"".join((ROOT / name).read_bytes() for name in ("constraints.txt", "pyproject.toml"))
    return hashlib.sha256(pinned + os.fsencode(ROOT)).hexdigest()


def install() -> None:
    print("Installing Lakestock into .venv. This happens once, and takes a few minutes.", file=sys.stderr)
    try:
        venv.create(ENVIRONMENT, with_pip=True, clear=not PYTHON.exists(), symlinks=os.name != "nt")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Could not make {ENVIRONMENT}: {error}\nOn Debian or Ubuntu, install python3-venv first.")
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--compile"]
    if subprocess.call([*pip, "-c", "constraints.txt", "-e", ".[dev]"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The install failed; pip's reason is above. Check the network or proxy, and run this again.")
    packages = [str(path.parent) for path in ROOT.glob("*/__init__.py")]
    subprocess.call([str(PYTHON), "-m", "compileall", "-q", *packages], stdout=sys.stderr)
    STAMP.write_text(wanted(), encoding="ascii")


def main(arguments: list) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Lakestock needs Python {}.{} or newer.".format(*OLDEST_PYTHON))
    if not (PYTHON.exists() and STAMP.exists() and STAMP.read_text(encoding="ascii") == wanted()):
        install()
    if arguments[:1] == ["test"]:
        os.chdir(ROOT)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already use every core
        command = [str(PYTHON), "-m", "pytest", *IN_PARALLEL, *arguments[1:]]
    else:
        # -P: a folder called "models" or "tasks" in the user's directory must not shadow ours.
        command = [str(PYTHON), "-P", "-m", "lakestock", *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    child = subprocess.Popen(command)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the child, which tidies up first
    return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
