"""What is missing: months, agencies and samples that other years have, and data that no model reads."""

from calendar import month_name
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from models.review.doubts import Array, Context, Doubt, Mend, figure, label, newest_first
from models.review.history import Values, when
from models.review.series import by_year, groups, numbers
from schemas.faults import spans

_NEARBY = 5  # years on each side that show what is usual
_REPLACED_AFTER = 3  # years without one survey, while another goes on


@dataclass(frozen=True)
class Reading:
    """What a unit's steps read. Years are those of its official model."""

    tables: dict[str, list[str] | None]  # with the fleets that are read, where only some are
    years: list[int] = field(default_factory=list)  # the first and the last
    last_harvest: int | None = None  # the last year whose harvest reaches the limit
    set_year: bool = False  # the limit's year is stated, so newer data are left out on purpose
    fleets: dict[str, str] = field(default_factory=dict)  # of the harvest, as the data name them, with their settings
    gears: dict[str, tuple[str, str]] = field(default_factory=dict)  # each with its name in the data and its settings
    skipped: dict[str, list[int]] = field(default_factory=dict)  # by `gear/index` and `gear/ages`
    free_selectivity: list[str] = field(default_factory=list)  # gears whose selectivity is estimated
    last_ages: dict[str, int] = field(default_factory=dict)  # by fleet, the last that the model compares
    lamprey: bool = False
    left_out: list[str] = field(default_factory=list)  # `other_fleets`
    due: dict[str, int] = field(default_factory=dict)  # where the last year is chosen: the last that each series needs
    wounds: dict[str, Any] = field(default_factory=dict)  # then too: their `months` and `fleets`, and if `filled`
    closed: list[int] = field(default_factory=list)  # then too: years in which the settings close every fleet
    stocked_in: list[str] = field(default_factory=list)  # then too: its members, or the places that tags share out


def months_of(rows: pd.DataFrame) -> Array:
    dates = rows.date.to_numpy("datetime64[M]")
    return np.where(np.isnat(dates), np.nan, dates.astype(np.int64) % 12 + 1)


def in_words(listed: Array) -> str:
    names = [month_name[month] for month in listed]
    return f"{names[0]} to {names[-1]}" if len(names) > 2 and np.ptp(listed) == len(names) - 1 else ", ".join(names)


def missing_months(values: Values, months: Array, context: Context, scaled: list[str]) -> Iterator[Doubt]:
    """A year with no rows in months that hold much of the amount in the years near it. `scaled` would make it up."""
    known = np.isfinite(months) & np.isfinite(values.year)
    years, row = np.unique(values.year[known], return_inverse=True)
    cell, shape = row * 12 + months[known].astype(int) - 1, (len(years), 12)
    counts = np.bincount(cell, minlength=len(years) * 12).reshape(shape)
    amounts = np.bincount(cell, np.nan_to_num(values.value[known]), len(years) * 12).reshape(shape)
    shares = amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)
    lacking = shares @ (counts == 0).T  # each year's share in the months that each year lacks
    for at in np.flatnonzero(lacking.max(axis=0, initial=0) >= context.thresholds.missing_share):
        near = (np.abs(years - years[at]) <= _NEARBY) & (years != years[at])
        usual = float(np.median(lacking[near, at])) if near.any() else 0.0
        # So few rows could miss those months by chance.
        if usual < context.thresholds.missing_share or (1 - usual) ** counts[at].sum() > 1e-3:
            continue
        absent = np.flatnonzero((counts[at] == 0) & (np.median(shares[near], axis=0) > 0.01)) + 1
        if not len(absent):
            continue
        newest = years[at] >= min(years[-1], context.last_year or years[-1])
        text = f"{values.about} of {years[at]:.0f} have nothing in {in_words(absent)}, which hold {usual:.0%} of a"
        yield values.doubt(
            "incomplete",
            bool(newest or (at > 0 and lacking[near, at].min() >= context.thresholds.missing_share)),
            f"{text} usual year's. Has all of the year arrived?",
            values.year == years[at],
            score=20 * usual,
            mend=Mend("scale", scaled, 1 / max(1 - usual, 0.01)) if scaled else None,
            figure=figure(f"{values.about}: share in those months", years, lacking[:, at], years[at], usual),
        )


