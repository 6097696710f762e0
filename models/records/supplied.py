"""Rows derived from records, together with supplied rows for the other years."""

import pandas as pd

from models.observations.harvest import removals
from schemas.faults import refuse, spans
from schemas.tables import TABLES

STOCK = ""  # in place of a fleet, in a table that has none
DerivedYears = dict[str, list[int]]  # by fleet


def replaced(supplied: pd.DataFrame, derived_years: DerivedYears) -> pd.Series:
    """Whether each supplied row is of a fleet and year that comes from records instead."""
    found = pd.Series(False, supplied.index)
    for fleet, years in derived_years.items():
        found |= supplied.year.isin(years) & (fleet == STOCK or supplied.fleet.isin([fleet]))
    return found


def _require_records_of_each_agency(set_aside: pd.DataFrame, derived: pd.DataFrame) -> None:
    """An agency that sends only yearly totals would otherwise lose its harvest to another's trips."""
    caught = (set_aside.harvest_fish > 0) | (set_aside.yield_kg > 0)
    for (fleet, agency), rows in set_aside[caught].groupby(["fleet", "agency"]):
        own = derived[derived.fleet == fleet]
        reporting = own.year[[agency in str(names).split("\n") for names in own.agencies]]
        if years := set(rows.year) - set(reporting):
            what = f'the harvest of "{fleet}" in {spans(years)} comes from records, but none of them is {agency}\'s.'
            mend = "If its rows are more harvest, give them a fleet of their own and add it by `harvest.also`."
            raise refuse("table harvest", what, f"{mend} If the records hold that harvest, take the rows out.")


def _as_one_series(rows: pd.DataFrame, derived: pd.DataFrame) -> pd.DataFrame:
    """A fleet's supplied harvest with its factors applied and its agencies summed, for derived years to continue."""
    fleet, measures = rows.fleet.iloc[0], set(derived.effort_measure.dropna())
    if (
        other := measures
        and set(rows.effort_measure[rows.effort > 0].fillna("no stated measure").str.lower()) - measures
    ):
        what = f'the effort of "{fleet}" is in {min(other)}, but that from its records is in {min(measures)}.'
        raise refuse("table harvest", what, f'Convert it, and set its `effort_measure` to "{min(measures)}".')
    adjusted = rows.groupby(["unit", "agency"], dropna=False).effort_adjustment.transform("count") > 0
    if measures and adjusted.any() and (rows.effort_adjustment[adjusted & (rows.year == rows.year.max())] != 1).any():
        what = f'the effort of "{fleet}" is adjusted in {rows.year.max()}, but that from its records is not.'
        raise refuse("table harvest", what, "Scale `effort_adjustment` so that it is 1 in the last year supplied.")
    effort = (rows.effort * rows.effort_adjustment.where(adjusted, 1.0)).mask(rows.effort == 0, 0.0)
    amounts = {"harvest_fish": removals(rows, "fish"), "yield_kg": removals(rows, "kg")}
    rows = rows.assign(**amounts, effort=effort.mask(effort.isna() & (amounts["harvest_fish"] == 0), 0.0))
    years = []
    for _, own in rows.groupby("unit"):
        by_year = own.groupby(["unit", "fleet", "year"])
        totals = by_year[[*amounts, "effort"]].sum(min_count=own.agency.nunique(dropna=False))
        years.append(totals.assign(effort_measure=by_year.effort_measure.first(), filled=by_year.filled.any()))
    return pd.concat(years).reset_index()


def combine(table: str, supplied: pd.DataFrame, derived: pd.DataFrame, derived_years: DerivedYears) -> pd.DataFrame:
    """A year that the settings derive never takes a supplied row, even if it has no records."""
    set_aside = replaced(supplied, derived_years)
    parts = [supplied[~set_aside]]
    if table == "harvest":
        _require_records_of_each_agency(supplied[set_aside], derived)
        parts = [
            _as_one_series(rows, derived[derived.fleet == fleet]) if fleet in set(derived.fleet) else rows
            for fleet, rows in parts[0].groupby("fleet")
        ]
    rows = pd.concat([TABLES[table].conform(part) for part in (*parts, derived)])
    return rows.sort_values(TABLES[table].key_names, ignore_index=True)
