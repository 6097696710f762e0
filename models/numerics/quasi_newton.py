"""Refit quickly: BFGS within bounds, starting from the curvature that an earlier, similar fit had."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from models.arrays import Array
from models.numerics.optimiser import Objective

_ENOUGH_FALL, _ENOUGH_FLATTENING = 1e-4, 0.9  # Wolfe's conditions (Nocedal and Wright 2006, section 3.1)
_LONGEST_STEP = 2.0  # parameters are mostly logarithms, so a first trial beyond this is wasted
_TRIALS = 30
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Descent:
    point: Array
    value: float
    gradient: Array
    inverse_hessian: Array  # BFGS's estimate: a start for the next fit, and not a covariance
    converged: bool  # the largest projected gradient is under the tolerance


def _direction(inverse: Array, gradient: Array, side: Array, held: NDArray[np.bool_]) -> Array:
    """Newton's direction among the parameters that are free to move. `side` is -1 or 1 on a bound, else 0."""
    unbounded = -inverse.dot(gradient)
    while True:
        direction, stuck = unbounded, held.nonzero()[0]
        if len(stuck):
            rows = inverse.take(stuck, axis=0)
            pull = lapack.dposv(rows.take(stuck, axis=1), unbounded.take(stuck))[1]
            direction = unbounded - pull.dot(rows)
            direction[stuck] = 0
        leaving = direction * side > 0
        if not np.count_nonzero(leaving):
            return direction
        held = held | leaving


def _search(
    objective: Objective, point: Array, value: float, slope: float, direction: Array, lower: Array, upper: Array
) -> tuple[Array, float, Array] | None:
    """A lower point along a direction, no further than the first bound; None if there is none."""
    reach = float(np.abs(direction).max())
    length = min(1.0, _LONGEST_STEP / reach)
    found = None
    may_lengthen = True
    for _ in range(_TRIALS):
        trial = point + length * direction
        if np.count_nonzero((trial < lower) | (trial > upper)):
            ahead = np.where(direction > 0, upper, lower)
            room = np.divide(ahead - point, direction, out=np.full(len(point), np.inf), where=direction != 0)
            length, may_lengthen = float(room.min()), False
            trial = np.where(room <= length, ahead, np.clip(point + length * direction, lower, upper))
        new_value, new_gradient = objective(trial)
        new_slope = float(new_gradient.dot(direction))  # not finite if any part of the gradient is not
        finite = math.isfinite(new_value) and math.isfinite(new_slope)
        # Near the optimum the fall is lost in rounding, and only the slope shows that a step is not too long.
        level = new_value <= value + _ROUNDING * (1 + abs(value)) and new_slope < -0.8 * slope
        if finite and (new_value <= value + _ENOUGH_FALL * length * slope or level):
            found = trial, new_value, new_gradient
            if new_slope >= _ENOUGH_FLATTENING * slope or not may_lengthen or length * reach >= _LONGEST_STEP:
                break
            length = min(4 * length, 1.001 * _LONGEST_STEP / reach)
        elif found:
            break
        else:
            excess = new_value - value - length * slope
            lowest = -slope * length / (2 * excess) if finite and excess > 0 else 0.25  # of a parabola
            length, may_lengthen = length * min(max(lowest, 0.1), 0.5), False
    return found


def _update(inverse: Array, step: Array, change: Array) -> None:
    """BFGS's update in place, unless the step met no upward curvature."""
    curvature = float(step.dot(change))
    if curvature > 1e-30:
        turned = inverse.dot(change)
        half = (0.5 * (1 + float(change.dot(turned)) / curvature) * step - turned) / curvature
        pair = np.array([half, step, half])
        inverse += pair[:2].T.dot(pair[1:])


def descend(
    objective: Objective, start: Array, inverse_hessian: Array, bounds: Array, tolerance: float, iterations: int = 300
) -> Descent:
    """Minimise until the largest projected gradient is under `tolerance`. The arguments are left as they were.

    `bounds` has a row of (lower, upper) for each parameter. `inverse_hessian` should be positive definite; if it
    leads nowhere, the search begins again by steepest descent. A point where the objective is not finite is
    backed away from.
    """
    lower, upper = np.array(bounds.T)
    point, inverse = np.clip(start, lower, upper), np.array(inverse_hessian, dtype=float)
    with np.errstate(all="ignore"):
        value, gradient = objective(point)
        if not (math.isfinite(value) and np.isfinite(gradient).all()):
            return Descent(point, value, gradient, inverse, False)
        restarted, fixed = False, lower >= upper
        for iteration in range(iterations + 1):
            side = np.subtract(point >= upper, point <= lower, dtype=float)
            held = (gradient * side < 0) | fixed
            largest = float(np.abs(gradient[~held]).max(initial=0))
            if largest < tolerance or iteration == iterations:
                break
            direction = _direction(inverse, gradient, side, held)
            slope = float(gradient.dot(direction))
            found = _search(objective, point, value, slope, direction, lower, upper) if -math.inf < slope < 0 else None
            if found is None:
                if restarted:
                    break
                inverse, restarted = np.eye(len(point)) / max(1.0, largest), True
                continue
            _update(inverse, found[0] - point, found[2] - gradient)
            (point, value, gradient), restarted = found, False
    return Descent(point, value, gradient, inverse, largest < tolerance)
