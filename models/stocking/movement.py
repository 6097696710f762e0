"""Stocked fish, moved from where they were stocked to where they recruit."""

import pandas as pd

from schemas.faults import refuse, spans


def shares_arriving(movement: pd.DataFrame, members: list[str]) -> pd.Series:
    """For each stocking place that feeds these units, the share of its fish that recruit to them."""
    arriving = movement[movement.recruited_unit.isin(members) & (movement.proportion > 0)]
    return arriving.groupby("stocked_unit").proportion.sum()


def recruits_after_movement(stocking: pd.DataFrame, shares: pd.Series, needed: list[int]) -> pd.DataFrame:
    """Yearlings by year, for every year in which all the places have a row. They must in the years needed."""
    if shares.empty:
        mend = "Add a row for each place that stocks it; fish that stay have the same unit in both columns."
        raise refuse("table movement", "no stocked fish recruit to this unit.", mend)
    stocked = stocking.astype({"year": int}).pivot(index="year", columns="stocked_unit", values="yearling_equivalents")
    stocked = stocked.reindex(index=sorted({*stocked.index, *needed}), columns=shares.index)
    for place in shares.index:
        if missing := [year for year in needed if pd.isna(stocked.at[year, place])]:
            what = f"{place} has no row for {spans(missing)}."
            raise refuse("table stocking", what, "Add a row for each year, with 0 where nothing was stocked.")
    moved = stocked.dropna().mul(shares).sum(axis=1)
    return pd.DataFrame({"year": moved.index, "fish": moved.to_numpy(float)})
