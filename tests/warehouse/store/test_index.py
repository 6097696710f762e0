"""The index gives the rows that a plain look at every row does."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from warehouse.store.index import Index
from warehouse.store.parquet import Packed, pack

UNITS, YEARS = st.sampled_from(["MH-1", "MH-2", "é", None]), st.sampled_from([1990, 1991, None])


@given(
    st.lists(st.tuples(UNITS, YEARS), max_size=12),
    st.fixed_dictionaries({}, optional={"unit": st.lists(UNITS, max_size=3), "year": st.lists(YEARS, max_size=3)}),
)
def test_it_finds_the_matching_rows_and_their_values(rows, where):
    table = pd.DataFrame(rows, columns=["unit", "year"]).astype({"unit": "string", "year": "Int64"})
    index = Index(Packed(table.to_parquet(index=False), ""))
    expected = [
        at
        for at, (unit, year) in enumerate(rows)
        if unit in where.get("unit", [unit]) and year in where.get("year", [year])
    ]
    assert index.matching(where).tolist() == expected
    assert index.distinct("unit", where) == {rows[at][0] for at in expected} - {None}


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.sets(st.integers(0, 8)), st.integers(1, 9))
def test_rows_taken_from_any_batches_are_those_of_the_whole_table(chosen, batch):
    rows = pd.DataFrame(
        {"file": pd.array([*"aabbbccd", None], "string"), "row": pd.array([None, *range(8)], "Int64"), "other": 1.5}
    ).assign(sheet=pd.array([None] * 9, "string"))
    packed, at = pack(rows[:0], [rows[first : first + batch] for first in range(0, 9, batch)]), sorted(chosen)
    taken = Index(packed).rows(np.array(at, np.intp), ["file", "row", "sheet"])
    pd.testing.assert_frame_equal(taken, rows.drop(columns="other").iloc[at], check_index_type=False)
