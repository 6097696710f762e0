"""Steps in stages, and the record that they leave. Runs, diagnostics and studies are all pipelines."""

import platform
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from schemas.faults import LakestockError
from schemas.version import VERSION
from tasks.checks.preflight import check_files
from tasks.engine.graph import Executor, Graph, from_cache
from tasks.engine.step import Step
from tasks.plan.plan import Plan
from warehouse.store import selection
from warehouse.store.files import InUse, read, remove, trouble
from warehouse.store.manifests import Manifest, Name, StepRecord, StudyRun
from warehouse.store.store import Blob, Store, write_whole

UNDONE = ("stale", "waiting")
Record = TypeVar("Record", Manifest, StudyRun)


class Listener:
    """Told of progress, by whichever thread made it. This one ignores it."""

    def announce(self, message: str) -> None: ...

    def planned(self, steps: list[Step]) -> None: ...

    def started(self, name: Name) -> None: ...

    def finished(self, record: StepRecord) -> None: ...


class Pipeline(ABC, Generic[Record]):
    """Each stage gives its steps once the stages before it are over, since it may depend on what they found."""

    run: str  # the name that its record will have
    page: Path  # where its report goes
    recorded: Record  # the last record, if this one changed nothing

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.store, self.graph = plan, store, Graph(store)
        self.listener = Listener()
        self.load_warnings: list[str] = []
        self.page_is_old = False

    def check_files(self) -> Self:
        """Refuses, with every fault, unless all the files are sound."""
        if self.plan.inbox is not None and not self.plan.checked:
            check_files(self.plan.workspace, self.plan.inbox, self.plan.ingest, self.store)
            self.plan = replace(self.plan, checked=True)
        return self

    def ingest(self) -> list[Step]:
        return self.plan.ingest

    def assess(self) -> list[Step]:
        return self.plan.assess

    @abstractmethod
    def report(self) -> list[Step]: ...

    @property
    def stages(self) -> list[Callable[[], list[Step]]]:
        """Those that compute; `report` comes after them."""
        return [self.ingest, self.assess]

    def is_asked(self, name: Name) -> bool:
        return name.unit is None or name in self.plan.asked

    def is_official(self, name: Name) -> bool:
        """Whether the command fails without it."""
        return self.is_asked(name)

    def begin(self, steps: list[Step]) -> list[Step]:
        """Gives those of a stage's steps that are asked for."""
        self.graph.add(steps)
        self.listener.planned(asked := [step for step in steps if self.is_asked(step.name)])
        return asked

    def attempt(self, step: Step, execute: Executor) -> StepRecord:
        self.listener.started(step.name)
        record = self.graph.advance(step, execute)
        with self.store.lock:
            self.listener.finished(record)
        return record

    def reuse(self, step: Step) -> bool:
        """Finishes a step if all that it reads is over, and it is in the cache."""
        with self.store.lock:
            if not all(name in self.graph.records for name in self.graph.reads(step)):
                return False
            if (record := self.graph.advance(step, from_cache)).step_id:
                self.listener.finished(record)
            else:
                del self.graph.records[step.name]
        return record.step_id is not None

    def advance(self, steps: list[Step], execute: Executor) -> Self:
        """One stage, a step at a time and with no Prefect: to look in the cache, or for a trial."""
        for step in self.begin(steps):
            self.attempt(step, execute)
        self.graph.settle()
        return self

    def complete(self, execute: Executor) -> Self:
        for stage in (*self.stages, self.report):
            self.advance(stage(), execute)
        return self

    def look_ahead(self) -> Self:
        """Find what is in the cache, and so what is `undone`."""
        return self.complete(from_cache)

    def restart(self, listener: Listener) -> None:
        self.graph, self.listener = Graph(self.store), listener

    @property
    def done(self) -> list[StepRecord]:
        return [record for record in self.graph.records.values() if record.status not in UNDONE]

    @property
    def undone(self) -> list[StepRecord]:
        """The stale steps among those asked for. Others may wait on them."""
        return [r for r in self.graph.records.values() if r.status == "stale" and self.is_asked(r.name)]

    @property
    def failures(self) -> list[StepRecord]:
        """The official steps that did not finish."""
        return [record for record in self.done if record.reason and self.is_official(record.name)]

    @abstractmethod
    def _seal(self, **fields: Any) -> Record:
        """Keeps a new record in the store, unless the last is as good."""

    def _keep_code(self, record: Record) -> None:
        from warehouse.store.code import keep_code  # a run with nothing to do does without it

        self.load_warnings += keep_code(self.store, record)

    def _settings_files(self) -> dict[str, bytes]:
        return self.plan.workspace.settings_files

    def _place_report(self) -> list[str]:
        """Gives a warning if the page is held, which is no reason to keep the results from the warehouse."""
        page = self.store.report(self.recorded)
        try:
            if page is None:  # an old page would pass for this run's
                remove(self.page)
            elif page != (read(self.page) if self.page.exists() else None):
                write_whole(self.page, page)
        except InUse as error:
            self.page_is_old, (what, mend) = True, trouble(error)
            name = self.page.relative_to(self.store.root).as_posix()
            return [f"{name} was not brought up to {self.recorded.run}, because {what}. {mend}"]
        return []

    def record(self) -> None:
        """Seal what was done, put its report in place, and load it into the warehouse."""
        from warehouse.database.connection import WarehouseInUse  # `check` and `fit` do without DuckDB
        from warehouse.database.loading import bring_up_to_date

        if refused := [record.reason for record in self.done if record.name.file and record.reason]:
            raise LakestockError("\n".join(refused))
        files = self._settings_files()
        self.recorded = self._seal(
            run=self.run,
            finished=datetime.now(UTC).isoformat(timespec="seconds"),
            lakestock=VERSION,
            python=platform.python_version(),
            settings_files={name: self.store.put(Blob(content, ".toml")).file for name, content in files.items()},
            steps=self.done,
        )
        unplaced: list[str] = self._place_report()
        selection.forget(self.store)  # loading is the peak of a large run's memory
        try:
            self.load_warnings += [*bring_up_to_date(self.store), *unplaced]
        except WarehouseInUse as error:
            kept = f"{error} No work is lost: {self.recorded.run} is in store/, and the next run loads it."
            raise LakestockError("\n".join([*unplaced, kept])) from None


def substance(record: Manifest | StudyRun) -> object:
    """What was found, apart from when and whether from the cache."""
    return record.settings_files, [(step.name, step.step_id, step.reason, step.inputs) for step in record.steps]
