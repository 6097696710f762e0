"""The fish that show wounding: those caught in season, each with its count of fresh wounds."""

import numpy as np
import pandas as pd

from schemas.faults import Refusal, refuse
from schemas.settings.lamprey import WoundColumns

STAGES = ["wounds_a1", "wounds_a2", "wounds_a3"]
COMBINED = "wounds_a1_a3"


def _refuse_fish(fish: pd.DataFrame, what: str, mend: str) -> Refusal:
    first = fish.iloc[0]
    named = [f"{name} {first[name]}" for name in ("agency", "lift", "fish", "year") if pd.notna(first[name])]
    return refuse("table fish", f"on {len(fish):,} fish, {what} The first has {', '.join(named)}.", mend)


def fresh_wounds(fish: pd.DataFrame, columns: WoundColumns) -> pd.Series:
    """Type A wounds of stages 1-3, each counted once. NaN for a fish that was not examined."""
    combined, stages = fish[COMBINED].astype(float), fish[STAGES].astype(float)
    if columns == "combined":
        return combined
    if columns == "stages":
        combined = combined * np.nan
    whole, at_least = stages.sum(axis=1, skipna=False), stages.sum(axis=1, min_count=1)
    if (partial := combined.isna() & whole.isna() & at_least.notna()).any():
        what = "some of the stages A1-A3 are blank and some are not, so a blank could be 0 or unexamined."
        raise _refuse_fish(fish[partial], what, "Enter 0 where there was no wound.")
    if (differing := (at_least > combined) | (whole < combined)).any():
        mend = 'Correct them, or set `lamprey.wound_columns` to "combined" or "stages".'
        raise _refuse_fish(fish[differing], "the A1-A3 count is not the sum of A1, A2 and A3.", mend)
    return combined.fillna(whole)


def in_season(
    fish: pd.DataFrame, years: list[int], months: list[int], fleets: list[str]
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The fish of these years that count, and how many were set aside for each reason."""
    fish = fish[fish.year.isin(years) | fish.year.isna()]
    keep, aside = pd.Series(True, fish.index), {}
    for reason, fails in {
        "of other fleets": ~fish.fleet.isin(fleets) & bool(fleets),
        "with no date": fish.date.isna() | fish.year.isna(),
        "caught in other months": ~fish.date.dt.month.isin(months),
    }.items():
        aside[reason] = int((keep & fails).sum())
        keep &= ~fails
    return fish[keep], {reason: count for reason, count in aside.items() if count}


def tallied(fish: pd.DataFrame) -> pd.DataFrame:
    """Like fish together. `fish` is their number, with a fish from a shared place counted by its share."""
    alike = ["region", "year", "age", "length_mm", "wounds"]
    rows = fish.astype({"year": int, "age": float}).groupby(alike, dropna=False).share.sum()
    return rows.rename("fish").reset_index()


def with_length_class(fish: pd.DataFrame, classes: list[int]) -> pd.DataFrame:
    """The measured fish, each with its class's shortest length; 0 if it is too short for any."""
    measured = fish[fish.length_mm.notna()]
    starts = np.array([0, *classes])
    return measured.assign(length_class=starts[np.searchsorted(starts, measured.length_mm.round(), "right") - 1])


def cell_means(fish: pd.DataFrame, values: pd.Series, cell: list[str]) -> pd.DataFrame:
    """For each cell: its fish, their mean, and the sum of squares about that mean."""
    sums = fish.assign(total=fish.fish * values, squares=fish.fish * values**2)
    sums = sums.groupby(cell)[["fish", "total", "squares"]].sum()
    mean = sums.total / sums.fish
    return pd.DataFrame({"fish": sums.fish, "mean": mean, "squares": (sums.squares - sums.total * mean).clip(lower=0)})
