"""What one recruit yields and spawns over its life, under a constant schedule of mortality."""

import numpy as np

from models.arrays import Array
from models.limits.stock import Multipliers, Stock
from models.population import alive_at


def survivorship(total: Array) -> Array:
    """Fish alive on 1 January at each age; the plus group holds its whole tail, 1 / (1 - exp(-Z))."""
    alive = np.exp(-np.concatenate([[0.0], np.cumsum(total[:-1])]))
    alive[-1] /= 1 - np.exp(-total[-1])
    return alive


def spawning_biomass_per_recruit(stock: Stock, total: Array) -> float:
    assert stock.spawner_weight is not None
    return float(alive_at(stock.spawning_time, survivorship(total), total) @ stock.spawner_weight)


def spawning_potential_ratio(stock: Stock, total: Array) -> float:
    """Against natural mortality alone, so lamprey lower it too."""
    return spawning_biomass_per_recruit(stock, total) / spawning_biomass_per_recruit(stock, stock.natural)


def yield_per_recruit(stock: Stock, multipliers: Multipliers) -> float:
    return sum(stock.harvest(multipliers, "kg", survivorship(stock.total(multipliers))).values())
