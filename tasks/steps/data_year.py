"""The years that a unit has data for, and the record of the one that it took."""

from typing import Any

import pandas as pd

from schemas.data_years import DATA_YEARS
from schemas.settings.latest import DataYear
from tasks.engine.step import Outcome

_MUCH = 0.2  # of a usual year's rows
_STRAY = 3  # years with no rows, beyond which a row is taken to be misdated


def years_held(**tables: pd.DataFrame) -> Outcome:
    """The last year with much of any fleet's harvest, and the last of the years on from it with any.

    Those beyond a gap are `stray`.
    """
    much, some, fished = set[int](), set[int](), set[int]()
    for rows in tables.values():
        amounts = rows.filter(["harvest_fish", "yield_kg", "effort"]) if "harvest_fish" in rows else None
        fished |= set(rows.year.dropna() if amounts is None else rows.year[(amounts.fillna(0) > 0).any(axis=1)])
        for _, own in rows.groupby("fleet") if "fleet" in rows else [(None, rows)]:
            counts = own.year.value_counts().sort_index()
            some |= set(map(int, counts.index))
            much |= set(map(int, counts.index[counts >= _MUCH * counts.tail(10).median()]))
    years = sorted(much)
    while len(years) > 1 and years[-1] - years[-2] > _STRAY + 1 and years[-1] - 1 not in some:
        years.pop()
    newest = years[-1] if years else None
    while newest and newest + 1 in some:
        newest += 1
    stray = sorted(int(year) for year in fished if newest and year > newest)
    years = [year for year in years if year in fished] or years  # rows of 0 may be placeholders
    return Outcome({"years": {"much": years[-1] if years else None, "some": newest, "stray": stray}})


def data_year(**stated: Any) -> Outcome:
    taken = DataYear(**stated)
    held_by = "\n".join(hold.message for hold in taken.holds) or None
    row = {"last_year": taken.year, "complete": taken.complete, "held_by": held_by}
    unsound = not taken.complete and f"No year is complete. {' '.join(hold.message for hold in taken.holds)}"
    return Outcome({DATA_YEARS.name: pd.DataFrame([row]), "taken": taken.model_dump()}, withheld=unsound or None)
