"""The rows that a step's input stands for. Running a step and explaining it both read them from here."""

import pandas as pd

from schemas.tables import ORIGIN, TABLES
from warehouse.records import Source, Stored, Where
from warehouse.store import Store

PART, ROW = "_part", "_row"  # which of the stored tables a row is in, and where


def matching(rows: pd.DataFrame, where: Where) -> pd.DataFrame:
    keep = pd.Series(True, rows.index)
    for column, values in where.items():
        listed = rows[column].isin([value for value in values if value is not None])
        keep &= listed | (rows[column].isna() & (None in values))
    return rows[keep]


def located(store: Store, source: Source, parts: list[Stored]) -> pd.DataFrame:
    """The rows, each with its place. Rows of files come in order of key, so that a file's order is of no account."""
    tables = [matching(store.table(stored), source.where) for stored in parts]
    tables = [table.assign(**{PART: part, ROW: table.index}) for part, table in enumerate(tables)]
    if source.table is None:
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
