"""What a finished run has to tell its user: warnings, and why a limit is missing."""

from flows.run import Run
from schemas.names import BASE
from tasks.summary import UnitSummary, summarise_run
from warehouse.records import StepRecord


def summaries(run: Run) -> list[UnitSummary]:
    manifest, weights_in = run.manifest, run.workspace.settings.show_weights_in
    return summarise_run(run.store, manifest.run, manifest.units, manifest.steps, weights_in)


def cautions(run: Run, units: list[UnitSummary] | None = None) -> list[str]:
    units, withheld = summaries(run) if units is None else units, {record.name.unit for record in run.failures}
    of_units = [f"{unit.unit}: {caution}" for unit in units for caution in unit.cautions]
    of_fits = [
        f"{unit.unit}, model {fit.model}, is {fit.status}. {fit.reason}"
        for unit in units
        for fit in unit.fits
        if fit.status not in ("accepted", "overridden") and not (fit.model == BASE and unit.unit in withheld)
    ]
    of_alternatives = [
        f"`{record.name}` failed. {record.reason}"
        for record in run.steps
        if record.status == "failed"
        and record.name.model not in (None, BASE)
        and record.name.step in ("projection", "limit")
    ]
    return [*run.warnings, *of_units, *of_fits, *of_alternatives]


def errors(failures: list[StepRecord]) -> list[str]:
    """The first of each unit, which is the cause of its others."""
    first = {record.name.unit: record for record in reversed(failures)}
    return [
        f"`{record.name}` {'failed' if record.status == 'failed' else 'was skipped'}. {record.reason}"
        for record in reversed(first.values())
    ]
