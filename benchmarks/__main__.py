"""Every benchmark in turn, or those named. Each prints its figures beside its targets.

python -m benchmarks [NAME ...] [--wfm03 FOLDER] [--long]
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tasks.engine import ONE_THREAD

# The arguments of each; WFM03, ASAP and AGENCY stand for folders of agency files, and SCRATCH for an empty one.
USUAL = {
    "tmb.wfm03": ["WFM03"],
    "tmb.state_space": ["WFM03"],
    "tmb.haddock": ["ASAP"],
    "tmb.closed_loop": [],
    "fit_command": ["WFM03"],
    "diagnostics": ["WFM03"],
    "influence": ["WFM03"],
    "beside_release": [],
    "treaty_waters": [],
    "false_alarms": ["AGENCY"],
    "slips": ["AGENCY"],
    "row_selection": [],
    "report_size": [],
    "ingest": [],
    "mixing_speed": [],
    "gear_grid": [],
    "study_workers": [],
}
LONG = {"scale": [], "estimators": [], "recovery": [], "coverage": [], "mixing": ["SCRATCH"]}
# An idle BLAS thread spins, and CPU time would count it. R and the product's workers have one thread too.
IN_CPU_TIME = {
    "treaty_waters",
    "false_alarms",
    "slips",
    "scale",
    "tmb.wfm03",
    "tmb.state_space",
    "tmb.haddock",
    "tmb.closed_loop",
    "diagnostics",
    "influence",
    "coverage",
    "report_size",
    "mixing_speed",
    "gear_grid",
    "mixing",
}


def outcome(name: str, wfm03: Path) -> str:
    arguments = (USUAL | LONG)[name]
    if "WFM03" in arguments and not wfm03.is_dir():
        return f"skipped: WFM-03's files are not in {wfm03}"
    if "ASAP" in arguments and not (wfm03.parent / "asap").is_dir():
        return f"skipped: the ASAP files are not in {wfm03.parent / 'asap'}"
    if name.startswith("tmb.") and not shutil.which("Rscript"):
        return "skipped: it needs R with TMB (Debian: r-base-core r-cran-tmb r-cran-rcppeigen)"
    print(f"\n== {name}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folders = {"WFM03": wfm03, "ASAP": wfm03.parent / "asap", "AGENCY": wfm03.parent, "SCRATCH": scratch}
        given = [str(folders[each]) for each in arguments]
        threads = ONE_THREAD if name in IN_CPU_TIME else {}
        failed = subprocess.call([sys.executable, "-m", f"benchmarks.{name}", *given], env=os.environ | threads)
    return "MISSED a target, or failed" if failed else "met"


def main() -> bool:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(USUAL | LONG))
    parser.add_argument("--wfm03", type=Path, default=Path("../shared/agency/wfm03-whitefish"), metavar="FOLDER")
    parser.add_argument("--long", action="store_true", help=f"also {', '.join(LONG)}, which take over an hour")
    asked = parser.parse_args()
    if unknown := [name for name in asked.names if name not in USUAL | LONG]:
        parser.error(f"there is no benchmark {unknown[0]}")
    outcomes = {name: outcome(name, asked.wfm03) for name in asked.names or [*USUAL, *(LONG if asked.long else [])]}
    print("", *(f"{name:16} {words}" for name, words in outcomes.items()), sep="\n")
    return not any(words.startswith("MISSED") for words in outcomes.values())


if __name__ == "__main__":
    sys.exit(not main())
