"""Tables as Parquet, written and read in batches so that a large one is never whole in memory."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

_BATCH, _LARGE = 250_000, 25_000  # rows


@dataclass(frozen=True)
class Packed:
    parquet: bytes
    digest: str  # as `table_digest` gives it

    def _file(self, coded: list[str] | None = None) -> pq.ParquetFile:
        return pq.ParquetFile(pa.BufferReader(self.parquet), read_dictionary=coded)

    def __len__(self) -> int:
        return self._file().metadata.num_rows

    @property
    def schema(self) -> pa.Schema:
        return self._file().schema_arrow

    @property
    def columns(self) -> list[str]:
        return self.schema.names

    def batches(self, columns: list[str] | None = None, coded: list[str] | None = None) -> pa.RecordBatchReader:
        """The `coded` columns come as dictionaries, which is quicker for text that repeats."""
        file = self._file(coded)
        schema = pa.schema([file.schema_arrow.field(name) for name in columns]) if columns else file.schema_arrow
        return pa.RecordBatchReader.from_batches(schema, file.iter_batches(_BATCH, columns=columns))

    def arrow(self, columns: list[str] | None = None, coded: list[str] | None = None) -> pa.Table:
        return self._file(coded).read(columns, use_threads=False)

    def records(self) -> list[dict[str, Any]]:
        return self.arrow().to_pylist()

    def table(self, columns: frozenset[str] | None = None) -> pd.DataFrame:
        file = self._file()
        names = [name for name in file.schema_arrow.names if columns is None or name in columns]
        # Threads cost more than they save on the many small tables.
        threads = file.metadata.num_rows > _LARGE
        return file.read(names or file.schema_arrow.names[:1], use_threads=threads).to_pandas(use_threads=threads)


def _as_numbers(values: pa.Array) -> NDArray[np.float64]:
    """Dates are days from 1970, and blanks are NaN."""
    if pa.types.is_timestamp(values.type) or pa.types.is_date(values.type):
        days = values.to_numpy(zero_copy_only=False).astype("datetime64[D]")
        return np.where(np.isnat(days), np.nan, days.astype(float))
    numbers = values.to_numpy(zero_copy_only=False).astype(float) + 0.0  # which turns -0 into 0
    return np.where(np.isnan(numbers), np.nan, numbers)


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_nested(values.type):
        values = pa.array([json.dumps(value) for value in values.to_pylist()])
    return values.cast(pa.large_string())


class _Digest:
    """Each column is hashed apart, so that it does not matter how the rows were batched."""

    def __init__(self, columns: Iterable[str]) -> None:
        self.rows = 0
        self.columns = {name: (hashlib.sha256(), hashlib.sha256()) for name in columns}

    def add(self, rows: pd.DataFrame, in_arrow: Iterable[pa.Array | pa.ChunkedArray]) -> None:
        """`in_arrow` has the same columns in the same order, as a writer of Parquet has them already."""
        self.rows += len(rows)
        for name, dtype, values in zip(rows.columns, rows.dtypes, in_arrow, strict=True):
            contents, lengths = self.columns[name]
            if isinstance(values, pa.ChunkedArray):
                values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
            if dtype.kind in "biufM":
                contents.update(_as_numbers(values).astype("<f8").tobytes())
            elif len(values):
                text = _as_text(values)
                filled = text.fill_null("") if text.null_count else text
                _, offsets, data = filled.buffers()
                ends = np.frombuffer(offsets, np.int64)[filled.offset :][: len(filled) + 1]
                contents.update(memoryview(data or b"")[ends[0] : ends[-1]])
                sizes = np.where(text.is_null(), -1, np.diff(ends)) if text.null_count else np.diff(ends)
                lengths.update(sizes.astype("<i4").tobytes())

    def hexdigest(self) -> str:
        columns = [[name, *(part.hexdigest() for part in parts)] for name, parts in self.columns.items()]
        return hashlib.sha256(json.dumps([self.rows, columns]).encode()).hexdigest()


def table_digest(rows: pd.DataFrame) -> str:
    """A hash of the values alone, whatever library or version holds them."""
    digest = _Digest(rows.columns)
    digest.add(rows, (pa.array(column, from_pandas=True) for _, column in rows.items()))
    return digest.hexdigest()


def packed_whole(rows: pd.DataFrame) -> Packed:
    """Threads, statistics and dictionaries would cost more than the writing, for the many small tables."""
    sink, table = pa.BufferOutputStream(), pa.Table.from_pandas(rows, preserve_index=False, nthreads=1)
    pq.write_table(table, sink, write_statistics=False, use_dictionary=len(rows) > _LARGE)
    digest = _Digest(rows.columns)
    digest.add(rows, table.columns)
    return Packed(sink.getvalue().to_pybytes(), digest.hexdigest())


def pack(empty: pd.DataFrame, batches: Iterable[pd.DataFrame]) -> Packed:
    """The batches as one table, with the columns and types of `empty`."""
    sink, digest = pa.BufferOutputStream(), _Digest(empty.columns)
    schema = pa.Schema.from_pandas(empty, preserve_index=False)
    with pq.ParquetWriter(sink, schema, write_statistics=False) as writer:
        for rows in batches:
            table = pa.Table.from_pandas(rows, schema, preserve_index=False, nthreads=1)
            writer.write_table(table)
            digest.add(rows, table.select(list(rows.columns)).columns)
    return Packed(sink.getvalue().to_pybytes(), digest.hexdigest())
