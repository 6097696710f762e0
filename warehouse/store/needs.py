"""Which runs, and which of the store's files, are still needed."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from schemas.faults import Refusal
from warehouse.store.code import code_files
from warehouse.store.manifests import Manifest, StudyRun
from warehouse.store.release_notices import Notice, loss, lost
from warehouse.store.store import Damaged, Store

# In the order of removal: a file goes before any that it names.
FOLDERS = ("cache", "steps", "objects", "code")


def record_of(store: Store, run: str) -> Manifest | StudyRun:
    """Of that run, even if a release has the same name."""
    return store.study_run(run) if run.startswith("study-") else store.sealed(f"runs/{run}.json", Manifest)


def _age(record: Manifest | StudyRun) -> float:
    """In days."""
    return (datetime.now(UTC) - datetime.fromisoformat(record.finished)).total_seconds() / 86400


def runs_needed(store: Store, keep: int, days: int, loaded: Iterable[Notice]) -> dict[str, str]:
    """Each with why. A record too damaged to say what it needs is an error, unless it would go.

    `loaded` are the releases that the warehouse knows of.
    """
    needed = {store.released(release.name).run: f'released as "{release.name}"' for release in store.releases()}
    for notice in lost(store, loaded):  # a lost release can be made again from its run
        if notice.run in store.runs():
            needed.setdefault(notice.run, f'released as "{notice.name}"')
        elif notice.run not in store.pruned("run"):  # its files may still be here, and nothing says which they are
            raise Refusal([loss(store, notice)])
    of_study: dict[str, list[str]] = {}
    for run in store.study_runs():
        of_study.setdefault(store.study_run(run).study, []).append(run)
    for runs in (store.runs(), *of_study.values()):
        for run in runs:
            with suppress(Damaged):
                if run in runs[-keep:] or (days and _age(record_of(store, run)) <= days):
                    needed.setdefault(run, "recent")
    waiting = list(needed)
    while waiting:
        record = record_of(store, waiting.pop())
        for unit in record.units.values() if isinstance(record, Manifest) else ():
            if unit.results_from and unit.results_from not in needed:
                needed[unit.results_from] = f"{record.run} carries on its results"
                waiting.append(unit.results_from)
    return dict(sorted(needed.items()))


def _objects(store: Store, step_id: str) -> set[str]:
    return {f"objects/{stored.file}" for stored in store.receipt(step_id).outputs.values()}


def files_needed(store: Store, runs: Iterable[str], steps: Iterable[str]) -> set[str]:
    """By these runs, and by these other steps of the cache."""
    needed, steps = set[str](), set(steps)
    for record in (record_of(store, run) for run in runs):
        needed |= {*code_files(store, record), *(f"objects/{kept}" for kept in record.settings_files.values())}
        steps |= {step.step_id for step in record.steps if step.step_id}
        steps |= {each for step in record.steps for source in step.inputs.values() for each in source.step_ids}
    for step_id in steps:
        needed |= {f"steps/{step_id}.json", f"cache/{store.receipt(step_id).recipe.key}", *_objects(store, step_id)}
    return needed


def backups_of(root: Path) -> list[Path]:
    """Those that a migration made. Whatever else is in the folder is the user's."""
    found = (root / "backups").glob("format-*")
    return sorted(path for path in found if path.is_dir() and path.name.removeprefix("format-").isdecimal())


def objects_of_backup(root: Path, backup: Path) -> set[str]:
    """A backup has the records alone, and shares the store's objects."""
    old, needed = Store(root, trial=True, folder=backup), set[str]()
    for run in (*old.runs(), *old.study_runs()):
        with suppress(Damaged):
            needed |= {f"objects/{kept}" for kept in record_of(old, run).settings_files.values()}
    for name in old.listed("steps"):
        with suppress(Damaged):
            needed |= _objects(old, name.removesuffix(".json"))
    return needed
