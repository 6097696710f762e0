"""What `run` and `demo` print."""

import json
import sys
from collections import Counter

from flows.run import Run
from lakestock.cli import screen
from lakestock.cli.show_limit import worksheet
from schemas.names import BASE
from tasks.summary import UnitSummary, summarise_run
from warehouse.workspace import REPORT


def _summaries(run: Run) -> list[UnitSummary]:
    manifest = run.manifest
    return summarise_run(
        run.store, manifest.run, manifest.units, manifest.steps, run.workspace.settings.show_weights_in
    )


def _problems(run: Run, units: list[UnitSummary]) -> None:
    cautions = [f"{unit.unit}: {caution}" for unit in units for caution in unit.cautions]
    limited = {record.name.unit for record in run.failures}
    cautions += [
        f"{unit.unit}, model {fit.model}, is {fit.status}. {fit.reason}"
        for unit in units
        for fit in unit.fits
        if fit.status not in ("accepted", "overridden") and not (fit.model == BASE and unit.unit in limited)
    ]
    cautions += [
        f"`{record.name}` failed. {record.reason}"
        for record in run.steps
        if record.status == "failed"
        and record.name.model not in (None, BASE)
        and record.name.step in ("projection", "limit")
    ]
    screen.warn([*run.warnings, *cautions])
    first_of_each_unit = {record.name.unit: record for record in reversed(run.failures)}
    for record in reversed(first_of_each_unit.values()):
        print(
            f"Error: `{record.name}` {'failed' if record.status == 'failed' else 'was skipped'}. {record.reason}",
            file=sys.stderr,
        )


def as_json(run: Run) -> None:
    steps = [{"step": r.name.step, "unit": r.name.unit, "model": r.name.model, "status": r.status} for r in run.steps]
    print(json.dumps({"run": run.manifest.run, "steps": steps}))
    _problems(run, _summaries(run))


def in_words(run: Run) -> None:
    units = _summaries(run)
    print(f"\n{run.workspace.settings.title}. {run.workspace.settings.credit}".rstrip())
    counts = Counter(record.status for record in run.steps)
    print(
        f"{run.manifest.run}: {counts['ran']} steps ran"
        + "".join(f", {counts[s]} {s}" for s in ("reused", "failed", "skipped") if counts[s])
        + ".\n"
    )
    surveyed = [unit for unit in units if unit.creel and unit.harvest_limit == "none"]
    if others := [unit for unit in units if unit not in surveyed]:
        rows = ([unit.unit, unit.species, unit.year, unit.model_limit, unit.harvest_limit] for unit in others)
        screen.table(
            ["Unit", "Species", "Year", "Model limit", "Harvest limit"],
            rows,
            ["Model limit", "Harvest limit"],
        )
        print()
    if surveyed:
        rows = ([unit.unit, row.species, row.year, row.fish, row.se] for unit in surveyed for row in unit.creel)
        screen.table(["Unit", "Species", "Year", "Creel harvest, fish", "SE"], rows, ["Creel harvest, fish", "SE"])
    for unit in units:
        if len(unit.worksheet) > 2 or unit.parties:
            print(f"\n{unit.unit}:")
            worksheet(unit)
            print()
        elif unit.worksheet:
            print(f"{unit.unit}: {unit.basis}")
    if (report := run.workspace.root / REPORT).exists():
        print(f"\nReport: {report}")
    _problems(run, units)
