"""Whether all of a year's records are in. A model that takes the latest year waits for what is `late`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from models.records.placing import place
from models.review.completeness import Reading, in_words, months_of
from models.review.doubts import Array, Context, Doubt, label
from models.review.history import Values
from models.review.series import groups, numbers
from schemas.data_years import EVERY_EVENT
from schemas.faults import spans

LONGEST_WAIT = 3  # years; what has been missing for longer has stopped, and is not late
_USUAL = 3  # years that must all have a thing for it to be expected
_CHANCE = 1e-3
_OF_HARVEST = 0.25  # of `missing_share`: a harvest that is short is wrong, where a sample is only smaller
# For each table: the series of a model that it gives, its rows in words, and the column that weighs them.
_TABLES = {
    "commercial_trips": ("harvest", "trips", "landed_kg"),
    "creel_interviews": ("creel", "interviews", None),
    "creel_counts": ("creel", "counts", None),
    "survey_lifts": ("index", "lifts", None),
    "survey_catch": ("index", "catch", None),
    "age_composition": ("ages", "ages", None),
    "fish": ("ages", "aged fish", None),
}
# Tables that show that a year has been, each with a column that must be above 0. Weights are often filled ahead.
_SIGNS = dict.fromkeys(("commercial_trips", "creel_interviews", "survey_lifts", "fish"), "year")
_SIGNS |= {"survey_index": "catch_rate", "survey_catch": "fish", "age_composition": "proportion"}


class _Series:
    """Rows of one fleet, or of one agency's or pooled unit's part of it."""

    def __init__(self, rows: pd.DataFrame, at: Array, weight: str | None) -> None:
        own = rows.iloc[at]
        self.year = numbers(own, "year")
        self.amount = np.nan_to_num(numbers(own, weight)) if weight else np.ones(len(at))
        self.dated = dated = "date" in own
        self.month = months_of(own) if dated else np.full(len(at), np.nan)
        self.day = own.date.to_numpy("datetime64[D]") if dated else np.full(len(at), np.datetime64("NaT"))

    def total(self, year: int, chosen: Array | bool = True) -> float:
        return float(self.amount[(self.year == year) & chosen].sum())

    def rows(self, year: int) -> int:
        return int((self.year == year).sum())

    def occasions(self, year: int) -> int:
        """The rows of one day come or go together."""
        days = self.day[self.year == year]
        return len(np.unique(days[~np.isnat(days)])) + int(np.isnat(days).sum())


def _lacks(part: _Series, whole: _Series, year: int, usual: list[int], least: float) -> str | None:
    """What a year lacks that each of the usual years had."""
    if not (fewest := min(part.rows(each) for each in usual)):
        return None
    if not part.rows(year):
        # A few days' records may be absent by chance. A yearly table's rows are no such sample, however few.
        by_chance = part.dated and np.exp(-np.mean([part.occasions(each) for each in usual])) >= _CHANCE
        return None if by_chance else "are missing"
    months = part.month[part.year == year]
    absent = np.isfinite(part.month) & ~np.isin(part.month, months) & np.isfinite(months).all()
    own = min(part.total(each, absent) / max(part.total(each), 1e-300) for each in usual)
    share = min(part.total(each, absent) / max(whole.total(each), 1e-300) for each in usual)
    if share >= least and (1 - own) ** part.occasions(year) < _CHANCE:
        named = in_words(np.unique(part.month[absent & np.isin(part.year, usual)]).astype(int))
        return f"have nothing in {named}, which held at least {own:.0%} of each earlier year's"
    if (
        part is whole
        and part.rows(year) < 0.5 * fewest
        and part.occasions(year) < 0.5 * min(map(part.occasions, usual))
    ):
        return f"number {part.rows(year):,}, where each earlier year had at least {fewest:,}"
    return None


def _waiting(values: Values, text: str, shown: Array, since: int, private: bool = False) -> Doubt:
    more = {"years": [since], "score": 9, "missing": True, "private": private, "late": True}
    return values.doubt("incomplete", True, text, shown, values=values.about, **more)


def _late(values: Values, part: _Series, whole: _Series, year: int, least: float) -> Doubt | None:
    """It is named for the first year that lacked, so that an agency which has left is accepted once."""
    earlier = np.unique(whole.year[whole.year < year]).astype(int).tolist()
    for since in [*earlier, year][-LONGEST_WAIT:]:
        usual, run = [each for each in earlier if each < since][-_USUAL:], [y for y in (*earlier, year) if y >= since]
        found = [_lacks(part, whole, each, usual, least) for each in run] if len(usual) == _USUAL else [None]
        if all(found):
            text = f"{values.about} of {spans(run)} {found[-1]}. Have they all arrived?"
            shown = values.year == values.year[values.year <= year].max()
            return _waiting(values, text, shown, since, private=True)
    return None


def _of_fleet(
    table: str, rows: pd.DataFrame, at: Array, fleet: str | None, what: str, year: int, least: float
) -> Iterator[Doubt]:
    weight = _TABLES[table][2]
    whole = _Series(rows, at, weight)
    if doubt := _late(Values.of(table, rows, at, "year", label(fleet, what), fleet), whole, whole, year, least):
        yield doubt
        return
    for column in ("agency", "unit"):
        parts = [(name, at[own]) for (name,), own in groups(rows.iloc[at], column) if name]
        for name, own in parts:
            values = Values.of(table, rows, own, "year", f"{name}'s {label(fleet, what)}", fleet)
            if len(own) < len(at) and (doubt := _late(values, _Series(rows, own, weight), whole, year, least)):
                yield doubt


def _wounds(fish: pd.DataFrame, reading: Reading, least: float) -> Iterator[Doubt]:
    wounds, year = reading.wounds, reading.due["wounds"]
    examined = fish.filter(like="wounds_").notna().any(axis=1) & np.isin(months_of(fish), wounds["months"])
    at = np.flatnonzero(examined & (fish.fleet.isin(wounds["fleets"]) if wounds["fleets"] else True))
    if not wounds["filled"] or (numbers(fish, "year")[at] == year).any():
        for doubt in _of_fleet("fish", fish, at, None, "fish examined for wounds", year, least):
            yield replace(doubt, late=not wounds["filled"])  # a year that was taken without them is not given up


def _supplying(tables: dict[str, pd.DataFrame], reading: Reading) -> list[str]:
    """The units whose stocked fish of the last year needed recruit to this one."""
    if "movement" not in tables:
        return reading.stocked_in
    rows = tables["movement"].assign(from_year=tables["movement"].from_year.fillna(0))
    rows = rows[rows.from_year <= reading.due["stocking"]]
    rows = rows[rows.from_year == rows.groupby("stocked_unit").from_year.transform("max")]
    return sorted(set(rows.stocked_unit[rows.recruited_unit.isin(reading.stocked_in) & (rows.proportion > 0)]))


def _stocking(tables: dict[str, pd.DataFrame], reading: Reading) -> Iterator[Doubt]:
    """An agency whose fish recruit here has no event anywhere. Any event, even of 0 fish, shows that its file came."""
    events = tables[EVERY_EVENT].reset_index(drop=True)
    here = place(events[events.fish_stocked > 0], tables["places"], _supplying(tables, reading))
    for (agency,), at in groups(events, "agency"):
        about = f"{agency}'s stocking events" if agency else "stocking events with no agency"
        values, own = Values.of(EVERY_EVENT, events, at, "year", about), here[here.index.isin(at)]
        for stage, lag in (("yearling", 0), ("fall fingerling", 1)):
            due = reading.due["stocking"] - lag
            since = int(values.year[values.year <= due].max(initial=0)) + 1
            usual = range(since - _USUAL, since)
            counts = own.year[own.life_stage == stage].isin(usual).any()
            if due - LONGEST_WAIT < since <= due and np.isin(usual, values.year).all() and counts:
                text = f"{about} of {spans(range(since, due + 1))} are missing, so its fish count as 0."
                text += " Have they arrived? If it stocked none, enter an event of 0 fish, or accept this finding."
                yield _waiting(values, text, values.year == since - 1, since)
                break


def _caught(rows: pd.DataFrame) -> Array:
    """Each row's harvest in either measure, and NaN where it has none."""
    return np.fmax(numbers(rows, "harvest_fish"), numbers(rows, "yield_kg"))


