"""What `check` and `status` say of a workspace's studies. Neither simulates, or changes anything."""

from contextlib import suppress

from flows.preview import Preview
from flows.study_stages import StudyStages, aside, plan_study
from schemas.faults import Refusal
from tasks.plan.studies import parts_of
from tasks.walk import from_cache, in_this_process
from warehouse.store import Damaged, Store
from warehouse.studies import open_study, study_files, unread_files
from warehouse.workspace import Workspace

_MOST_NAMED = 5


def check(preview: Preview) -> tuple[int, list[str], list[str]]:
    """How many studies there are, their faults, and warnings. Each scenario is prepared, unless it waits on a fit."""
    files, faults, warnings = study_files(preview.workspace.root), list[str](), unread_files(preview.workspace.root)
    for name, file in files.items():
        try:
            parts = parts_of(open_study(preview.workspace, name))
        except Refusal as refusal:
            faults += map(str, refusal.faults)
            continue
        walk = aside(preview.walk)
        for part in parts.values():
            record = walk.advance(part.prepare(), in_this_process)
            if record.status in ("failed", "skipped") and record.reason:
                placed = record.reason.startswith(file)
                faults.append(record.reason if placed else f'{file}, "{part.name}": {record.reason}')
            elif record.step_id:
                warnings += [f"{file}: {warning}" for warning in walk.receipts[record.name].warnings]
    return len(files), faults, list(dict.fromkeys(warnings))


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(f'"{name}"' for name in names[:_MOST_NAMED]) + more


def _state(workspace: Workspace, store: Store, name: str) -> str | None:
    opened, last = open_study(workspace, name), store.latest_of_study(name)
    if last is None:
        return "it has never run."
    shown = {step.name.model: step.step_id for step in last.steps if step.name.step == "results" and step.step_id}
    stages = StudyStages(plan_study(opened, store, [], None), store).all(from_cache, None)
    current = {part.name: stages.walk.receipts[part.named("results")].step_id for part in stages.standing}
    stale = [part for part, step_id in shown.items() if part and current.get(part) != step_id]
    unrun = [part for part in parts_of(opened) if part not in shown]
    states = [f"the results shown for {_listed(stale)} are out of date"] if stale else []
    states += [f"there are no results for {_listed(unrun)}"] if unrun else []
    return f"{'; '.join(states)}." if states else None


def _without_a_file(workspace: Workspace, store: Store) -> list[str]:
    """Studies that were deleted or renamed. Nothing will bring their results up to date."""
    recorded = set()
    for run in store.study_runs():
        with suppress(Damaged):  # `verify` names it
            recorded.add(store.study_run(run).study)
    return sorted(recorded - set(study_files(workspace.root)))


def status(workspace: Workspace) -> list[str]:
    """A line for each study that is behind."""
    store, lines = Store(workspace.root, trial=True), []
    for name in study_files(workspace.root):
        try:
            state = _state(workspace, store, name)
        except Refusal:
            state = "its settings have faults, which `lakestock check` lists."
        lines += [f'Study "{name}": {state}'] if state else []
    gone = "its file is gone, but the views still hold its last results, which may be out of date."
    return lines + [f'Study "{name}": {gone}' for name in _without_a_file(workspace, store)]
