"""Yearling equivalents from stocking events (Caroffino and Lenart 2012)."""

import pandas as pd

from models.records.placing import place
from schemas.faults import refuse, spans, suggest
from schemas.settings.stocking import RecordYears

_EVENTS = "table stocking_events"


def years_on_record(events: pd.DataFrame, span: RecordYears, needed: list[int], began: int | None) -> list[int]:
    """The years of the span that the events cover, with the fall before. Those needed must be among them.

    A year with no event in any unit is more likely a missing file than a year with no stocking.
    """
    recorded = set(map(int, events.year))

    def lacking(year: int) -> set[int]:
        return ({year} if began and year <= began else {year - 1, year}) - recorded

    if missing := {gap for year in needed if span.holds(year) for gap in lacking(year)}:
        what = f"there is no event for this species in {spans(missing)}; each year also needs the fall before it."
        mend = "Add the events, or one of 0 fish if none were stocked; or narrow `stocking.from_records`."
        raise refuse(_EVENTS, what, mend)
    return sorted(year for year in recorded if span.holds(year) and not lacking(year))


def _require_counted_once(events: pd.DataFrame, places: pd.DataFrame) -> None:
    used = places[places.place.isin(events.place[events.unit.isna()])]
    for name, own in used.groupby("place"):
        if own.share.fillna(1.0).sum() > 1 + 1e-9:
            what = f'fish stocked at "{name}" would count twice, as its shares in {", ".join(own.unit)} exceed 1.'
            mend = (
                "Give each unit's share. If one is another species' unit, give it a file in units/ with its `species`."
            )
            raise refuse("table places", what, mend)


def contributions(
    events: pd.DataFrame, places: pd.DataFrame, units: list[str], years: list[int], fingerling_survival: float
) -> pd.DataFrame:
    """What each event adds to a unit's year: E[y] = yearlings[y] + survival x fall fingerlings[y-1]."""
    events = events[events.life_stage != "other"]
    fall = (events.life_stage == "fall fingerling").astype(bool)
    worth = events.fish_stocked.astype(float) * fall.map({True: fingerling_survival, False: 1.0})
    events = events.assign(released=events.year, year=events.year.astype(int) + fall, yearling_equivalents=worth)
    events = events[events.year.isin(years)]
    _require_counted_once(events, places[places.unit.isin(units)])
    if lost := sorted(set(events.place[events.unit.isna()]) - set(places.place)):
        what = f'fish were stocked at "{lost[0]}", which table places does not have.'
        raise refuse(_EVENTS, what, f"Add it there. {suggest(lost[0], set(places.place))}")
    parts = pd.concat([place(events, places, [unit]).assign(stocked_unit=unit) for unit in units], ignore_index=True)
    return parts.assign(yearling_equivalents=parts.yearling_equivalents * parts.share)
