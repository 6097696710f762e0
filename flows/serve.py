"""Serve the yearly flow on its schedule."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock, Timeout

from flows import server
from flows.orchestration import SERVED_AT, SERVING
from flows.prefect_settings import prepare
from schemas.faults import LakestockError, plain, refuse
from warehouse.store import write_whole
from warehouse.workspace import open_workspace


def serve(root: Path, port: int, tell: Callable[[str], None]) -> None:
    """Until interrupted. It starts a server with Prefect's UI, unless PREFECT_API_URL names one."""
    schedule = open_workspace(root).settings.schedule
    if schedule.cron is None:
        mend = 'Add `[schedule]` with a line such as `cron = "0 6 * 3 1"`: 06:00 on Mondays in March.'
        raise refuse("lakestock.toml", "it has no schedule.", mend)
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(root / SERVING, timeout=1))
        except Timeout:
            raise LakestockError("This workspace is being served already.") from None
        prepare()
        own = None if os.environ.get("PREFECT_API_URL") else server.start(port, with_ui=True)
        if own:
            tell("Starting Prefect (10 to 30 seconds)")
            os.environ["PREFECT_API_URL"] = own.api  # for this process, and for each run that it starts
        from prefect.schedules import Cron
        from prefect.types.entrypoint import EntrypointType

        from flows.yearly import yearly

        if own:
            own.wait()
        held.callback((root / SERVED_AT).unlink, missing_ok=True)
        write_whole(root / SERVED_AT, os.environ["PREFECT_API_URL"].encode("ascii"))
        where = own.address if own else os.environ["PREFECT_API_URL"]
        tell(f'Serving "{schedule.cron}" ({schedule.timezone}). Prefect is at {where}. Ctrl-C stops it.')
        yearly.serve(
            name=plain(root.name) or "workspace",
            schedule=Cron(schedule.cron, timezone=schedule.timezone),
            parameters={"workspace": str(root)},
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
