"""Wounds per fish as a logistic curve in length (Caroffino and Lenart 2012, after Rutter and Bence 2003)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from models.arrays import Array
from models.lamprey.mortality import Rates, mortality_from_wounds
from schemas.faults import Refusal, refuse

# The search's limits: the curve's rise across the lengths sampled, in logits; and the negative binomial's size.
_RISE = (0.1, 200.0)
_SIZE = (1e-3, 1e5)
_RESTARTS = 10
_CONVERGED = 0.01  # standard errors from the maximum


@dataclass(frozen=True)
class Curve:
    alpha: float  # per mm
    beta: float  # mm
    springs: list[int]
    theta: list[float]
    covariance: list[list[float]]  # of alpha, beta and each theta
    size: float | None  # of the negative binomial: variance = mean + mean^2 / size
    dispersion: float  # observed over expected variance: about 1 if the distribution suits the wounds


def share_of_asymptote(length: Array, alpha: float, beta: float) -> tuple[Array, Array]:
    """1 / (1 + exp(-alpha (L - beta))), and the slopes of its logarithm in alpha and beta."""
    share = special.expit(alpha * (length - beta))
    return share, np.column_stack([(1 - share) * (length - beta), (1 - share) * -alpha])


def _unfixed(why: str) -> Refusal:
    mend = 'Add fish of a wider range of lengths, or use `lamprey.method = "length_classes"`.'
    return refuse("table fish", f"the wounds do not fix a logistic curve in length: {why}.", mend)


def fit_curve(fish: pd.DataFrame, negative_binomial: bool) -> Curve:
    """Maximum likelihood for wounds with mean theta[spring] / (1 + exp(-alpha (L - beta)))."""
    springs = sorted(map(int, set(fish.year)))
    # A spring with no wounds has theta = 0, and says nothing of the curve's shape.
    fish = fish[fish.groupby("year").wounds.transform("sum") > 0]
    if fish.length_mm.nunique() < 3:
        raise _unfixed("hardly any fish was wounded")
    fish = fish.groupby(["year", "length_mm", "wounds"]).fish.sum().reset_index()
    length, wounds, count = (fish[column].to_numpy(float) for column in ("length_mm", "wounds", "fish"))
    wounded, spring = np.unique(fish.year, return_inverse=True)
    shortest, width = length.min(), np.ptp(length)

    def natural(free: Array) -> tuple[float, float, float, Array]:
        return np.exp(free[0]) / width, shortest + free[1] * width, np.exp(free[2]), np.exp(free[3:])

    def objective(free: Array) -> tuple[float, Array]:
        alpha, beta, size, theta = natural(free)
        share, slopes = share_of_asymptote(length, alpha, beta)
        mean = theta[spring] * share
        if negative_binomial:
            log_odds = np.log1p(mean / size)
            log_p = special.gammaln(wounds + size) - special.gammaln(size) - size * log_odds
            log_p += wounds * np.log(mean / (mean + size))
            score = count * (wounds - mean) / (1 + mean / size)
            in_size = special.psi(wounds + size) - special.psi(size) - log_odds + (mean - wounds) / (mean + size)
        else:
            log_p, score, in_size = wounds * np.log(mean) - mean, count * (wounds - mean), 0 * mean
        gradient = [*(score @ slopes * [alpha, width]), count @ in_size * size, *np.bincount(spring, score)]
        return -count @ log_p, -np.array(gradient)

    rates = np.bincount(spring, count * wounds) / np.bincount(spring, count)
    start = np.array([np.log(_RISE).mean(), 0.5, 0, *np.log(2 * rates)])
    bounds = [np.log(_RISE), (0, 1), np.log(_SIZE), *((np.log(rate) - 1, np.log(rate) + 20) for rate in rates)]
    options = {"ftol": 1e-14, "gtol": 1e-6, "maxiter": 2000, "maxcor": 50}
    free, least = start, np.inf
    for _ in range(_RESTARTS):  # L-BFGS-B can stop early, so start it again until it gains nothing
        found = optimize.minimize(objective, free, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        free, least, gain = found.x, found.fun, least - found.fun
        if gain < _CONVERGED**2:
            break
    if np.isclose(free[1], [0, 1]).any():
        raise _unfixed(f"its half point is not within the {shortest:.0f}-{length.max():.0f} mm that were examined")
    if np.isclose(free[0], np.log(_RISE)).any():
        raise _unfixed("it is flat, or a single step")

    alpha, beta, size, theta = natural(free)
    share, slopes = share_of_asymptote(length, alpha, beta)
    mean = theta[spring] * share
    variance = mean + mean**2 / size * negative_binomial
    # Expected information. The size is orthogonal to the mean's parameters, so it adds nothing to their errors.
    jacobian = np.column_stack([slopes, np.eye(len(wounded))[spring] / theta]) * mean[:, None]
    try:
        covariance = np.linalg.inv(jacobian.T @ (jacobian * (count / variance)[:, None]))
    except np.linalg.LinAlgError:
        raise _unfixed("its parameters are confounded") from None
    score = (count * (wounds - mean) / variance) @ jacobian
    if not (0 <= score @ covariance @ score < _CONVERGED**2 and (np.diag(covariance) > 0).all()):
        raise _unfixed("the fit did not converge")
    placed = np.eye(len(springs) + 2)[:, [0, 1, *(2 + np.searchsorted(springs, wounded))]]
    return Curve(
        float(alpha),
        float(beta),
        springs,
        (placed[2:, 2:] @ theta).tolist(),
        (placed @ covariance @ placed.T).tolist(),
        float(size) if negative_binomial else None,
        float(count @ (wounds - mean) ** 2 / (count @ variance)),
    )


def mortality_at_age(curve: Curve, survival: dict[int, float], lengths: dict[int, pd.DataFrame]) -> Rates:
    """Z[y,a] = theta[y+1] x the mean, over the age's lengths L, of curve(L) (1 - p(L)) / p(L).

    `lengths` has a table for each year. Fish below the shortest class take its p. Errors are by the delta
    method, with the lengths taken as known.
    """
    classes = sorted(survival)
    chances = np.array([survival[classes[0]], *(survival[start] for start in classes)])
    covariance = np.array(curve.covariance)
    values, errors, filled = [], [], []
    for year, table in lengths.items():
        length = table.length_mm.to_numpy(float)
        share, slopes = share_of_asymptote(length, curve.alpha, curve.beta)
        deaths = mortality_from_wounds(share * (length > 0), chances[np.searchsorted(classes, length.round(), "right")])
        parts = pd.DataFrame(np.column_stack([slopes, np.ones(len(length))]) * deaths[:, None], table.index)
        means = parts.mul(table.fish, axis=0).groupby(table.age).sum().div(table.groupby("age").fish.sum(), axis=0)
        at = curve.springs.index(year + 1)
        gradient = means.to_numpy() * [curve.theta[at], curve.theta[at], 1]
        errors.append(np.sqrt((gradient @ covariance[np.ix_([0, 1, at + 2], [0, 1, at + 2])] * gradient).sum(axis=1)))
        values.append(curve.theta[at] * gradient[:, 2])
        filled.append(table.groupby("age").filled.mean())
    return Rates(list(lengths), means.index.tolist(), np.array(values), np.array(filled), np.array(errors))
