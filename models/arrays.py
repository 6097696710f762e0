"""Arrays, and the way between them and tables. Grids are years by ages."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from schemas.faults import refuse, spans

Array = NDArray[np.float64]
Arrays = dict[str, Array]


def grid(rows: pd.DataFrame, column: str, years: Sequence[int], ages: Sequence[int]) -> Array:
    """A column by year and age, with NaN where there is no row."""
    cells = rows.astype({"year": int, "age": int}).set_index(["year", "age"])[column].astype(float)
    wanted = pd.MultiIndex.from_product([years, ages])
    return cells.reindex(wanted).to_numpy(copy=True).reshape(len(years), len(ages))


def yearly_grid(rows: pd.DataFrame, column: str, years: Sequence[int], ages: Sequence[int]) -> Array:
    """The same, where rows with no year stand for every year that has no rows of its own."""
    values = grid(rows[rows.year.notna()], column, years, ages)
    undated = grid(rows[rows.year.isna()].assign(year=0), column, [0], ages)
    return np.where(np.isin(years, rows.year.dropna().to_numpy(int))[:, None], values, undated)


def require_every_cell(values: Array, years: Sequence[int], ages: Sequence[int], where: str) -> Array:
    gaps = np.isnan(values)
    if gaps.any():
        in_years, in_ages = np.array(years)[gaps.any(axis=1)], np.array(ages)[gaps.any(axis=0)]
        what = f"there is no value for age {spans(in_ages)} in {spans(in_years)}."
        raise refuse(where, what, "Add the rows, or change the model's years or ages.")
    return values


def long_table(values: Array, axes: Mapping[str, Sequence[Any]], column: str = "value") -> pd.DataFrame:
    """An array as rows, with a column for each of its axes."""
    positions = np.indices(np.shape(values))
    labels = {name: np.asarray(axis)[at.ravel()] for (name, axis), at in zip(axes.items(), positions, strict=True)}
    return pd.DataFrame({**labels, column: np.ravel(values)})
