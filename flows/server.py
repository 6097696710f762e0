"""A Prefect server on loopback that cannot outlive the process that started it.

Prefect's own temporary server is orphaned when its parent is killed. This one holds a pipe to its parent, and ends
itself when the pipe closes.
"""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from flows import empty_database
from flows.prefect_settings import prepare
from schemas.faults import LakestockError

_HOST = "127.0.0.1"
_START_WITHIN = 180  # seconds


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen[bytes]
    port: int

    @property
    def address(self) -> str:
        return f"http://{_HOST}:{self.port}"

    @property
    def api(self) -> str:
        return f"{self.address}/api"

    def wait(self) -> None:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        deadline = time.monotonic() + _START_WITHIN
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                direct.open(f"{self.api}/health", timeout=5).close()
            except OSError:
                time.sleep(0.1)
            else:
                empty_database.keep()
                return
        raise LakestockError("Prefect's server did not start. Set LAKESTOCK_DEBUG=1 to see why.")

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()


def start(port: int = 0, with_ui: bool = False) -> Server:
    """Returns at once, so that the caller can import Prefect meanwhile. Port 0 is any free one."""
    prepare()
    empty_database.lay()
    process = subprocess.Popen(
        [sys.executable, "-m", __name__, str(port), *(["ui"] if with_ui else [])],
        cwd=Path(__file__).parent.parent,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("LAKESTOCK_DEBUG") else subprocess.DEVNULL,
        # Ctrl-C must reach the run first, which tells the server that it was cancelled.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    bound = process.stdout.readline() if process.stdout else b""
    if not bound.strip().isdigit():
        raise LakestockError(f"Port {port} is in use. Choose another with --port.")
    server = Server(process, int(bound))
    atexit.register(server.stop)  # before Prefect is imported, so that it runs after Prefect's last messages are sent
    return server


@cache
def temporary() -> Server:
    return start()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    shutil.rmtree(os.environ["PREFECT_HOME"], ignore_errors=True)
    os._exit(0)


def _serve(port: int, with_ui: bool) -> None:
    listening = socket.socket()
    if os.name != "nt":  # where it would let two servers share the port
        listening.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listening.bind((_HOST, port))
    print(listening.getsockname()[1], flush=True)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # nobody reads the pipe from here on
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ["PREFECT_UI_API_URL"] = "/api"
    os.environ["PREFECT_UI_STATIC_DIRECTORY"] = str(Path(os.environ["PREFECT_HOME"]) / "ui")
    import uvicorn
    from prefect.server.api.server import create_app

    # Nobody can see a temporary server, and its background services would cost about 70 ms of CPU for each task.
    app = create_app(ephemeral=not with_ui, webserver_only=not with_ui, final=True)
    uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on")).run([listening])


if __name__ == "__main__":
    _serve(int(sys.argv[1]), "ui" in sys.argv)
