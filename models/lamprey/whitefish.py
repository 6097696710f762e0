"""Lamprey mortality of lake whitefish, from the marks of late summer and fall (Caroffino and Lenart 2012)."""

import numpy as np
import pandas as pd

from models.arrays import Array
from models.lamprey.mortality import Rates, mortality_from_wounds, nearest_ages, well_sampled, years_to_estimate
from schemas.faults import refuse
from schemas.settings.lamprey import WhitefishWounds


def _means(fish: pd.DataFrame, groups: Array) -> tuple[Array, Array]:
    """Each group's mean marks, and what a fish of each row adds to its error: (marks - mean) / n."""
    examined = fish.fish.to_numpy() @ groups
    means = (fish.fish * fish.wounds).to_numpy() @ groups / examined
    return means, groups * (fish.wounds.to_numpy()[:, None] - means) / examined


def from_marks(settings: WhitefishWounds, fish: pd.DataFrame, years: list[int], ages: list[int]) -> Rates:
    """Marks m[y,a] = m[a] m[y] / m: the age's long-term rate, times the year's rate over the long-term rate.

    The long term is all the years that are estimated. A thin age is filled with the nearest age's rate.
    """
    fish = well_sampled(fish, settings.thin_below)
    years = years_to_estimate(settings, years, set(fish.year), "table fish")
    fish = fish.assign(age=fish.age.clip(upper=ages[-1]))
    fish = fish.groupby(["year", "age", "wounds"], dropna=False).fish.sum().reset_index()
    examined = fish.groupby("age").fish.sum()
    known = [age for age in ages if examined.get(age, 0) >= settings.thin_below]
    if not known:
        what = f"no age has {settings.thin_below} fish examined for marks, in all years together."
        raise refuse("table fish", what, "Add aged fish, or lower `lamprey.thin_below`.")
    of_age, age_errors = _means(fish, np.equal.outer(fish.age.to_numpy(), nearest_ages(ages, known)))
    of_year, year_errors = _means(fish, np.equal.outer(fish.year.to_numpy(), years))
    long_term, errors = _means(fish, np.ones((len(fish), 1)))
    long_term = np.where(long_term > 0, long_term, 1)  # with no marks at all, every rate is 0
    marks = np.outer(of_year, of_age) / long_term
    # The delta method, fish by fish, because the three means share fish.
    influence = of_year[:, None] * age_errors[:, None, :] + year_errors[:, :, None] * of_age
    influence = (influence - marks * errors[:, :, None]) / long_term
    se = np.sqrt(np.tensordot(fish.fish.to_numpy(), influence**2, 1))
    return Rates(
        years,
        ages,
        mortality_from_wounds(marks, settings.survival),
        np.isin(ages, known, invert=True).astype(float),
        mortality_from_wounds(se, settings.survival),
    )
