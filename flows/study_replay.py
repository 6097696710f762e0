"""A past study done again from its snapshots, with no cache, to prove it."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from flows.replay import Recomputed
from flows.study_stages import Simulator, StudyStages, plan_study
from schemas.faults import LakestockError, suggest
from schemas.study_results import STUDY_TABLES
from tasks.job import Job
from tasks.parcels import kept, packed, work
from tasks.walk import in_this_process
from tasks.workers import worker_pool
from warehouse.records import Receipt, StepRecord, StudyRun
from warehouse.store import Store, write_whole
from warehouse.studies import open_study
from warehouse.workspace import open_workspace


def on_every_core(
    store: Store, jobs: list[Job], wanted: Callable[[Job], bool]
) -> Iterator[tuple[Job, Receipt | Exception]]:
    with worker_pool() as pool:
        for job, reply in zip(jobs, pool.map(work, [packed(store, job) for job in jobs]), strict=True):
            yield job, reply if isinstance(reply, Exception) else kept(store, reply)


def chosen_study_run(store: Store, name: str | None) -> StudyRun | None:
    """The one that `--run` names; or with no name, the last of a workspace that has nothing but studies."""
    runs = store.study_runs()
    if name is None:
        return store.study_run(runs[-1]) if runs and not store.runs() else None
    if name in runs:
        return store.study_run(name)
    if runs and name.startswith("study-") and f"{name}.json" not in store.listed("releases"):
        raise LakestockError(f'There is no "{name}". {suggest(name, runs[-10:])}')
    return None


def _numbers(store: Store, steps: list[StepRecord]) -> pd.Series:
    """Every value that the steps published, by scenario, metric and the rest of its key."""
    found: dict[tuple[object, ...], float] = {}
    for step in (step for step in steps if step.step_id):
        outputs = store.receipt(step.step_id or "").outputs
        for table in (table for name, table in STUDY_TABLES.items() if name in outputs):
            rows = store.table(outputs[table.name])
            keys = rows[table.key_names].astype(str).fillna("").itertuples(index=False, name=None)
            what = rows["metric" if "metric" in rows else "quantity"]
            found |= {(step.name.model, *each): value for *each, value in zip(what, keys, rows.value, strict=True)}
    return pd.Series(list(found.values()), pd.Index(list(found), tupleize_cols=False), dtype=float)


def recompute(store: Store, record: StudyRun, tolerance: float, simulator: Simulator = on_every_core) -> Recomputed:
    parts = [step.name.model or "" for step in record.steps if step.name.step == "results" and step.step_id]
    with tempfile.TemporaryDirectory(prefix="lakestock-replay-") as folder:
        root = Path(folder).resolve()
        for name, snapshot in store.files_of(record).items():
            if not (root / name).resolve().is_relative_to(root):
                raise LakestockError(f'The study names a file outside its workspace, "{name}".')
            write_whole(root / name, store.snapshot(snapshot))
        fresh = Store(root)
        plan = plan_study(open_study(open_workspace(root, store.releases()), record.study), fresh, parts, None)
        stages = StudyStages(replace(plan, replicates=record.replicates), fresh)
        stages.prepare(in_this_process)
        stages.simulate(simulator)
        stages.gather(in_this_process)
        now = _numbers(fresh, stages.done)
    then = _numbers(store, [step for step in record.steps if step.name.model in parts])
    now = now.reindex(then.index)
    agreed = (then == now) | (then.isna() & now.isna())
    gaps = ((now - then).abs() / np.maximum(then.abs(), 1e-9)).mask(agreed, 0.0).fillna(np.inf)
    worst = {key[:2]: key for key in gaps[gaps > tolerance].sort_values().index}
    mismatches = [
        f'{metric} of "{part}": {then.loc[[key]].item():.8g} then, {now.loc[[key]].item():.8g} now.'
        for (part, metric), key in worst.items()
    ]
    mismatches += [f'"{part}" fails now: {reason}' for part, reason in stages.failures.items()]
    return Recomputed(len(then), float(gaps.max()) if len(gaps) else 0.0, mismatches)
