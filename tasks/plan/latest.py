"""Give `years.last = "latest"` its number in each unit, before any step is planned."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from schemas.data_years import DATA_YEAR
from schemas.names import BASE
from schemas.settings.latest import DataYear
from tasks.checks.preflight import check_files
from tasks.engine.code_version import reach
from tasks.engine.graph import Graph, ahead_of_run
from tasks.engine.memo import memoised
from tasks.engine.step import Output, Step
from tasks.plan.ingest import ingest_steps
from warehouse.store.manifests import Name
from warehouse.store.store import Store, sha256
from warehouse.workspace.folder import Workspace
from warehouse.workspace.inbox import Inbox, survey_inbox


def _rests_on(workspace: Workspace, files: Graph) -> dict[str, Any]:
    steps = sorted(path.stem for path in (Path(__file__).parents[1] / "steps").glob("*.py"))
    return {
        "files": [record.step_id for record in files.records.values()],
        "settings": {name: sha256(content) for name, content in workspace.settings_files.items()},
        "taken": {name: taken.year for name, taken in workspace.taken.items()},
        "releases": [release.name + release.run_seal for release in workspace.releases],
        "this_year": date.today().year,  # no later one is taken
        "code": [reach(f"tasks.steps.{name}") for name in steps],
    }


def with_years(
    workspace: Workspace, store: Store | None = None, inbox: Inbox | None = None, units: list[str] | None = None
) -> Workspace:
    """Refuses unless the files are sound. Only `units`, if named, and their lenders are given a year.

    What is worked out on the way stays in the store, where the run finds it.
    """
    if not workspace.undecided:
        return workspace
    store, inbox = store or Store(workspace.root, trial=True), inbox or survey_inbox(workspace)
    ingest, graph = list(ingest_steps(workspace, inbox)), Graph(store)
    check_files(workspace, inbox, ingest, store)
    for step in ingest:
        graph.advance(step, ahead_of_run)

    def choose() -> dict[str, Any]:
        from tasks.plan.latest_trials import last_complete_years  # a run with nothing to do tries no year

        return {name: taken.model_dump() for name, taken in last_complete_years(workspace, graph, units).items()}

    chosen = memoised(__name__, store, Name(step="latest"), [_rests_on(workspace, graph), units], choose)
    return workspace.at({name: DataYear.model_validate(taken) for name, taken in chosen.items()})


def with_data_years(workspace: Workspace, steps: Iterable[Step]) -> Iterator[Step]:
    """Each year that was taken is recorded by a step. A unit with no complete year gets no limit."""
    names = {unit: Name(step=DATA_YEAR, unit=unit, model=BASE) for unit in sorted(workspace.taken)}
    for unit, name in names.items():
        yield Step(name, "tasks.steps.data_year:data_year", workspace.taken[unit].model_dump(), {})
    for step in steps:
        unit = step.name.unit or ""
        gated = step.name.step == "projection" and unit in names and not workspace.taken[unit].complete
        yield replace(step, gates=(Output(names[unit], "taken"),)) if gated else step
