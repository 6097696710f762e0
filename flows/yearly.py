"""The scheduled flow, `flows.yearly:yearly`. A Prefect runner or worker imports it."""

from datetime import date
from pathlib import Path

from prefect import State, flow
from prefect.artifacts import create_markdown_artifact
from prefect.states import Completed, Failed

from flows.run import run
from schemas.faults import LakestockError
from tasks.summary import as_markdown, summarise_run


def _name() -> str:
    return f"yearly run of {date.today()}"


@flow(name="lakestock-yearly", flow_run_name=_name)
def yearly(workspace: str) -> State[None]:
    """Run a workspace once its sources have delivered the year."""
    try:
        done = run(Path(workspace), scheduled=True)
    except LakestockError as error:
        quoted = "".join(f"    {line}\n" for line in str(error).splitlines())
        create_markdown_artifact(f"# No new limits\n\n{quoted}", key="yearly-run")
        return Failed(message=str(error))
    manifest = done.manifest
    units = summarise_run(
        done.store, manifest.run, manifest.units, manifest.steps, done.workspace.settings.show_weights_in
    )
    create_markdown_artifact(as_markdown(manifest.run, units), key="yearly-run")
    if done.failures:
        return Failed(message=" ".join(f"`{record.name}`: {record.reason}" for record in done.failures))
    return Completed(message=f"The limits are those of {manifest.run}.")
