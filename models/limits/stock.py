"""The stock as it is expected to stand in the limit's year."""

from collections.abc import Mapping
from dataclasses import dataclass

from models.arrays import Array, Arrays
from models.population import deaths

Multipliers = Mapping[str, float]


@dataclass(frozen=True)
class Stock:
    """Abundance on 1 January and that year's rates, by age. F is each fleet's recent mean."""

    year: int
    ages: list[int]
    abundance: Array
    natural: Array
    lamprey: Array
    fishing: Arrays
    weights: Arrays
    spawner_weight: Array | None  # kg of spawning biomass for each fish alive at spawning
    spawning_time: float

    def total(self, multipliers: Multipliers) -> Array:
        """Z, with each fleet's F multiplied."""
        return sum((multipliers[name] * rate for name, rate in self.fishing.items()), self.natural + self.lamprey)

    def harvest(self, multipliers: Multipliers, measure: str, abundance: Array | None = None) -> dict[str, float]:
        """Each fleet's removals in fish or kg, all under the one Z."""
        total = self.total(multipliers)
        fish = self.abundance if abundance is None else abundance
        return {
            name: float(
                (deaths(fish, multipliers[name] * rate, total) * (self.weights[name] if measure == "kg" else 1)).sum()
            )
            for name, rate in self.fishing.items()
        }
