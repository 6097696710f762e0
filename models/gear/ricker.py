"""The Ricker curve: its fit, and the stock and recruits that it is fitted to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from models.arrays import Array, require_every_cell, yearly_grid
from models.observations.harvest import adjusted_effort, removals
from schemas.faults import refuse, spans
from schemas.settings.gear import CatchRateRicker

_FEWEST_PAIRS = 4  # two coefficients and an SD, and one to spare


@dataclass(frozen=True)
class Ricker:
    alpha: float
    beta: float
    sd: float

    def __call__(self, spawners: Array) -> Array:
        """The median number of recruits."""
        return self.alpha * spawners * np.exp(-self.beta * spawners)

    def steady_recruits(self, spawners_per_recruit: Array) -> Array:
        """0 where the stock cannot replace itself."""
        surplus = np.log(np.maximum(self.alpha * spawners_per_recruit, 1))
        return np.divide(surplus, self.beta * spawners_per_recruit, out=np.zeros_like(surplus), where=surplus > 0)


def fit_ricker(spawners: Array, recruits: Array, where: str) -> tuple[Ricker, float]:
    """By regression of ln(R / S) on S; the SD of its residuals is over n - 1. Also gives the SE of beta."""
    if len(spawners) < _FEWEST_PAIRS or np.ptp(spawners) == 0:
        what = f"there are {len(spawners)} years of stock and recruits, with {len(set(spawners))} sizes of stock."
        raise refuse(where, what, f"A fit needs {_FEWEST_PAIRS} years that differ. Check `unit` and `years`.")
    survival = np.log(recruits / spawners)
    line = stats.linregress(spawners, survival)
    if line.slope >= 0:
        what = "recruits per spawner do not fall as the stock grows, so the fitted stock would grow without end."
        raise refuse(where, what, 'Give the curve yourself, with `method = "given"`.')
    residuals = survival - line.intercept - line.slope * spawners
    return Ricker(float(np.exp(line.intercept)), float(-line.slope), float(residuals.std(ddof=1))), float(line.stderr)


def _catch_rates(harvest: pd.DataFrame, where: str) -> pd.Series:
    """Of the rows that have both yield and effort, each corrected as in a fit."""
    rows = harvest.assign(yield_kg=removals(harvest, "kg"), effort=adjusted_effort(harvest))
    rows = rows[rows.yield_kg.notna() & (rows.effort > 0)]
    if len(measures := sorted(set(rows.effort_measure.dropna().str.lower()))) > 1:
        raise refuse(where, f"effort is in {' and '.join(measures)}.", "Give it in one measure.")
    totals = rows.groupby("year")[["yield_kg", "effort"]].sum()
    return totals.yield_kg / totals.effort


def _recruit_rates(rates: pd.Series, ages: pd.DataFrame, weights: pd.DataFrame, age: int, where: str) -> pd.Series:
    """Recruits caught per unit of effort: the catch rate over the mean weight of a fish, times their share."""
    found = {}
    for year, sample in ages[(ages.proportion > 0) & ages.year.isin(rates.index)].groupby("year"):
        held = sample.age.tolist()
        weight = yearly_grid(weights, "weight_kg", [year], held)
        require_every_cell(weight, [year], held, f"{where}, table harvest_weight_at_age")
        shares = sample.proportion.to_numpy(float)
        found[year] = rates[year] * shares[np.equal(held, age)].sum() / (shares @ weight[0])
    return pd.Series(found, dtype=float)


def back_calculate(
    settings: CatchRateRicker,
    first_age: int,
    natural_mortality: float,
    harvest: pd.DataFrame,
    ages: pd.DataFrame,
    weights: pd.DataFrame,
    where: str,
) -> tuple[pd.DataFrame, list[str]]:
    """Stock and recruits by year of spawning, each in proportion to its catch rate, and any warnings."""
    rates = _catch_rates(harvest, where)
    young = _recruit_rates(rates, ages, weights, first_age, where)
    if not young.get(settings.count_year, 0) > 0:
        what = f"{settings.fleet} in {settings.unit} has no yield, effort or fish of age {first_age} in that year."
        raise refuse(f"{where}, `count_year`", what, "Add them to `harvest` and `age_composition`.")
    at_start_of_year = settings.counted_recruits * np.exp(natural_mortality * settings.counted_at)
    recruits = young * at_start_of_year / young[settings.count_year]
    pairs = pd.DataFrame(
        {
            "spawning_biomass_kg": rates * settings.counted_spawners_kg / rates[settings.count_year],
            # Eggs of the end of one year are age 0 in the next.
            "recruits": recruits.set_axis(recruits.index - first_age - 1),
        }
    ).dropna()
    empty = (pairs == 0).any(axis=1)
    warnings = []
    if empty.any():
        warnings.append(f"The spawning of {spans(pairs.index[empty])} is left out of the Ricker fit: none was caught.")
    if unknown := set(harvest.year) - set(rates.index):
        warnings.append(
            f"The Ricker fit has no catch rate for {spans(unknown)}. A year needs yield and effort, with "
            "reported_fraction and effort_adjustment if other years have them."
        )
    return pairs[~empty].sort_index().rename_axis("spawning_year").reset_index(), warnings
