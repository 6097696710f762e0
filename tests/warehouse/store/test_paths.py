"""Names and paths that Windows cannot hold."""

import errno
import sys
from pathlib import Path, PurePosixPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from warehouse.store import files, paths
from warehouse.store.copies import copies_among
from warehouse.store.store import write_whole


@pytest.mark.skipif(sys.platform == "win32", reason="these names are devices there")
@pytest.mark.parametrize("name", ["AUX", "units/con.toml", "inbox/Nul/a.csv", "com1.tar.gz", "LPT9 .csv", "a?b", "a."])
def test_a_reserved_name_is_known_on_any_system(name):
    assert paths.reserved(PurePosixPath(name)).startswith("Windows ")


@pytest.mark.parametrize("name", ["Au Sable", "CONNEAUT.toml", "study-con.html", "COM10", "../a.b/c", "été (2).csv"])
def test_others_are_not(name):
    assert paths.reserved(name) is None


@pytest.mark.windows
def test_a_failed_write_names_the_file_and_leaves_no_other(tmp_path, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    monkeypatch.setattr("warehouse.store.objects._fill", full)
    with pytest.raises(OSError, match="No space") as failed:
        write_whole(tmp_path / "report.xlsx", b"")
    assert (Path(failed.value.filename).name, list(tmp_path.iterdir())) == ("report.xlsx", [])


@pytest.mark.windows
def test_a_name_that_is_too_long_is_called_so(tmp_path):
    with pytest.raises(OSError, match="aaa") as failed:
        write_whole(tmp_path / ("a" * 300), b"")
    assert files.explained(failed.value).endswith("Shorten its name, or those of its folders.")


CONFLICTS = [
    " (Ann's conflicted copy 2026-03-01)",
    " (conflicted copy 2026-03-01 093612)",
    " (Case Conflict)",
    " (Copie en conflit de Ann 2026-03-01)",
    ".sync-conflict-20260301-093612-ABCDEFG",
    "_conflict-20260301-093612",
    "[Conflict]",
    "-DESKTOP-4F7K2QA",
    "-LAPTOP-9H3JD8QX-2",
]


@given(
    st.text("abAB12 ._-()é", min_size=1).map("x{}x".format),
    st.sampled_from(CONFLICTS),
    st.sampled_from([".csv", ".toml"]),
)
def test_each_sync_clients_copy_is_known_beside_any_original(stem, added, suffix):
    original, name = f"inbox/{stem}{suffix}", f"inbox/{stem}{added}{suffix}"
    (copy,) = copies_among([name, original]).values()
    assert (copy.name, copy.original, copy.kind) == (name, original, "conflict")
    assert copies_among([name, f"inbox/old/{stem}{suffix}"]) == {}


@pytest.mark.parametrize("added", [" (1)", " - Copy", "-DNR-LT0423", "-Ann's MacBook Pro", "-FISHLAB"])
def test_some_names_only_may_be_a_copys(added, monkeypatch):
    monkeypatch.setenv("COMPUTERNAME", "FISHLAB")
    assert copies_among(["a.csv", f"a{added}.csv"])[f"a{added}.csv"].kind == "perhaps"


@pytest.mark.parametrize("added", ["-2012", "_2012", "-5", "-MDNR", " north", "-MH-1", "-2011-2012", " (2012)"])
def test_a_year_a_place_or_an_agency_is_no_mark_of_a_copy(added):
    assert copies_among(["a.csv", f"a{added}.csv"]) == {}
