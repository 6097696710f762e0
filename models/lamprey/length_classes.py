"""Lamprey mortality from spring wounds by length class (Sitar 1996, equations 4 and 5)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.arrays import Array
from schemas.faults import refuse, spans
from schemas.settings.lamprey import LengthClassWounds

_WOUNDS, _KEY = "table wounding_rates", "table age_length_counts"


@dataclass(frozen=True)
class LampreyMortality:
    rates: Array  # years by ages
    springs: dict[int, list[int]]  # the survey years behind each year


def mortality_from_wounds(wounds_per_fish: Array, survival: Array) -> Array:
    """Each survivor's wound stands for (1 - p) / p deaths, where p is the chance of surviving an attack."""
    return wounds_per_fish * (1 - survival) / survival


def _with_class(rows: pd.DataFrame, classes: list[int], where: str) -> pd.DataFrame:
    rows = rows.assign(length_class=rows.min_length_mm.round().astype(int))
    if unknown := sorted(set(rows.length_class) - set(classes)):
        what = f"a length class starts at {unknown[0]} mm, but `lamprey.survival` has classes from {classes} mm."
        raise refuse(where, what, "Give `lamprey.survival` a value for each class in the data.")
    return rows


def _require_same_classes(wounds: pd.DataFrame, key: pd.DataFrame) -> None:
    longest = pd.concat([wounds, key]).groupby("length_class").max_length_mm
    differing = longest.apply(lambda lengths: lengths.round().nunique() > 1)
    if differing.any():
        what = f"the class from {differing.idxmax()} mm does not always end at the same length."
        raise refuse(f"{_WOUNDS} and {_KEY}", what, "Use the same length classes in both.")


def _pooled(wounds: pd.DataFrame) -> pd.DataFrame:
    """One row for each spring and class; pooled units count by their fish examined."""
    cell = ["survey_year", "length_class"]
    shared = wounds.duplicated(cell, keep=False)
    weight = wounds.fish_examined.astype(float).where(shared, 1.0)
    if weight.isna().any():
        raise refuse(_WOUNDS, "pooling units needs `fish_examined` on every row.", "Fill it in.")
    weighted = wounds.assign(wounds=wounds.wounds_per_fish * weight, weight=weight)
    sums = weighted.groupby(cell)[["wounds", "weight"]].sum().astype(float)
    return sums.assign(wounds_per_fish=sums.wounds / sums.weight)


def _length_given_age(key: pd.DataFrame, classes: list[int], ages: list[int]) -> Array:
    """Ages by classes. Ages younger than any in the key are too small to be attacked, and get zeros."""
    pooled = key.assign(age=key.age.astype(int).clip(upper=ages[-1]))
    counts = pooled.pivot_table("fish", "age", "length_class", aggfunc="sum")
    counts = counts.reindex(index=ages, columns=classes).fillna(0.0).to_numpy(float)
    totals = counts.sum(axis=1)
    listed = np.isin(ages, pooled.age)
    empty = (totals == 0) & ((np.cumsum(totals) > 0) | ~listed | (totals.sum() == 0))
    if empty.any():
        mend = "Give each age at least one fish; an age too small for every class needs a row of 0."
        raise refuse(_KEY, f"there are no fish of age {spans(np.array(ages)[empty])}.", mend)
    return counts / np.where(totals > 0, totals, 1)[:, None]


def _springs(surveyed: set[int], years: list[int], fill_from: int | None) -> dict[int, list[int]]:
    springs = {year: [year + 1] for year in years}
    if fill_from and years[-1] + 1 not in surveyed:
        springs[years[-1]] = list(range(years[-1] + 1 - fill_from, years[-1] + 1))
    if missing := {spring for used in springs.values() for spring in used} - surveyed:
        mend = "Add them: the wounds of each spring give the year before's mortality."
        if missing == {years[-1] + 1}:
            mend += " If that survey is still to come, set `lamprey.fill_last_year_from`."
        raise refuse(_WOUNDS, f"there are no wounds for spring {spans(missing)}.", mend)
    return springs


def from_length_classes(
    settings: LengthClassWounds, wounds: pd.DataFrame, key: pd.DataFrame, years: list[int], ages: list[int]
) -> LampreyMortality:
    classes = sorted(settings.survival)
    springs = _springs(set(wounds.survey_year), years, settings.fill_last_year_from)
    wounds, key = _with_class(wounds, classes, _WOUNDS), _with_class(key, classes, _KEY)
    _require_same_classes(wounds, key)
    shares = _length_given_age(key, classes, ages)
    cells = _pooled(wounds)
    survival = np.array([settings.survival[length] for length in classes])
    rates = []
    for used in springs.values():
        spring = cells.reindex(pd.MultiIndex.from_product([used, classes]))
        if spring.wounds_per_fish.isna().any():
            gap_year, gap_class = spring.wounds_per_fish.isna().idxmax()
            what = f"spring {gap_year} has no rate for the class from {gap_class} mm."
            raise refuse(_WOUNDS, what, "Add the row; if the rate is a prediction, mark it `filled`.")
        by_class = spring.groupby(level=1).mean()
        rates.append(shares @ mortality_from_wounds(by_class.wounds_per_fish.to_numpy(), survival))
    return LampreyMortality(np.array(rates), springs)
