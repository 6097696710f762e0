"""Likelihood profiles of the final stock and of chosen parameters, by component, with 95% intervals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from models.arrays import Array, Arrays
from models.catch_at_age.model import evaluate
from models.diagnostics.baseline import FINAL_STOCK, Baseline, Statistic
from models.diagnostics.refits import better_fit
from models.numerics.optimiser import polish
from models.numerics.quasi_newton import descend
from models.numerics.tracing import Graph
from schemas.faults import refuse, suggest

# Distances along a profile are in root deviance, sqrt(2 x the rise), which a normal likelihood makes a straight line.
_EDGE = NormalDist().inv_cdf(0.975)
_STRIDE, _FAR_ENOUGH = 0.5, 2.8
_LONGEST_STEP, _MOST_REFITS = 1.0, 40
_STOCK_REACH = np.log(100)
_HELD_WITHIN = 0.002  # the SD of the penalty that holds log stock
_MORTALITY = ("natural_mortality", "lamprey", "recruitment.survival")


@dataclass(frozen=True)
class Held:
    """The best fit with one thing held at `place`, on its scale of estimation."""

    place: float
    rise: float
    point: Array

    @property
    def distance(self) -> float:
        return float(np.sqrt(2 * max(self.rise, 0)))


Holder = Callable[[float, Array], Held | None]  # from a place and a start; None if the refit fails


def _outwards(hold: Holder, centre: Held, step: float, end: float) -> list[Held]:
    """Points from the centre toward `end`: long steps where it is flat, and short ones where it is steep."""
    points, direction = [centre], np.sign(end - centre.place)
    for _ in range(_MOST_REFITS):
        last = points[-1]
        if last.distance > _FAR_ENOUGH or (end - last.place) * direction < 1e-2 or step < 1e-5:
            break
        found = hold(last.place + direction * min(step, abs(end - last.place)), last.point)
        if found is None or found.distance - last.distance > 2 * _STRIDE:
            step /= 2
            continue
        points.append(found)
        step = min(_LONGEST_STEP, step * _STRIDE / max(found.distance - last.distance, _STRIDE / 2))
    return points


def _edge(hold: Holder, points: list[Held]) -> float | None:
    """Where the profile leaves the interval for good; None if it has not by its end."""
    if points[-1].distance < _EDGE:
        return None
    at = max(position for position, point in enumerate(points) if point.distance < _EDGE)
    inside, outside = points[at], points[at + 1]
    for _ in range(6):
        share = (_EDGE - inside.distance) / (outside.distance - inside.distance)
        place = inside.place + share * (outside.place - inside.place)
        found = hold(place, inside.point)
        if found is None or abs(found.distance - _EDGE) < 1e-4:
            return place if found is None else found.place
        inside, outside = (found, outside) if found.distance < _EDGE else (inside, found)
    return inside.place + (_EDGE - inside.distance) / (outside.distance - inside.distance) * (
        outside.place - inside.place
    )


@dataclass(frozen=True)
class Profile:
    name: str
    natural: Callable[[float], float]
    points: dict[int, Held]  # numbered outwards from 0, the fit
    edges: tuple[float | None, float | None]


def _profile(
    name: str, natural: Callable[[float], float], hold: Holder, centre: Held, se: float, ends: Array
) -> Profile:
    step = min(_STRIDE * se, _LONGEST_STEP) if se > 0 else _STRIDE
    below, above = (_outwards(hold, centre, step, end) for end in ends)
    points = {-number: point for number, point in enumerate(below)} | dict(enumerate(above))
    return Profile(name, natural, dict(sorted(points.items())), (_edge(hold, below), _edge(hold, above)))


def of_parameter(baseline: Baseline, at: int) -> Profile:
    problem, held = baseline.problem, np.arange(len(baseline.point)) == at

    def hold(place: float, start: Array) -> Held | None:
        found = problem.refit(np.where(held, place, start), baseline.near, held, baseline.tolerance)
        return Held(place, found.value - baseline.value, found.point) if found.converged else None

    se = 0.0 if baseline.covariance is None else float(np.sqrt(baseline.covariance[at, at]))
    parameter, centre = problem.parameters[at], Held(baseline.point[at], 0.0, baseline.point)
    return _profile(parameter.name, parameter.natural, hold, centre, se, problem.bounds[at])


def _log_stock(baseline: Baseline) -> Callable[[Array], tuple[float, Array]]:
    """The log of the final stock at a point, and its gradient."""

    def log_stock(vector: Array, data: Arrays) -> tuple[Array, Array]:
        return np.log(baseline.stock(evaluate(baseline.model, baseline.data, vector, data)).values[-1]), vector[:1]

    return Graph(log_stock, len(baseline.point), baseline.data).value_and_gradient


def in_place_of_a_profile(baseline: Baseline) -> Iterator[Statistic]:
    """A stock that depends on random effects has no profile, but the rating must still judge how well it is known."""
    centre, slope = _log_stock(baseline)(baseline.point)
    yield Statistic("estimate", FINAL_STOCK, float(np.exp(centre)), "It depends on random effects, so has no profile.")
    se = np.inf if baseline.covariance is None else np.sqrt(slope @ baseline.covariance @ slope)
    for side, reach in (("lower", -_EDGE * se), ("upper", _EDGE * se)):
        if abs(reach) < _STOCK_REACH:
            yield Statistic(side, FINAL_STOCK, float(np.exp(centre + reach)), "From the Hessian, not a profile.")
        else:
            yield Statistic(side, FINAL_STOCK, None, "Open: the Hessian does not bound it.")


def of_final_stock(baseline: Baseline) -> Profile:
    """A penalty holds the stock near each place. The best fit for the stock that it settles on is then exact."""
    problem, stock_at = baseline.problem, _log_stock(baseline)
    near = np.eye(len(baseline.point)) * 0.01 if baseline.near is None else baseline.near

    def hold(place: float, start: Array) -> Held | None:
        def penalised(point: Array) -> tuple[float, Array]:
            (value, gradient), (stock, slope) = problem.graph.value_and_gradient(point), stock_at(point)
            off = (stock - place) / _HELD_WITHIN
            return value + 0.5 * off * off, gradient + off / _HELD_WITHIN * slope

        slope = stock_at(start)[1]
        along = near @ slope
        shaped = near - np.outer(along, along) / (_HELD_WITHIN**2 + slope @ along)
        found = descend(penalised, start, shaped, problem.bounds, baseline.tolerance, iterations=600)
        if not found.converged:
            nearer = polish(penalised, found.point, problem.bounds).point
            found = descend(penalised, nearer, shaped, problem.bounds, baseline.tolerance)
        rise = problem.graph.value_and_gradient(found.point)[0] - baseline.value
        return Held(stock_at(found.point)[0], rise, found.point) if found.converged else None

    centre, slope = stock_at(baseline.point)
    ends = centre + np.array([-_STOCK_REACH, _STOCK_REACH])
    se = float(np.sqrt(slope @ near @ slope))
    return _profile(FINAL_STOCK, lambda place: float(np.exp(place)), hold, Held(centre, 0.0, baseline.point), se, ends)


def chosen(baseline: Baseline, names: list[str] | None) -> list[int]:
    """The positions of the parameters to profile."""
    problem = baseline.problem
    fixed_effects = {each.name: at for at, each in enumerate(problem.parameters) if not problem.random[at]}
    if names is None:
        return [at for name, at in fixed_effects.items() if name.startswith(_MORTALITY) and "[" not in name]
    for name in names:
        if name not in fixed_effects:
            what = f'"{name}" is not an estimated parameter, or is a random effect.'
            raise refuse('setting "diagnostics.profile"', what, suggest(name, fixed_effects))
    return [fixed_effects[name] for name in dict.fromkeys(names)]


def rows(baseline: Baseline, profile: Profile) -> Iterator[dict[str, Any]]:
    for number, held in profile.points.items():
        evaluation = baseline.at(held.point)
        changes = {name: float(value - baseline.evaluation.terms[name]) for name, value in evaluation.terms.items()}
        if baseline.problem.random.any():
            changes["laplace"] = held.rise - sum(changes.values())
        place = {"profiled": profile.name, "point": number, "value": profile.natural(held.place)}
        stock = {"final_stock": baseline.stock(evaluation).values[-1], "measure": baseline.measure}
        for component, change in (changes | {"total": held.rise}).items():
            yield place | stock | {"component": component, "change": change}


def statistics(profile: Profile) -> Iterator[Statistic]:
    points = list(profile.points.values())
    yield Statistic("estimate", profile.name, profile.natural(profile.points[0].place))
    for side, edge, last in zip(("lower", "upper"), profile.edges, (points[0], points[-1]), strict=True):
        if edge is None:
            note = f"Open: where the profile ends, at {profile.natural(last.place):,.6g}, it is up {last.rise:.2f}."
            yield Statistic(side, profile.name, None, note)
        else:
            yield Statistic(side, profile.name, profile.natural(edge))
    yield better_fit(-min(point.rise for point in points), profile.name)