def _misdated(rows: pd.DataFrame, reading: Reading) -> Iterator[Doubt]:
    """A harvest years beyond the rest of its series, whose own year then seems not to have come."""
    for (_, fleet, agency), at in groups(rows, "unit", "fleet", "agency"):
        values = Values.of("harvest", rows, at, "year", label(agency, fleet, "harvest"), fleet)
        years = np.unique(values.year)
        before = years[:-1][(np.diff(years) > 2) & (years[:-1] >= reading.due["harvest"])]
        if (
            fleet in reading.fleets
            and len(before)
            and (stray := (values.year > before[0]) & (_caught(rows)[at] > 0)).any()
        ):
            text = f"{values.about} is dated {spans(values.year[stray])}, and the rest ends in {before[0]:.0f}."
            yield values.doubt("impossible", True, f"{text} Is the year mistyped?", stray, score=9)


def _placeholders(tables: dict[str, pd.DataFrame], reading: Reading) -> Iterator[Doubt]:
    """Years of which nothing is known but harvests of 0. They are named for the first, to be accepted once."""
    rows = tables["harvest"]
    at = np.flatnonzero(rows.fleet.isin([*reading.fleets]))
    values, caught = Values.of("harvest", rows, at, "year", "every fleet's harvest"), _caught(rows)[at]
    empty = set(values.year[caught == 0]) - set(values.year[caught > 0]) - set(reading.closed)
    for table in _SIGNS.keys() & tables.keys():
        empty -= set(numbers(tables[table], "year")[numbers(tables[table], _SIGNS[table]) > 0])
    if due := empty & set(range(reading.due["ages"], reading.due["harvest"] + 1)):
        since = last = int(max(due))
        while since - 1 in empty:
            since -= 1
        text = f"Every fleet's harvest is 0 in {spans(range(since, last + 1))}, and nothing else has arrived."
        text += " Are the rows placeholders? If the fishery was closed, accept this finding."
        yield _waiting(values, text, values.year == since, since)


