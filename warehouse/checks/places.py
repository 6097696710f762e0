"""Each species has units of its own, which overlap. No catch may count twice in them, or go unnoticed in none."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import pandas as pd

from schemas.faults import Fault, first_few, spans
from schemas.names import BASE
from schemas.settings.unit import Unit
from warehouse.checks.between_tables import distinct
from warehouse.readers.table.ledger import where_rows
from warehouse.store.parquet import Packed


def _members(units: Iterable[Unit]) -> dict[str, set[str]]:
    members = defaultdict(set)
    for unit in units:
        members[unit.base.species].update(unit.members)
    return members


def shared_twice(parts: list[Packed], units: Iterable[Unit]) -> Iterator[Fault]:
    """A unit with no file has no species. Only stocking reaches one, and that step checks its own places."""
    if not parts:
        return
    places = pd.concat([part.table() for part in parts], ignore_index=True)
    for species, names in sorted(_members(units).items()):
        own = places[places.unit.isin(names)]
        totals = own.share.fillna(1.0).groupby(own.place).transform("sum")
        if len(over := own[totals > 1 + 1e-9]):
            what = (
                f"a place's shares in the units of {species} add up to more than 1, which would count its catch twice."
            )
            yield Fault(f'{where_rows(over)}, column "share"', what, "Give each unit's share; a blank is all of it.")


def landed_in_no_unit(trips: list[Packed], places: list[Packed], units: list[Unit]) -> Iterator[str]:
    """Warnings of landings that are put only in another species' unit, as the bycatch of its fishery may be."""
    members = _members(units)
    derived = {unit.base.species for unit in units if unit.base.records.commercial}
    if len(members) < 2 or not derived or not trips:
        return
    landed = distinct("commercial_trips", trips, ["species", "unit", "place", "year"])
    lying = distinct("places", places, ["place", "unit"])
    for species in sorted(derived):
        own, rows = members[species], landed[landed.species == species]
        others = set[str]().union(*members.values()) - own
        if len(named := rows[rows.unit.isin(others)]):
            yield (
                f"Trips that name {', '.join(sorted(set(named.unit)))} landed {species} in {spans(named.year)}, "
                f"which counts in no {species} unit. To count it, give those trips a place and no unit."
            )
        elsewhere = set(lying.place[lying.unit.isin(others)]) - set(lying.place[~lying.unit.isin(others)])
        if lost := sorted(set(rows.place[rows.unit.isna() & rows.place.isin(elsewhere)])):
            listed = first_few(lost, 10)
            yield f"Trips landed {species} at {listed}, which table places puts in no {species} unit. Add them there."


def landed_by_no_fleet(
    trips: list[Packed], places: list[Packed], units: list[Unit], left_out: list[str]
) -> Iterator[tuple[str, str]]:
    """Units, each with a warning of landings in it by a fleet that only other units have."""
    by_file = (distinct("commercial_trips", [part], ["species", "unit", "place", "fleet", "year"]) for part in trips)
    landed = pd.concat((rows.assign(part=at) for at, rows in enumerate(by_file)), ignore_index=True)
    lying = distinct("places", places, ["place", "unit"])
    for unit in units:
        if not (model := unit.models.get(BASE)):
            continue
        counted = [name for fleet in model.fleets for name in model.harvest_names(fleet)]
        placed = landed.unit.isna() & landed.place.isin(lying.place[lying.unit.isin(unit.members)])
        own = (landed.unit.isin(unit.members) | placed) & (landed.species == unit.base.species)
        own &= ~landed.fleet.isin([*counted, *left_out]) & landed.year.between(model.years.first, model.years.last)
        for fleet, rows in landed[own].groupby("fleet"):
            files = sorted({next(trips[at].batches(["source_file"]))[0][0].as_py() for at in set(rows.part)})
            text = f'{first_few(files, 3)}: "{fleet}" trips landed {unit.base.species} in'
            text += f" {spans(rows.year)}, which the unit's model leaves out. Add the fleet to `records.commercial`,"
            yield unit.name, f"{text} and to `fleets` or to a fleet's `harvest.also`."
