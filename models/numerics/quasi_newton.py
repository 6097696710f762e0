"""Refit quickly: BFGS within bounds, starting from the curvature that an earlier, similar fit had.

A small model's gradient costs no more than twenty calls of NumPy, so an iteration makes as few as it can.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Array
from models.numerics.optimiser import Objective

_ENOUGH_FALL, _ENOUGH_FLATTENING = 1e-4, 0.9  # Wolfe's conditions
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


def _largest(values: Array) -> float:
    sizes = abs(values)
    return sizes.item(sizes.argmax())  # quicker than `max`


class _Walls:
    """Which parameters are on a bound. They are looked at again only when a step could have changed that."""

    def __init__(self, bounds: Array, point: Array) -> None:
        self.lower, self.upper = np.array(bounds.T, dtype=float)
        self.look(point)

    def look(self, point: Array) -> None:
        gaps = np.minimum(point - self.lower, self.upper - point)
        # The way out of the bounds, which is 0 for a parameter whose two bounds are the same.
        self.outward = {
            at: (point.item(at) >= self.upper.item(at)) - (point.item(at) <= self.lower.item(at))
            for at in (gaps <= 0).nonzero()[0].tolist()
        }
        for at in self.outward:
            gaps[at] = self.upper[at] - self.lower[at] or np.inf
        self.clearance = 0.999 * gaps.item(gaps.argmin())  # no shorter step can meet a bound

    def holding(self, gradient: Array) -> list[int]:
        return [at for at, side in self.outward.items() if gradient.item(at) * side <= 0]

    def step(self, point: Array, direction: Array, length: float) -> tuple[Array, float]:
        """Where a step ends, and its length if the first bound cuts it short."""
        trial = point + length * direction
        if not np.count_nonzero((trial < self.lower) | (trial > self.upper)):
            return trial, length
        ahead = np.where(direction > 0, self.upper, self.lower)
        room = np.where(direction != 0, (ahead - point) / direction, np.inf)
        length = min(length, room.item(room.argmin()))
        return np.where(room <= length, ahead, (point + length * direction).clip(self.lower, self.upper)), length


def _direction(inverse: Array, gradient: Array, walls: _Walls, held: list[int]) -> Array:
    """Newton's direction among the parameters that are free to move."""
    while True:
        direction = inverse.dot(-gradient)
        if len(held) > 2:
            rows = inverse.take(held, axis=0)
            try:
                direction -= np.linalg.solve(rows.take(held, axis=1), direction.take(held)).dot(rows)
            except np.linalg.LinAlgError:
                return 0 * direction
        elif held:  # the same, by elimination
            first, last = held[0], held[-1]
            row = inverse[first]
            direction -= direction[first] / row[first] * row
            if last != first:
                row = inverse[last] - row[last] / row[first] * row
                direction -= direction[last] / row[last] * row
        for at in held:
            direction[at] = 0
        leaving = [at for at, side in walls.outward.items() if direction.item(at) * side > 0]
        if not leaving:
            return direction
        held = held + leaving


def _search(
    objective: Objective, point: Array, value: float, slope: float, direction: Array, walls: _Walls
) -> tuple[Array, float, Array, float] | None:
    """A lower point along a direction, with its value, its gradient and how far it is; None if there is none."""
    reach = _largest(direction)
    length, found, may_lengthen = min(1.0, _LONGEST_STEP / reach), None, True
    for _ in range(_TRIALS):
        if length * reach < walls.clearance:
            trial = point + (direction if length == 1 else length * direction)
        else:
            trial, allowed = walls.step(point, direction, length)
            length, may_lengthen = allowed, may_lengthen and allowed == length
        new_value, new_gradient = objective(trial)
        new_slope = float(new_gradient.dot(direction))  # not finite if any part of the gradient is not
        finite = math.isfinite(new_value) and math.isfinite(new_slope)
        # Near the optimum the fall is lost in rounding, and only the slope shows that a step is not too long.
        level = new_value <= value + _ROUNDING * (1 + abs(value)) and new_slope < -0.8 * slope
        if finite and (new_value <= value + _ENOUGH_FALL * length * slope or level):
            found = trial, new_value, new_gradient, length * reach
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
    """BFGS's update, in place, unless the step met no upward curvature."""
    curvature = float(step.dot(change))
    if curvature > 1e-30:
        turned, scaled = inverse.dot(change), step / curvature
        half = 0.5 * (curvature + float(change.dot(turned))) * scaled - turned
        pair = np.array([half, scaled, half])
        inverse += pair[:2].T.dot(pair[1:])


def descend(
    objective: Objective, start: Array, inverse_hessian: Array, bounds: Array, tolerance: float, iterations: int = 300
) -> Descent:
    """Minimise until the largest projected gradient is under `tolerance`. The arguments are left as they were.

    `bounds` has a row of (lower, upper) for each parameter. `inverse_hessian` should be positive definite; if it
    leads nowhere, the search begins again by steepest descent. A point where the objective is not finite is
    backed away from.
    """
    point = np.minimum(np.maximum(start, bounds[:, 0]), bounds[:, 1], dtype=float)
    inverse = np.array(inverse_hessian, dtype=float, order="C")
    with np.errstate(all="ignore"):
        value, gradient = objective(point)
        finite = math.isfinite(value) and bool(np.isfinite(gradient).all())
        if not finite or not len(point):
            return Descent(point, value, gradient, inverse, finite)
        walls, restarted = _Walls(bounds, point), False
        for iteration in range(iterations + 1):
            held, projected = walls.holding(gradient), gradient.copy()
            for at in held:
                projected[at] = 0
            largest = _largest(projected)
            if largest < tolerance or iteration == iterations:
                break
            direction = _direction(inverse, gradient, walls, held)
            slope = float(gradient.dot(direction))
            found = _search(objective, point, value, slope, direction, walls) if -math.inf < slope < 0 else None
            if found is None:
                if restarted:
                    break
                inverse, restarted = np.eye(len(point)) / max(1.0, largest), True
                continue
            _update(inverse, found[0] - point, found[2] - gradient)
            (point, value, gradient, distance), restarted = found, False
            walls.clearance -= distance
            if walls.clearance <= 0 or len(held) < len(walls.outward):
                walls.look(point)
    return Descent(point, value, gradient, inverse, largest < tolerance)