def arrivals(tables: dict[str, pd.DataFrame], reading: Reading, context: Context) -> Iterator[Doubt]:
    """A fleet with no rows at all is closed, or else its model refuses it, or it is among the `stopped_series`."""
    share = context.thresholds.missing_share
    for table, (series, what, _) in _TABLES.items():
        if table not in tables or series not in reading.due:
            continue
        rows, least = tables[table], share * _OF_HARVEST if series in ("harvest", "creel") else share
        for (fleet,), at in groups(rows, "fleet"):
            at = at[np.isfinite(numbers(rows, "age")[at])] if table == "fish" else at
            gears = [gear for gear, (name, _) in reading.gears.items() if name == fleet]
            year = reading.due["index" if series == "ages" and fleet not in reading.fleets else series]
            skipped = any(year in reading.skipped.get(f"{gear}/{series}", []) for gear in gears)
            fitted = series == "creel" or fleet in (reading.last_ages if series == "ages" else reading.fleets)
            if (fitted or (series == "index" and gears)) and not skipped and (numbers(rows, "year")[at] == year).any():
                yield from _of_fleet(table, rows, at, fleet, what, year, least)
    if "fish" in tables and "growth" in reading.due:
        every = np.arange(len(tables["fish"]))
        yield from _of_fleet("fish", tables["fish"], every, None, "sampled fish", reading.due["growth"], share)
    if "fish" in tables and "wounds" in reading.due and "wounds_a1" in tables["fish"]:
        yield from _wounds(tables["fish"], reading, share)
    if "harvest" in tables and "harvest" in reading.due:
        yield from (*_misdated(tables["harvest"], reading), *_placeholders(tables, reading))
    if EVERY_EVENT in tables:
        yield from _stocking(tables, reading)


def with_arrivals(
    found: list[Doubt], tables: dict[str, pd.DataFrame], reading: Reading, context: Context
) -> list[Doubt]:
    """The review's own doubts of the newest years are late too, unless these say the same."""
    late, kept = list(arrivals(tables, reading, context)), []
    for doubt in found:
        years = [reading.due.get(series, 0) for series in ("index", "ages", "creel")]
        if doubt.kind == "incomplete" and set(years) & set(doubt.years):
            others = (each for each in late if each.table != "harvest")  # those doubt other things
            if any((each.table, each.fleet or doubt.fleet) == (doubt.table, doubt.fleet) for each in others):
                continue
            gears = [gear for gear, (name, _) in reading.gears.items() if name == doubt.fleet]
            series = _TABLES.get(doubt.table or "", ("",))[0]
            skipped = any(set(doubt.years) <= {*reading.skipped.get(f"{gear}/{series}", [])} for gear in gears)
            recent = min(doubt.years) > max(doubt.years) - LONGEST_WAIT
            doubt = replace(doubt, late=doubt.serious and recent and not skipped)
        kept.append(doubt)
    return [*kept, *late]
