"""What must hold among all of a table's files. Large tables are gone through in batches."""

from collections.abc import Iterator

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from schemas.columns import Table
from schemas.faults import Fault
from schemas.tables import TABLES
from schemas.validation import group_failures
from warehouse.packing import Packed
from warehouse.readers.ledger import place, row_list

_MOST_DUPLICATES = 1000  # keys


def where_rows(rows: pd.DataFrame, ranges: bool = True) -> str:
    by_file = rows.groupby(["source_file", "source_sheet"], dropna=False).source_row
    return " and ".join(
        place(file, None if pd.isna(sheet) else sheet, row_list(numbers, ranges)) for (file, sheet), numbers in by_file
    )


def _key_hashes(table: Table, parts: list[Packed]) -> pa.ChunkedArray:
    """Null for a row that may repeat a key."""
    hashed = "hash(" + ", ".join(f'"{name}"' for name in table.key_names) + ")"
    sql = f'CASE WHEN "{table.identifier}" IS NOT NULL THEN {hashed} END' if table.identifier else hashed
    with duckdb.connect(config={"enable_external_access": False, "autoload_known_extensions": False}) as connection:
        found = [connection.from_arrow(part.batches(table.key_names)).select(sql).to_arrow_table() for part in parts]
    return pa.chunked_array([chunk for hashes in found for chunk in hashes.column(0).chunks], pa.uint64())


def _suspects(table: Table, parts: list[Packed]) -> tuple[pd.DataFrame | None, int]:
    """The rows whose keys hash alike, and how many more such keys there are."""
    hashes = _key_hashes(table, parts)
    ordered = np.sort(hashes.drop_null().to_numpy())
    repeated = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if not len(repeated):
        return None, 0
    every = hashes.fill_null(0).to_numpy()
    earliest = pd.unique(every[np.isin(every, repeated)])[:_MOST_DUPLICATES]
    wanted, found, start = np.isin(every, earliest), [], 0
    for batch in (batch for part in parts for batch in part.batches()):
        found.append(batch.filter(wanted[start : start + len(batch)]).to_pandas())
        start += len(batch)
    return pd.concat(found, ignore_index=True), len(repeated) - len(earliest)


def faults_together(name: str, parts: list[Packed], whole: bool) -> Iterator[Fault]:
    """Duplicate keys and broken sums. Sums mean nothing unless `whole`."""
    table, unlisted = TABLES[name], 0
    if any(rule.among for rule in table.rules):
        rows = pd.concat([part.table() for part in parts], ignore_index=True)
    else:
        rows, unlisted = _suspects(table, parts)
    for failure in group_failures(table, rows) if rows is not None else ():
        if whole or failure.column is None:
            where = where_rows(rows.loc[failure.rows], ranges=failure.column is not None)
            columns = f'column "{failure.column}"' if failure.column else f"columns {', '.join(table.key_names)}"
            yield Fault(f"{where}, {columns}", failure.what, failure.mend)
    if unlisted:
        yield Fault(f"table {name}", f"{unlisted:,} more keys are duplicated.", "Is a file in the inbox twice?")
