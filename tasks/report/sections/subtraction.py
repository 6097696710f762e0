"""Public totals that differ by the catch of too few fishers: a pool's and its members', or two releases'."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import pandas as pd

from models.commercial.fishers import AMOUNTS, fishers_behind
from schemas.settings.report import ReportSettings, Withheld
from tasks.report.sections.disclosure import Years, hidden_in, hidden_then
from tasks.report.sections.unit_steps import UnitSteps

FleetYear = tuple[str, int]
_MOST_COMBINED = 6  # of more units within one pool, only each alone and all together are subtracted


@dataclass(frozen=True)
class Shown:
    """A unit's commercial totals on one public page."""

    steps: UnitSteps
    hidden: Years

    @cached_property
    def totals(self) -> set[FleetYear]:
        every = ((row["fleet"], row["year"]) for row in self.steps.rows("commercial", "harvest"))
        return {(fleet, year) for fleet, year in every if year not in self.hidden.get(fleet, ())}

    @cached_property
    def trips(self) -> pd.DataFrame:
        columns = ["fleet", "year", "agency", "fisher", "share", *AMOUNTS]
        return self.steps.store.table(self.steps.receipt("commercial").outputs["trips"], columns)

    def less(self, others: "list[Shown]") -> dict[FleetYear, int | None]:
        """For each total that all of them show, how many fishers the difference is of; None if there is none."""
        if not (common := self.totals.intersection(*(other.totals for other in others))):
            return {}
        stored = [each.steps.receipt("commercial").outputs["trips"].content for each in (self, *others)]
        behind = {} if stored[1:] == stored[:1] else fishers_behind(self.trips, [other.trips for other in others])
        return {total: behind.get(total) for total in common}


def _members(steps: UnitSteps) -> frozenset[str]:
    sources = (source for record in steps.done.values() for source in record.inputs.values())
    of_harvest = (source for source in sources if source.table in ("commercial_trips", "harvest"))
    names = frozenset(str(unit) for source in of_harvest for unit in source.where.get("unit", ()) if unit)
    return names - {steps.unit} or names


def _too_few(behind: dict[FleetYear, int | None], least: int) -> set[FleetYear]:
    return {total for total, fishers in behind.items() if fishers is not None and fishers < least}


def _of_pool(pool: UnitSteps, parts: list[UnitSteps], settings: ReportSettings) -> Iterator[FleetYear]:
    for listed in settings.withhold:
        if listed.unit in {part.unit for part in parts} and len(parts) > 1:
            yield from ((listed.fleet, year) for year in listed.years)
    whole, *shown = (Shown(steps, hidden_in(steps, settings).fleets) for steps in (pool, *parts))
    sizes = range(1, len(parts) + 1) if len(parts) <= _MOST_COMBINED else (1, len(parts) - 1, len(parts))
    for chosen in (list(each) for size in sizes for each in combinations(shown, size)):
        members = [member for each in chosen for member in _members(each.steps)]
        if len(set(members)) == len(members):
            yield from _too_few(whole.less(chosen), settings.least_fishers)


def with_pools(settings: ReportSettings, units: list[UnitSteps]) -> ReportSettings:
    """These settings, withholding too any total of a pool that would give a private catch, less its members'."""
    members, added = {steps.unit: _members(steps) for steps in units}, list[Withheld]()
    for pool in units:
        within = (each for each in units if each.species == pool.species and members[each.unit])
        if parts := [each for each in within if members[each.unit] < members[pool.unit]]:
            totals = sorted(set(_of_pool(pool, parts, settings)))
            added += [Withheld(unit=pool.unit, fleet=fleet, years=[year]) for fleet, year in totals]
    return settings.model_copy(update={"withhold": settings.withhold + added})


@dataclass(frozen=True)
class Published:
    """A release. Its own page may withhold more than its run's did, and either may have been seen."""

    units: list[UnitSteps]
    of_run: ReportSettings
    of_page: ReportSettings

    @cached_property
    def _with_pools(self) -> ReportSettings:
        return with_pools(self.of_page, self.units)

    def surely_shown(self, steps: UnitSteps) -> set[FleetYear]:
        return Shown(steps, hidden_in(steps, self._with_pools).fleets).totals


def small_revisions(now: Shown, releases: dict[str, Published], least: int) -> dict[str, set[FleetYear]]:
    """By release, the totals that differ from its by too few fishers. One that a release shows already is no news."""
    found, unchanged = dict[str, set[FleetYear]](), []
    for name, release in releases.items() if now.totals else ():
        for then in release.units:
            renamed = then.species == now.steps.species and _members(then) == _members(now.steps)
            if then.unit == now.steps.unit or renamed:
                behind = now.less([Shown(then, hidden_then(then, release.of_run))])
                unchanged.append((release, then, {total for total, fishers in behind.items() if fishers is None}))
                found.setdefault(name, set()).update(_too_few(behind, least))
    revised, public = set[FleetYear]().union(*found.values()), set[FleetYear]()
    for release, then, same in unchanged:
        if same & (revised - public):
            public |= same & release.surely_shown(then)
    return {name: totals - public for name, totals in found.items() if totals - public}
