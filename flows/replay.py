"""Past runs done again from their snapshots: to bridge from one to another, or to prove one."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flows.stages import Stages, plan
from schemas.faults import LakestockError, Refusal, suggest
from schemas.names import BASE
from schemas.results import RESULTS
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
        workspace = open_workspace(root, sorted(map(store.released, releases), key=lambda each: each.released))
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


def _changes(store: Store, before: Manifest, after: Manifest) -> list[list[str]]:
    """Each changed file, data before settings, so that a new year is there before a model asks for it.

    A source's new files go with those that it lost, since one may be another under a new name.
    """
    old, new = store.files_of(before), store.files_of(after)
    sources = {record.name.file: record.name.source for record in (*before.steps, *after.steps)}
    replaced = {sources.get(name) for name in old.keys() - new.keys()} - {None}
    groups: dict[object, list[str]] = {}
    for name in sorted(old | new, key=lambda name: (not name.startswith("inbox/"), name)):
        if old.get(name) != new.get(name):
            swapped = (name not in old or name not in new) and sources.get(name) in replaced
            groups.setdefault((sources[name],) if swapped else name, []).append(name)
    return list(groups.values())


def _in_order(changes: list[list[str]], first: list[str]) -> list[list[str]]:
    chosen = []
    for name in first:
        spelt = name.replace("\\", "/")
        matches = [files for files in changes if any(spelt in (each, each.partition("/")[2]) for each in files)]
        if not matches:
            changed = [each for files in changes for each in files]
            raise LakestockError(f'"{name}" did not change between these runs. {suggest(name, changed)}')
        chosen += [files for files in matches if files not in chosen]
    return chosen + [files for files in changes if files not in chosen]


@dataclass(frozen=True)
class Bridge:
    order: list[str]
    parts: list[dict[str, Any]]  # for each unit, in order: the changes taken together, and what they did
    unbridged: list[str]  # units whose limit was lost, is new, or changed its measure


def bridge(store: Store, before: Manifest, after: Manifest, first: list[str], listener: Listener) -> Bridge:
    """Apply one changed file at a time. Where that leaves a unit with no limit, the change counts with the next."""
    for manifest in (before, after):
        manifest.require_current("be bridged")
    new = store.files_of(after)
    changes = _in_order(_changes(store, before, after), first)
    changes += [[RELEASES]] if before.releases != after.releases else []
    order = [" and ".join(names) for names in changes]
    files, releases = store.files_of(before), before.releases
    with locked(store.root):
        listener.announce(f"Repeating {before.run}")
        states = [(CODE, _limits(store, files, releases))]
        for label, names in zip(order, changes, strict=True):
            listener.announce(f"Applying {label}")
            files = {each: kept for each, kept in (files | {name: new.get(name, "") for name in names}).items() if kept}
            releases = after.releases if label == RELEASES else releases
            states.append((label, _limits(store, files, releases)))
    start, end = total_limits(store, before), total_limits(store, after)
    parts = []
    comparable = {unit for unit in start.keys() & end.keys() if start[unit]["measure"] == end[unit]["measure"]}
    for unit in sorted(comparable):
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
    return Bridge(order, parts, sorted((start.keys() | end.keys()) - comparable))


@dataclass(frozen=True)
class Recomputed:
    values: int
    largest_difference: float
    mismatches: list[str]


def _afresh(store: Store, job: Job) -> tuple[Receipt, bool]:
    return perform(store, job), True


def _which(row: Any) -> str:
    return "".join(
        f", {key} {getattr(row, key)}" for key in ("fleet", "party", "year", "age") if pd.notna(getattr(row, key))
    )


def recompute(store: Store, manifest: Manifest, tolerance: float) -> Recomputed:
    """Every step again from the raw files, with no cache. A flagged fit has no one answer, so it is not compared."""
    manifest.require_current("be repeated")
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
        f"{row.quantity} of {row.unit} ({row.model}){_which(row)}: {row.value:.8g} then, {row.value_again:.8g} now."
        for row in worst.itertuples()
    ]
    mismatches += [
        f"`{record.name}` fails now: {record.reason}" for record in walk.records.values() if record.status == "failed"
    ]
    return Recomputed(len(both), float(both.gap.max()) if len(both) else 0.0, mismatches)
