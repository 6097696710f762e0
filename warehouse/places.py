"""A place may lie in a unit of each species, but may not give one species' units more than its whole catch."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import pandas as pd

from schemas.faults import Fault
from schemas.settings.unit import Unit
from warehouse.packing import Packed
from warehouse.readers.ledger import where_rows


def shared_twice(parts: list[Packed], units: Iterable[Unit]) -> Iterator[Fault]:
    """A unit with no file has no species. Only stocking reaches one, and that step checks its own places."""
    if not parts:
        return
    places = pd.concat([part.table() for part in parts], ignore_index=True)
    members = defaultdict(set)
    for unit in units:
        members[unit.base.species].update(unit.members)
    for species, names in sorted(members.items()):
        own = places[places.unit.isin(names)]
        totals = own.share.fillna(1.0).groupby(own.place).transform("sum")
        if len(over := own[totals > 1 + 1e-9]):
            what = (
                f"a place's shares in the units of {species} add up to more than 1, which would count its catch twice."
            )
            yield Fault(f'{where_rows(over)}, column "share"', what, "Give each unit's share; a blank is all of it.")
