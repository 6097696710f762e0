"""A linear mixed model with crossed random intercepts, fitted by REML.

statsmodels holds crossed effects as one dense group with a row for each trip. Henderson's equations need only the
cross-products, so after one pass over the trips the search costs the same for any number of them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, sparse

from models.arrays import Array

_LOG_RATIO_BOUNDS = (-20.0, 12.0)  # of an effect's variance to the residual's: from nothing to all but everything


@dataclass(frozen=True)
class MixedFit:
    fixed: Array
    covariance: Array  # of the fixed effects
    variances: Array  # of each random effect
    residual_variance: float
    converged: bool


def indicators(levels: NDArray[np.intp]) -> sparse.csr_array:
    """A column for each level, which are numbered from 0."""
    return sparse.csr_array((np.ones(len(levels)), (np.arange(len(levels)), levels)))


def fit_mixed_model(response: Array, design: sparse.csr_array, groups: list[NDArray[np.intp]]) -> MixedFit:
    """y = X b + sum of Z u + e. With C = W'W + diag(0, 1 / ratio) and W = [X Z], REML minimises

    (n - p) ln(y'y - y'W C^-1 W'y) + ln |C| + sum of levels x ln ratio.
    """
    random = [indicators(levels) for levels in groups]
    sizes, (n, p) = np.array([block.shape[1] for block in random]), design.shape
    whole = sparse.hstack([design, *random], format="csr")
    products, right, squares = (whole.T @ whole).toarray(), whole.T @ response, float(response @ response)
    effect = np.repeat(np.arange(len(sizes)), sizes)

    def solve(log_ratios: Array) -> tuple[Array, Array, float, float]:
        factor = linalg.cho_factor(products + np.diag(np.r_[np.zeros(p), np.exp(-log_ratios)[effect]]))
        estimates = linalg.cho_solve(factor, right)
        left = max(squares - right @ estimates, np.finfo(float).eps * squares, np.finfo(float).tiny)
        return estimates, linalg.cho_solve(factor, np.eye(len(right))), left, 2 * np.log(np.diag(factor[0])).sum()

    def deviance(log_ratios: Array) -> tuple[float, Array]:
        estimates, inverse, left, log_determinant = solve(log_ratios)
        spread = np.bincount(effect, (n - p) * estimates[p:] ** 2 / left + np.diag(inverse)[p:])
        return (n - p) * np.log(left) + log_determinant + sizes @ log_ratios, sizes - spread * np.exp(-log_ratios)

    bounds = [_LOG_RATIO_BOUNDS] * len(sizes)
    best = optimize.minimize(deviance, np.zeros(len(sizes)), jac=True, bounds=bounds, options={"ftol": 1e-13})
    estimates, inverse, left, _ = solve(best.x)
    residual = left / (n - p)
    converged = bool(best.success or np.abs(best.jac).max() < 1e-2)
    return MixedFit(estimates[:p], residual * inverse[:p, :p], residual * np.exp(best.x), residual, converged)
