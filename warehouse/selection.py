"""The rows that a step's input stands for. Running a step and explaining it both read them from here."""

from contextlib import suppress
from weakref import WeakKeyDictionary

import pandas as pd

from schemas.tables import ORIGIN, TABLES
from warehouse.packing import table_digest
from warehouse.records import Source, Stored, Where
from warehouse.store import Damaged, Store

PART, ROW = "_part", "_row"  # which of the stored tables a row is in, and where


def matching(rows: pd.DataFrame, where: Where) -> pd.DataFrame:
    keep = pd.Series(True, rows.index)
    for column, values in where.items():
        listed = rows[column].isin([value for value in values if value is not None])
        keep &= listed | (rows[column].isna() & (None in values))
    return rows[keep]


def located(store: Store, source: Source, parts: list[Stored], columns: list[str] | None = None) -> pd.DataFrame:
    """The rows, each with its place. Rows of files come in order of key, so that a file's order is of no account.

    With `columns`, only those are read, and the order is left as it is.
    """
    needed = None if columns is None else [*columns, *source.where]
    tables = [matching(store.table(stored, needed), source.where) for stored in parts]
    tables = [table.assign(**{PART: part, ROW: table.index}) for part, table in enumerate(tables)]
    if source.table is None or (tables and columns is not None):
        return pd.concat(tables, ignore_index=True)
    table = TABLES[source.table]
    if not tables:
        return table.conform(pd.DataFrame()).reindex(columns=[*table.columns, *ORIGIN.columns, PART, ROW])
    return (
        pd.concat(tables)
        .sort_values(list(table.columns) if table.identifier else table.key_names)
        .reset_index(drop=True)
    )


def values(store: Store, source: Source, parts: list[Stored]) -> pd.DataFrame:
    """The rows as a step sees them, with no trace of where they came from."""
    rows = located(store, source, parts)
    return TABLES[source.table].conform(rows) if source.table else rows.drop(columns=[PART, ROW])


_digests: WeakKeyDictionary[Store, dict[str, str]] = WeakKeyDictionary()


def _last_runs_digests(store: Store) -> dict[str, str]:
    known: dict[str, str] = {}
    last = store.latest()
    for record in last.steps if last else []:
        if record.step_id and record.inputs:
            with suppress(Damaged):
                hashes = store.receipt(record.step_id).recipe.inputs
                known |= {source.model_dump_json(): hashes[name] for name, source in record.inputs.items()}
    return known


def digest(store: Store, source: Source, parts: list[Stored]) -> str:
    """A hash of the rows' values. The same rows of the same steps as in the last run need not be read again."""
    if store not in _digests:
        _digests[store] = _last_runs_digests(store)
    known, asked = _digests[store], source.model_dump_json()
    if asked not in known:
        known[asked] = table_digest(values(store, source, parts))
    return known[asked]
