"""The stages as Prefect flows."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from flows import server
from flows.prefect_settings import prepare
from flows.stages import Stages
from schemas.faults import LakestockError
from tasks.summary import as_markdown, summarise_run
from tasks.walk import Executor, Listener

SERVING, SERVED_AT = ".serve.lock", ".serve.address"  # in a workspace, while `serve` is up


def _served_at(root: Path) -> str | None:
    """An address that a killed `serve` left behind is known by its lock being free."""
    try:
        if (root / SERVED_AT).exists():
            with FileLock(root / SERVING, timeout=0):
                (root / SERVED_AT).unlink(missing_ok=True)
    except Timeout:
        return (root / SERVED_AT).read_text(encoding="ascii")
    return None


@contextmanager
def prefect_for(root: Path, listener: Listener) -> Iterator[tuple[Executor, bool]]:
    """The server at PREFECT_API_URL, or that of `serve`, or a temporary one.

    Gives what runs a step as a cached task, and whether anyone can see the server.
    """
    address = os.environ.get("PREFECT_API_URL") or _served_at(root)
    listener.announce("Connecting to Prefect" if address else "Starting Prefect (10 to 30 seconds)")
    prepare()
    own = None if address else server.temporary()
    from prefect import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from tasks.cached import as_prefect_tasks

    if own:
        own.wait()
    with temporary_settings({PREFECT_API_URL: own.api if own else address}):
        try:
            with get_client(sync_client=True) as client:
                if problem := client.api_healthcheck():
                    raise problem
            execute = as_prefect_tasks(root)
        except Exception as error:  # Prefect passes on whatever its HTTP client or its server raised
            mend = "Check PREFECT_API_URL, or unset it to use a temporary server." if address else "Try again."
            raise LakestockError(f"Prefect could not be reached ({error}). {mend}") from None
        yield execute, own is None


def in_prefect(stages: Stages) -> None:
    """Run every step as a cached task."""
    workspace = stages.plan.workspace
    with prefect_for(workspace.root, stages.walk.listener) as (execute, visible):
        from prefect import flow
        from prefect.artifacts import create_markdown_artifact

        @flow(name="ingest", flow_run_name=f"ingest {stages.run}")
        def ingest() -> None:
            stages.ingest(execute)

        @flow(name="assess", flow_run_name=f"assess {stages.run}")
        def assess() -> None:
            stages.assess(execute)

        @flow(name="lakestock", flow_run_name=lambda: f"{workspace.settings.title}, {stages.run}")
        def whole_run() -> None:
            ingest()
            assess()
            stages.report(execute)
            if visible:
                weights_in = workspace.settings.show_weights_in
                units = summarise_run(stages.walk.store, stages.run, stages.units, stages.done, weights_in)
                create_markdown_artifact(as_markdown(stages.run, units), key="limits")

        whole_run()
