"""Find each unit's last complete year, by trying the newest first.

A year is complete if every step short of the fit succeeds with it, the review finds nothing still to come, and the
units that lend to this one have reached it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from schemas.faults import Refusal, spans
from schemas.layouts import ASAP
from schemas.names import BASE
from schemas.settings.lamprey import BorrowedLamprey
from schemas.settings.latest import DataYear, Hold
from schemas.settings.selectivity import Borrowed
from schemas.settings.unit import OutsideAssessment, Unit
from tasks.checks.holds import LONGEST_WAIT, holds_of
from tasks.checks.reviewed import OF_DATA
from tasks.engine.graph import Graph, ahead_of_run, in_this_process
from tasks.engine.step import Output, Rows, Step
from tasks.plan.assessment import assessment_steps, upstream
from tasks.plan.limit import limit_data_steps
from tasks.plan.records import record_steps
from tasks.plan.released import released_fit
from tasks.plan.review import review_steps
from warehouse.store.manifests import Name
from warehouse.workspace.folder import Workspace

_PLACING = ("unit_trips", "unit_lifts", "unit_fish")
_BEFORE_A_FIT = (*_PLACING, "observations", "movement", "limit_data", OF_DATA)
_WITH_NO_FIT = ("outside_assessment", "projection", OF_DATA)


@dataclass
class _Search:
    """One unit's way down from its newest year."""

    year: int  # the next to try
    much: int  # the last year with much of its harvest
    above: list[Hold]  # on the year after that
    floor: int
    tried: list[DataYear] = field(default_factory=list)

    def failed(self, holds: list[Hold]) -> DataYear | None:
        """Gives up where going back mends nothing: the fault is then in an earlier year, and the run must show it."""
        again = [each.holds for each in self.tried[-1:]] == [holds] and not any(hold.finding for hold in holds)
        self.tried.append(DataYear(year=self.year, complete=False, holds=holds))
        if again or self.year <= self.floor:
            return self.tried[-1] if again else self.given_up()
        self.year, self.above = self.year - 1, holds
        return None

    def given_up(self) -> DataYear:
        return next((each for each in self.tried if each.year <= self.much), self.tried[-1])


def _all_asap(workspace: Workspace) -> bool:
    """Such a file is a whole assessment: nothing of it is still to come, and its years may be mere numbers."""
    return all(source.layout == ASAP for source in workspace.settings.sources.values())


def _years_held(workspace: Workspace, unit: Unit, graph: Graph) -> dict[str, Any]:
    own: dict[str, Any] = {"unit": [*unit.members]}
    inputs: dict[str, Any] = {"abundance": Rows("abundance_supplied", own)}
    if model := unit.models.get(BASE):
        fleets = [name for fleet in model.fleets for name in model.harvest_names(fleet)]
        inputs, records = {"harvest": Rows("harvest", own | {"fleet": [*fleets]})}, model.records
        for step in (step for step in record_steps(unit) if step.name.step == "unit_trips"):
            graph.advance(step, ahead_of_run)
            inputs["trips"] = Output(step.name, "rows", if_done=True)
        if records.creel and records.creel.fleet:
            inputs["interviews"] = Rows("creel_interviews", own)
        if len(fleets) == 1 and (loan := records.borrowed_creel):
            lender: dict[str, Any] = {"unit": [*workspace.units[loan.unit].members]}
            inputs["lent"] = Rows("harvest", lender | {"fleet": [loan.fleet]})
            inputs["lent_interviews"] = Rows("creel_interviews", lender)
    step = Step(Name(step="years_held", unit=unit.name), "tasks.steps.data_year:years_held", {}, inputs)
    graph.advance(step, in_this_process)
    receipt = graph.receipts.get(step.name)
    return graph.store.document(receipt.outputs["years"]) if receipt else {"much": None}


def _start(workspace: Workspace, unit: Unit, graph: Graph) -> _Search | DataYear:
    if release := getattr(unit.base.limit, "from_release", None):
        fit = graph.store.receipt(released_fit(workspace, unit.name, release).step_ids[0])
        hold = Hold(message=f'`limit.from_release` keeps the fit of release "{release}".')
        return DataYear(year=fit.recipe.settings["model"]["years"]["last"], pinned=True, holds=[hold])
    held, what = _years_held(workspace, unit, graph), "harvest" if unit.models else "abundance"
    if held["much"] is None:
        return DataYear(
            year=unit.last_year or 0, complete=False, holds=[Hold(message=f"It has no {what} in any year.")]
        )
    ahead = bool(unit.models and unit.models[BASE].survey_only_last_year)
    stray = f" Some is dated {spans(held['stray'])}. Is that mistyped?" if held["stray"] else ""
    none = Hold(message=f"There is no {what} for {held['some'] + 1} yet.{stray}")
    this_year = date.max.year if _all_asap(workspace) else date.today().year
    newest, much = (min(held[name] + ahead, this_year) for name in ("some", "much"))
    if newest < held["some"] + ahead:
        none = Hold(message=f"{newest + 1} has not begun, by this computer's clock.")
    return _Search(newest, much, [none], much - LONGEST_WAIT)


def _allowed(workspace: Workspace, name: str, search: _Search) -> DataYear | None:
    """Moves down to a year that the settings allow, as `limit.year` may rule out the newest."""
    refusals = []
    for year in range(search.year, search.year - 50, -1):
        try:
            workspace.unit_ending(name, year)
        except Refusal as refusal:
            refusals.append(refusal)
            continue
        if refusals:
            search.above = [Hold(message=str(fault)) for fault in refusals[-1].faults]
            search.year, search.floor = year, year - LONGEST_WAIT
        return None
    if search.tried:
        return search.given_up()
    raise refusals[0]


