"""Searches that try a quick way first, and fall back on the slow and sure one of `optimiser`."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from models.arrays import Array
from models.numerics import optimiser
from models.numerics.quasi_newton import Descent, descend

Mask = NDArray[np.bool_]

_UNKNOWN_VARIANCE = 0.01  # of a parameter whose curvature nothing has shown yet


class Surface(Protocol):
    def value_and_gradient(self, parameters: Array) -> tuple[float, Array]: ...

    def hessian(self, parameters: Array) -> Array: ...


def _conditional(covariance: Array | None, held: Mask) -> Array:
    """The covariance of the other parameters once some are held. One that was on a bound had none."""
    if covariance is None:
        return _UNKNOWN_VARIANCE * np.eye(int((~held).sum()))
    covariance = covariance + np.diag(np.where(np.diag(covariance) > 0, 0, _UNKNOWN_VARIANCE))
    if not held.any():
        return covariance
    between = covariance[np.ix_(~held, held)]
    explained = between @ np.linalg.lstsq(covariance[np.ix_(held, held)], between.T)[0]
    return covariance[np.ix_(~held, ~held)] - explained


def _holding(objective: optimiser.Objective, point: Array, held: Mask) -> optimiser.Objective:
    """The objective as a function of the parameters that are not held."""
    if not held.any():
        return objective
    point, free = point.copy(), np.flatnonzero(~held)

    def restricted(values: Array) -> tuple[float, Array]:
        point[free] = values
        value, gradient = objective(point)
        return value, gradient[free]

    return restricted


def refit(surface: Surface, start: Array, bounds: Array, near: Array | None, held: Mask, tolerance: float) -> Descent:
    """Minimise over the parameters that are not held. The gradient that it gives covers the held ones too."""
    free = ~held
    objective, limits = _holding(surface.value_and_gradient, start, held), bounds[free]
    found = descend(objective, start[free], _conditional(near, held), limits, tolerance, 300 + 5 * len(start))
    if not found.converged and np.isfinite(found.value):
        with np.errstate(all="ignore"):
            sure = optimiser.minimise(objective, found.point, limits, np.ones(len(limits), dtype=int))
        found = descend(objective, sure.point, found.inverse_hessian, limits, tolerance, 0)
    if not held.any():
        return found
    point, inverse = start.copy(), np.zeros((len(start), len(start)))
    point[free], inverse[np.ix_(free, free)] = found.point, found.inverse_hessian
    return Descent(point, *surface.value_and_gradient(point), inverse, found.converged)
