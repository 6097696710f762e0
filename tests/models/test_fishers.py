import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.commercial.fishers import count_fishers, fishers_behind


def trips(*rows):
    """Each is a fisher, or `agency:fisher`; or that with its landings, or with its landings and effort."""
    rows = [(*row, 1)[:3] if isinstance(row, tuple) else (row, 1, 1) for row in rows]
    made = pd.DataFrame(rows, columns=["name", "landed_kg", "effort"])
    parts = made.name.str.rpartition(":").replace("", None)
    return made.assign(agency=parts[0], fisher=parts[2], fleet="gill_net", year=2011, share=1.0, discarded_kg=None)


def count(*rows):
    return count_fishers(trips(*rows), ["year"]).sum()


@pytest.mark.parametrize(
    "names",
    [
        ("state:A", "tribe:A", "a"),
        ("0042", "42", "#42", "MI 42", "mi-042", "\uff14\uff12"),
        ("state:MI-42", "tribe:CORA-42"),
        ("12-045", "12045", "12/45"),
        ("John Smith", "SMITH, JOHN", "J. Smith", "Smith", "John Smyth"),
        ("O'Neil", "ONEIL", "O Neil", "Oneill"),
        ("B\u00e9rub\u00e9", "Berube"),
        ("7", "unknown", "UNK", "?", "0", "9999", ""),
        ("7", "Unknown 1", "UNK-2", "not given", "Not Reported", "no licence", "TBD", "N/K"),
        ("Smith Fishery", "Smith Fisheries LLC", "Smith & Sons Fish Co."),
    ],
)
def test_spellings_of_one_fisher_count_once(names):
    assert count(*names) == 1


@pytest.mark.parametrize(
    "names",
    [
        ("state:1", "tribe:2", "tribe:10"),
        ("A1", "B1", "C1"),
        ("Anon 1", "Anon 2", "Anon 3"),
        ("Smith Fishery", "Cadotte Fishery", "King Fishery LLC"),
        ("Fisher A", "Fisher B", "Fisher C"),
        ("John Smith", "Mary Smith", "John Cadotte"),
        ("WFM-03/0", "WFM-03/1", "WFM-04/1"),
    ],
)
def test_different_fishers_count_apart(names):
    assert count(*names) == 3


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(["state", "tribe"]), st.integers(1, 20), st.integers(0, 3)), min_size=1))
def test_the_count_is_that_of_the_licences_however_they_are_padded_or_reported(rows):
    assert count(*(f"{agency}:{'0' * zeros}{number}" for agency, number, zeros in rows)) == len({r[1] for r in rows})


A, B, C, D = ("A", 100), ("B", 200), ("C", 400), ("D", 800)


@pytest.mark.parametrize(
    ("after", "fishers"),
    [
        ([D, C, B, A], None),
        ([A, B, C, D, ("E", 5), ("E", 6)], 1),  # a late report
        ([A, B, C], 1),  # one removed
        ([A, B, ("C", 40), ("D", 80)], 2),  # two corrected
        ([A, ("B", 20), ("C", 40), ("D", 80)], 3),
        ([A, B, C, D, ("", 5)], 0),
        ([A, B, C, ("D", 800, 9)], 1),  # effort alone
        ([("A", 100, 2), ("B", 200, 2), ("C", 400, 2), ("D", 801, 2)], 1),  # all the efforts, but one catch
        ([("W", 100), ("X", 200), ("Y", 400), ("Z", 800)], None),  # renumbered
        ([("W", 100), ("X", 200), ("Y", 400), ("Z", 800), ("E", 5)], 1),
    ],
)
def test_the_fishers_behind_a_change_in_a_total(after, fishers):
    assert fishers_behind(trips(*after), [trips(A, B, C, D)]).get(("gill_net", 2011)) == fishers
