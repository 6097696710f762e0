"""Conflicting copies, names that differ only in case, reserved names and long paths."""

import os
import shutil
import sys
from datetime import datetime
from pathlib import Path
from unittest import mock

import pytest

from flows.preview import check
from schemas.faults import LakestockError, Refusal
from tests.support.reading import sources, workspace
from tests.support.undrawn import undrawn
from tests.support.workspaces import command, edit, run_here, value
from warehouse.store import paths
from warehouse.store.store import Store
from warehouse.workspace.folder import open_workspace
from warehouse.workspace.inbox import survey_inbox

HARVEST = "unit,fleet,year,yield_kg\nMH-1,GN,2001,10\n"
PLACES = "place,unit\n940,MH-1\n"
DROPBOX = " (Ann's conflicted copy 2026-03-01)"
UNIT = 'species = "lake trout"\n'
NUMBERED_BY_FILE = sources("places", "commercial_trips") + 'columns = { trip = ["source_file", "trip"] }\n'
not_on_windows = pytest.mark.skipif(sys.platform == "win32", reason="such a file cannot be made there")


def trips(*weights):
    rows = (f"{number},2011-06-01,940,GN,lake trout,{weight}\n" for number, weight in enumerate(weights, start=1))
    return "trip,date,place,fleet,species,landed_kg\n" + "".join(rows)


def warned(root):
    opened = open_workspace(root)
    return opened.warnings + survey_inbox(opened).warnings


def add(root, name, text=UNIT):
    (root / name).parent.mkdir(exist_ok=True)
    (root / name).write_text(text, encoding="utf-8")


@pytest.fixture
def small(tmp_path):
    return workspace(tmp_path / "w", sources("harvest"), harvest=HARVEST)


@pytest.fixture(scope="module")
@undrawn()
def first_release(tmp_path_factory):
    root = workspace(tmp_path_factory.mktemp("released"), sources("harvest"), harvest=HARVEST)
    run_here(root)
    assert command("-C", root, "release", "2002").code == 0
    return root


@pytest.fixture
def released(first_release, tmp_path):
    return shutil.copytree(first_release, tmp_path / "released")


@pytest.mark.parametrize(("added", "last"), [(DROPBOX, (41, 51)), (" (1)", (40, 50)), ("-fishlab", (40, 50, 60))])
def test_a_copy_is_refused_even_if_its_rows_are_numbered_by_file(tmp_path, added, last):
    files = {"commercial_trips": trips(10, 20, 30, 40, 50), f"commercial_trips{added}": trips(10, 20, 30, *last)}
    with pytest.raises(Refusal) as refused:
        check(workspace(tmp_path, NUMBERED_BY_FILE, places=PLACES, **files))
    (fault,) = refused.value.faults
    assert (fault.where, "would be counted twice" in fault.what) == (f"inbox/commercial_trips{added}.csv", True)


@pytest.mark.parametrize("added", [DROPBOX, " (1)", "-fishlab"])
def test_one_whose_rows_all_differ_is_read_with_a_warning(tmp_path, added):
    files = {"commercial_trips": trips(10, 20), f"commercial_trips{added}": trips(22, 44)}
    said = check(workspace(tmp_path, NUMBERED_BY_FILE, places=PLACES, **files)).warnings
    assert f"inbox/commercial_trips{added}.csv" in said[0]
    assert "Both are read, and their rows add up." in said[0]


def test_a_copy_is_given_as_the_cause_of_duplicate_keys(small):
    add(small, f"inbox/harvest{DROPBOX}.csv", HARVEST)
    refused = command("-C", small, "check")
    assert refused.err.startswith(f"inbox/harvest{DROPBOX}.csv: it is a sync client's conflicting copy of harvest.csv")
    assert "\n1 fault." in refused.err


def test_a_copy_that_no_source_reads_is_named_and_no_source_is_proposed_for_it(small):
    edit(small / "lakestock.toml", "harvest*.csv", "harvest.csv")
    add(small, "inbox/harvest-DESKTOP-4F7K2QA.csv", HARVEST)
    add(small, "inbox/harvest - Copy.csv", HARVEST)
    checked = command("-C", small, "check")
    assert (checked.code, "conflicting copy of harvest.csv. It is not read." in checked.err) == (0, True)
    assert "paste" not in checked.out


def test_a_unit_named_after_any_computer_is_suspected_only_if_it_has_no_rows(huron):
    shutil.copyfile(huron / "units/MH-2.toml", huron / "units/MH-2-Office.toml")
    for path in (huron / "inbox").iterdir():
        path.write_bytes(path.read_bytes().replace(b"MH-345", b"MH-2-SOUTH"))
    (huron / "units/MH-345.toml").rename(huron / "units/MH-2-SOUTH.toml")
    for path in (*huron.glob("*.toml"), *huron.glob("units/*.toml")):
        path.write_bytes(path.read_bytes().replace(b"MH-345", b"MH-2-SOUTH"))
    (said,) = [line for line in command("-C", huron, "check").err.splitlines() if "may be a copy" in line]
    assert "units/MH-2-Office.toml may be a copy of MH-2.toml" in said


def test_copies_of_settings_are_named_and_make_no_unit(small):
    copies = [f"units/MI-5{DROPBOX}.toml", "lakestock-FISHLAB.toml", "warehouse (1).duckdb", "studies/a (1).toml"]
    for name in ("units/MI-5.toml", "warehouse.duckdb", "studies/a.toml", "lakestock-old.toml", *copies):
        add(small, name)
    assert list(open_workspace(small).units) == ["MI-5"]
    assert sorted(next(name for name in copies if each.startswith(name)) for each in warned(small)) == sorted(copies)


