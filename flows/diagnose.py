"""Which steps `diagnose` asks a run for."""

from collections.abc import Callable

from schemas.faults import LakestockError, suggest
from schemas.settings.diagnostics import DIAGNOSTICS
from tasks.step import Step
from warehouse.workspace import Workspace


def diagnosed_models(workspace: Workspace, unit: str | None, model: str | None) -> list[tuple[str, str]]:
    """By default every model that `run` fits."""
    units = [workspace.unit(unit)] if unit else list(workspace.units.values())
    offered = [(each.name, name, settings) for each in units for name, settings in each.models.items()]
    if not offered:
        raise LakestockError(f"{unit or 'This workspace'} has no fitted model to diagnose.")
    if model and model not in (names := {name for _, name, _ in offered}):
        raise LakestockError(f'There is no model "{model}" here. {suggest(model, names)}')
    return [(unit, name) for unit, name, settings in offered if (name == model if model else not settings.on_request)]


def requests(models: list[tuple[str, str]], only: list[str] | None) -> Callable[[Step], bool]:
    for name in only or []:
        if name not in DIAGNOSTICS:
            raise LakestockError(f'There is no diagnostic "{name}". {suggest(name, DIAGNOSTICS)}')
    names = {*(only or DIAGNOSTICS), "rating"}
    return lambda step: step.aside and (step.name.unit, step.name.model) in models and step.name.step in names
