"""What `run` and `demo` print."""

import json
import sys
from collections import Counter

from lakestock.cli import screen, show_years
from lakestock.cli.show_limit import worksheet
from schemas.names import BASE
from tasks.checks.open_findings import counted
from tasks.checks.warnings import errors
from tasks.plan.run_pipeline import RunPipeline
from tasks.report.sections.summary import LEADING, UnitSummary, as_options
from warehouse.workspace.folder import REPORT

_GIVES = {"intervals": "each limit's interval", "influence": "what each rests on"}


def _problems(run: RunPipeline) -> None:
    screen.warn(run.all_warnings())
    for error in errors(run.failures):
        print(f"Error: {error}", file=sys.stderr)


def as_json(run: RunPipeline) -> None:
    steps = [{"step": r.name.step, "unit": r.name.unit, "model": r.name.model, "status": r.status} for r in run.steps]
    print(json.dumps({"run": run.manifest.run, "steps": steps, "data_years": show_years.as_json(run.data_years)}))
    _problems(run)


def _limits(units: list[UnitSummary]) -> None:
    headers = ["Unit", "Species", "Year", "Model limit", "Harvest limit"]
    headers += ["95% interval"] * any(unit.interval for unit in units)
    rows = ([each.unit, each.species, each.year, each.model_limit, each.harvest_limit, each.interval] for each in units)
    screen.table(headers, (row[: len(headers)] for row in rows), headers[3:])
    print()


def _offer(run: RunPipeline) -> None:
    """Of what the report would lead with, unless the settings leave it out."""
    asked = {name.unit for name in run.plan.asked}
    planned = {(name.unit, name.step) for name in run.plan.unrequested if name.model == BASE and name.unit in asked}
    names = {name for unit in run.summaries for name in unit.unasked if (unit.unit, LEADING[name]) in planned}
    if gives := [words for name, words in _GIVES.items() if name in names]:
        print(f"For {' and '.join(gives)}, run again and add `{as_options(names)}`.")


def _first_steps(run: RunPipeline) -> None:
    if run.workspace.units or (run.workspace.root / "studies").is_dir():
        return
    if run.plan.ingest:
        print("There are no limits, as there is no unit yet. Next, write units/NAME.toml: README.md has one to copy.")
    else:
        print("There are no limits, as no file is read yet. Next, put your files in inbox/ and run `lakestock check`.")


def in_words(run: RunPipeline) -> None:
    units = run.summaries
    print(f"\n{run.workspace.settings.title}. {run.workspace.settings.credit}".rstrip())
    counts = Counter(record.status for record in run.steps)
    print(
        f"{run.manifest.run}: {counts['ran']} step{'s' * (counts['ran'] != 1)} ran"
        + "".join(f", {counts[s]} {s}" for s in ("reused", "failed", "skipped") if counts[s])
        + ".\n"
    )
    _first_steps(run)
    surveyed = [unit for unit in units if unit.creel and unit.harvest_limit == "none"]
    if others := [unit for unit in units if unit not in surveyed]:
        _limits(others)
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
    show_years.in_words(run.data_years)
    if (report := run.workspace.root / REPORT).exists() and not run.page_is_old:
        print(f"\nReport: {report}")
    _offer(run)
    _problems(run)
    if len(run.findings):
        print(counted(run.findings))
