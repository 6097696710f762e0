"""The digest of a table, which stored workspaces rely on."""

import hashlib
import json
import struct

import pandas as pd
import pytest

from warehouse.store.objects import drop_oldest
from warehouse.store.parquet import pack, packed_whole, table_digest

BLANK = float("nan")


def worked(contents, lengths=b""):
    column = ["x", hashlib.sha256(contents).hexdigest(), hashlib.sha256(lengths).hexdigest()]
    return hashlib.sha256(json.dumps([3, [column]]).encode()).hexdigest()


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([-0.0, BLANK, 1.5], worked(struct.pack("<3d", 0, BLANK, 1.5))),
        (pd.array([7, None, -1], "Int64"), worked(struct.pack("<3d", 7, BLANK, -1))),
        (pd.array([True, None, False], "boolean"), worked(struct.pack("<3d", 1, BLANK, 0))),
        (pd.to_datetime(["1969-12-31 23:00", None, "1970-01-11 05:00"]), worked(struct.pack("<3d", -1, BLANK, 10))),
        (pd.array(["é", None, ""], "string"), worked("é".encode(), struct.pack("<3i", 2, -1, 0))),
        (pd.Categorical(["a", None, "bc"]), worked(b"abc", struct.pack("<3i", 1, -1, 2))),
    ],
)
def test_a_digest_is_the_worked_one_whether_or_not_the_table_is_stored(column, expected):
    rows = pd.DataFrame({"x": column})
    assert table_digest(rows) == packed_whole(rows).digest == expected
    assert pack(rows[:0], [rows[:1], rows[1:]]).digest == expected


def test_a_digest_tells_apart_tables_whose_text_runs_together_alike():
    columns = [["ab", "c"], ["a", "bc"], ["abc", ""], ["abc", None]]
    assert len({table_digest(pd.DataFrame({"x": column}, dtype="string")) for column in columns}) == 4
    assert table_digest(pd.DataFrame({"x": ["z", "a"]}, dtype="string")[1:]) == table_digest(
        pd.DataFrame({"x": ["a"]}, dtype=object)
    )


@pytest.mark.parametrize(
    ("lengths", "dropped"), [([1, 1, 1, 1], [0]), ([300_000, 5, 200_000], [0]), ([5, 900_000], [0]), ([5, 5], [])]
)
def test_tables_are_kept_in_memory_up_to_a_number_and_a_length(lengths, dropped):
    tables = {at: pd.DataFrame(index=range(length)) for at, length in enumerate(lengths)}
    assert (drop_oldest(tables, 3), len(tables)) == (dropped, len(lengths) - len(dropped))
