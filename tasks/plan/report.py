"""The report's step. It is declared last, since it shows whatever the others gave."""

from dataclasses import asdict

from tasks.step import Step
from tasks.summary import summarise_run
from warehouse.published import standing_steps
from warehouse.records import Name, Source, StepRecord, UnitRecord
from warehouse.store import Store
from warehouse.workspace import Workspace

REPORT_STEP = Name(step="report")


def report_step(
    workspace: Workspace, store: Store, run: str, units: dict[str, UnitRecord], records: list[StepRecord]
) -> Step:
    """The page names no run and no time, so that the same results always give the same page."""
    settings = workspace.settings
    files = {
        record.name.file: store.receipt(record.step_id).outputs["snapshot"].content
        for record in records
        if record.name.file and record.step_id
    }
    summaries = summarise_run(store, run, units, records, settings.show_weights_in)
    figures = {
        f"figures/{unit}/{at:04}": Source(step_ids=[record.step_id], output="figures")
        for unit, own in standing_steps(store, run, units, records).items()
        for at, record in enumerate(record for record in own if record.name.step.endswith("figures"))
        if record.step_id
    }
    content = {
        "title": settings.title,
        "credit": settings.credit,
        "units": [
            asdict(summary) | {"description": workspace.units[summary.unit].base.description} for summary in summaries
        ],
        "files": files,
    }
    return Step(REPORT_STEP, "tasks.report.page:page", content, dict(figures))
