"""A model's limit: project the stock, apply the rule, and split the harvest among fleets and parties."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from models.history import History
from models.limits import effort, rules
from models.limits.projection import project, recent_mean
from models.limits.solver import matching_harvest
from models.limits.stock import Multipliers, Stock
from models.observations.harvest import catch_and_effort, effort_measure, known_harvest
from schemas.faults import refuse
from schemas.settings.limits import HighestZ, LakeTrout, Whitefish
from schemas.settings.model import Model


@dataclass(frozen=True)
class ModelLimit:
    stock: Stock
    advice: rules.Advice
    by_fleet: dict[str, float]
    by_party: dict[str, float]
    effort_per_harvest: dict[str, float]  # for fleets with an effort limit, where it can be had


class Limiter:
    """`model` is None for an outside assessment, whose settings ask for nothing by fleet."""

    def __init__(
        self, model: Model | None, rule: HighestZ | LakeTrout | Whitefish, history: History, harvest: pd.DataFrame
    ) -> None:
        self._model, self.rule, self.history, self.harvest = model, rule, history, harvest
        self.spawning = model.spawning if model else None

    @property
    def model(self) -> Model:
        assert self._model is not None
        return self._model

    def fished(self, stock: Stock) -> Multipliers:
        """In a year between the last one fitted and the limit's."""
        if self.rule.projection.years_between == "recent_rates":
            return dict.fromkeys(stock.fishing, 1.0)
        wanted = {
            name: (
                float(known_harvest(self.model, name, self.harvest, [stock.year], [])[0]),
                fleet.harvest.measure,
            )
            for name, fleet in self.model.fleets.items()
        }
        return matching_harvest(stock, wanted)

    def _recent(self, fleet: str, count: int) -> tuple[list[int], np.ndarray, np.ndarray]:
        years = self.history.years[-count:]
        effort_measure(self.model, fleet, self.harvest)  # refuses a mixture
        recent_mean(self.history.abundance, count, f"effort_limits.{fleet}.years")
        return years, *catch_and_effort(self.model, fleet, self.harvest, self.rule.stored_measure, years)

    def _effort_at_recent_f(self, fleet: str, count: int) -> float:
        """Mean peak F / mean q: the effort that a multiplier of 1 stands for."""
        years, _, spent = self._recent(fleet, count)
        fishing = self.history.fishing[fleet]
        peak = fishing[-self.rule.projection.fishing_years :].max(axis=1).mean()
        return float(peak / effort.catchability(fishing[-count:], spent, years, fleet))

    def fixed_by_effort(self, year: int) -> dict[str, float]:
        agreed = {fleet: rules.in_force(schedule, year) for fleet, schedule in self.rule.set_effort.items()}
        return {
            fleet: amount and amount / self._effort_at_recent_f(fleet, self.rule.projection.fishing_years)
            for fleet, amount in agreed.items()
            if isinstance(amount, float)
        }

    def _effort_per_harvest(self, year: int, multipliers: Multipliers, by_fleet: dict[str, float]) -> dict[str, float]:
        rates = {}
        for fleet, settings in self.rule.effort_limits.items():
            agreed = rules.in_force(self.rule.set_effort.get(fleet, {}), year)
            if isinstance(agreed, float):
                rates[fleet] = agreed and agreed / by_fleet[fleet]
            elif settings.method == "catch_rate":
                years, caught, spent = self._recent(fleet, settings.years)
                rates[fleet] = 1 / effort.catch_rate(caught, spent, years, fleet)
            elif by_fleet[fleet] > 0:
                rates[fleet] = multipliers[fleet] * self._effort_at_recent_f(fleet, settings.years) / by_fleet[fleet]
        return rates

    def limit(self) -> ModelLimit:
        rule = self.rule
        model = self._model
        if model and (self.history.years[-1] != model.years.last or set(self.history.fishing) != set(model.fleets)):
            what = (
                f"that release's fit ends in {self.history.years[-1]}, with fleets {', '.join(self.history.fishing)}."
            )
            raise refuse('setting "limit.from_release"', what, "Give the unit the same `years.last` and fleets.")
        stock = project(self.history, rule, self.spawning, self.fished)
        if rule.stored_measure == "kg" and set(stock.weights) != set(stock.fishing):
            raise refuse(
                "table weight_at_age",
                "a limit in weight needs weights at age.",
                'Add them, or set `limit.measure = "fish"`.',
            )
        fixed = self.fixed_by_effort(stock.year)
        advice = rules.advise(rules.fishery(stock, rule, fixed), rule)
        if fixed:
            allocated = any(party.fleets for party in rule.parties.values())
            outcome = ", so each party gets what its fleets take and not its share" if allocated else ""
            advice = replace(advice, reason=f"{advice.reason} The effort of {', '.join(fixed)} is set{outcome}.")
        by_fleet = stock.harvest(advice.multipliers, rule.stored_measure)
        by_party = {
            name: sum(by_fleet[fleet] for fleet in party.fleets)
            if party.fleets
            else party.share * sum(by_fleet.values())
            for name, party in rule.parties.items()
        }
        return ModelLimit(
            stock, advice, by_fleet, by_party, self._effort_per_harvest(stock.year, advice.multipliers, by_fleet)
        )


def model_limit(
    model: Model | None, rule: HighestZ | LakeTrout | Whitefish, history: History, harvest: pd.DataFrame
) -> ModelLimit:
    """`harvest` holds the unit's rows for effort limits and for the years since the fit, where the rule needs them."""
    return Limiter(model, rule, history, harvest).limit()
