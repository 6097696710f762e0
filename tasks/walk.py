"""Go through steps in order, keeping what became of each. A step that fails stops only what reads it."""

import os
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from contextvars import copy_context
from dataclasses import replace
from typing import Protocol, runtime_checkable

from schemas.faults import LakestockError
from tasks.job import Input, Job, make_job, perform
from tasks.step import Output, Rows, Step
from warehouse import selection
from warehouse.inbox import InboxFile
from warehouse.records import Name, Receipt, Source, Status, StepRecord, Stored, Where
from warehouse.store import Store

_WAKE_EVERY = 0.5  # seconds; on Windows, Ctrl-C cannot break an endless wait

# Gives a job's receipt and whether it had to run, or None to leave it undone.
Executor = Callable[[Store, Job], tuple[Receipt, bool] | None]


@runtime_checkable
class WithWorkers(Protocol):
    def in_workers(self) -> AbstractContextManager[tuple[Executor, int]]:
        """An executor that hands its jobs to other processes, and how many threads may call it at once."""


def from_cache(store: Store, job: Job) -> tuple[Receipt, bool] | None:
    receipt = store.recall(job.recipe.key)
    return (receipt, False) if receipt else None


def in_this_process(store: Store, job: Job) -> tuple[Receipt, bool]:
    """For trials, which start no Prefect."""
    if cached := from_cache(store, job):
        return cached
    receipt = perform(store, job)
    store.remember(job.recipe.key, receipt.step_id)
    return receipt, True


class Listener:
    """Told of progress. This one ignores it."""

    def announce(self, message: str) -> None: ...

    def planned(self, steps: int) -> None: ...

    def started(self, name: Name) -> None: ...

    def finished(self, record: StepRecord) -> None: ...


class Walk:
    def __init__(self, store: Store, listener: Listener | None = None) -> None:
        self.store = store
        self.listener = listener or Listener()
        self.records: dict[Name, StepRecord] = {}
        self.receipts: dict[Name, Receipt] = {}
        self.jobs: dict[Name, Job] = {}
        self._files: dict[str, list[Name]] = {}  # the ingest steps of each table

    def _needs(self, given: Rows | Output | Source | InboxFile) -> list[Name]:
        if isinstance(given, Rows):
            others = (rows for column in given.looked_up for rows in given.looked_up_in(column))
            return self._files.get(given.table, []) + [name for rows in others for name in self._needs(rows)]
        return [given.step] if isinstance(given, Output) else []

    def _obstacle(self, step: Step) -> tuple[Status, str] | None:
        waiting = None
        for given in step.inputs.values():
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
        return self._pin_outputs(self._files.get(rows.table, []), "rows", rows.table, where)

    def _pin_outputs(
        self, names: list[Name], output: str, table: str | None, where: Where
    ) -> tuple[Source, list[Stored]]:
        receipts = [self.receipts[name] for name in names]
        source = Source(step_ids=[receipt.step_id for receipt in receipts], output=output, table=table, where=where)
        return source, [receipt.outputs[output] for receipt in receipts]

    def _pin(self, given: Rows | Output | Source | InboxFile) -> Input:
        if isinstance(given, Rows):
            return self._pin_rows(given)
        if isinstance(given, Output):
            return self._pin_outputs([given.step], given.output, None, given.where)
        if isinstance(given, Source):
            return given, [self.store.receipt(step_id).outputs[given.output] for step_id in given.step_ids]
        return given

    def _attempt(self, step: Step, execute: Executor) -> StepRecord:
        if absent := {name for name in step.reads() - step.reads(optional=False) if name not in self.receipts}:
            kept = {k: v for k, v in step.inputs.items() if not (isinstance(v, Output) and v.step in absent)}
            step = replace(step, inputs=kept)
        if obstacle := self._obstacle(step):
            return StepRecord(name=step.name, status=obstacle[0], reason=obstacle[1])
        inputs = {name: self._pin(given) for name, given in step.inputs.items()}
        job = self.jobs[step.name] = make_job(self.store, step, inputs)
        try:
            done = execute(self.store, job)
        except LakestockError as error:
            return StepRecord(name=step.name, status="failed", reason=str(error))
        except (ArithmeticError, AssertionError, LookupError, TypeError, ValueError) as error:
            if os.environ.get("LAKESTOCK_DEBUG"):
                raise
            reason = f"Lakestock met something it did not expect ({error!r}). Set LAKESTOCK_DEBUG=1 to see where."
            return StepRecord(name=step.name, status="failed", reason=reason)
        if done is None:
            return StepRecord(name=step.name, status="stale")
        self.receipts[step.name], ran = done
        sources = {name: given[0] for name, given in inputs.items() if not isinstance(given, InboxFile)}
        return StepRecord(name=step.name, status="ran" if ran else "reused", step_id=done[0].step_id, inputs=sources)

    def _keep(self, record: StepRecord) -> StepRecord:
        self.records[record.name] = record
        self.listener.finished(record)
        return record

    def after_a_change(self, step: Step) -> bool:
        """Whether anything that it reads has run in this walk."""
        needed = (name for given in step.inputs.values() for name in self._needs(given))
        return any(name in self.records and self.records[name].status == "ran" for name in needed)

    def advance(self, step: Step, execute: Executor) -> StepRecord:
        self.listener.started(step.name)
        record = self._attempt(step, execute)
        if step.name.file:
            self._files.setdefault(step.settings["source"].table, []).append(step.name)
        return self._keep(record)

    def advance_together(self, steps: list[Step], asked: set[Name], execute: WithWorkers) -> None:
        """Each step as soon as those that it reads are over. The records keep the order of `steps`."""
        waiting, running = list(steps), dict[Future[StepRecord], Name]()
        # The workers are stopped first, so that an interruption does not wait for their jobs.
        with ThreadPoolExecutor(len(steps)) as threads, execute.in_workers() as (in_worker, width):
            while waiting or running:
                step = next((step for step in waiting if all(name in self.records for name in step.reads())), None)
                if step is None or len(running) >= width:
                    self.listener.started(next(iter(running.values())))
                    for future in wait(running, _WAKE_EVERY, FIRST_COMPLETED).done:
                        del running[future]
                        self._keep(future.result())
                    continue
                waiting = [other for other in waiting if other is not step]
                if step.name in asked:
                    running[threads.submit(copy_context().run, self._attempt, step, in_worker)] = step.name
                else:
                    self.advance(step, from_cache)
        for step in steps:
            self.records[step.name] = self.records.pop(step.name)
