"""Look ahead without changing anything: `check`, `status` and `fit`. None of them starts Prefect."""

from dataclasses import dataclass
from pathlib import Path

from flows.stages import Stages, plan
from flows.warnings import warnings_of
from schemas.faults import LakestockError, suggest
from tasks.plan.assessment import upstream
from tasks.plan.limit import limit_data_steps
from tasks.staleness import why_stale
from tasks.walk import Walk, from_cache, in_this_process
from warehouse.records import Name
from warehouse.store import Store
from warehouse.workspace import Workspace, open_workspace

_NEED_A_FIT = ("fit", "projection", "figures")


@dataclass(frozen=True)
class Preview:
    workspace: Workspace
    walk: Walk
    warnings: list[str]


def _with_files_read(root: Path) -> Stages:
    workspace, store = open_workspace(root), Store(root, trial=True)
    stages = Stages(plan(workspace, store), store)
    stages.ingest(in_this_process)
    return stages


def _preview(stages: Stages) -> Preview:
    return Preview(stages.plan.workspace, stages.walk, warnings_of(stages))


def _quick_steps(stages: Stages) -> None:
    """Everything short of a fit is quick, and shows whether the data suit the models."""
    for step in stages.plan.assess:
        quick = step.name in stages.plan.asked and step.name.step not in _NEED_A_FIT and not step.aside
        stages.walk.advance(step, in_this_process if quick else from_cache)
    for name in {record.name for record in stages.walk.records.values()} - {record.name for record in stages.done}:
        if name in stages.plan.unrequested:
            del stages.walk.records[name]


def check(root: Path) -> Preview:
    stages = _with_files_read(root)
    _quick_steps(stages)
    for step in limit_data_steps(stages.plan.workspace):
        stages.walk.advance(step, in_this_process)
    return _preview(stages)


def status(root: Path) -> tuple[Preview, dict[Name, str]]:
    """Also gives each step that the next run would or might run, with the reason."""
    stages = _with_files_read(root)
    _quick_steps(stages)
    walk, reasons = stages.walk, {}
    if not any(record.status == "ran" for record in walk.records.values()):
        stages.report(from_cache)
    for name, record in walk.records.items():
        if record.status in ("ran", "stale"):
            reasons[name] = f"will run: {why_stale(walk, name)}"
        elif record.status == "waiting":
            reasons[name] = f"may run: {record.reason}"
        elif record.status == "failed":
            reasons[name] = f"will fail: {record.reason}"
    return _preview(stages), reasons


def trial_fit(root: Path, unit: str, model: str) -> Preview:
    """Fit one model, and set its limit, in memory."""
    stages = _with_files_read(root)
    models = stages.plan.workspace.unit(unit).models
    if not models:
        raise LakestockError(f"{unit} has no model to fit. `lakestock run` sets its limit, if it has one.")
    if model not in models:
        raise LakestockError(f'{unit} has no model "{model}". {suggest(model, models)}')
    own = {step.name for step in stages.plan.assess if (step.name.unit, step.name.model) == (unit, model)}
    needed = upstream(stages.plan.assess, {name for name in own if name.step in ("fit", "limit")})
    for step in stages.plan.assess:
        if step.name in needed:
            stages.walk.advance(step, in_this_process)
    return _preview(stages)
