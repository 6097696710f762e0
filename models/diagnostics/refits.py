"""Refits of the whole model: from scattered starts, with a weight changed, and to data simulated from itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from models.arrays import Array
from models.catch_at_age.fit import Problem
from models.diagnostics.baseline import Baseline, Statistic, random_for
from models.diagnostics.changed_settings import reweighted, weighted_parts
from models.diagnostics.sampling import simulated_data

SAME_OPTIMUM = 0.01  # in negative log likelihood
_MODEST_FACTORS = (0.5, 2.0)


def _computable(baseline: Baseline, noise: Array) -> Array:
    """A start so wild that the likelihood overflows tests nothing, so it is drawn in until it does not."""
    for shrunk in 0.8 ** np.arange(30):
        start = np.clip(baseline.point + shrunk * noise, *baseline.problem.bounds.T)
        value, gradient = baseline.problem.graph.value_and_gradient(start)
        if np.isfinite(value) and np.isfinite(gradient).all():
            break
    return start


def jitter_rows(baseline: Baseline, starts: int, sd: float, seed: int) -> pd.DataFrame:
    problem = baseline.problem
    rows = [{"start": 0, "change": 0.0, "final_stock": baseline.final_stock(baseline.point), "converged": True}]
    for number in range(1, starts + 1):
        noise = random_for(seed, "jitter", number).normal(0, sd, len(baseline.point))
        found = problem.refit(_computable(baseline, noise), baseline.near, tolerance=baseline.tolerance)
        ended = {"change": found.value - baseline.value, "final_stock": baseline.final_stock(found.point)}
        rows.append({"start": number, "converged": found.converged, **ended})
    return pd.DataFrame(rows).replace([np.inf, -np.inf], np.nan).assign(measure=baseline.measure)


def jitter_statistics(rows: pd.DataFrame) -> Iterator[Statistic]:
    tried = rows[rows.start > 0]
    returned = tried.converged & (tried.change.abs() < SAME_OPTIMUM)
    yield Statistic("share_returned", None, float(returned.mean()), f"{returned.sum()} of {len(tried)} starts.")
    yield better_fit(-rows.change.min(), None)


def better_fit(gain: float, subject: str | None) -> Statistic:
    found = gain >= SAME_OPTIMUM
    return Statistic("better_by", subject, gain if found else 0.0, "The fit is not the best." if found else None)


def reweighting_rows(baseline: Baseline, factors: list[float]) -> Iterator[dict[str, Any]]:
    """Each is the fit that changing that `weight` in the settings gives, with iterated variances held."""
    stock = baseline.final_stock(baseline.point)
    for component in weighted_parts(baseline.model):
        for factor in factors:
            problem = Problem(reweighted(baseline.model, component, factor), baseline.data)
            found = problem.refit(baseline.point, baseline.near, tolerance=baseline.tolerance)
            changed = baseline.final_stock(found.point)
            yield {
                "component": component,
                "factor": factor,
                "final_stock": changed,
                "relative_change": changed / stock - 1,
                "measure": baseline.measure,
                "converged": found.converged,
            }


def reweighting_statistics(rows: pd.DataFrame) -> Iterator[Statistic]:
    modest = rows[rows.converged & rows.factor.between(*_MODEST_FACTORS)]
    if modest.empty:
        yield Statistic("largest_change", None, None, "No refit with a factor from 0.5 to 2 converged.")
    else:
        worst = modest.loc[modest.relative_change.abs().idxmax()]
        note = f"With the weight of `{worst.component}` x {worst.factor:g}."
        yield Statistic("largest_change", None, float(worst.relative_change), note)
    yield Statistic("share_converged", None, float(rows.converged.mean()))


def self_test(baseline: Baseline, replicates: int, seed: int) -> tuple[pd.DataFrame, list[Statistic]]:
    """The fit is the truth, its deviations included. Only the observations are drawn again."""
    problem, refitted = Problem(baseline.model, baseline.data), []
    for number in range(1, replicates + 1):
        problem.use(simulated_data(baseline, random_for(seed, "self-test", number)))
        found = problem.refit(baseline.point, baseline.near, tolerance=baseline.tolerance)
        if found.converged:
            refitted.append([quantity.values for quantity in baseline.tracked(problem.evaluate(found.point))])
    counted = f"{len(refitted)} of {replicates} refits."
    statistics, tables = [Statistic("share_converged", None, len(refitted) / replicates, counted)], [pd.DataFrame()]
    for truth, values in zip(baseline.tracked(baseline.evaluation), zip(*refitted, strict=True), strict=False):
        lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975], axis=0)
        columns = {"truth": truth.values, "median": median, "lower": lower, "upper": upper}
        years = baseline.model.years.all
        tables.append(pd.DataFrame({"year": years, **columns}).assign(quantity=truth.name, measure=truth.measure))
        if truth.values[-1] > 0:
            statistics.append(Statistic("median_error", truth.name, median[-1] / truth.values[-1] - 1, "Last year."))
    return pd.concat(tables), statistics