@pytest.mark.windows
@undrawn()
def test_copies_in_the_store_are_no_release_and_no_damage(released):
    for folder in ("runs", "releases", "steps", "objects", "cache"):
        path = min((released / "store" / folder).iterdir())
        shutil.copyfile(path, path.with_stem(f"{path.stem}-FINAL"))
    assert command("-C", released, "release", "2002-second").code == 0
    assert [release.name for release in Store(released).releases()] == ["2002", "2002-second"]
    for name in ("run", "verify"):
        done = command("-C", released, name)
        named = [line.split()[1] for line in done.err.splitlines() if "conflicting copy" in line]
        assert (done.code, named) == (0, ["store/runs/run-0001-FINAL.json", "store/releases/2002-FINAL.json"])


@undrawn()
def test_another_computers_warehouse_does_not_pass_for_this_stores(released, tmp_path):
    other = shutil.copytree(released, tmp_path / "other")
    for root, weight, day in ((released, 12, 1), (other, 99, 2)):
        edit(root / "inbox/harvest.csv", "2001,10", f"2001,{weight}")
        with mock.patch("tasks.plan.pipeline.datetime", now=lambda zone, day=day: datetime(2026, 3, day, tzinfo=zone)):
            run_here(root)
    shutil.copyfile(other / "warehouse.duckdb", released / "warehouse.duckdb")
    for code, *arguments in ((0, "query", "FROM harvest"), (1, "run"), (1, "release", "2003")):
        done = command("-C", released, *arguments)
        assert (done.code, "The run-0002 in warehouse.duckdb is not the one in store/" in done.err) == (code, True)
    (released / "warehouse.duckdb").unlink()
    run_here(released)
    assert value(released, "SELECT yield_kg FROM harvest") == 12


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the two are one file")
def test_files_that_differ_only_in_case_are_named_and_such_units_refused(small):
    add(small, "inbox/Harvest.csv")
    (warning,) = warned(small)
    assert warning.startswith("inbox/Harvest.csv and inbox/harvest.csv differ only in case, so Windows")
    for name in ("units/MI-5.toml", "units/mi-5.toml"):
        add(small, name)
    with pytest.raises(Refusal, match=r'MI-5.toml and units/mi-5.toml: "MI-5" and "mi-5" differ only in case, so'):
        warned(small)


@not_on_windows
def test_a_reserved_name_works_elsewhere_with_a_warning(released):
    for arguments in (["release", "nul"], ["export", "--prov", released / "exports" / "prn.json"]):
        done = command("-C", released, *arguments)
        assert (done.code, "Windows reserves the name" in done.err) == (0, True)
    for name in ("units/Aux.toml", "studies/con.toml"):
        add(released, name)
    assert [each.split()[0] for each in warned(released) if "reserves" in each] == [
        "units/Aux.toml",
        "studies/con.toml",
    ]


@not_on_windows
def test_where_it_is_a_device_it_is_refused_unopened(released, monkeypatch):
    for module in ("paths", "files"):
        monkeypatch.setattr(f"warehouse.store.{module}.is_device", lambda path: bool(paths.reserved(path.name)))
    refusals = [command("-C", released, "release", "aux"), command("-C", released, "export", released / "aux")]
    assert list(released.rglob("aux*")) == []
    add(released, "units/Aux.toml", "not TOML")
    for refused in (*refusals, command("-C", released, "check")):
        assert (refused.code, 'reserves the name "AUX" for a device. Choose another' in refused.err) == (1, True)


@pytest.mark.windows
@undrawn()
def test_a_workspace_may_lie_as_deep_as_its_longest_file_allows(small, monkeypatch):
    monkeypatch.setattr(paths, "longest_path", lambda: None)
    run_here(small)
    needed = max(len(str(path)) for path in small.rglob("*"))
    monkeypatch.setattr(paths, "longest_path", lambda: needed)
    assert command("-C", small, "verify").code == 0
    monkeypatch.setattr(paths, "longest_path", lambda: needed - 1)
    for arguments in (["run"], ["verify"], ["query", "SELECT 1"], ["init", "new"]):
        assert "is too long for Windows" in command("-C", small, *arguments).err


@pytest.mark.windows
@pytest.mark.skipif(paths.longest_path() is None, reason="this system takes long paths")
def test_windows_own_limit_is_found(tmp_path):
    with pytest.raises(LakestockError, match="a workspace's may have 172"):
        Store(tmp_path / ("a" * 173))


@pytest.mark.skipif(sys.platform != "linux", reason="it goes past Linux's own limit")
def test_a_file_or_folder_too_deep_to_open_is_not_passed_over_in_silence(small, monkeypatch):
    folder = small / "inbox"
    while len(str(folder)) < os.pathconf(small, "PC_PATH_MAX") - 210:
        (folder := folder / ("d" * 200)).mkdir()
    monkeypatch.chdir(folder)
    Path("e" * 250).mkdir()
    assert "/ is not read, because its name is too long. Shorten" in warned(small)[0]
    add(Path(), "f" * 250 + ".csv", HARVEST)
    edit(small / "lakestock.toml", "harvest*.csv", "*/" * (len(folder.relative_to(small).parts) - 1) + "*.csv")
    with pytest.raises(Refusal, match="it cannot be read: its name is too long"):
        warned(small)
