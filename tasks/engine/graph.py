"""Steps, what each reads, and what became of each. A step that fails stops only what reads it."""

import copy
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from schemas.faults import LakestockError
from tasks.engine.job import Input, Job, make_job, perform
from tasks.engine.step import Output, Rows, Step
from warehouse.store import selection
from warehouse.store.manifests import Name, Receipt, Source, Status, StepRecord, Stored
from warehouse.store.store import Store
from warehouse.workspace.inbox import InboxFile

# Gives a job's receipt and whether it had to run, or None to leave it undone.
Executor = Callable[[Store, Job], tuple[Receipt, bool] | None]


class WorkersFailed(LakestockError):
    """The fault is the workers', and no step's, so it ends the run."""


def from_cache(store: Store, job: Job) -> tuple[Receipt, bool] | None:
    with store.lock:
        receipt = store.recall(job.recipe.key)
    return (receipt, receipt.step_id in store.done_ahead) if receipt else None


def in_this_process(store: Store, job: Job) -> tuple[Receipt, bool]:
    if cached := from_cache(store, job):
        return cached
    with store.lock:
        receipt = perform(store, job)
        store.remember(job.recipe.key, receipt.step_id)
    return receipt, True


def ahead_of_run(store: Store, job: Job) -> tuple[Receipt, bool]:
    receipt, ran = in_this_process(store, job)
    store.done_ahead |= {receipt.step_id} if ran else set()
    return receipt, ran


