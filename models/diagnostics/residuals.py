"""Residuals, and runs tests of their signs."""

from collections.abc import Iterator
from math import comb

import numpy as np
import pandas as pd
from scipy import special, stats

from models.arrays import Array, long_table
from models.catch_at_age.evaluation import Comparison
from models.diagnostics import sampling
from models.diagnostics.baseline import Baseline, Statistic, random_for

_FEWEST_FOR_RUNS = 6  # with fewer, no order of signs has p under 0.05
_TINY = 1e-12
_EXACT = 0.05  # residuals all under this are of a series that the model is free to match, so their signs say nothing


def runs_p(residuals: Array) -> float:
    """The exact chance of so few runs of one sign, given how many residuals have each (Wald and Wolfowitz).

    Residuals that all have one sign would pass that test, so they get the chance of that instead.
    """
    above = residuals > 0
    some, others = int(above.sum()), int((~above).sum())
    if not (some and others):
        return 0.5 ** (len(above) - 1)

    def orders(runs: int) -> int:
        return sum(
            comb(some - 1, first - 1) * comb(others - 1, runs - first - 1) for first in (runs // 2, (runs + 1) // 2)
        )

    runs = 1 + int((above[1:] != above[:-1]).sum())
    return sum(orders(count) for count in range(2, runs + 1)) / comb(some + others, some)


def one_step_ahead(
    observed: Array, predicted: Array, sizes: Array, theta: float | None, random: np.random.Generator
) -> Array:
    """Each age given the younger ones, as a randomised normal quantile. Years by ages.

    Unlike Pearson residuals these are independent and standard normal if the model is right. Proportions become
    whole fish in a sample of the assumed size. The last age, and any after the sample is used up, have none.
    """
    so_far = np.round(np.cumsum(observed, axis=1) * sizes[:, None])
    counts = np.diff(so_far, axis=1, prepend=0)
    left = so_far[:, -1:] - so_far + counts
    shares = np.maximum(predicted, _TINY)
    older = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1] - shares + _TINY
    if theta:
        concentration = theta * np.maximum(sizes, 1)[:, None]
        law = stats.betabinom(left.astype(int), concentration * shares, concentration * older)
    else:
        law = stats.binom(left.astype(int), shares / (shares + older))
    quantiles = law.cdf(counts - 1) + random.uniform(size=counts.shape) * law.pmf(counts)
    residuals = np.where(left > 0, special.ndtri(np.clip(quantiles, _TINY, 1 - _TINY)), np.nan)
    residuals[:, -1] = np.nan
    return residuals


def _of_proportions(baseline: Baseline, each: Comparison, seed: int) -> Iterator[tuple[str, Array]]:
    sizes, theta = sampling.sample_sizes(baseline, each), sampling.dispersion(baseline, each)
    effective = np.where(sizes > 0, (1 + theta * sizes) / (1 + theta) if theta else sizes, np.nan)
    variance = each.predicted * (1 - each.predicted)
    yield (
        "pearson",
        (each.observed - each.predicted) / np.sqrt(np.where(variance > _TINY, variance, np.nan) / effective),
    )
    if each.series == "ages":
        random = random_for(seed, each.component)
        yield (
            "one_step_ahead",
            one_step_ahead(each.observed, each.predicted, sampling.whole(sizes[:, 0]), theta, random),
        )
        ages = np.array(each.ages, dtype=float)
        mean = each.predicted @ ages
        yield (
            "mean_age",
            (each.observed @ ages - mean) / np.sqrt((each.predicted @ ages**2 - mean**2) / effective[:, 0]),
        )


@np.errstate(all="ignore")  # what was not observed comes out as NaN, and is dropped
def residual_rows(baseline: Baseline, seed: int) -> pd.DataFrame:
    tables, years = [], baseline.model.years.all
    for each in baseline.evaluation.comparisons:
        if each.series in ("ages", "unclipped"):
            kinds = dict(_of_proportions(baseline, each, seed))
        else:
            logs = np.log(each.observed / each.predicted) / sampling.log_sd(baseline, each)
            kinds = {"standardised": np.where(each.counted > 0, logs, np.nan)}
        for kind, values in kinds.items():
            axes = {"year": years, "age": each.ages} if values.ndim == 2 else {"year": years}
            table = long_table(values, axes, "residual").assign(fleet=each.fleet, series=each.series, kind=kind)
            tables.append(table[np.isfinite(table.residual)])
    return pd.concat(tables, ignore_index=True)


def statistics(rows: pd.DataFrame) -> Iterator[Statistic]:
    """Ages are tested for runs by their yearly mean."""
    for (fleet, series), own in rows.groupby(["fleet", "series"], sort=False):
        subject = f"{fleet} {series.replace('_', ' ')}"
        scaled = own[own.kind == "one_step_ahead"] if series == "ages" else own
        yield Statistic("residual_sd", subject, float(np.sqrt((scaled.residual**2).mean())))
        yearly = (own[own.kind == "mean_age"] if series == "ages" else own).groupby("year").residual.mean()
        if len(yearly) < _FEWEST_FOR_RUNS:
            yield Statistic("runs_p", subject, None, f"It has fewer than {_FEWEST_FOR_RUNS} years.")
        elif (yearly.abs() < _EXACT).all():
            yield Statistic("runs_p", subject, None, "The model matches it all but exactly.")
        else:
            yield Statistic("runs_p", subject, runs_p(yearly.to_numpy(float)))
