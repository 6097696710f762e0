"""The stages as Prefect flows."""

import os

from flows import empty_database
from flows.prefect_settings import prepare
from flows.stages import Stages
from schemas.faults import LakestockError


def in_prefect(stages: Stages) -> None:
    """Run every step as a cached task, on the server at PREFECT_API_URL or else on a temporary one."""
    address = os.environ.get("PREFECT_API_URL")
    stages.walk.listener.announce("Connecting to Prefect" if address else "Starting Prefect (10 to 30 seconds)")
    prepare()
    empty_database.lay()
    from prefect import flow, get_client

    from tasks.cached import as_prefect_tasks

    try:
        with get_client(sync_client=True) as client:
            if problem := client.api_healthcheck():
                raise problem
        empty_database.keep()
        execute = as_prefect_tasks(stages.plan.workspace.root)
    except Exception as error:  # Prefect passes on whatever its HTTP client or its server raised
        mend = "Check PREFECT_API_URL, or unset it to use a temporary server." if address else "Try again."
        raise LakestockError(f"Prefect could not be reached ({error}). {mend}") from None

    @flow(name="ingest", flow_run_name=f"ingest {stages.run}")
    def ingest() -> None:
        stages.ingest(execute)

    @flow(name="assess", flow_run_name=f"assess {stages.run}")
    def assess() -> None:
        stages.assess(execute)

    @flow(name="lakestock", flow_run_name=stages.run)
    def whole_run() -> None:
        ingest()
        assess()
        stages.report(execute)

    whole_run()
