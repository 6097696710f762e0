"""A run: check everything, do what is stale, then record it."""

import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from flows.orchestration import in_prefect
from flows.stages import Stages, plan
from flows.warnings import warnings_of
from schemas.faults import LakestockError
from schemas.names import BASE
from tasks.code_version import version
from tasks.delivery import require_delivered
from tasks.step import Step
from tasks.walk import Listener, from_cache, in_this_process
from warehouse.database import WarehouseInUse, recorded_runs
from warehouse.loading import bring_up_to_date
from warehouse.records import Manifest, StepRecord
from warehouse.store import Blob, Store, write_whole
from warehouse.workspace import REPORT, Workspace, locked, open_workspace


@dataclass(frozen=True)
class Run:
    workspace: Workspace
    store: Store
    manifest: Manifest  # the last one, if this run changed nothing
    steps: list[StepRecord]
    failures: list[StepRecord]  # the steps that the official results needed, and that did not finish
    warnings: list[str]


def _substance(manifest: Manifest) -> object:
    """What a run found, apart from when and whether from the cache."""
    steps = [(record.name, record.step_id, record.reason, record.inputs) for record in manifest.steps]
    units = {
        name: (unit.species, unit.results_from == manifest.run or unit.results_from)
        for name, unit in manifest.units.items()
    }
    return manifest.settings_files, units, steps


def _record(stages: Stages, store: Store) -> Manifest:
    files = stages.plan.workspace.settings_files
    manifest = Manifest(
        run=stages.run,
        finished=datetime.now(UTC).isoformat(timespec="seconds"),
        lakestock=version("lakestock"),
        python=platform.python_version(),
        settings_files={name: store.put(Blob(content, ".toml")).file for name, content in files.items()},
        units=stages.units,
        steps=stages.done,
    )
    last = store.latest()
    if last and _substance(last) == _substance(manifest):
        return last
    store.put_manifest(manifest)
    return manifest


def _place_report(store: Store, manifest: Manifest) -> None:
    path, page = store.root / REPORT, store.report(manifest)
    if page is None:  # an old page would pass for this run's
        path.unlink(missing_ok=True)
    elif page != (path.read_bytes() if path.exists() else None):
        write_whole(path, page)


def run(
    root: Path,
    units: list[str] | None = None,
    listener: Listener | None = None,
    extras: list[str] | None = None,
    scheduled: bool = False,
    orchestrate: Callable[[Stages], object] = in_prefect,
    requested: Callable[[Step], bool] | None = None,
) -> Run:
    """Prefect is started only if something is stale."""
    listener = listener or Listener()
    with locked(root):
        workspace, store = open_workspace(root), Store(root)
        with suppress(WarehouseInUse):  # its reader may be gone by the time that the results are ready
            recorded_runs(root)  # refuses a newer or damaged warehouse before any work is done
        listener.announce("Checking the inbox")
        planned = plan(workspace, store, units, extras, requested)
        if scheduled:
            files = Stages(planned, Store(root, trial=True))
            files.ingest(in_this_process)
            require_delivered(workspace, files.walk, date.today().year)
        store.sweep()
        store.flush_later()
        stages = Stages(planned, store).all(from_cache)
        if stages.undone:
            listener.planned(len(planned.ingest) + len(planned.assess) + 1)
            stages = Stages(planned, store, listener)
            orchestrate(stages)
        if refused := [record.reason for record in stages.done if record.name.file and record.reason]:
            raise LakestockError("\n".join(refused))
        manifest = _record(stages, store)
        _place_report(store, manifest)
        try:
            warnings = bring_up_to_date(store)
        except WarehouseInUse as error:
            raise LakestockError(
                f"{error} No work is lost: {manifest.run} is in store/, and the next run loads it."
            ) from None
    steps = [record for record in stages.done if stages.is_asked(record.name)]
    aside = {step.name for step in planned.assess if step.aside}
    failures = [r for r in steps if r.reason and r.name.model in (None, BASE) and r.name not in aside]
    warnings += [f"`{r.name}` failed. {r.reason}" for r in steps if r.status == "failed" and r.name in aside]
    return Run(
        workspace,
        store,
        manifest,
        steps,
        failures,
        warnings_of(stages) + warnings,
    )
