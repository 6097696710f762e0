"""What one recruit yields and spawns through its life, under any number of sets of controls at once.

Growth and mortality do not depend on the size of the stock, so a year's yield is these figures times past recruits.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import expit

from models.arrays import Array
from schemas.settings.gear import Gear, GillSelectivity


@dataclass(frozen=True)
class Controls:
    """Each has a value for every point."""

    trap_f: Array
    gill_f: Array
    size_limit_mm: Array
    gill_mesh_mm: Array

    @classmethod
    def of(cls, gear: Gear, varied: Mapping[str, Array] | None = None) -> Self:
        values = ((varied or {}).get(field.name, getattr(gear, field.name)) for field in fields(cls))
        return cls(*np.broadcast_arrays(*(np.atleast_1d(np.asarray(value, float)) for value in values)))


@dataclass(frozen=True)
class Cohort:
    """Points by ages. The last three are for each fish that starts the age."""

    alive: Array  # at the start of the age, for each recruit
    trap_kg: Array
    gill_kg: Array
    spawning_kg: Array

    def per_recruit(self, per_fish: Array) -> Array:
        return (self.alive * per_fish).sum(axis=1)


def length_at(gear: Gear, age: Array) -> Array:
    return gear.growth.linf_mm * -np.expm1(-gear.growth.k * (age - gear.growth.t0))


def weight_at(gear: Gear, length: Array) -> Array:
    return gear.weight.a * length**gear.weight.b


def _age_reaching(gear: Gear, length: Array) -> Array:
    """Infinite for a length that no fish reaches."""
    with np.errstate(divide="ignore"):
        return gear.growth.t0 - np.log(np.maximum(1 - length / gear.growth.linf_mm, 0)) / gear.growth.k


def _log_girth_ratio(gear: Gear, length: Array, mesh: Array | float) -> Array:
    """Girth over the mesh's perimeter. The line for girth may fall below 0 for fish too small for any net."""
    return np.log(np.maximum(gear.girth.intercept_mm + gear.girth.slope * length, 1e-9) / (2 * mesh))


def trap_selectivity(gear: Gear, length: Array) -> Array:
    curve = gear.trap_selectivity
    return expit(curve.exponent * (_log_girth_ratio(gear, length, gear.trap_mesh_mm) - np.log(curve.half_point)))


def _scale_to_peak_of_1(curve: GillSelectivity) -> float:
    return float(curve.log_sd * np.sqrt(2 * np.pi) * np.exp(curve.log_mean - curve.log_sd**2 / 2))


def gill_scale(gear: Gear) -> float:
    return gear.gill_selectivity.scale or _scale_to_peak_of_1(gear.gill_selectivity)


def gill_peak(gear: Gear) -> float:
    return gill_scale(gear) / _scale_to_peak_of_1(gear.gill_selectivity)


def gill_selectivity(gear: Gear, length: Array, mesh: Array | float) -> Array:
    curve, ratio = gear.gill_selectivity, _log_girth_ratio(gear, length, mesh)
    density = np.exp(-ratio - 0.5 * ((ratio - curve.log_mean) / curve.log_sd) ** 2) / (
        curve.log_sd * np.sqrt(2 * np.pi)
    )
    return gill_scale(gear) * density


def _moments(gear: Gear, controls: Controls) -> Array:
    """Points by ages by the ends of steps. A step ends where a rate jumps, so yield is smooth in the size limit."""
    starts = np.array(gear.ages.all, float)[None, :, None]
    lengths = np.stack(np.broadcast_arrays(controls.size_limit_mm, gear.recruit_length_mm or 0.0), axis=1)
    jumps = np.clip(_age_reaching(gear, lengths)[:, None, :], starts, starts + 1)
    even = starts + np.linspace(0, 1, gear.steps_per_year + 1)
    return np.sort(np.concatenate([np.repeat(even, len(lengths), axis=0), jumps], axis=2), axis=2)


def cohort(gear: Gear, controls: Controls) -> Cohort:
    """Within a step, rates and weight are those of its middle, and the catch follows Baranov's equation."""
    moments = _moments(gear, controls)
    span, length = np.diff(moments), length_at(gear, (moments[..., 1:] + moments[..., :-1]) / 2)
    trap_f, gill_f, size_limit, mesh = (getattr(controls, field.name)[:, None, None] for field in fields(controls))
    exposed = span * (length >= (gear.recruit_length_mm or 0))
    trap = exposed * trap_f * trap_selectivity(gear, length) * (length >= size_limit)
    gill = exposed * gill_f * gill_selectivity(gear, length, mesh)
    total = trap + gill + exposed * gear.natural_mortality
    so_far = total.cumsum(axis=2)
    dying = np.divide(-np.expm1(-total), total, out=np.ones_like(total), where=total > 0)
    mean_biomass = np.exp(total - so_far) * dying * weight_at(gear, length)
    in_year = so_far[..., -1]
    at_spawning = length_at(gear, np.array(gear.ages.all) + 1.0)
    return Cohort(
        alive=np.exp(in_year - in_year.cumsum(axis=1)),
        trap_kg=(trap * mean_biomass).sum(axis=2),
        gill_kg=(gill * mean_biomass).sum(axis=2),
        spawning_kg=np.exp(-in_year) * weight_at(gear, at_spawning) * (at_spawning >= gear.mature_length_mm),
    )


def unfished_cohort(gear: Gear) -> Cohort:
    return cohort(gear, Controls.of(gear, {"trap_f": np.zeros(1), "gill_f": np.zeros(1)}))
