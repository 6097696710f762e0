"""The sliding-F rule and its allowable harvest (Walleye Task Group 2011, tables 10 and 11)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from models.arrays import Array
from models.history import History
from models.population import deaths, next_year
from schemas.faults import refuse
from schemas.settings.walleye import Breakpoint, SlidingF


def target_f(abundance: float, breakpoints: list[Breakpoint]) -> float:
    """Linear between the breakpoints, and level beyond them."""
    return float(np.interp(abundance, [point.abundance for point in breakpoints], [point.f for point in breakpoints]))


def applied_f(abundance: Array, rule: SlidingF) -> float:
    target = target_f(abundance.sum(), rule.breakpoints)
    return round(target, rule.f_decimals) if rule.f_decimals else target


def total_fishing(history: History) -> Array:
    return sum(history.fishing.values(), np.zeros_like(history.natural))


def last_selectivity(history: History) -> Array:
    """The last year's F of all fleets, over its highest."""
    fishing = total_fishing(history)[-1]
    if not fishing.any():
        what = f"nothing was fished in {history.years[-1]}, so there is no selectivity to apply the target F to."
        raise refuse('setting "limit"', what, "Give one in `mortality_supplied`, as an outside assessment.")
    return fishing / fishing.max()


@dataclass(frozen=True)
class Advice:
    year: int
    abundance: Array
    target: float
    fishing: Array
    total: Array

    @property
    def harvest(self) -> Array:
        return deaths(self.abundance, self.fishing, self.total)


def outlook(
    history: History, abundance: Array, selectivity: Array, recruits: Mapping[int, float], rule: SlidingF
) -> Iterator[Advice]:
    """From `abundance` in the last year, which keeps its own Z. Each later year is fished at its own target."""
    other_causes = history.natural[-1] + history.lamprey[-1]
    total, year = other_causes + total_fishing(history)[-1], history.years[-1] + 1
    while year in recruits:
        abundance = next_year(abundance, total, np.asarray(recruits[year]))
        target = applied_f(abundance, rule)
        total = other_causes + target * selectivity
        yield Advice(year, abundance, target, target * selectivity, total)
        year += 1


def stock_rates(abundance: Array, fishing: Array, total: Array) -> tuple[float, float, float]:
    """For all ages together: S = survivors / N; u = harvest / N; and the F that gives both, u Z / (1 - S)."""
    survival = abundance @ np.exp(-total) / abundance.sum()
    exploitation = deaths(abundance, fishing, total).sum() / abundance.sum()
    return survival, exploitation * -np.log(survival) / (1 - survival), exploitation
