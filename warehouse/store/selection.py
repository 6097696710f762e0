"""The rows that a step's input stands for. Running a step and explaining it both read them from here."""

from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow.compute import sort_indices

from schemas.columns import TYPES, Table
from schemas.tables import ORIGIN, TABLES
from warehouse.store.halves import put_together
from warehouse.store.index import Index, Positions
from warehouse.store.manifests import Source, Stored, Where
from warehouse.store.objects import drop_oldest
from warehouse.store.parquet import table_digest
from warehouse.store.store import Damaged, Store

PART, ROW = "_part", "_row"  # which of the stored tables a row is in, and where
_INDEXED_FROM = 20_000  # rows
_RECENT = 32


def matching(rows: pd.DataFrame, where: Where) -> pd.DataFrame:
    keep = np.ones(len(rows), bool)
    for name, values in where.items():
        column = rows[name]
        listed = column.isin([value for value in values if value is not None]).to_numpy(bool)
        keep &= listed | column.isna().to_numpy() if None in values else listed
    return rows.copy(deep=False) if keep.all() else rows[keep]


class _Remembered:
    """What has been worked out about a store's tables, which never change."""

    def __init__(self) -> None:
        self.digests: dict[str, str] | None = None
        self.indexes: dict[str, Index] = {}
        self.values: dict[str, pd.DataFrame] = {}  # the latest few: a step's inputs are hashed, then loaded


_stores: WeakKeyDictionary[Store, _Remembered] = WeakKeyDictionary()


def _of(store: Store) -> _Remembered:
    return _stores.setdefault(store, _Remembered())


def forget(store: Store) -> None:
    """Give back the memory of the rows that steps have read."""
    _of(store).indexes, _of(store).values = {}, {}
    store.forget_tables()
    pa.default_memory_pool().release_unused()


def scratch(store: Store) -> Store:
    """A trial store that need not read, index or hash again what this one has."""
    other, known = store.scratch(), _of(store)
    _of(other).indexes, _of(other).digests = dict(known.indexes), known.digests and dict(known.digests)
    return other


def _index(store: Store, stored: Stored) -> Index:
    indexes = _of(store).indexes
    if stored.file not in indexes:
        indexes[stored.file] = Index(store.packed(stored))
    return indexes[stored.file]


def distinct(store: Store, source: Source, parts: list[Stored], column: str) -> set[Any]:
    """The values that these rows have in a column, blanks aside."""
    return set().union(*(_index(store, stored).distinct(column, source.where) for stored in parts))


def _chosen(store: Store, stored: Stored, columns: list[str] | None, where: Where) -> pd.DataFrame:
    if columns is None or not where or len(index := _index(store, stored)) < _INDEXED_FROM:
        return matching(store.table(stored, columns), where)
    return index.rows(index.matching(where), columns)


def positions(store: Store, stored: Stored, where: Where) -> Positions:
    return _index(store, stored).matching(where)


def rows_at(store: Store, stored: Stored, at: Positions) -> pd.DataFrame:
    return _index(store, stored).rows(at)


def in_order(table: Table, parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Blanks come last. Arrow stops at the first column that differs, where pandas would rank them all."""
    rows, keys = pd.concat(parts), list(table.columns) if table.identifier else table.key_names
    columns = pa.table({key: pa.array(rows[key], from_pandas=True) for key in keys})
    rows = rows.take(sort_indices(columns, [(key, "ascending") for key in keys]).to_numpy()).reset_index(drop=True)
    return put_together(table, rows)


def _of_files(store: Store, table: Table, where: Where, parts: list[Stored]) -> pd.DataFrame:
    found = [_chosen(store, stored, list(table.columns), where) for stored in parts]
    rows = in_order(table, [part for part in found if len(part)] or found[:1]) if found else pd.DataFrame()
    conforms = list(rows) == list(table.columns) and all(
        kind == TYPES[column.kind][0] for kind, column in zip(rows.dtypes, table.columns.values(), strict=True)
    )
    return rows if conforms else table.conform(rows)


def located(store: Store, source: Source, parts: list[Stored], columns: list[str] | None = None) -> pd.DataFrame:
    """The rows, each with its place. Rows of files come in order of key, so that a file's order is of no account.

    With `columns`, only those are read, and the order is left as it is.
    """
    if source.table and columns is None:
        tables = [rows_at(store, stored, positions(store, stored, source.where)) for stored in parts]
    else:
        needed = None if columns is None else [*columns, *source.where]
        tables = [_chosen(store, stored, needed, source.where) for stored in parts]
    tables = [table.assign(**{PART: part, ROW: table.index}) for part, table in enumerate(tables)]
    if source.table is None or (tables and columns is not None):
        return pd.concat(tables, ignore_index=True)
    table = TABLES[source.table]
    if not tables:
        return table.conform(pd.DataFrame()).reindex(columns=[*table.columns, *ORIGIN.columns, PART, ROW])
    return in_order(table, tables)


def values(store: Store, source: Source, parts: list[Stored]) -> pd.DataFrame:
    """The rows as a step sees them, with no trace of where they came from unless it asked for their origin."""
    recent, asked = _of(store).values, source.model_dump_json()
    if (rows := recent.pop(asked, None)) is None:
        if source.table:
            rows = _of_files(store, TABLES[source.table], source.where, parts)
        elif len(parts) == 1:
            rows = _chosen(store, parts[0], None, source.where).reset_index(drop=True)
        else:
            rows = located(store, source, parts).drop(columns=[PART, ROW]) if parts else pd.DataFrame()
        if "source_sha256" in rows:  # or a change anywhere in the file would count as one in these rows
            rows = rows.drop(columns="source_sha256")
    recent[asked] = rows
    drop_oldest(recent, _RECENT)
    return rows.copy(deep=False)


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
    remembered = _of(store)
    if remembered.digests is None:
        remembered.digests = _last_runs_digests(store)
    known, asked = remembered.digests, source.model_dump_json()
    if asked not in known:
        known[asked] = table_digest(values(store, source, parts))
    return known[asked]
