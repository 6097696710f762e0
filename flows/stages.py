"""The three stages of a run, in order: ingest, assess, report."""

from collections.abc import Callable
from dataclasses import dataclass

from schemas.faults import LakestockError, suggest
from tasks.plan.assessment import assessment_steps, upstream
from tasks.plan.ingest import ingest_steps
from tasks.plan.report import report_step
from tasks.preflight import check_files
from tasks.step import Step
from tasks.walk import Executor, Listener, Walk, WithWorkers, from_cache
from warehouse import selection
from warehouse.inbox import survey_inbox
from warehouse.records import Name, StepRecord, UnitRecord
from warehouse.store import Store
from warehouse.workspace import Workspace

UNDONE = ("stale", "waiting")


@dataclass(frozen=True)
class Plan:
    workspace: Workspace
    ingest: list[Step]
    assess: list[Step]
    asked: set[Name]  # the assessment steps to bring up to date; the rest are only looked up
    unrequested: set[Name]  # steps that run on request: their results stand while cached, and are never missed
    warnings: list[str]


def _unrequested(steps: list[Step], extras: list[str]) -> set[Name]:
    offered = {step.on_request for step in steps if step.on_request}
    if unknown := sorted(set(extras) - offered):
        raise LakestockError(f'Nothing here runs with "{unknown[0]}". {suggest(unknown[0], offered)}')
    left_out: set[Name] = set()
    for step in steps:
        if (step.on_request and step.on_request not in extras) or step.reads(optional=False) & left_out:
            left_out.add(step.name)
    return left_out


def _singled_out(steps: list[Step], requested: Callable[[Step], bool]) -> set[Name]:
    """With what they read. A comparison of models is of little use without their fits, so those come too."""
    chosen, aside = [step for step in steps if requested(step)], {step.name for step in steps if step.aside}
    return upstream(steps, {step.name for step in chosen}.union(*(step.reads() - aside for step in chosen)))


def plan(
    workspace: Workspace,
    store: Store,
    units: list[str] | None = None,
    extras: list[str] | None = None,
    requested: Callable[[Step], bool] | None = None,
) -> Plan:
    """Refuses, with every fault, unless all the files are sound. `requested` picks among the steps on request."""
    wanted = {workspace.unit(name).name for name in units} if units else set(workspace.units)
    inbox = survey_inbox(workspace)
    ingest, assess = list(ingest_steps(workspace, inbox)), list(assessment_steps(workspace))
    unrequested = _unrequested(assess, extras or [])
    unrequested |= {name for name in _unrequested(assess, []) if name.unit not in wanted}
    unrequested -= _singled_out(assess, requested) if requested else set()
    check_files(workspace, inbox, ingest, store)
    # A unit that lends is run whole, so that its limit never outlives the fit that it came from.
    while True:
        asked = upstream(assess, {step.name for step in assess if step.name.unit in wanted} - unrequested)
        if (involved := {name.unit for name in asked if name.unit}) <= wanted:
            break
        wanted |= involved
    return Plan(workspace, ingest, assess, asked, unrequested, workspace.warnings + inbox.warnings)


class Stages:
    def __init__(self, plan: Plan, store: Store, listener: Listener | None = None) -> None:
        self.plan = plan
        self.walk = Walk(store, listener)
        self.run = store.next_run()

    def _advance(self, step: Step, execute: Executor) -> None:
        """A task costs more than a look in the cache, so what no change has reached is looked up first."""
        reached = self.walk.after_a_change(step)
        self.walk.advance(step, execute if reached else lambda *job: from_cache(*job) or execute(*job))

    def ingest(self, execute: Executor) -> None:
        for step in self.plan.ingest:
            self._advance(step, execute)

    def assess(self, execute: Executor) -> None:
        asked = self.plan.asked
        for step in self.plan.assess:
            if not step.aside:
                self._advance(step, execute if step.name in asked else from_cache)
        aside = [step for step in self.plan.assess if step.aside]
        if isinstance(execute, WithWorkers) and any(step.name in asked for step in aside):
            self.walk.advance_together(aside, asked, execute)
        else:
            for step in aside:
                self._advance(step, execute if step.name in asked else from_cache)

    def report(self, execute: Executor) -> None:
        if not self.undone:
            selection.forget(self.walk.store)
            self.walk.advance(
                report_step(self.plan.workspace, self.walk.store, self.run, self.units, self.done), execute
            )

    def all(self, execute: Executor) -> "Stages":
        self.ingest(execute)
        self.assess(execute)
        self.report(execute)
        return self

    @property
    def done(self) -> list[StepRecord]:
        return [record for record in self.walk.records.values() if record.status not in UNDONE]

    @property
    def undone(self) -> list[StepRecord]:
        """Of the steps that were asked for."""
        return [r for r in self.walk.records.values() if r.status in UNDONE and self.is_asked(r.name)]

    def is_asked(self, name: Name) -> bool:
        return name.unit is None or name in self.plan.asked

    @property
    def units(self) -> dict[str, UnitRecord]:
        """A unit that is out of date, and was not asked for, keeps the results that it had."""
        last = self.walk.store.latest()
        undone = {name for name, record in self.walk.records.items() if record.status in UNDONE}
        behind = {name.unit for name in undone - self.plan.unrequested}
        earlier = {name: unit.results_from for name, unit in last.units.items()} if last else {}
        return {
            name: UnitRecord(species=unit.base.species, results_from=earlier.get(name) if name in behind else self.run)
            for name, unit in self.plan.workspace.units.items()
        }