def _lenders(unit: Unit) -> set[str]:
    loans = {loan.unit for model in unit.models.values() for _, loan in model.parts(Borrowed)}
    return loans | ({loan.unit} if (loan := unit.base.records.borrowed_creel) else set())


def _ceilings(workspace: Workspace, unit: Unit) -> Iterator[tuple[int, str]]:
    """The last year that each lender allows. Its parameters can be borrowed for any year, unless it is yet to move."""

    def waiting(name: str) -> bool:
        taken = workspace.taken.get(name)
        return bool(taken and taken.complete and not taken.pinned)

    if not (model := unit.models.get(BASE)):
        return
    for path, loan in model.parts(Borrowed):
        lender = workspace.units[loan.unit]
        last = lender.models[loan.model].years.last
        text = f"`{path}` is borrowed from {loan.unit}, which ends in {last}."
        if isinstance(loan, BorrowedLamprey):
            yield last + bool(loan.fill_last_year_from), text
        elif waiting(loan.unit) and last == lender.last_year:
            yield last, text
    if (creel := model.records.borrowed_creel) and waiting(creel.unit):
        last = workspace.taken[creel.unit].year
        if model.years.last in creel.all_years:
            yield last, f"Its creel is borrowed from {creel.unit}, which ends in {last}."


def _trial(workspace: Workspace, unit: Unit, steps: list[Step], graph: Graph) -> list[Hold]:
    year, model = unit.last_year or 0, unit.models.get(BASE)
    kinds: tuple[str, ...] = _WITH_NO_FIT if isinstance(unit.base, OutsideAssessment) else _BEFORE_A_FIT
    kinds += ("lamprey",) if model and not isinstance(model.lamprey, BorrowedLamprey) else ()
    needed = upstream(steps, {Name(step=kind, unit=unit.name, model=BASE) for kind in kinds})
    for step in (step for step in steps if step.name in needed and step.name not in graph.records):
        graph.advance(step, ahead_of_run)
    records = [graph.records[step.name] for step in steps if step.name in needed]
    failed = (each.reason for each in records if each.status == "failed" and each.name.step != OF_DATA)
    if reasons := [*dict.fromkeys(filter(None, failed))]:
        return [Hold(message=reason) for reason in reasons]
    if _all_asap(workspace):
        return []
    holds = holds_of(workspace, graph, unit.name, records)
    if (loan := unit.base.records.borrowed_creel) and year in loan.all_years and loan.unit not in workspace.taken:
        # No year is chosen for the lender, so nothing else would ask whether its survey is all in.
        for step in (step for step in steps if (step.name.step, step.name.unit) == (OF_DATA, loan.unit)):
            reading, own = step.settings["reading"] | {"due": {"creel": year}}, graph.fork()
            inputs = {name: given for name, given in step.inputs.items() if name.startswith("creel")}
            record = own.advance(
                replace(step, settings=step.settings | {"reading": reading}, inputs=inputs), in_this_process
            )
            holds += holds_of(workspace, own, loan.unit, [record])
    return holds


def _descend(workspace: Workspace, searches: dict[str, _Search], files: Graph) -> Workspace:
    """All units try a year together, since planning is of the whole workspace."""
    while searches:
        stuck = {name: found for name, search in searches.items() if (found := _allowed(workspace, name, search))}
        searches = {name: search for name, search in searches.items() if name not in stuck}
        workspace = workspace.at(stuck | {name: DataYear(year=search.year) for name, search in searches.items()})
        steps, graph = list(assessment_steps(workspace)), files.fork()
        steps += [*review_steps(workspace, list(steps)), *limit_data_steps(workspace)]
        decided = {}
        for name, search in searches.items():
            if not (holds := _trial(workspace, workspace.units[name], steps, graph)):
                decided[name] = DataYear(year=search.year, passed_over=search.much > search.year, holds=search.above)
            elif lost := search.failed(holds):
                decided[name] = lost
        workspace = workspace.at(decided)
        searches = {name: search for name, search in searches.items() if name not in decided}
    return workspace


def last_complete_years(workspace: Workspace, files: Graph, units: list[str] | None) -> dict[str, DataYear]:
    """`files` has read the inbox."""
    wanted = set(units or workspace.units)
    while lenders := set().union(*(_lenders(workspace.unit(name)) for name in wanted)) - wanted:
        wanted |= lenders
    names = [name for name in workspace.undecided if name in wanted]
    starts = {name: _start(workspace, workspace.units[name], files.fork()) for name in names}
    workspace = workspace.at({name: start for name, start in starts.items() if isinstance(start, DataYear)})
    searches = first = {name: start for name, start in starts.items() if isinstance(start, _Search)}
    while searches:
        workspace, searches = _descend(workspace, searches, files), {}
        for name in (name for name in first if workspace.taken[name].complete):
            ceiling, why = min(_ceilings(workspace, workspace.units[name]), default=(None, ""))
            if ceiling is not None and ceiling < workspace.taken[name].year:
                searches[name] = _Search(ceiling, first[name].much, [Hold(message=why)], ceiling - LONGEST_WAIT)
    return {name: workspace.taken[name] for name in names}
