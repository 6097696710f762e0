"""The fit that every diagnostic starts from, and the few quantities that they all follow."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from models.arrays import Array, Arrays
from models.catch_at_age.evaluation import Evaluation, Quantity
from models.catch_at_age.fit import Fit, Problem
from models.catch_at_age.model import evaluate
from schemas.settings.model import Model

FINAL_STOCK = "final_stock"
_VARIANCES = (1e-10, 10.0)  # a search is shaped by the covariance, but not without limit along a flat direction


@dataclass(frozen=True)
class Statistic:
    statistic: str
    subject: str | None
    value: float | None
    note: str | None = None


def random_for(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """A stream of its own for each replicate, so that asking for more leaves the earlier ones as they were."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), *numbers])


def symmetric_root(covariance: Array) -> Array:
    """It is unique, so a seed gives the same draws under any linear algebra library."""
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(np.maximum(variances, 0)) @ directions.T


@dataclass(frozen=True)
class Baseline:
    model: Model
    data: Arrays  # with any iterated variances, as they settled
    point: Array
    value: float
    covariance: Array | None

    @classmethod
    def of(cls, fit: Fit) -> "Baseline":
        return cls(fit.problem.model, fit.problem.data, fit.optimum.point, fit.optimum.value, fit.covariance)

    def written(self) -> dict[str, Any]:
        """As JSON, without the model."""
        return {
            "data": {name: np.asarray(values).tolist() for name, values in self.data.items()},
            "point": self.point.tolist(),
            "value": self.value,
            "covariance": None if self.covariance is None else self.covariance.tolist(),
        }

    @classmethod
    def read(cls, model: Model, written: dict[str, Any]) -> "Baseline":
        data = {name: np.array(values, dtype=float) for name, values in written["data"].items()}
        covariance = None if written["covariance"] is None else np.array(written["covariance"])
        return cls(model, data, np.array(written["point"]), written["value"], covariance)

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.model, self.data)

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.at(self.point)

    def at(self, point: Array) -> Evaluation:
        with np.errstate(all="ignore"):
            return evaluate(self.model, self.data, point)

    @cached_property
    def near(self) -> Array | None:
        """A positive definite covariance that makes refits quick."""
        if self.covariance is None:
            return None
        variances, directions = np.linalg.eigh(self.covariance + np.diag(np.diag(self.covariance) == 0))
        return directions * np.clip(variances, *_VARIANCES) @ directions.T

    @property
    def tolerance(self) -> float:
        return self.model.acceptance.largest_gradient

    @cached_property
    def _first_fished(self) -> int:
        fished = sum(self.evaluation.quantities["fishing_mortality", name].values for name in self.model.fleets)
        return int(np.argmax(np.sum(fished, axis=0) > 0))

    def stock(self, evaluation: Evaluation) -> Quantity:
        """What the acceptance rule looks at: spawning biomass, or else the abundance of the fished ages."""
        if self.model.spawning:
            return Quantity("stock", None, evaluation.quantities["spawning_biomass", None].values, "kg")
        abundance = evaluation.quantities["abundance", None].values
        return Quantity("stock", None, abundance[:, self._first_fished :].sum(axis=1), "fish")

    def final_stock(self, point: Array) -> float:
        return float(self.stock(self.at(point)).values[-1])

    @property
    def measure(self) -> str:
        return self.stock(self.evaluation).measure

    def tracked(self, evaluation: Evaluation) -> list[Quantity]:
        fishing = sum(evaluation.quantities["fishing_mortality", name].values for name in self.model.fleets)
        peak = Quantity("peak_f", None, np.max(fishing, axis=1), "per year")
        return [self.stock(evaluation), peak, evaluation.quantities["recruits", None]]
