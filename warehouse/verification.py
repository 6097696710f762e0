"""Check every hash in a store, and the warehouse against it."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from schemas.faults import Fault
from schemas.tables import ORIGIN, TABLES
from warehouse.database import connect, recorded_runs
from warehouse.exports import input_tables, views
from warehouse.store import Damaged, Store
from warehouse.workspace import WAREHOUSE

_MEND = "Restore it from a backup or a bundle."


def store_faults(store: Store) -> tuple[int, list[Fault]]:
    """How many files were checked, and those that are missing or altered."""
    checked, damaged = set(), set()

    def attempt(name: str, read: Callable[[], object]) -> object:
        checked.add(name)
        try:
            return read()
        except Damaged as damage:
            damaged.add(damage.name)
            return None

    steps, objects = set(store.listed("steps")), set(store.listed("objects"))
    for name in store.listed("releases"):
        attempt(name, partial(store.released, name.removesuffix(".json")))
    for run in store.runs():
        if attempt(run, partial(store.manifest, run)):
            manifest = store.manifest(run)
            steps |= {f"{record.step_id}.json" for record in manifest.steps if record.step_id}
            objects |= set(manifest.settings_files.values())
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


def _expected(store: Store) -> Iterator[tuple[str, pd.DataFrame]]:
    manifest = store.chosen(None)
    loaded = dict(input_tables(store, manifest))
    yield from views(store, manifest)
    for name, table in TABLES.items():
        yield name, loaded.get(name, table.conform(pd.DataFrame()).join(ORIGIN.conform(pd.DataFrame())))


def warehouse_faults(store: Store) -> Iterator[Fault]:
    """Views and input tables that no longer hold what the store does."""
    if not set(store.runs()[-1:]) & recorded_runs(store.root):
        return
    with connect(store.root, read_only=True) as connection:
        for name, rows in _expected(store):
            connection.register("expected", rows)
            columns = ", ".join(f'"{column}"' for column in rows)
            held = f"SELECT {columns} FROM {name}"
            differing = f"({held} EXCEPT ALL FROM expected) UNION ALL (FROM expected EXCEPT ALL {held})"
            if connection.execute(f"FROM ({differing}) LIMIT 1").fetchall():
                yield Fault(
                    f'{WAREHOUSE}, table "{name}"', "it has been altered.", "Delete the file; `run` rebuilds it."
                )
