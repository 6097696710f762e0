"""Check the whole inbox before anything is stored, so that a bad file is refused at once and changes nothing."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress

import pandas as pd

from schemas.faults import Refusal, spans
from schemas.names import BASE
from schemas.settings.limits import ModelRule
from schemas.settings.unit import Unit
from schemas.tables import TABLES
from tasks.step import Step
from tasks.walk import Walk, from_cache
from warehouse.between_tables import faults_between_tables, vanished
from warehouse.inbox import Inbox
from warehouse.packing import Packed
from warehouse.places import landed_in_no_unit, shared_twice
from warehouse.records import StepRecord, Stored
from warehouse.store import Damaged, Store
from warehouse.workspace import Workspace, read_file


def check_files(workspace: Workspace, inbox: Inbox, steps: list[Step], store: Store) -> None:
    """Refuses with every fault in every file. Only files that changed are read again."""
    walk = Walk(store)
    records = [walk.advance(step, from_cache) for step in steps]
    last = store.latest()
    unchanged = last and [record.step_id for record in records] == [
        record.step_id for record in last.steps if record.name.file
    ]
    if unchanged and not inbox.faults:
        # A unit's species can change while the files do not.
        places = [store.packed(rows) for rows in _files_by_table(store, records)["places"]]
        if twice := list(shared_twice(places, workspace.units.values())):
            raise Refusal(twice)
        return
    from tasks.steps.ingest import reading  # pandera takes a while to import
    from warehouse.together import faults_together

    faults = list(inbox.faults)
    parts: dict[str, list[Packed]] = defaultdict(list)
    faulty = set()
    for step in steps:
        table = step.settings["source"].table
        if receipt := walk.receipts.get(step.name):
            parts[table].append(store.packed(receipt.outputs["rows"]))
            continue
        try:
            found = reading(content=read_file(workspace.root, step.settings["file"]), **step.settings)
        except Refusal as refusal:
            faults += refusal.faults
            faulty.add(table)
            continue
        parts[table].append(found.packed)
        faults += found.faults
        faulty |= {table} if found.faults else set()
    for table, rows in parts.items():
        faults += faults_together(table, rows, whole=table not in faulty)
    if "places" not in faulty:
        faults += shared_twice(parts.get("places", []), workspace.units.values())
    if not inbox.faults:  # or a missing file would be reported again for each row that needs it
        faults += faults_between_tables(parts, faulty)
    if faults:
        raise Refusal(faults)


def _files_by_table(store: Store, records: Iterable[StepRecord]) -> dict[str, list[Stored]]:
    files = defaultdict(list)
    for record in records:
        if record.name.file and record.step_id:
            receipt = store.receipt(record.step_id)
            files[receipt.recipe.settings["source"]["table"]].append(receipt.outputs["rows"])
    return files


def vanished_data(walk: Walk) -> list[str]:
    """Warnings of what the last run had and the files now lack. A run is recorded before it is reported on."""
    store, warnings = walk.store, []
    with suppress(Damaged):  # with no earlier version there is nothing to compare
        now = _files_by_table(store, walk.records.values())
        earlier = ((run, _files_by_table(store, store.manifest(run).steps)) for run in store.runs()[:-3:-1])
        run, before = next(((run, files) for run, files in earlier if files != now), ("", {}))
        for table in (table for table in TABLES if before.get(table, now[table]) != now[table]):
            old, new = ([store.packed(stored) for stored in files[table]] for files in (before, now))
            if gone := vanished(table, old, new):
                warnings.append(f"{table} no longer has rows that it had in {run}: {'; '.join(gone)}.")
    return warnings


def _table(walk: Walk, name: str) -> pd.DataFrame | None:
    receipts = [r for step, r in walk.receipts.items() if step.file and r.recipe.settings["source"]["table"] == name]
    return pd.concat([walk.store.table(receipt.outputs["rows"]) for receipt in receipts]) if receipts else None


def _unread_harvest(unit: Unit, harvest: pd.DataFrame, left_out: list[str]) -> list[str]:
    model = unit.models[BASE]
    read = [name for fleet in model.fleets for name in model.harvest_names(fleet)]
    caught = (harvest.harvest_fish > 0) | (harvest.yield_kg > 0)
    rows = harvest[caught & harvest.unit.isin(unit.members) & harvest.year.isin(model.years.all)]
    return [
        f'{unit.name} has "{fleet}" harvest in {spans(years)} that its model leaves out. '
        "Give it a fleet, add it to a fleet's `harvest.also`, or list it in `other_fleets`."
        for fleet, years in rows[~rows.fleet.isin([*read, *left_out])].groupby("fleet").year
    ]


def _unrecruited(stocking: pd.DataFrame, movement: pd.DataFrame) -> Iterator[str]:
    """Each period has a matrix of its own, which holds until the next."""
    stocked, starts = stocking[stocking.yearling_equivalents > 0], movement.from_year.fillna(0)
    firsts = sorted(set(starts))
    for first, after in zip(firsts, [*firsts[1:], math.inf], strict=True):
        places = sorted(set(stocked.stocked_unit[(stocked.year >= first) & (stocked.year < after)]))
        arriving = movement[starts == first].groupby("stocked_unit").proportion.sum().reindex(places, fill_value=0.0)
        when = f" from {first}" if first else f" before {after}" if len(firsts) > 1 else ""
        for place, share in arriving[arriving < 1 - 1e-9].items():
            lost = f"{(1 - share) * 100:.3g}% of the fish stocked in {place}{when}"
            yield f"{lost} recruit to no unit in the movement table."


def unused_data(workspace: Workspace, walk: Walk) -> list[str]:
    """Warnings of fish and years that are no longer in the files, or that would reach no model."""
    warnings = vanished_data(walk)
    files = [(r.recipe.table, r.outputs["rows"]) for step, r in walk.receipts.items() if step.file]
    trips, places = (
        [walk.store.packed(rows) for fed, rows in files if fed == name] for name in ("commercial_trips", "places")
    )
    warnings += landed_in_no_unit(trips, places, list(workspace.units.values()))
    stocking, movement, harvest = (_table(walk, name) for name in ("stocking", "movement", "harvest"))
    if stocking is not None and movement is not None:
        warnings += _unrecruited(stocking, movement)
    for unit in workspace.units.values():
        if harvest is not None and unit.models:
            warnings += _unread_harvest(unit, harvest, workspace.settings.other_fleets)
        model = unit.models.get(BASE)
        rule = model.limit if model and isinstance(model.limit, ModelRule) else None
        if harvest is not None and model and not (rule and rule.year):
            later = harvest[harvest.unit.isin(unit.members) & (harvest.year > model.years.last)]
            years = [
                set(later.year[later.fleet == name]) for fleet in model.fleets for name in model.harvest_names(fleet)
            ]
            if (complete := set.intersection(*years)) and not (
                rule and rule.projection.years_between == "reported_harvest"
            ):
                warnings.append(
                    f"{unit.name} has harvest for {spans(complete)}, but its model ends in {model.years.last}. "
                    "To fit it, raise `years.last`."
                )
    return warnings
