"""A year's totals: each stratum's party hours x its interviews' ratio of means."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.arrays import Array
from models.creel.effort import STRATUM, stratum_names
from schemas.faults import refuse
from schemas.settings.records import Creel


@dataclass(frozen=True)
class Expanded:
    by_stratum: pd.DataFrame  # strata by amounts
    variance: pd.Series  # of each amount's total; NaN where the sample cannot show it
    widened: pd.Index  # the strata that took a wider stratum's rates


def _members(strata: pd.DataFrame, interviews: pd.DataFrame, settings: Creel) -> tuple[Array, pd.Index]:
    """Strata by interviews: which give each stratum its rates. Also the strata that have too few of their own."""
    month, day_type = (
        np.equal.outer(strata.index.get_level_values(column).to_numpy(object), interviews[column].to_numpy(object))
        for column in STRATUM[1:]
    )
    members = month & day_type
    few = members.sum(axis=1) < settings.least_interviews
    widened = strata.index[few & (strata.hours > 0)]
    if len(widened) and (settings.few_interviews == "refuse" or len(interviews) < settings.least_interviews):
        what = f"there was fishing, but fewer than {settings.least_interviews} interviews, in {stratum_names(widened)}."
        rule = 'set `records.creel.few_interviews = "wider_stratum"`'
        mend = rule if len(interviews) >= settings.least_interviews else "leave the year out of `records.creel.years`"
        raise refuse("table creel_interviews", what, f"Add them, or {mend}.")
    members[few] = month[few]
    members[members.sum(axis=1) < settings.least_interviews] = True
    return members, widened


def expand(strata: pd.DataFrame, interviews: pd.DataFrame, amounts: pd.DataFrame, settings: Creel) -> Expanded:
    """Total = sum of E R, where E is party hours and R = sum of an amount / sum of hours, over interviews.

    Var = sum of E^2 var(R) + R^2 var(E) - var(E) var(R) (Goodman 1960). The first term is summed sample by sample, so
    that it also holds where strata share interviews.
    """
    members, widened = _members(strata, interviews, settings)
    hours, values = interviews.hours.to_numpy(float), amounts.to_numpy(float)
    sample = np.arange(len(hours)) if settings.variance_between == "interviews" else pd.factorize(interviews.date)[0]
    totals = np.zeros((len(strata), values.shape[1]))
    errors, variance = np.zeros_like(values), np.zeros(values.shape[1])

    def summed_squares(deviations: Array) -> Array:
        return (pd.DataFrame(deviations).groupby(sample).sum().to_numpy() ** 2).sum(axis=0)

    for row, (effort, effort_variance) in enumerate(zip(strata.hours, strata.variance, strict=True)):
        if effort == 0:
            continue
        own = members[row]
        rate = values[own].sum(axis=0) / hours[own].sum()
        totals[row] = effort * rate
        if len(set(sample[own])) < 2:  # one sample shows no variance, so the year's show it, at this sample's size
            spread = (values - np.outer(hours, values.sum(axis=0) / hours.sum())) / hours.sum()
            n = len(set(sample))
            rate_variance = summed_squares(spread) * (n * n / (n - 1) if n > 1 else np.nan)
            variance += effort**2 * rate_variance + rate**2 * effort_variance
            continue
        n = len(set(sample[own]))
        deviations = own[:, None] * (values - np.outer(hours, rate)) / hours[own].sum() * np.sqrt(n / (n - 1))
        errors += effort * deviations
        variance += effort_variance * np.maximum(rate**2 - summed_squares(deviations), 0)
    return Expanded(
        pd.DataFrame(totals, strata.index, amounts.columns),
        pd.Series(variance + summed_squares(errors), amounts.columns),
        widened,
    )