class Graph:
    """It orders nothing: a step must be advanced after those that it reads. Threads may advance different steps."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.steps: dict[Name, Step] = {}
        self.records: dict[Name, StepRecord] = {}
        self.receipts: dict[Name, Receipt] = {}
        self.jobs: dict[Name, Job] = {}
        self._files: dict[str, list[Name]] = {}  # the ingest steps of each table

    def add(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if step.name.file and step.name not in self.steps:
                self._files.setdefault(step.settings["source"].table, []).append(step.name)
            self.steps[step.name] = step

    def forget(self, names: Iterable[Name]) -> None:
        """Of steps that gave nothing."""
        for name in names:
            del self.steps[name], self.records[name]

    def fork(self) -> "Graph":
        """A copy to look ahead with, which leaves this one as it is."""
        other = copy.copy(self)
        other.steps, other.records = dict(self.steps), dict(self.records)
        other.receipts, other.jobs = dict(self.receipts), dict(self.jobs)
        return other

    def reads(self, step: Step) -> list[Name]:
        """The steps of this graph whose outputs it reads, with the ingests of its tables."""
        names = (name for given in (*step.inputs.values(), *step.gates) for name in self._needs(given))
        return [name for name in dict.fromkeys(names) if name in self.steps]

    def _needs(self, given: Rows | Output | Source | InboxFile) -> list[Name]:
        if isinstance(given, Rows):
            others = (rows for column in given.looked_up for rows in given.looked_up_in(column))
            return self._files.get(given.table, []) + [name for rows in others for name in self._needs(rows)]
        return [given.step] if isinstance(given, Output) else []

    def _obstacle(self, step: Step) -> tuple[Status, str] | None:
        waiting = None
        for given in (*step.inputs.values(), *step.gates):
            for name in self._needs(given):
                record = self.records[name]
                if record.status == "skipped":
                    return "skipped", record.reason or ""
                if record.status == "failed":
                    return "skipped", f"It needs `{name}`, which failed: {record.reason}"
                if record.status in ("stale", "waiting"):
                    waiting = f"it waits on `{name}`"
                elif (why := self.receipts[name].withheld) and not (
                    isinstance(given, Output) and given.even_if_withheld
                ):
                    return "skipped", f"It needs `{name}`, which is flagged: {why}"
        return ("waiting", waiting) if waiting else None

    def _pin_rows(self, rows: Rows) -> tuple[Source, list[Stored]]:
        where = dict(rows.where)
        for column in rows.looked_up:
            found = (
                selection.distinct(self.store, *self._pin_rows(each), column) for each in rows.looked_up_in(column)
            )
            where[column] = [*sorted(set().union(*found)), *[None] * rows.or_blank]
        step_ids, parts = self._parts(rows)
        table = None if rows.with_origin else rows.table
        return Source(step_ids=step_ids, output="rows", table=table, where=where), parts

    def rows_read(self, given: Iterable[object]) -> Iterator[Source]:
        """Those of files that these inputs read, or look values up in."""
        for rows in (each for each in given if isinstance(each, Rows)):
            yield self._pin_rows(rows)[0]
            yield from self.rows_read(each for column in rows.looked_up for each in rows.looked_up_in(column))

    def _parts(self, rows: Rows) -> tuple[list[str], list[Stored]]:
        """The ingest steps of its table, and their rows."""
        receipts = [self.receipts[name] for name in self._files.get(rows.table, [])]
        return [receipt.step_id for receipt in receipts], [receipt.outputs["rows"] for receipt in receipts]

    def _pin(self, given: Rows | Output | Source | InboxFile) -> Input:
        if isinstance(given, Rows):
            return self._pin_rows(given)
        if isinstance(given, Output):
            receipt = self.receipts[given.step]
            source = Source(step_ids=[receipt.step_id], output=given.output, where=given.where)
            return source, [receipt.outputs[given.output]]
        if isinstance(given, Source):
            return given, [self.store.receipt(step_id).outputs[given.output] for step_id in given.step_ids]
        return given

    def _job(self, step: Step) -> Job | StepRecord:
        """Or the record of why it cannot run."""
        self.add([step])
        self.look_up(self.reads(step))
        if absent := {name for name in step.reads() - step.reads(optional=False) if name not in self.receipts}:
            kept = {k: v for k, v in step.inputs.items() if not (isinstance(v, Output) and v.step in absent)}
            step = replace(step, inputs=kept)
        if obstacle := self._obstacle(step):
            return StepRecord(name=step.name, status=obstacle[0], reason=obstacle[1])
        inputs = {name: self._pin(given) for name, given in step.inputs.items()}
        self.jobs[step.name] = make_job(self.store, step, inputs)
        return self.jobs[step.name]

    def _attempt(self, job: Job, execute: Executor) -> StepRecord:
        name = job.recipe.name
        try:
            done = execute(self.store, job)
        except WorkersFailed:
            raise
        except LakestockError as error:
            return StepRecord(name=name, status="failed", reason=str(error))
        except (ArithmeticError, AssertionError, LookupError, TypeError, ValueError) as error:
            if os.environ.get("LAKESTOCK_DEBUG"):
                raise
            reason = f"Lakestock met something it did not expect ({error!r}). Set LAKESTOCK_DEBUG=1 to see where."
            return StepRecord(name=name, status="failed", reason=reason)
        if done is None:
            return StepRecord(name=name, status="stale")
        self.receipts[name], ran = done
        sources = {key: given[0] for key, given in job.inputs.items() if not isinstance(given, InboxFile)}
        return StepRecord(name=name, status="ran" if ran else "reused", step_id=done[0].step_id, inputs=sources)

    def advance(self, step: Step, execute: Executor) -> StepRecord:
        with self.store.lock:
            job = self._job(step)
        record = self.records[step.name] = self._attempt(job, execute) if isinstance(job, Job) else job
        return record

    def look_up(self, names: Iterable[Name]) -> None:
        """Those that have not been advanced are sought in the cache, and nothing more."""
        for name in names:
            if name not in self.records:
                self.advance(self.steps[name], from_cache)

    def settle(self) -> None:
        """Look up what is left, and put all in the order of the plan, whichever finished first."""
        self.look_up(list(self.steps))
        self.records = {name: self.records[name] for name in self.steps}
        self.receipts = {name: self.receipts[name] for name in self.steps if name in self.receipts}
