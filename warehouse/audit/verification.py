"""Check every hash in a store, and the warehouse against it."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from schemas.faults import Fault
from warehouse.database.connection import connect, runs_and_study_runs
from warehouse.database.loading import bring_up_to_date
from warehouse.database.releases import loaded_releases
from warehouse.store.code import code_files
from warehouse.store.files import scratch_folder
from warehouse.store.manifests import FORMAT_VERSION
from warehouse.store.release_notices import FOLDER, loss, lost, notices, page_path, unfinished
from warehouse.store.store import Damaged, Store, sha256, stored_format
from warehouse.workspace.folder import WAREHOUSE, read_file

_MEND = "Restore it from a backup or a bundle."


def store_faults(store: Store) -> tuple[int, list[Fault]]:
    """How many files were checked, and those that are missing or altered."""
    checked, damaged = set(), set()

    def attempt(name: str, read: Callable[[], Any]) -> Any:
        checked.add(name)
        try:
            return read()
        except Damaged as damage:
            damaged.add(damage.name)
            return None

    steps, objects = set(store.listed("steps")), set(store.listed("objects"))
    for name in store.listed("releases"):
        attempt(name, partial(store.released, name.removesuffix(".json")))
    sealed = {run: partial(store.manifest, run) for run in store.runs()}
    for run, read in (sealed | {run: partial(store.study_run, run) for run in store.study_runs()}).items():
        if attempt(run, read):
            manifest = read()
            steps |= {f"{record.step_id}.json" for record in manifest.steps if record.step_id}
            objects |= set(manifest.settings_files.values())
            checked.update(attempt(run, partial(code_files, store, manifest)) or ())
    for step_id in (name.removesuffix(".json") for name in steps):
        if attempt(step_id, partial(store.receipt, step_id)):
            objects |= {stored.file for stored in store.receipt(step_id).outputs.values()}
    for name in objects:
        attempt(name, partial(store.snapshot, name))
    return len(checked), [
        Fault(f"store/{name}", f"it is missing or has been altered{_known_as(store, name)}.", _MEND)
        for name in sorted(damaged)
    ]


def _known_as(store: Store, name: str) -> str:
    """What a user would call an object."""
    for step_id in (each.removesuffix(".json") for each in store.listed("steps")):
        try:
            receipt = store.receipt(step_id)
        except Damaged:
            continue
        for output, stored in receipt.outputs.items():
            if name == f"objects/{stored.file}":
                return f" (the {output} of `{receipt.recipe.name}`)"
    return ""


def _columns(root: Path) -> dict[tuple[str, str], set[str]]:
    listed = "SELECT table_schema, table_name, list(column_name) FROM information_schema.columns GROUP BY ALL"
    with connect(root, read_only=True) as connection:
        return {(schema, name): set(columns) for schema, name, columns in connection.execute(listed).fetchall()}


def _fingerprints(root: Path, tables: dict[tuple[str, str], set[str]]) -> dict[tuple[str, str], tuple[Any, ...]]:
    """For each table and view, its number of rows and the sum of their hashes in those columns."""

    def quoted(names: Iterable[str], between: str) -> str:
        return between.join('"' + name.replace('"', '""') + '"' for name in names)

    with connect(root, read_only=True) as connection:
        return {
            table: connection.execute(
                f"SELECT count(*), sum(hash({quoted(sorted(columns), ', ')})) FROM {quoted(table, '.')}"
            ).fetchall()[0]
            for table, columns in tables.items()
        }


def _altered_tables(store: Store, rebuilt: Path) -> list[str]:
    wanted, held = _columns(rebuilt), _columns(store.root)
    if stored_format(store.folder) != FORMAT_VERSION:  # not migrated yet, so it lacks the later tables and columns
        wanted = {table: held[table] for table in wanted.keys() & held.keys() - {("main", "lakestock_format")}}
    alike = {table: columns for table, columns in wanted.items() if held.get(table) == columns}
    expected, found = _fingerprints(rebuilt, alike), _fingerprints(store.root, alike)
    altered = (table for table in wanted if table not in alike or found[table] != expected[table])
    return sorted(".".join(table).removeprefix("main.") for table in altered)


def _lost_runs(store: Store) -> list[Fault]:
    """Those that only the warehouse still knows of."""
    kept = dict(zip(("runs", "studies"), runs_and_study_runs(store.root), strict=True))
    pruned = {*store.pruned("run"), *store.pruned("study")}
    files = sorted(f"{folder}/{name}.json" for folder, names in kept.items() for name in names - pruned)
    return [Fault(f"store/{name}", "it is missing.", _MEND) for name in files if not (store.folder / name).exists()]


def _altered_pages(store: Store) -> Iterator[Fault]:
    given = notices(store.root)
    for release in store.releases():
        if (store.root / (name := f"{FOLDER}/{release.name}.html")).exists():
            page, notice = read_file(store.root, name), given.get(release.name)
            if page != store.report(store.manifest(release.name)) and not (notice and notice.page == sha256(page)):
                mend = f"Restore it from a backup. `report --run {release.name}` shows the true numbers."
                yield Fault(name, "it has been altered.", mend)


def missing_pages(root: Path) -> list[str]:
    """Warnings and no faults, since a page may have been moved to where it is published."""
    return [
        f"{FOLDER}/{name}.html is missing. Restore it from a backup. `report --run {name}` shows the same numbers."
        for name, notice in sorted(notices(root).items())
        if notice.page and not page_path(root, name).exists()
    ]


def derived_faults(store: Store) -> Iterator[Fault]:
    """Lost runs and releases, and released reports and warehouse tables that are no longer what the store gives."""
    yield from _altered_pages(store)
    loaded, recorded = loaded_releases(store.root), set[str]().union(*runs_and_study_runs(store.root))
    if missing := [*(loss(store, notice) for notice in lost(store, loaded)), *_lost_runs(store)]:
        yield from missing
    elif recorded and recorded >= {*store.runs()[-1:], *store.study_runs()[-1:]} and not unfinished(store.root):
        with scratch_folder("verify") as folder:
            bring_up_to_date(Store(folder, folder=store.folder))
            altered = _altered_tables(store, folder)
        for name in altered:
            yield Fault(
                f'{WAREHOUSE}, table "{name}"',
                "it has been altered, or is behind.",
                "Delete the file; `run` rebuilds it.",
            )
