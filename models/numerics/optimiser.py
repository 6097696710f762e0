"""Minimise within bounds: quasi-Newton in phases, then Newton steps until the gradient is truly small."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from models.arrays import Array

Objective = Callable[[Array], tuple[float, Array]]
Hessian = Callable[[Array], Array]

_DIFFERENCE = 1e-5  # central differences of an exact gradient are then good to about eight digits
GRADIENT_GOAL = 1e-8  # far under any acceptance rule, so that a parameter drifting to a bound shows it
_NEWTON_STEPS = 80
_LONGEST_STEP = 2.0
_STEEP = 0.01  # curvature above this marks the walls of a valley, and not its floor
_EARLY_ITERATIONS, _FINAL_ITERATIONS = 100, 1000


@dataclass(frozen=True)
class Optimum:
    point: Array
    value: float
    gradient: Array
    hessian: Array


def jacobian(function: Callable[[Array], Array], point: Array) -> Array:
    """Outputs by parameters, from central differences."""
    steps = np.eye(len(point)) * _DIFFERENCE
    columns = [(function(point + step) - function(point - step)) / (2 * _DIFFERENCE) for step in steps]
    return np.stack(columns, axis=1) if columns else np.zeros((len(function(point)), 0))


def hessian(objective: Objective, point: Array) -> Array:
    differences = jacobian(lambda at: objective(at)[1], point)
    return (differences + differences.T) / 2


def _finite(value: float, gradient: Array) -> bool:
    return bool(np.isfinite(value) and np.isfinite(gradient).all())


def _quasi_newton(
    objective: Objective, start: Array, bounds: Array, active: NDArray[np.bool_], iterations: int
) -> Array:
    from scipy.optimize import minimize  # slow to import, and most fits never come here

    point = start.copy()
    ceiling = objective(start)[0]

    def restricted(values: Array) -> tuple[float, Array]:
        point[active] = values
        value, gradient = objective(point)
        if _finite(value, gradient):
            return value, gradient[active]
        return ceiling + abs(ceiling) + 1e3, np.zeros(len(values))  # the line search then backs away

    options = {"maxiter": iterations, "maxcor": 20, "ftol": 1e-12}
    found = minimize(restricted, start[active], jac=True, method="L-BFGS-B", bounds=bounds[active], options=options)
    point[active] = found.x
    return point if objective(point)[0] <= ceiling else start


def _newton_step(eigenvalues: Array, directions: Array, gradient: Array) -> Array:
    """Newton's step, turned downhill where the curvature is negative and shortened where it is flat."""
    slopes = directions.T @ gradient
    return -directions @ (slopes / np.maximum(np.abs(eigenvalues), np.abs(slopes) / _LONGEST_STEP + 1e-12))


def _trials(
    objective: Objective, point: Array, bounds: Array, free: NDArray[np.bool_], curvature: Array
) -> Iterator[Array]:
    """Ever shorter Newton steps. A straight step leaves a curved valley, so each is also brought back to its floor."""
    eigenvalues, among_free = np.linalg.eigh(curvature[np.ix_(free, free)])
    directions = np.zeros((len(point), len(eigenvalues)))
    directions[free] = among_free
    step, steep = _newton_step(eigenvalues, directions, objective(point)[1]), eigenvalues > _STEEP
    for length in 0.5 ** np.arange(30):
        trial = np.clip(point + length * step, *bounds.T)
        yield trial
        for _ in range(3):
            trial = np.clip(
                trial + _newton_step(eigenvalues[steep], directions[:, steep], objective(trial)[1]), *bounds.T
            )
        yield trial


def polish(objective: Objective, point: Array, bounds: Array, exact: Hessian | None = None) -> Optimum:
    """Newton steps from a point near the optimum. L-BFGS-B alone stops at gradients near 1."""
    hessian_at = exact or partial(hessian, objective)
    lower, upper = bounds.T
    value, gradient = objective(point)
    for _ in range(_NEWTON_STEPS):
        curvature = hessian_at(point)
        free = ~(((point <= lower) & (gradient > 0)) | ((point >= upper) & (gradient < 0)))
        largest = np.abs(gradient[free]).max(initial=0)
        if largest < GRADIENT_GOAL or not np.isfinite(curvature).all():
            return Optimum(point, value, gradient, curvature)
        rounding = 1e-13 * (1 + abs(value))
        for trial in _trials(objective, point, bounds, free, curvature):
            new_value, new_gradient = objective(trial)
            # Near the optimum the value is lost in rounding, and only the gradient shows progress.
            flatter = new_value <= value + rounding and np.abs(new_gradient[free]).max() < 0.9 * largest
            if _finite(new_value, new_gradient) and (new_value < value - rounding or flatter):
                point, value, gradient = trial, new_value, new_gradient
                break
        else:
            return Optimum(point, value, gradient, curvature)
    return Optimum(point, value, gradient, hessian_at(point))


def minimise(
    objective: Objective, start: Array, bounds: Array, phases: NDArray[np.int_], exact: Hessian | None = None
) -> Optimum:
    """Each parameter stays at its start until its phase. `bounds` has a row of (lower, upper) for each."""
    point = start
    for phase in np.unique(phases):
        iterations = _FINAL_ITERATIONS if phase == phases.max() else _EARLY_ITERATIONS
        point = _quasi_newton(objective, point, bounds, phases <= phase, iterations)
    return polish(objective, point, bounds, exact)