def missing_years(part: Values, whole: Values, context: Context) -> Iterator[Doubt]:
    """Years in which an agency that lands much of a fleet's catch has no rows, and the others do not make it up."""
    years, totals = by_year(whole.year, whole.value)
    own_years, own = by_year(part.year, part.value)
    for start in years[1:][~np.isin(years[1:], own_years) & np.isin(years[:-1], own_years)]:
        before = (years < start) & np.isin(years, own_years[own_years < start][-3:])
        usual, share = totals[before].mean(), own[np.isin(own_years, years[before])].sum() / totals[before].sum()
        if share >= context.thresholds.missing_share / 2:
            resumed = own_years[own_years > start].min(initial=np.inf)
            gap = years[(years >= start) & (years < resumed)]
            text = f"There are no {part.about}{when(gap)}, which gave {share:.0%} of the fleet's in the years before."
            yield part.doubt(
                "incomplete",
                (len(gap) <= 3 or totals[years == start][0] < usual * (1 - share / 2))
                and share >= context.thresholds.missing_share,
                f"{text} Is a file missing?",
                part.year == years[before][-1],
                years=gap,
                score=20 * share,
                missing=True,
                figure=figure(whole.about, years, totals, gap),
            )


def stray_years(values: Values) -> Iterator[Doubt]:
    """A few records dated years away from all the others, and so left out of their own."""
    years, counts = by_year(values.year, np.ones(len(values.year)))
    usual = years[counts >= 0.05 * np.median(counts[counts >= counts.mean()])] if len(years) > 1 else years
    if len(usual) and (stray := (values.year > usual[-1] + 1) | (values.year < usual[0] - 10)).any():
        text = f"{stray.sum():,} of {values.about} are dated {spans(values.year[stray])}, and all the rest"
        text += f" {usual[0]:.0f} to {usual[-1]:.0f}. Is the year mistyped?"
        yield values.doubt("impossible", stray.sum() >= 0.05 * np.median(counts), text, stray, score=5)


def _lacking(years: Array, seen: Array, fished: list[float] | None, skipped: list[int]) -> Array:
    """The years since a series was last seen, if they are as many as its usual gap."""
    due = (np.array(fished or np.ones(len(years))) > 0) & ~np.isin(years, skipped) | seen
    had = np.flatnonzero(seen[due])
    lacking = years[due][had[-1] + 1 :] if len(had) else years[:0]
    return lacking if len(lacking) >= np.median(np.diff(had[-6:]) if len(had) > 1 else 1) else years[:0]


def stopped_series(arrays: dict[str, list[float]], reading: Reading) -> Iterator[Doubt]:
    """An index or ages that end before the model does, by more than their usual gap."""
    years = np.arange(reading.years[0], reading.years[-1] + 1)
    surveyed = any(values[-1] for name, values in arrays.items() if name.endswith("/index"))
    for gear, (fleet, path) in reading.gears.items():
        found = []
        for series, name in (("index", "index"), ("ages", "age_shares")):
            if f"{gear}/{name}" not in arrays:
                continue
            seen: Any = np.reshape(arrays[f"{gear}/{name}"], (len(years), -1)).any(axis=1)
            lacking = _lacking(years, seen, arrays.get(f"{gear}/fished"), reading.skipped.get(f"{gear}/{series}", []))
            if len(lacking):
                found.append((series, lacking, seen))
        for series, lacking, seen in found[:1]:
            about = label(fleet, " and ".join(each[0] for each in found))
            text = (
                f"There {'is' if about.endswith('index') else 'are'} no {about} in {spans(lacking)}, so the newest fish"
            )
            text += " are estimated without them. Have they arrived? If none will,"
            text += f" list the years in `{path}.{series}.skip_years`."
            drawn = figure(f"{about}: 1 where there are data", years, seen, lacking)
            serious = not (series == "index" and surveyed and len(lacking) > _REPLACED_AFTER)
            yield Doubt("incomplete", serious, about, text, series, [], [*lacking], fleet, 8, None, drawn, True, True)


def stopped_clips(arrays: dict[str, list[float]], reading: Reading, others: list[Doubt]) -> Iterator[Doubt]:
    """Clips that end before the model does. A sample that is skipped, or among the `others`, is not asked for twice."""
    years = np.arange(reading.years[0], reading.years[-1] + 1)
    for gear, (fleet, _) in reading.gears.items():
        if f"{gear}/clips_examined" not in arrays:
            continue
        seen: Any = np.reshape(arrays[f"{gear}/clips_examined"], (len(years), -1)).any(axis=1)
        skipped = [year for series in ("index", "ages") for year in reading.skipped.get(f"{gear}/{series}", [])]
        lacking = _lacking(years, seen, arrays.get(f"{gear}/fished"), skipped)
        if len(lacking) and not any((each.fleet, each.years) == (fleet, [*lacking]) for each in others):
            about, serious = label(fleet, "fin clips"), len(lacking) <= _REPLACED_AFTER
            text = f"There are no {about} in {spans(lacking)}, so the newest wild fish are estimated without them."
            text += " Have they arrived? If none will, accept this finding."
            drawn = figure(f"{about}: 1 where there are data", years, seen, lacking)
            yield Doubt("incomplete", serious, about, text, "clips", [], [*lacking], fleet, 8, None, drawn, True, True)


