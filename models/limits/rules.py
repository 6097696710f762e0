"""The harvest rules: how hard each fleet may fish in the limit's year."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from models.arrays import Array
from models.limits.per_recruit import spawning_biomass_per_recruit, spawning_potential_ratio
from models.limits.solver import Fishery
from models.limits.stock import Multipliers, Stock
from schemas.faults import refuse
from schemas.settings.limits import HighestZ, LakeTrout, ModelRule, Whitefish

Value = TypeVar("Value")


@dataclass(frozen=True)
class Advice:
    multipliers: Multipliers  # of each fleet's recent mean F
    reason: str
    target_per_recruit: float | None = None


def in_force(schedule: Mapping[int, Value], year: int) -> Value | None:
    """The value from the latest year that has begun."""
    begun = [start for start in schedule if start <= year]
    return schedule[max(begun)] if begun else None


def _target(rule: ModelRule, year: int) -> tuple[float, str]:
    annual = in_force(rule.target_mortality, year)
    assert annual is not None
    return -np.log(1 - annual), f"A = {annual * 100:g}%"


def _highest(stock: Stock, total: Array, from_age: int) -> tuple[float, int]:
    youngest = bisect_left(stock.ages, from_age)
    at = youngest + int(total[youngest:].argmax())
    return float(total[at]), stock.ages[at]


def _hold_highest_z(fishery: Fishery, rule: ModelRule, from_age: int) -> Advice:
    stock = fishery.stock
    target, words = _target(rule, stock.year)
    least = stock.total(fishery.at(0.0))
    unfished, age = _highest(stock, least, from_age)
    multipliers = fishery.filling(target - least, bisect_left(stock.ages, from_age)) if unfished < target else None
    multipliers = multipliers or fishery.solve(lambda total: _highest(stock, total, from_age)[0] - target)
    if unfished >= target:
        reason = (
            f"{_causes(fishery)} alone give Z = {unfished:.2f} at age {age}, "
            f"above the target of {target:.2f} ({words}), {_nothing_left(fishery)}"
        )
    else:
        age = _highest(stock, stock.total(multipliers), from_age)[1]
        reason = f"F is scaled until the highest Z from age {from_age}, at age {age}, is {target:.2f} ({words})."
    return Advice(multipliers, reason)


def _causes(fishery: Fishery) -> str:
    causes = ["Natural mortality", *(["sea lamprey"] if fishery.stock.lamprey.any() else [])]
    causes += ["the set effort"] if any(fishery.at(0.0).values()) else []
    return f"{', '.join(causes[:-1])} and {causes[-1]}" if len(causes) > 1 else "Natural deaths"


def _nothing_left(fishery: Fishery) -> str:
    if any(fishery.at(0.0).values()):
        return "so THE TARGET IS NOT MET, and fleets with no set effort get nothing."
    return "so no harvest is left."


def _lake_trout(fishery: Fishery, rule: LakeTrout) -> Advice:
    stock = fishery.stock
    total, words = _target(rule, stock.year)
    schedule = np.where(np.array(stock.ages) < rule.from_age, stock.natural, total)
    target = spawning_biomass_per_recruit(stock, schedule)
    unfished = spawning_biomass_per_recruit(stock, stock.total(fishery.at(0.0)))
    multipliers = fishery.solve(lambda total: target - spawning_biomass_per_recruit(stock, total))
    of_schedule = f"the spawning biomass per recruit of {words} from age {rule.from_age}"
    if unfished <= target:
        return Advice(
            multipliers,
            f"{_causes(fishery)} alone leave only {unfished / target:.0%} of {of_schedule}, {_nothing_left(fishery)}",
            target,
        )
    return Advice(multipliers, f"F is scaled until it leaves {of_schedule}.", target)


def _whitefish(fishery: Fishery, rule: Whitefish) -> Advice:
    stock = fishery.stock
    advice = _hold_highest_z(fishery, rule, stock.ages[0])
    ratio = spawning_potential_ratio(stock, stock.total(advice.multipliers))
    if ratio >= rule.least_spr:
        return Advice(advice.multipliers, f"{advice.reason} SPR is then {ratio:.3f}.")
    multipliers = fishery.solve(lambda total: rule.least_spr - spawning_potential_ratio(stock, total))
    unfished = spawning_potential_ratio(stock, stock.total(fishery.at(0.0)))
    if unfished <= rule.least_spr:
        return Advice(
            multipliers,
            f"{_causes(fishery)} alone give an SPR of {unfished:.3f}, under {rule.least_spr:g}, "
            + _nothing_left(fishery),
        )
    words = _target(rule, stock.year)[1]
    return Advice(multipliers, f"At {words} SPR would be {ratio:.3f}, so F is cut until it is {rule.least_spr:g}.")


def fishery(stock: Stock, rule: ModelRule, fixed: Multipliers) -> Fishery:
    """`fixed` holds the multipliers of fleets whose effort is set; the parties' shares then give way."""
    first = {name: fixed.get(name, rule.multipliers.get(name, 1.0)) for name in stock.fishing}
    if fixed or not any(party.fleets for party in rule.parties.values()):
        scaled = [name for name in stock.fishing if name not in fixed]
        groups = {"the fleets": (scaled, 1.0)}
    else:
        groups = {name: (party.fleets, party.share) for name, party in rule.parties.items() if party.share}
        first |= {name: 0.0 for party in rule.parties.values() if not party.share for name in party.fleets}
    # Fleets that are all closed by their settings take nothing; that is an answer unless they are owed a share.
    if len(groups) == 1 and not any(first[name] for fleets, _ in groups.values() for name in fleets):
        groups = {}
    result = Fishery(stock, rule.stored_measure, first, list(groups.values()))
    for at, (name, (fleets, _)) in enumerate(groups.items()):
        if result.peaks[at] == 0:
            what = (
                f"there is no recent F to scale for {name} ({', '.join(fleets)}): "
                f"closed, or no catch in the last {rule.projection.fishing_years} years."
            )
            raise refuse(
                'setting "limit"',
                what,
                "Raise `limit.projection.fishing_years`, or change the multipliers or shares.",
            )
    return result


def advise(fishery: Fishery, rule: HighestZ | LakeTrout | Whitefish) -> Advice:
    stock = fishery.stock
    if stock.spawner_weight is not None and not stock.spawner_weight.any():
        raise refuse("table maturity_at_age", "no age is mature in recent years.", "Check the table.")
    if not fishery.groups:
        return Advice(fishery.at(0.0), "Every fleet is closed or has a set effort, so the target is not applied.")
    if isinstance(rule, LakeTrout):
        return _lake_trout(fishery, rule)
    if isinstance(rule, Whitefish):
        return _whitefish(fishery, rule)
    return _hold_highest_z(fishery, rule, rule.from_age)
