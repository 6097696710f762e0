"""An index of a stored table, so that a unit's rows cost what they weigh and not what the whole table does."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from warehouse.store.manifests import Where
from warehouse.store.parquet import Packed

Positions = NDArray[np.intp]


class _Column:
    """Each row's value as a code, and the rows in order of code. A blank is the value None."""

    def __init__(self, values: pa.ChunkedArray) -> None:
        values = values.cast(pa.int8()) if pa.types.is_null(values.type) else values
        coded = values.combine_chunks().dictionary_encode(null_encoding="encode")
        self.labels = coded.dictionary.to_pylist()
        self.codes = coded.indices.to_numpy().astype(np.min_scalar_type(len(self.labels)))
        self._code_of = {label: code for code, label in enumerate(self.labels)}
        self._counts = np.bincount(self.codes, minlength=len(self.labels))
        self._by_code: list[Positions] | None = None

    def wanted(self, values: list[Any]) -> NDArray[np.bool_]:
        """For each code, whether it is one of these values."""
        listed = np.zeros(len(self.labels), bool)
        listed[[self._code_of[value] for value in values if value in self._code_of]] = True
        return listed

    def count(self, wanted: NDArray[np.bool_]) -> int:
        return int(self._counts[wanted].sum())

    def rows(self, wanted: NDArray[np.bool_]) -> Positions:
        found = [np.zeros(0, np.intp)]
        if wanted.any():
            self._by_code = self._by_code or np.split(np.argsort(self.codes, kind="stable"), self._counts.cumsum()[:-1])
            found += [self._by_code[code] for code in np.flatnonzero(wanted)]
        return np.sort(np.concatenate(found))


class Index:
    def __init__(self, table: Packed) -> None:
        self._table, self._columns = table, dict[str, _Column]()
        self._length, self._values = len(table), dict[str, Any]()

    def __len__(self) -> int:
        return self._length

    @cached_property
    def _dtypes(self) -> dict[str, Any]:
        return dict(self._table.schema.empty_table().to_pandas().dtypes)

    def _values_of(self, name: str) -> Any:
        if name not in self._values:
            if isinstance(self._dtypes[name], pd.StringDtype):
                self._values[name] = self._table.arrow([name], coded=[name]).column(0).combine_chunks()
            else:
                self._values[name] = self._table.table(frozenset([name]))[name].array
        return self._values[name]

    def _column(self, name: str) -> _Column:
        if name not in self._columns:
            self._columns[name] = _Column(self._table.arrow([name]).column(0))
        return self._columns[name]

    def matching(self, where: Where) -> Positions:
        """The rows whose columns each have one of their values, in order. It starts from the narrowest column."""
        if not where:
            return np.arange(len(self))
        asked = [(column := self._column(name), column.wanted(values)) for name, values in where.items()]
        (narrowest, first), *others = sorted(asked, key=lambda each: each[0].count(each[1]))
        rows = narrowest.rows(first)
        for column, wanted in others:
            rows = rows[wanted[column.codes[rows]]]
        return rows

    def rows(self, positions: Positions, columns: list[str] | None = None) -> pd.DataFrame:
        """Text is kept as codes, which saves a third of the table's memory, and is spelt out only for these rows."""
        taken = {}
        for name in (name for name in self._dtypes if columns is None or name in columns):
            values = self._values_of(name).take(positions)
            is_text = isinstance(values, pa.Array)
            taken[name] = self._dtypes[name].__from_arrow__(values.dictionary_decode()) if is_text else values
        return pd.DataFrame(taken, index=positions, copy=False)

    def distinct(self, name: str, where: Where) -> set[Any]:
        if not len(rows := self.matching(where)):
            return set()
        column = self._column(name)
        return {column.labels[code] for code in np.unique(column.codes[rows])} - {None}
