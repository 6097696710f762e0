"""The stages of a study, in order: prepare, simulate, conclude."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from flows import stages
from flows.stages import UNDONE
from schemas.faults import LakestockError, plain, suggest
from tasks.job import Job
from tasks.plan.assessment import upstream
from tasks.plan.studies import Part, parts_of
from tasks.plan.study_report import report_step
from tasks.step import Output, Step
from tasks.walk import Executor, Listener, Walk, from_cache
from warehouse.records import Name, Receipt, StepRecord
from warehouse.store import Store
from warehouse.studies import OpenStudy

# Does jobs in any order, but for those that are no longer wanted, and gives each with its receipt or its failure.
Simulator = Callable[[Store, list[Job], Callable[[Job], bool]], Iterator[tuple[Job, Receipt | Exception]]]


class StudyListener(Listener):
    """Progress is counted in replicates, and a grid as one."""

    def simulating(self, total: int) -> None: ...

    def simulated(self, count: int) -> None: ...


@dataclass(frozen=True)
class StudyPlan:
    opened: OpenStudy
    parts: dict[str, Part]  # those that were asked for, and those whose earlier results may still stand
    asked: set[str]
    replicates: dict[str, int]
    data: list[Step]  # the ingests and fits that the parts read
    needed: set[Name]  # those of them that the asked parts read
    warnings: list[str]


def _chosen(parts: dict[str, Part], name: str) -> str:
    alike = [name] if name in parts else [each for each in parts if plain(each) == plain(name)]
    if len(alike) != 1:
        raise LakestockError(f'The study has no scenario or grid "{name}". {suggest(name, parts)}')
    return alike[0]


def plan_study(opened: OpenStudy, store: Store, scenarios: list[str] | None, replicates: int | None) -> StudyPlan:
    """With no `scenarios`, all are asked for. Refuses unless the files are sound, if the study reads any."""
    study, parts = opened.study, parts_of(opened)
    asked = set(parts) if scenarios is None else {_chosen(parts, name) for name in scenarios}
    if replicates and not asked & set(study.scenarios):
        raise LakestockError("--replicates has no effect on a grid, which is one run at each point. Raise its `years`.")
    last = store.latest_of_study(study.name)
    counts = {name: count for name, count in (last.replicates if last else {}).items() if name in study.scenarios}
    counts |= {name: replicates or each.replicates for name, each in study.scenarios.items() if name in asked}
    before = {record.name for record in last.steps if record.step_id} if last else set()
    parts = {
        name: part
        for name, part in parts.items()
        if name in asked or (part.named("results") in before and part.is_grid != (name in counts))
    }
    reads = {name: list(part.prepare().inputs.values()) for name, part in parts.items()}
    if not any(reads.values()):
        return StudyPlan(opened, parts, asked, counts, [], set(), [])
    run = stages.plan(opened.workspace, store)

    def fits(names: set[str]) -> set[Name]:
        return upstream(run.assess, {each.step for name in names for each in reads[name] if isinstance(each, Output)})

    read = fits(set(parts))
    data = [*run.ingest, *(step for step in run.assess if step.name in read)]
    return StudyPlan(opened, parts, asked, counts, data, fits(asked) | {s.name for s in run.ingest}, run.warnings)


def aside(walk: Walk) -> Walk:
    """A copy to look ahead with, which leaves the walk as it is."""
    other = copy.copy(walk)
    other.listener = Listener()
    other.records, other.receipts, other.jobs = dict(walk.records), dict(walk.receipts), dict(walk.jobs)
    return other


def _batches(ahead: Walk, part: Part, replicates: int) -> Iterator[Step]:
    """Batches end at multiples of the batch size, and wherever an earlier run's did, so that none is done twice."""
    size, first, was_cached = part.study.own.batch_size, 1, True
    while first <= replicates:
        end = -(-first // size) * size
        # A short batch is the last of some run, so it is sought only where the cached ones run out.
        ends = range(end, first - 1, -1) if was_cached else dict.fromkeys([end, min(end, replicates)])
        cached = (last for last in ends if ahead.advance(part.batch(first, last), from_cache).step_id)
        found = next(cached, None)
        last, was_cached = found or min(end, replicates), found is not None
        yield part.batch(first, last)
        first = last + 1


def _size(job: Job) -> int:
    return job.settings.get("last", 1) - job.settings.get("first", 1) + 1


class StudyStages:
    def __init__(self, plan: StudyPlan, store: Store, listener: StudyListener | None = None) -> None:
        self.plan = plan
        self.listener = listener or StudyListener()
        self.walk = Walk(store, self.listener)
        self.simulations: dict[str, list[Step]] = {}
        self.report = Name(step="report", source=plan.opened.study.name)

    def prepare(self, execute: Executor) -> None:
        for step in self.plan.data:
            self.walk.advance(step, execute if step.name in self.plan.needed else from_cache)
        for part in self.plan.parts.values():
            self.walk.advance(part.prepare(), execute if part.name in self.plan.asked else from_cache)

    def simulate(self, simulator: Simulator | None) -> None:
        """With no simulator, it only looks in the cache."""
        ahead, jobs = aside(self.walk), []
        for name, part in self.plan.parts.items():
            steps = [part.grid()] if part.is_grid else list(_batches(ahead, part, self.plan.replicates[name]))
            self.simulations[name] = steps
            for step in steps if simulator and name in self.plan.asked else []:
                if (ahead.records.get(step.name) or ahead.advance(step, from_cache)).status == "stale":
                    jobs.append(ahead.jobs[step.name])
        done: dict[Name, Receipt] = {}
        failed: dict[str | None, Exception] = {}  # one failed batch is the end of its scenario
        if simulator and jobs:
            jobs.sort(key=lambda job: "axes" not in job.settings)  # grids take longest, so they go first
            self.listener.simulating(sum(map(_size, jobs)))
            for job, outcome in simulator(self.walk.store, jobs, lambda job: job.recipe.name.model not in failed):
                if isinstance(outcome, Exception):
                    failed.setdefault(job.recipe.name.model, outcome)
                else:
                    done[job.recipe.name] = outcome
                self.listener.simulated(_size(job))

        def collect(store: Store, job: Job) -> tuple[Receipt, bool] | None:
            name = job.recipe.name
            found = (done[name], True) if name in done else from_cache(store, job)
            if found is None and name.model in failed:
                raise failed[name.model]
            return found

        for step in (step for steps in self.simulations.values() for step in steps):
            self.walk.advance(step, collect)

    def gather(self, execute: Executor) -> None:
        for name, part in self.plan.parts.items():
            if not part.is_grid:
                self.walk.advance(part.results(self.plan.replicates[name], self.simulations[name]), execute)

    def conclude(self, execute: Executor) -> None:
        self.gather(execute)
        if self.standing and not self.undone:
            self.walk.advance(report_step(self.plan.opened, self.walk, self.standing, self.absent), execute)

    def all(self, execute: Executor, simulator: Simulator | None) -> "StudyStages":
        self.prepare(execute)
        self.simulate(simulator)
        self.conclude(execute)
        return self

    def _end_of(self, name: str) -> StepRecord:
        return self.walk.records[self.plan.parts[name].named("results")]

    @property
    def standing(self) -> list[Part]:
        """Those with results under today's settings, files and code."""
        return [part for name, part in self.plan.parts.items() if self._end_of(name).step_id]

    @property
    def failures(self) -> dict[str, str]:
        """Why each of the asked parts that has no results has none."""
        found: dict[str, str] = {}
        for name, record in self.walk.records.items():
            if self._is_own(name) and name.model in self.plan.asked and record.status in ("failed", "skipped"):
                found.setdefault(name.model or "", record.reason or "")
        return found

    @property
    def dropped(self) -> list[str]:
        """Those that were not asked for, and whose earlier results are stale."""
        return [name for name in self.plan.parts if name not in self.plan.asked and not self._end_of(name).step_id]

    @property
    def absent(self) -> dict[str, str]:
        study, standing = self.plan.opened.study, {part.name for part in self.standing}
        others = (name for name in (*study.scenarios, *study.grids) if name not in standing)
        return dict.fromkeys(others, "") | self.failures

    @property
    def undone(self) -> bool:
        """Whether anything is left that this run must do."""
        report = self.walk.records.get(self.report)
        ends = {name: self._end_of(name) for name, part in self.plan.parts.items()}
        return (
            bool(report and report.status in UNDONE)
            or any(ends[name].status in UNDONE for name in self.plan.asked)
            or any(self.walk.records[step.name].status == "stale" for step in self.plan.data if step.name.file)
            or any(end.status == "stale" and not self.plan.parts[name].is_grid for name, end in ends.items())
        )

    def _is_own(self, name: Name) -> bool:
        return name.unit is None and name.file is None

    @property
    def done(self) -> list[StepRecord]:
        """Nothing is kept of a part that was dropped."""
        dropped = set(self.dropped)
        return [
            record
            for name, record in self.walk.records.items()
            if record.status not in UNDONE and not (self._is_own(name) and name.model in dropped)
        ]
