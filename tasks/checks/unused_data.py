"""Data that reach no unit."""

import math
from collections.abc import Iterator

import pandas as pd

from models.review.doubts import Doubt
from schemas.faults import first_few
from tasks.engine.graph import Graph
from tasks.engine.step import Rows
from warehouse.checks.places import landed_by_no_fleet, landed_in_no_unit
from warehouse.store.manifests import Stored
from warehouse.workspace.folder import Workspace

_READ_BY = {
    "commercial_trips": "[records.commercial]",
    "fish": "[records.ages]",
    "survey_lifts": "[records.surveys]",
    "creel_interviews": "[records.creel]",
    "stocking_events": "stocking.from_records",
    "tag_recoveries": "stocking.movement_from_tags",
}


def _files(graph: Graph, table: str) -> list[tuple[str, Stored]]:
    """Each file that feeds the table, with its rows."""
    return [
        (step.file, r.outputs["rows"]) for step, r in graph.receipts.items() if step.file and r.recipe.table == table
    ]


def _table(graph: Graph, name: str) -> pd.DataFrame | None:
    parts = [graph.store.table(rows) for _, rows in _files(graph, name)]
    return pd.concat(parts) if parts else None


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


def reaching_no_unit(workspace: Workspace, graph: Graph) -> Iterator[tuple[str | None, Doubt]]:
    """Landings and stocked fish that no unit's review can see, since none reads them; each with any unit it lies in."""
    trips, places = (
        [graph.store.packed(rows) for _, rows in _files(graph, name)] for name in ("commercial_trips", "places")
    )
    units = list(workspace.units.values())
    for text in landed_in_no_unit(trips, places, units):
        yield None, Doubt("unread", True, "landings in no unit", text, score=5, private=True, values=text)
    for unit, text in landed_by_no_fleet(trips, places, units, workspace.settings.other_fleets) if trips else ():
        yield unit, Doubt("unread", True, "landings of no fleet", text, score=5, private=True, values=text)
    stocking, movement = (_table(graph, name) for name in ("stocking", "movement"))
    for text in _unrecruited(stocking, movement) if stocking is not None and movement is not None else ():
        yield None, Doubt("unread", False, "stocked fish in no unit", text, values=text)


def unread_records(workspace: Workspace, graph: Graph) -> Iterator[Doubt]:
    """Whole tables of them. Where nothing is modelled yet, they are only being warehoused."""
    steps = (step for step in graph.steps.values() if not step.advisory)
    read = {given.table for step in steps for given in step.inputs.values() if isinstance(given, Rows)}
    for table, setting in _READ_BY.items() if any(unit.models for unit in workspace.units.values()) else ():
        files = [file for file, _ in _files(graph, table)]
        if files and table not in read:
            text = f"No unit reads {first_few(sorted(files), 3)}. To use table {table}, give a unit `{setting}`."
            yield Doubt("unread", False, f"unread {table}", text, values=table)
