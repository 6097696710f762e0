"""Settings that must be in place before Prefect is first imported."""

import atexit
import os
import shutil
import tempfile
from functools import cache

_ALWAYS = {
    # Lakestock calls no outside host.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
_UNLESS_SET = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",  # `flows.server` is used instead
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",  # none is used, and it slows the start
    # Failures are reported in plain words by the run itself; Prefect would add tracebacks.
    "PREFECT_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


@cache
def prepare() -> None:
    """Give Prefect a private home that is removed on exit, and keep it off the network."""
    home = tempfile.mkdtemp(prefix="lakestock-prefect-")
    atexit.register(shutil.rmtree, home, ignore_errors=True)  # registered first, so it runs after the server stops
    os.environ.update(_ALWAYS, PREFECT_HOME=home)
    for name, value in _UNLESS_SET.items():
        os.environ.setdefault(name, value)
    # An agency's proxy cannot reach a server on this machine.
    listed = [host for name in ("NO_PROXY", "no_proxy") for host in os.environ.get(name, "").split(",") if host]
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(dict.fromkeys([*listed, *_LOOPBACK]))
