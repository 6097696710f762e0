"""Past runs done again from their snapshots: to bridge from one to another, or to prove one."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flows.stages import Stages, plan
from schemas.faults import LakestockError, Refusal, suggest
from schemas.results import RESULTS
from schemas.settings.unit import BASE
from tasks.job import Job, perform
from tasks.plan.assessment import upstream
from tasks.walk import Executor, Listener, Walk, in_this_process
from warehouse.published import limits_among, published, total_limits
from warehouse.records import Manifest, Name, Receipt
from warehouse.store import Store, write_whole
from warehouse.workspace import locked, open_workspace

RELEASES, CODE = "last year's release", "code and library versions"


@contextmanager
def _laid_out(store: Store, files: dict[str, str], releases: list[str], trial: bool) -> Iterator[Stages]:
    """A workspace of those files in a temporary folder, on the real store."""
    with tempfile.TemporaryDirectory(prefix="lakestock-replay-") as folder:
        root = Path(folder).resolve()
        for name, kept in files.items():
            if not (root / name).resolve().is_relative_to(root):
                raise LakestockError(f'The run names a file outside its workspace, "{name}".')
            write_whole(root / name, store.snapshot(kept))
        moved = Store(root, trial, store.folder)
        workspace = open_workspace(root, [store.released(name) for name in releases])
        yield Stages(plan(workspace, moved), moved)


def _walk_to(stages: Stages, wanted: set[Name], execute: Executor) -> Walk:
    needed = upstream(stages.plan.assess, wanted)
    stages.ingest(execute)
    for step in (step for step in stages.plan.assess if step.name in needed):
        stages.walk.advance(step, execute)
    return stages.walk


def _limits(store: Store, files: dict[str, str], releases: list[str]) -> dict[str, dict[str, Any]]:
    """None, if these files and settings do not go together."""
    try:
        with _laid_out(store, files, releases, trial=False) as stages:
            wanted = {step.name for step in stages.plan.assess if (step.name.step, step.name.model) == ("limit", BASE)}
            walk = _walk_to(stages, wanted, in_this_process)
            return limits_among(walk.store, walk.records.values())
    except Refusal:
        return {}


def _in_order(changed: set[str], first: list[str]) -> list[str]:
    """Data before settings, so that a new year is there before a model asks for it."""
    chosen = []
    for name in first:
        matches = [each for each in changed if name.replace("\\", "/") in (each, each.partition("/")[2])]
        if not matches:
            raise LakestockError(f'"{name}" did not change between these runs. {suggest(name, changed)}')
        chosen += matches
    usual = sorted(changed, key=lambda name: (not name.startswith("inbox/"), name))
    return list(dict.fromkeys([*chosen, *usual]))


@dataclass(frozen=True)
class Bridge:
    order: list[str]
    parts: list[dict[str, Any]]  # for each unit, in order: the changes taken together, and what they did


def bridge(store: Store, before: Manifest, after: Manifest, first: list[str], listener: Listener) -> Bridge:
    """Apply one changed file at a time. Where that leaves a unit with no limit, the change counts with the next."""
    for manifest in (before, after):
        if any(unit.results_from != manifest.run for unit in manifest.units.values()):
            raise LakestockError(
                f"{manifest.run} left some units out of date, so it cannot be bridged. Choose another run."
            )
    old, new = store.files_of(before), store.files_of(after)
    order = _in_order({name for name in old | new if old.get(name) != new.get(name)}, first)
    order += [RELEASES] if before.releases != after.releases else []
    files, releases = dict(old), before.releases
    with locked(store.root):
        listener.announce(f"Repeating {before.run}")
        states = [(CODE, _limits(store, files, releases))]
        for name in order:
            listener.announce(f"Applying {name}")
            files = {each: kept for each, kept in (files | {name: new.get(name, "")}).items() if kept}
            releases = after.releases if name == RELEASES else releases
            states.append((name, _limits(store, files, releases)))
    start, end = total_limits(store, before), total_limits(store, after)
    parts = []
    for unit in sorted(unit for unit in start.keys() & end.keys() if start[unit]["measure"] == end[unit]["measure"]):
        value, measure, together = start[unit]["value"], end[unit]["measure"], []
        for name, limits in (*states, (CODE, end)):
            together.append(name)
            if unit in limits and limits[unit]["measure"] == measure:
                change, value = limits[unit]["value"] - value, limits[unit]["value"]
                if change or together != [CODE]:
                    parts.append(
                        {"unit": unit, "changes": together, "change": change, "limit": value, "measure": measure}
                    )
                together = []
    return Bridge(order, parts)


@dataclass(frozen=True)
class Recomputed:
    values: int
    largest_difference: float
    mismatches: list[str]


def _afresh(store: Store, job: Job) -> tuple[Receipt, bool]:
    return perform(store, job), True


def recompute(store: Store, manifest: Manifest, tolerance: float) -> Recomputed:
    """Every step again from the raw files, with no cache. A flagged fit has no one answer, so it is not compared."""
    fits = published(store, manifest.steps, "fits")
    flagged = {(fit.unit, fit.model) for fit in fits.itertuples() if fit.status == "flagged"}
    records = [
        r for r in manifest.steps if r.step_id and not (r.name.step == "fit" and (r.name.unit, r.name.model) in flagged)
    ]
    records = [record for record in records if RESULTS.name in store.receipt(record.step_id or "").outputs]
    with _laid_out(store, store.files_of(manifest), manifest.releases, trial=True) as stages:
        walk = _walk_to(stages, {record.name for record in records}, _afresh)
        again = published(walk.store, walk.records.values(), RESULTS.name)
    key = ["unit", "model", *RESULTS.key_names]
    both = published(store, records, RESULTS.name).merge(again[[*key, "value"]], "left", key, suffixes=("", "_again"))
    # Against the quantity's largest value where a value is next to nothing, as the oldest ages' may be.
    floor = 1e-6 * both.value.abs().groupby([both.unit, both.model, both.quantity]).transform("max")
    gap = ((both.value_again - both.value).abs() / np.maximum(both.value.abs(), floor)).mask(
        both.value == both.value_again, 0.0
    )
    both["gap"] = gap.mask(both.value.isna() & both.value_again.isna(), 0.0).fillna(np.inf)
    worst = both[both.gap > tolerance].sort_values("gap").drop_duplicates(["unit", "model", "quantity"], keep="last")
    mismatches = [
        f"{row.quantity} of {row.unit} ({row.model}): {row.value:.8g} then, {row.value_again:.8g} now."
        for row in worst.itertuples()
    ]
    mismatches += [
        f"`{record.name}` fails now: {record.reason}" for record in walk.records.values() if record.status == "failed"
    ]
    return Recomputed(len(both), float(both.gap.max()) if len(both) else 0.0, mismatches)
