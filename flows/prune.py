"""Remove what no release, recent run or current result needs."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from flows.documents import document_of
from schemas.faults import LakestockError
from tasks.checks.public_page import page_warnings
from tasks.plan.plan import plan
from tasks.plan.run_pipeline import RunPipeline
from tasks.plan.study_pipeline import StudyPipeline
from warehouse.database.connection import discard
from warehouse.database.loading import bring_up_to_date
from warehouse.database.releases import loaded_releases
from warehouse.store import files, needs
from warehouse.store.manifests import Receipt
from warehouse.store.store import PRUNED, Damaged, Store, write_whole
from warehouse.workspace.folder import WAREHOUSE, locked, open_workspace
from warehouse.workspace.studies import open_study, study_files

_BUILDING = ".pruning"


@dataclass(frozen=True)
class Pruning:
    """What goes, or would go."""

    runs: list[str]
    kept: dict[str, str]  # the other runs, each with why
    snapshots: list[str]  # files of the inbox of which an earlier version goes
    files: int
    store_bytes: int
    backups: list[str]
    backup_bytes: int
    backups_kept: list[str]
    warehouse_bytes: int  # its size now
    removed: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not (self.runs or self.files or self.backups)


class _Watched(Store):
    """It notes each step that is found in the cache, and writes nothing."""

    def __init__(self, root: Path) -> None:
        super().__init__(root, trial=True)
        self.recalled: set[str] = set()

    def recall(self, key: str) -> Receipt | None:
        receipt = super().recall(key)
        if receipt and (self.folder / f"steps/{receipt.step_id}.json").exists():
            self.recalled.add(receipt.step_id)
        return receipt


class _Without(Store):
    """The store as it will be, from which to make a warehouse in another `root`."""

    def __init__(self, root: Path, store: Store, gone: list[str]) -> None:
        super().__init__(root, folder=store.folder)
        self._gone = set(gone)

    def runs(self) -> list[str]:
        return [run for run in super().runs() if run not in self._gone]

    def study_runs(self) -> list[str]:
        return [run for run in super().study_runs() if run not in self._gone]


def _current_steps(root: Path) -> tuple[set[str], list[str]]:
    """What the next run, study or report would find in the cache, such as the work of a run that was cut short."""
    store, warnings = _Watched(root), []
    try:
        workspace = open_workspace(root)
        RunPipeline(plan(workspace, store=store), store).look_ahead()
        for name in study_files(root):
            with suppress(LakestockError):  # its last run stands
                StudyPipeline(open_study(workspace, name), store, None).look_ahead()
        if last := store.latest():
            page_warnings(store, last, workspace.settings.report, workspace.releases)
            document_of(store, last)
    except Damaged:
        raise
    except LakestockError:
        warnings.append(
            "The files or settings have faults, so no work is kept that is in no run. See `lakestock check`."
        )
    return store.recalled, warnings


def _size(paths: list[Path]) -> int:
    return sum(path.stat().st_size for path in paths if path.is_file())


def _snapshots(store: Store, unneeded: set[str]) -> list[str]:
    names = set()
    for step_id in (Path(name).stem for name in unneeded if name.startswith("steps/")):
        with suppress(Damaged):
            receipt = store.receipt(step_id)
            if receipt.recipe.name.file and f"objects/{receipt.outputs['snapshot'].file}" in unneeded:
                names.add(receipt.recipe.name.file)
    return sorted(names)


def _planned(store: Store, keep: int, days: int, backups: bool) -> tuple[Pruning, list[str]]:
    """With the store's files to remove, in order."""
    root = store.root
    kept, made = needs.runs_needed(store, keep, days, loaded_releases(root)), needs.backups_of(root)
    current, warnings = _current_steps(root)
    needed = needs.files_needed(store, kept, current)
    for name in sorted(name for name in needed if name.startswith("objects/")):
        if not store.is_whole(name.removeprefix("objects/")):
            raise Damaged(name)  # a renamed copy, or the warehouse, may be all that is left of it
    for backup in () if backups else made:
        needed |= needs.objects_of_backup(root, backup)
    unneeded = [
        name for kind in needs.FOLDERS for each in store.listed(kind) if (name := f"{kind}/{each}") not in needed
    ]
    unneeded = [name for name in unneeded if (store.folder / name).is_file()]
    runs = [run for run in (*store.runs(), *store.study_runs()) if run not in kept]
    names = [path.relative_to(root).as_posix() for path in made]
    found = Pruning(
        runs,
        kept,
        _snapshots(store, set(unneeded)),
        files=len(unneeded) + len(runs),
        store_bytes=_size([store.folder / name for name in (*unneeded, *map(_record_file, runs))]),
        backups=names if backups else [],
        backup_bytes=_size([path for backup in made for path in backup.rglob("*")]),
        backups_kept=[] if backups else names,
        warehouse_bytes=_size([root / WAREHOUSE]),
        warnings=warnings,
    )
    return found, unneeded


def _record_file(run: str) -> str:
    return f"{'studies' if run.startswith('study-') else 'runs'}/{run}.json"


def _retire(store: Store, run: str) -> None:
    """One rename makes it a pruned run, so that it is never seen as a lost one."""
    note = {"run": run, "pruned": datetime.now(UTC).isoformat(timespec="seconds")}
    with suppress(Damaged):
        record = needs.record_of(store, run)
        note |= {"finished": record.finished, "seal": record.seal}
    (store.folder / PRUNED).mkdir(exist_ok=True)
    files.move(store.folder / _record_file(run), path := store.folder / PRUNED / f"{run}.json")
    write_whole(path, json.dumps(note).encode())


def _remove_runs(store: Store, runs: list[str]) -> list[str]:
    """DuckDB gives no space back, so the warehouse is made anew. At no time does one disagree with the store."""
    root, building = store.root, store.root / _BUILDING
    try:
        building.mkdir()
        warnings = bring_up_to_date(_Without(building, store, runs))
        discard(root)
        for run in reversed(runs):  # a later run may carry on an earlier one's results
            _retire(store, run)
        files.move(building / WAREHOUSE, root / WAREHOUSE)
    finally:
        files.discard(building)
    return warnings


def prune(root: Path, keep: int, days: int, backups: bool, agreed: Callable[[Pruning], bool]) -> Pruning:
    """Nothing changes unless it is `agreed`. Whenever it is cut short, all that is left is whole."""
    if keep < 1 or days < 0:
        raise LakestockError("`keep` must be at least 1, and `days` at least 0.")
    with locked(root):
        store = Store(root)
        if copies := [
            f"store/{kind}/{copy.name}" for kind in ("runs", "studies", "releases") for copy in store.copies(kind)
        ]:
            raise LakestockError(
                f"{copies[0]} looks like a sync client's copy, and may need what would be removed. "
                "Settle it first: `lakestock verify` says how."
            )
        found, unneeded = _planned(store, keep, days, backups)
        if not agreed(found):
            return found
        files.discard(root / _BUILDING)
        warnings = bring_up_to_date(store)  # refuses if a run is lost, while the warehouse still shows that
        warnings += _remove_runs(store, found.runs) if found.runs else []
        for backup in (root / name for name in found.backups):
            files.remove(backup / "format.json")  # which marks it as whole
            files.discard(backup)
        for name in unneeded:
            files.remove(store.folder / name)
        store.sweep()
        warnings = list(dict.fromkeys([*found.warnings, *warnings]))
        return replace(found, removed=True, warehouse_bytes=_size([root / WAREHOUSE]), warnings=warnings)
