"""A study: check its settings, simulate what is not in the cache, then record it."""

import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from flows.orchestration import prefect_for
from flows.study_stages import StudyListener, StudyStages, plan_study
from flows.study_workers import workers_at
from schemas.faults import LakestockError
from tasks.code_version import version
from tasks.walk import from_cache
from warehouse.database import WarehouseInUse, recorded_runs
from warehouse.loading import bring_up_to_date
from warehouse.migrations import migrate_while_locked
from warehouse.records import StudyRun
from warehouse.store import Blob, Store, write_whole
from warehouse.studies import open_study, report_of
from warehouse.workspace import locked, open_workspace


@dataclass(frozen=True)
class Studied:
    stages: StudyStages
    record: StudyRun  # the last one, if this run changed nothing
    report: Path | None
    failures: dict[str, str]  # by scenario or grid
    warnings: list[str]


def in_prefect(stages: StudyStages, cluster: str | None) -> None:
    """Every step is a cached task. Those that simulate hand their work to the cores or the cluster."""
    opened, listener = stages.plan.opened, stages.listener
    if cluster is not None:
        listener.announce("Connecting to the cluster")
    with workers_at(cluster) as workers, prefect_for(opened.workspace.root, listener) as (execute, _):
        from prefect import flow
        from prefect.task_runners import ThreadPoolTaskRunner

        from tasks.cached_parcels import MOST_AT_ONCE, side_by_side

        threads: Any = ThreadPoolTaskRunner(MOST_AT_ONCE)

        @flow(name="study", flow_run_name=lambda: opened.study.name, task_runner=threads)
        def study() -> None:
            try:
                if not workers.count():
                    listener.announce("Waiting for the cluster's workers")
                stages.all(execute, lambda store, jobs, wanted: side_by_side(store, jobs, workers, wanted))
            finally:
                workers.stop()

        study()


def _substance(record: StudyRun) -> object:
    return record.settings_files, [(step.name, step.step_id, step.reason, step.inputs) for step in record.steps]


def _record(stages: StudyStages, store: Store) -> StudyRun:
    opened = stages.plan.opened
    record = StudyRun(
        run=store.next_study_run(),
        study=opened.study.name,
        kind=opened.study.own.kind,
        finished=datetime.now(UTC).isoformat(timespec="seconds"),
        lakestock=version("lakestock"),
        python=platform.python_version(),
        settings_files={
            name: store.put(Blob(content, ".toml")).file for name, content in opened.settings_files.items()
        },
        replicates={part.name: stages.plan.replicates[part.name] for part in stages.standing if not part.is_grid},
        steps=stages.done,
    )
    last = store.latest_of_study(record.study)
    if last and _substance(last) == _substance(record) and all(step.status != "ran" for step in record.steps):
        return last
    store.put_study_run(record)
    return record


def _place_report(stages: StudyStages) -> Path | None:
    store = stages.walk.store
    path, receipt = store.root / report_of(stages.plan.opened.study.name), stages.walk.receipts.get(stages.report)
    if receipt is None:  # an old page would pass for this run's
        path.unlink(missing_ok=True)
        return None
    if (page := store.content(receipt.outputs["page"])) != (path.read_bytes() if path.exists() else None):
        write_whole(path, page)
    return path


def _warnings(stages: StudyStages, record: StudyRun) -> list[str]:
    receipts = {step.name: stages.walk.receipts[step.name] for step in record.steps if step.step_id}
    of_steps = [
        f"{name.unit or name.file}: {warning}" if name.unit or name.file else warning
        for name, receipt in receipts.items()
        for warning in receipt.warnings
    ]
    dropped = ", ".join(f'"{name}"' for name in stages.dropped)
    stale = f"The earlier results of {dropped} came from other settings, files or code, and are no longer shown."
    return list(dict.fromkeys([*stages.plan.warnings, *of_steps, *([stale] if dropped else [])]))


def study(
    root: Path,
    name: str,
    scenarios: list[str] | None = None,
    replicates: int | None = None,
    cluster: str | None = None,
    listener: StudyListener | None = None,
    orchestrate: Callable[[StudyStages, str | None], object] = in_prefect,
) -> Studied:
    """Prefect and the workers are started only if something is stale."""
    with locked(root):
        migrate_while_locked(root)
        opened, store = open_study(open_workspace(root), name), Store(root)
        with suppress(WarehouseInUse):  # its reader may be gone by the time that the results are ready
            recorded_runs(root)  # refuses a newer or damaged warehouse before any work is done
        plan = plan_study(opened, store, scenarios or None, replicates)
        store.sweep()
        stages = StudyStages(plan, store).all(from_cache, None)
        if stages.undone:
            stages = StudyStages(plan, store, listener)
            orchestrate(stages, cluster)
        if refused := [step.reason for step in stages.done if step.name.file and step.reason]:
            raise LakestockError("\n".join(refused))
        record, report = _record(stages, store), _place_report(stages)
        try:
            warnings = bring_up_to_date(store)
        except WarehouseInUse as error:
            raise LakestockError(
                f"{error} No work is lost: {record.run} is in store/, and the same command loads it."
            ) from None
    failures = stages.failures
    if (drawn := stages.walk.records.get(stages.report)) and drawn.reason:
        failures["the report"] = drawn.reason
    return Studied(stages, record, report, failures, _warnings(stages, record) + warnings)