def newer_data(tables: dict[str, pd.DataFrame], reading: Reading) -> Iterator[Doubt]:
    """Every fleet has a year of harvest that the model leaves out."""
    if reading.set_year or not reading.fleets:
        return
    last, later = reading.years[-1], {fleet: set[int]() for fleet in reading.fleets}
    first = None
    for table in ("harvest", "commercial_trips", "creel_interviews"):
        for (fleet,), at in groups(tables[table], "fleet") if table in tables else ():
            fleet = fleet or next((name for name, kind in reading.fleets.items() if kind == "creel"), None)
            values = Values.of(table, tables[table], at, "year", "harvest", fleet)
            years, counts = by_year(values.year, np.ones(len(at)))
            if fleet in later and (new := newest_first(years[(years > last) & (counts >= 0.2 * np.median(counts))])):
                later[fleet] |= set(new)
                first = first or values
    if first and (complete := sorted(set.intersection(*later.values()))):
        text = f"There is harvest for {spans(complete)}, but the model ends in {last}. To fit it, raise `years.last`."
        yield first.doubt("newer", True, text, np.isin(first.year, complete), years=complete, score=8)


# For each table: whether a limit is likely to turn on it, and how to have it read.
_UNREAD = {
    "harvest": (True, "Give it a fleet, add it to a fleet's `harvest.also`, or list it in `other_fleets`."),
    "maturity_at_age": (True, "To use it, give `[spawning]` with no `mature_from_age`."),
    "lamprey_mortality_supplied": (True, 'To use it, write `lamprey = { method = "supplied" }`.'),
    "natural_mortality_at_age": (True, 'To use it, write `natural_mortality = { form = "table" }`.'),
    "wounding_rates": (True, "To use them, add `lamprey`."),
    "survey_index": (True, "Add it to `surveys`, or list it in `other_fleets`."),
    "survey_catch": (False, "Add it to `surveys`, or list it in `other_fleets`."),
    "age_composition": (False, "Add it to `fleets` or `surveys`, or list it in `other_fleets`."),
    "harvest_weight_at_age": (False, "Check the fleet's name."),
    "effective_sample_size": (False, 'To use it, write `sample_size = "effective"` in a gear\'s `ages`.'),
    "stocking": (False, 'To use it, write `recruitment = { form = "stocked" }`.'),
    "ageing_error": (False, "To use it, write `ageing_error = true` in a gear's `ages`."),
}


def unread_tables(tables: dict[str, pd.DataFrame], reading: Reading) -> Iterator[Doubt]:
    gears = dict(reading.gears.values())
    for table, (serious, mend) in _UNREAD.items():
        read = reading.tables.get(table, [])
        if table not in tables or read is None or (reading.lamprey and table.startswith(("lamprey", "wounding"))):
            continue
        rows = tables[table]
        amounts = sum(np.nan_to_num(numbers(rows, name)) for name in ("harvest_fish", "yield_kg", "proportion"))
        for (fleet,), at in groups(rows, "fleet"):
            values = Values.of(table, rows, at, "year", label(fleet, table), fleet)
            chosen = ~((values.year < reading.years[0]) | (values.year > reading.years[-1]))
            chosen &= np.asarray(amounts)[at] > 0 if table in ("harvest", "age_composition") else True
            if fleet in [*read, *reading.left_out] or not chosen.any():
                continue
            own = f'"{fleet}" {"ages" if table == "age_composition" else table}' if fleet else table
            text, grave = f"The unit has {own}{when(values.year[chosen])} that its model leaves out. {mend}", serious
            if table == "age_composition" and fleet in gears:
                text = f"The unit has {own}{when(values.year[chosen])} that its model does not fit."
                text += f" To fit them, write `ages = {{}}` under `[{gears[fleet]}]`."
                grave = fleet in reading.free_selectivity
            yield values.doubt("unread", grave, text, chosen, score=5)
