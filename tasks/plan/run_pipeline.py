"""A run's stages: ingest, assess, review, report. Diagnostics are steps of `assess`, which run on request."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from schemas.faults import LakestockError
from schemas.names import BASE
from schemas.settings.latest import DataYear
from tasks.checks import open_findings, warnings
from tasks.checks.public_page import PageWarnings, page_warnings
from tasks.checks.reviewed import FINDINGS_STEP, OF_ADVICE, OF_DATA
from tasks.engine.step import Step
from tasks.plan.pipeline import UNDONE, Pipeline, substance
from tasks.plan.plan import Plan
from tasks.plan.report import report_step
from tasks.plan.review import findings_step
from tasks.report.sections.recorded import Recorded
from tasks.report.sections.summary import UnitSummary, summarise_run
from warehouse.store import published, selection
from warehouse.store.data_years import recorded_years
from warehouse.store.manifests import Manifest, Name, StepRecord, UnitRecord
from warehouse.store.release_notices import notices
from warehouse.store.store import Store
from warehouse.workspace.folder import REPORT


def _standing(manifest: Manifest) -> object:
    return {
        name: (unit.species, unit.results_from == manifest.run or unit.results_from)
        for name, unit in manifest.units.items()
    }


class RunPipeline(Pipeline[Manifest]):
    def __init__(self, plan: Plan, store: Store) -> None:
        super().__init__(plan, store)
        released = (notice.run for notice in notices(store.root).values())  # a lost release's run keeps its number
        self.workspace, self.run, self.page = plan.workspace, store.next_run(released), store.root / REPORT
        self._advisory = {step.name for step in plan.assess if step.advisory} | {FINDINGS_STEP}
        self.scheduled = False
        self.page_warnings: list[str] = []

    @property
    def stages(self) -> list[Callable[[], list[Step]]]:
        return [*super().stages, self.review]

    def review(self, trial: bool = False) -> list[Step]:
        """Of whatever has been reviewed. A `trial` does not wait for the steps that it leaves undone."""
        reviews = [name for name in self.graph.records if name.step in (OF_DATA, OF_ADVICE)]
        if not (reviews or (self.plan.ingest and not self.plan.partial)) or (self.undone and not trial):
            return []
        units = self.units
        if trial:  # which has no use for what an earlier run found in other files
            units = {name: unit.model_copy(update={"results_from": self.run}) for name, unit in units.items()}
        results = Recorded(
            store=self.store, run=self.run, units=units, records=self.done, releases=self.workspace.releases
        )
        whole = not self.plan.partial and all(name in self.graph.receipts for name in reviews)
        return [findings_step(self.workspace, self.graph, results, whole)]

    @property
    def findings(self) -> pd.DataFrame:
        return published.findings(self.store, self.done)

    @property
    def data_years(self) -> dict[str, DataYear]:
        """Of the units that were asked for."""
        return recorded_years(self.store, self.steps)

    def record(self) -> None:
        if self.scheduled and self.workspace.settings.review.must_be_settled:
            if (review := self.graph.records.get(FINDINGS_STEP)) and review.reason:
                raise LakestockError(f"The review failed, so nothing was recorded. {review.reason}")
            outcome = "Nothing was recorded: the results and the report are still the earlier ones."
            open_findings.require_settled(self.findings, outcome)
        try:
            super().record()
        except LakestockError as error:
            # The page is in place before the warehouse is loaded, which is what may have failed.
            if hasattr(self, "recorded") and (exposed := self._of_page().exposed):
                raise LakestockError("\n".join([*(f"Warning: {each}" for each in exposed), str(error)])) from None
            raise
        self.page_warnings = self._of_page().all

    def _of_page(self) -> PageWarnings:
        settings, releases = self.workspace.settings.report, self.workspace.releases
        return page_warnings(self.store, self.recorded, settings, releases)

    def report(self) -> list[Step]:
        if self.undone:
            return []
        selection.forget(self.store)
        return [report_step(self.workspace, self.store, self.run, self.units, self.done)]

    def is_official(self, name: Name) -> bool:
        return self.is_asked(name) and name.model in (None, BASE) and name not in self._advisory

    @property
    def steps(self) -> list[StepRecord]:
        return [record for record in self.done if self.is_asked(record.name)]

    @property
    def units(self) -> dict[str, UnitRecord]:
        """A unit that is out of date, and was not asked for, keeps the results that it had."""
        last = self.store.latest()
        undone = {name for name, record in self.graph.records.items() if record.status in UNDONE}
        behind = {name.unit for name in undone - self.plan.unrequested}
        earlier = {name: unit.results_from for name, unit in last.units.items()} if last else {}
        return {
            name: UnitRecord(species=unit.base.species, results_from=earlier.get(name) if name in behind else self.run)
            for name, unit in self.workspace.units.items()
        }

    def _seal(self, **fields: Any) -> Manifest:
        manifest, last = Manifest(units=self.units, **fields), self.store.latest()
        if last and (substance(last), _standing(last)) == (substance(manifest), _standing(manifest)):
            return last
        self._keep_code(manifest)
        self.store.put_manifest(manifest)
        return manifest

    @property
    def manifest(self) -> Manifest:
        return self.recorded

    @cached_property
    def summaries(self) -> list[UnitSummary]:
        """Once it is recorded."""
        manifest, weights_in = self.recorded, self.workspace.settings.show_weights_in
        return summarise_run(self.store, manifest.run, manifest.units, manifest.steps, weights_in)

    @cached_property
    def warnings(self) -> list[str]:
        """Of the data and the steps, once those are over."""
        failed = (r for r in self.steps if r.status == "failed" and r.name in self._advisory)
        of_data = [*self.plan.warnings, *warnings.of_data(self.graph), *open_findings.told(self.findings)]
        return [*dict.fromkeys(of_data), *self.load_warnings, *(f"`{r.name}` failed. {r.reason}" for r in failed)]

    def all_warnings(self) -> list[str]:
        """With those of the results, once it is recorded."""
        return [*self.warnings, *warnings.of_results(self.summaries, self.steps, self.failures), *self.page_warnings]
