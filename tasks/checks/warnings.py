"""What the user is told beside the results: warnings about data, steps and fits, and why a limit is missing."""

from collections.abc import Iterator

from schemas.names import BASE
from tasks.checks.vanished_data import vanished_data
from tasks.engine.graph import Graph
from tasks.report.sections.summary import UnitSummary
from warehouse.store.manifests import StepRecord
from warehouse.workspace.names import copies_of_units

_FIRST_TO_NEED_ROWS = ("observations", "outside_assessment")


def of_data(graph: Graph) -> Iterator[str]:
    """A step's warnings are kept in its receipt, so they are given again whenever it is reused."""
    yield from vanished_data(graph)
    failed = (record.name for record in graph.records.values() if record.status == "failed")
    if lacking := {name.unit for name in failed if name.step in _FIRST_TO_NEED_ROWS}:
        yield from copies_of_units(graph.store.root, lacking)
    for name, receipt in graph.receipts.items():
        yield from (f"{name.unit or name}: {warning}" for warning in receipt.warnings)


def of_results(units: list[UnitSummary], steps: list[StepRecord], failures: list[StepRecord]) -> list[str]:
    withheld = {record.name.unit for record in failures}
    of_units = [f"{unit.unit}: {caution}" for unit in units for caution in unit.cautions]
    of_fits = [
        f"{unit.unit}, model {fit.model}, is {fit.status}. {fit.reason}"
        for unit in units
        for fit in unit.fits
        if fit.status not in ("accepted", "overridden") and not (fit.model == BASE and unit.unit in withheld)
    ]
    of_alternatives = [
        f"`{record.name}` failed. {record.reason}"
        for record in steps
        if record.status == "failed"
        and record.name.model not in (None, BASE)
        and record.name.step in ("projection", "limit")
    ]
    return [*of_units, *of_fits, *of_alternatives]


def errors(failures: list[StepRecord]) -> list[str]:
    """The first of each unit, which is the cause of its others."""
    first = {record.name.unit: record for record in reversed(failures)}
    return [
        f"`{record.name}` {'failed' if record.status == 'failed' else 'was skipped'}. {record.reason}"
        for record in reversed(first.values())
    ]
