"""Survey lifts and measured fish of a true stock."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray

from models.simulation.fisheries import Tables, dates
from models.simulation.stock import FEMALE_SHARE, LENGTH_CV, Truth, share_wounded

_NET_M, _PATCHINESS = 550.0, 5.0  # the gamma shape of one lift's luck
_SPRING, _FALL = (105, 165), (215, 330)  # days of the year


def _measured(truth: Truth, unit: str, name: str, year: NDArray[np.int_], random: Generator) -> pd.DataFrame:
    """A fish for each element of `year`, drawn from the gear's catch at age."""
    stock, gear, count = truth.settings, truth.settings.gears[name], len(year)
    caught = truth.caught(name)[year].cumsum(axis=1)
    age = (random.random(count)[:, None] * caught[:, -1:] > caught).sum(axis=1)
    length = truth.length[year, age] * (1 + LENGTH_CV * random.normal(size=count).clip(-3, 3))
    fish = pd.DataFrame(
        {
            "agency": gear.agency,
            "species": stock.species,
            "fish": f"{unit}/{name}/" + pd.Series(np.arange(count)).astype(str),
            "length_mm": np.round(length),
            "weight_kg": stock.kg_at_1000_mm * (length / 1000) ** 3 * random.normal(1, 0.06, count),
            "age": pd.Series(age + stock.ages.first, dtype="Int64").where(random.random(count) < gear.share_aged),
            "sex": np.where(random.random(count) < FEMALE_SHARE, "female", "male"),
            "mature": random.random(count) < truth.maturity[age],
            "clipped": random.random(count) >= truth.wild_share[year, age],
        }
    )
    if (wounds := stock.wounds) and (wounds.seen == "next_spring") == (gear.kind == "survey"):
        attacked_in = np.maximum(year - (wounds.seen == "next_spring"), 0)
        fish["wounds_a1_a3"] = pd.array(
            random.poisson(truth.wound_rate[attacked_in] * share_wounded(wounds, length)), "Int64"
        )
    return fish


def monitoring(truth: Truth, unit: str, name: str, random: Generator) -> Tables:
    """Fish measured from a fleet's catch. A pooled stock's are each given one of its units."""
    stock = truth.settings
    year = np.repeat(np.flatnonzero(truth.intensity[name]), stock.gears[name].fish_measured)
    units = sorted({member for member, _ in stock.places.values()}) or [unit]
    when = dates(random, np.array(truth.years)[year], *_FALL)
    return {
        "fish": _measured(truth, unit, name, year, random).assign(
            fleet=name, date=when, unit=random.choice(units, len(year))
        )
    }


def survey(truth: Truth, unit: str, name: str, random: Generator) -> Tables:
    gear, seen = truth.settings.gears[name], truth.caught(name).sum(axis=1)
    year = np.repeat(np.arange(len(truth.years)), gear.samples)
    expected = seen[year] / seen.mean() * gear.fish_measured / gear.samples
    caught = random.poisson(expected * random.gamma(_PATCHINESS, 1 / _PATCHINESS, len(year)))
    lifts = pd.DataFrame({"agency": gear.agency, "lift": [f"{unit}/{name}/{number}" for number in range(len(year))]})
    when = dates(random, np.array(truth.years)[year], *_SPRING)
    return {
        "survey_lifts": lifts.assign(fleet=name, unit=unit, date=when, effort_m_gill_net=_NET_M),
        "lift_catch": lifts.assign(species=truth.settings.species, fish=caught)[caught > 0],
        "fish": _measured(truth, unit, name, np.repeat(year, caught), random).assign(
            lift=np.repeat(lifts.lift.to_numpy(), caught)
        ),
    }
