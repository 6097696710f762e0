"""A stock's past, as a fit leaves it and a projection takes it up."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import Array, Arrays


def _each_grid(fields: dict[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    def converted(value: Any) -> Any:
        if isinstance(value, dict):
            return {fleet: convert(values) for fleet, values in value.items()}
        return None if value is None else convert(value)

    return {name: value if name in ("years", "ages") else converted(value) for name, value in fields.items()}


@dataclass(frozen=True)
class History:
    """Estimates by year and age."""

    years: list[int]
    ages: list[int]
    abundance: Array
    natural: Array
    lamprey: Array
    fishing: Arrays  # by fleet
    weights: Arrays  # in each fleet's harvest; empty if the model has no weights
    maturity: Array | None
    spawning_weight: Array | None

    def written(self) -> dict[str, Any]:
        """As JSON."""
        return _each_grid(vars(self), np.ndarray.tolist)

    @classmethod
    def read(cls, written: dict[str, Any]) -> "History":
        return cls(**_each_grid(written, np.array))
