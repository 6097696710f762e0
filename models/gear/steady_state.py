"""The stock with no randomness, and how far that moves with each parameter."""

from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from models.gear.cohort import Controls, cohort, gill_scale
from models.gear.ricker import Ricker
from schemas.settings.gear import Gear

PARAMETERS = (
    "weight.a",
    "weight.b",
    "recruitment.alpha",
    "recruitment.beta",
    "growth.linf_mm",
    "growth.k",
    "girth.intercept_mm",
    "girth.slope",
    "natural_mortality",
    "trap_selectivity.exponent",
    "trap_selectivity.half_point",
    "gill_selectivity.log_mean",
    "gill_selectivity.log_sd",
    "gill_selectivity.scale",
)


def steady_state(gear: Gear, curve: Ricker) -> dict[str, float]:
    """Yield and spawning biomass, or NaN for a stock that would cycle and never settle."""
    life = cohort(gear, Controls.of(gear))
    by_age = (life.alive * life.spawning_kg)[0]
    recruits = curve.steady_recruits(life.per_recruit(life.spawning_kg)).item()
    if recruits > 0:
        # A small change in spawners comes back through each age's share of them, times the slope of the curve.
        echo = by_age / by_age.sum() * (1 - curve.beta * recruits * by_age.sum())
        if np.abs(np.roots([1, *np.zeros(gear.ages.first), *-echo])).max() >= 1:
            recruits = np.nan
    caught = life.per_recruit(life.trap_kg + life.gill_kg).item()
    return {"steady_yield_kg": recruits * caught, "steady_ssb_kg": recruits * by_age.sum()}


def _with(settings: Any, path: str, value: float) -> Any:
    name, _, rest = path.partition(".")
    return settings.model_copy(update={name: _with(getattr(settings, name), rest, value) if rest else value})


def sensitivity(gear: Gear, curve: Ricker, share: float) -> pd.DataFrame:
    """Each parameter down and up by that share, with the others held."""
    gear = _with(gear, "gill_selectivity.scale", gill_scale(gear))
    before, rows = steady_state(gear, curve), []
    for path in PARAMETERS:
        for change in (-share, share):
            if name := path.partition("recruitment.")[2]:
                after = steady_state(gear, replace(curve, **{name: getattr(curve, name) * (1 + change)}))
            else:
                after = steady_state(_with(gear, path, attrgetter(path)(gear) * (1 + change)), curve)
            rows += [
                (path, change, metric, value, 100 * (value / before[metric] - 1) if before[metric] else np.nan)
                for metric, value in after.items()
            ]
    return pd.DataFrame(rows, columns=["parameter", "change", "metric", "value", "percent_change"])
