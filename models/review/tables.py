"""Every test of a unit's data, on whichever tables it has."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from models.review import at_age, completeness, compositions, creel, fish, harvest, trips
from models.review.arrivals import with_arrivals
from models.review.completeness import Reading
from models.review.doubts import Context, Doubt
from models.review.series import GROSS

_LONG_AGO = 10
_CREEL = {"creel_counts", "creel_interviews", "creel_catch"}
_FED_FROM_BEFORE = ("stocking", "stocking_events", "recruit_index", "wounding_rates")  # years outside the model count


def _doubts(tables: dict[str, pd.DataFrame], reading: Reading, context: Context) -> Iterator[Doubt]:
    alone = {"harvest": harvest.harvest, "survey_index": harvest.survey_index, "commercial_trips": trips.trips}
    for table, review in (alone | {"fish": fish.fish}).items():
        yield from review(tables[table], context) if table in tables else ()
    if {"survey_catch", "survey_effort"} <= tables.keys():
        yield from harvest.survey_catch(tables["survey_catch"], tables["survey_effort"], context)
    if "survey_lifts" in tables:
        yield from fish.lifts(tables, context)
    if tables.keys() >= _CREEL:
        yield from creel.creel(
            tables, next((f for f, kind in reading.fleets.items() if kind == "creel"), None), context
        )
    of_ages = (compositions.compositions, compositions.weights, compositions.sample_sizes)
    for together in (harvest.single_series, at_age.sizes, at_age.maturity, at_age.rates, at_age.abundance, *of_ages):
        yield from together(tables, context)
    if reading.gears:
        yield from (*completeness.newer_data(tables, reading), *completeness.unread_tables(tables, reading))


def _is_used(doubt: Doubt, reading: Reading) -> bool:
    """Whether its rows can reach a limit. Where there is no model, whatever is read is a result."""
    if doubt.kind in ("newer", "unread", "sum") or doubt.series:
        return doubt.kind != "sum" or not reading.fleets or doubt.fleet in reading.fleets
    fleets = reading.tables.get(doubt.table or "", [])
    if fleets is not None and doubt.fleet not in fleets:
        return False
    if not reading.years or not doubt.years or doubt.table in _FED_FROM_BEFORE or doubt.kind == "impossible":
        return True
    return any(reading.years[0] <= year <= (reading.last_harvest or reading.years[-1]) for year in doubt.years)


def _has_faded(doubt: Doubt, context: Context) -> bool:
    """The fish of ten years ago are mostly dead, so a slight slip there seldom moves a limit. A refit is to tell."""
    if not doubt.years or doubt.series or max(doubt.years) > (context.last_year or 0) - _LONG_AGO:
        return False
    factor = doubt.mend.by if doubt.mend and doubt.mend.how == "scale" else None
    gross = isinstance(factor, float) and abs(np.log(factor or 1e-9)) >= GROSS * np.log(context.thresholds.factor)
    return not gross and doubt.kind != "unread" and doubt.score < 2 * context.thresholds.deviations


def review(
    tables: dict[str, pd.DataFrame], arrays: dict[str, list[float]] | None, reading: Reading, context: Context
) -> list[Doubt]:
    """`arrays` are what the unit's model is fitted to, if they could be made."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of means of no values, which are NaN and raise no doubt
        found = list(_doubts({name: rows for name, rows in tables.items() if len(rows)}, reading, context))
        if arrays:
            stopped = list(completeness.stopped_series(arrays, reading))
            found += (*stopped, *completeness.stopped_clips(arrays, reading, stopped))
    # Of rows that reach no limit, a grave doubt is a note, and a slight one is nothing.
    kept = []
    for doubt in found:
        if not _is_used(doubt, reading):
            kept += [replace(doubt, serious=False, borderline=False)] * doubt.serious
        elif doubt.serious and _has_faded(doubt, context):
            kept.append(replace(doubt, serious=False, borderline=True))
        else:
            kept.append(doubt)
    return with_arrivals(kept, tables, reading, context) if reading.due else kept
