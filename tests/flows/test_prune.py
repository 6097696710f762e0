"""Pruning removes what nothing needs, and nothing else."""

import io
import itertools
import json
import shutil
import warnings
from pathlib import Path
from unittest import mock

import duckdb
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import lakestock
from flows import launch
from tests.support import bay
from tests.support.undrawn import undrawn
from tests.support.workspaces import command, contents, limits, run_here, table
from warehouse.audit.verification import store_faults
from warehouse.store import files
from warehouse.store.store import Store
from warehouse.workspace.folder import locked

RESULTS = "SELECT * FROM results ORDER BY ALL"


def agreed(amount):
    rule = 'rule = "no_model"\nmeasure = "fish"\nyear = 2020\nsource = "agreed"'
    return f'species = "walleye"\n[limit]\n{rule}\nmodel_limit = {amount}\n'


def revise(root, number):
    """A harvest file and both units' limits, which take no fit."""
    (root / "inbox/harvest.csv").write_text(f"unit,fleet,year,harvest_fish\nA,sport,2019,{number}\n")
    for unit in "AB":
        (root / f"units/{unit}.toml").write_text(agreed(1000 + number))


def small(root):
    for folder in ("inbox", "units"):
        (root / folder).mkdir(parents=True)
    (root / "lakestock.toml").write_text(
        'other_fleets = ["sport"]\n[sources.harvest]\nfiles = "harvest.csv"\ntable = "harvest"\n'
    )
    revise(root, 0)
    run_here(root)
    return root


def done(root, *arguments):
    finished = command("-C", root, *arguments)
    assert finished.code == 0, finished.err
    return finished.out


def nothing_to_do(root, *arguments):
    with mock.patch.object(launch, "in_prefect", side_effect=AssertionError("a step was stale")):
        return launch.run(root, *arguments).manifest.run


@pytest.fixture(scope="module")
@undrawn()
def four_runs(tmp_path_factory):
    """The second is released."""
    root = small(tmp_path_factory.mktemp("four") / "workspace")
    for number in (1, 2, 3):
        revise(root, number)
        run_here(root)
        if number == 1:
            done(root, "release", "2020")
    return root


@pytest.fixture
def four(four_runs, tmp_path):
    return shutil.copytree(four_runs, tmp_path / "copy")


def test_a_plain_call_only_shows_exactly_what_the_flag_removes(four):
    before = contents(four)
    shown, found = done(four, "prune", "--keep", 1), lakestock.Workspace(four).prune(keep=1)
    assert all(text in shown for text in ("runs 1, 3", 'run 2 (released as "2020")', "inbox/harvest.csv", "--yes"))
    assert (found.runs, found.removed, contents(four) == before) == (["run-0001", "run-0003"], False, True)

    assert json.loads(done(four, "prune", "--keep", 1, "--yes", "--json"))["removed"]
    gone = before.keys() - contents(four).keys()
    assert (len(gone), sum(len(before[path]) for path in gone)) == (found.files, found.store_bytes)
    assert list(table(four, "SELECT run FROM lineage.runs ORDER BY 1").run) == ["run-0002", "run-0004"]
    assert "nothing to remove" in done(four, "prune", "--keep", 1)
    refused = command("-C", four, "explain", "harvest_limit", "--unit", "A", "--run", 3)
    assert (refused.code, "run-0003 was pruned on 20" in refused.err) == (1, True)
    assert "From run-0002 to run-0004" in done(four, "diff", "--bridge")
    for arguments in (
        ["report", "--format", "html"],
        ["export", "--bundle", "--run", "2020"],
        ["verify", "--recompute"],
    ):
        done(four, *arguments)


def test_the_runs_of_the_last_days_stay(four):
    assert lakestock.Workspace(four).prune(keep=1, days=1).runs == []


def test_a_pruned_run_is_not_lost_but_a_lost_one_still_is(four):
    old = (four / "warehouse.duckdb").read_bytes()
    done(four, "prune", "--keep", 2, "--yes")
    (four / "warehouse.duckdb").write_bytes(old)  # as a sync client might
    assert "missing" not in command("-C", four, "verify").err
    nothing_to_do(four)
    done(four, "verify")

    (four / "store/runs/run-0003.json").unlink()
    before = contents(four)
    assert "run-0003.json: it is missing" in command("-C", four, "verify").err
    assert (command("-C", four, "prune", "--keep", 1, "--yes").code, contents(four) == before) == (1, True)


def test_the_run_of_a_lost_release_stays(four):
    (four / "store/releases/2020.json").unlink()
    done(four, "prune", "--keep", 1, "--yes")
    done(four, "release", "2020", "--run", 2)
    done(four, "verify")


def test_nothing_goes_while_the_workspace_or_its_warehouse_is_in_use(four):
    before = contents(four)
    with locked(four):
        assert "Another run" in command("-C", four, "prune", "--keep", 1, "--yes").err
    with duckdb.connect(four / "warehouse.duckdb", read_only=True):
        assert "is open in" in command("-C", four, "prune", "--keep", 1, "--yes").err
    assert contents(four) == before


def test_the_results_of_files_that_were_put_back_stay_in_the_cache(four):
    revise(four, 0)
    done(four, "prune", "--keep", 1, "--yes")
    statuses = {record.status for record in run_here(four).steps if record.name.step in ("ingest", "limit")}
    assert (statuses, limits(four)) == ({"reused"}, {"A": 1000, "B": 1000})


def test_the_store_is_whole_after_each_file_that_goes(four, tmp_path):
    """Whatever is on the disk at any of those moments is what a kill would leave."""
    results, count = table(four, RESULTS), itertools.count()

    def watched(act):
        def then_check(*paths):
            act(*paths)
            if paths[-1].is_relative_to(four):
                assert store_faults(Store(four))[1] == []
                if paths[-1].parent.name == "pruned" and not (tmp_path / "killed").exists():
                    shutil.copytree(four, tmp_path / "killed", ignore=shutil.ignore_patterns(".lock"))
                next(count)

        return then_check

    with mock.patch.multiple(files, remove=watched(files.remove), move=watched(files.move)):
        found = lakestock.Workspace(four).prune(keep=1, remove=True)
    assert next(count) > found.files > 10
    done(killed := tmp_path / "killed", "verify")
    assert (nothing_to_do(killed), table(killed, RESULTS).equals(results)) == ("run-0004", True)
    done(killed, "prune", "--keep", 1, "--yes")
    assert contents(killed).keys() == contents(four).keys()


def test_an_upgraded_workspace_keeps_its_backup_whole_and_its_studys_results(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "formats" / "format-2.zip", root := tmp_path / "old")
    done(root, "run")
    studied, old = table(root, "FROM study_results ORDER BY ALL"), Store(root).runs()[:-1]
    assert "backups/format-2" in done(root, "prune", "--keep", 1, "--yes")
    shutil.copytree(root / "backups/format-2", restored := tmp_path / "restored/store")
    shutil.copytree(root / "store/objects", restored / "objects")
    assert (Store(restored.parent).runs(), store_faults(Store(restored.parent))[1]) == (old, [])

    (root / "backups/mine.zip").touch()
    found = json.loads(done(root, "prune", "--keep", 1, "--yes", "--backups", "--json"))
    assert (found["files"] > 0, [path.name for path in (root / "backups").iterdir()]) == (True, ["mine.zip"])
    assert table(root, "FROM study_results ORDER BY ALL").equals(studied)
    assert "29,985" in done(root, "explain", "harvest_limit", "--unit", "MH-345", "--run", "1994")
    done(root, "verify")


def test_a_rotation_year_still_reads_its_release_and_the_warehouse_shrinks(tmp_path):
    root = bay.yearly(tmp_path)
    run_here(root)
    done(root, "release", "2027")
    bay.append(root / "units/BAY.toml", 'year = 2028\nfrom_release = "2027"')
    with (root / "inbox/weights.csv").open("a") as file:
        file.writelines(f"{year},{age},1.{year * age}\n" for year in range(1800, 2000) for age in range(101))
    run_here(root)
    bay.keep(root, "weights", "Year > 2000")
    run_here(root)
    size, before = (root / "warehouse.duckdb").stat().st_size, limits(root)
    found = lakestock.Workspace(root).prune(keep=1, remove=True)
    assert found.warehouse_bytes == (root / "warehouse.duckdb").stat().st_size < size
    stored = contents(root / "store")
    assert (nothing_to_do(root), limits(root), contents(root / "store") == stored) == ("run-0003", before, True)
    done(root, "explain", "harvest_limit", "--unit", "BAY")


EVENTS = st.tuples(st.sampled_from(["run", "run", "run A", "release", "prune"]), st.integers(0, 3))


@settings(max_examples=2)
@given(st.lists(EVENTS, min_size=5, max_size=8))
@example([("run", 1), ("run A", 2), ("run A", 3), ("prune", 0), ("run", 1), ("release", 0), ("run", 0)])
@undrawn()
def test_over_any_history_what_is_kept_is_unchanged_and_no_number_is_used_again(tmp_path_factory, events):
    root = small(tmp_path_factory.mktemp("history") / "workspace")
    workspace, released, units = lakestock.Workspace(root), set(), None

    def results(run):
        with warnings.catch_warnings(action="ignore", category=lakestock.LakestockWarning):
            return workspace.table("results", run=run)

    seen = {"run-0001": results("run-0001")}
    for at, (event, number) in enumerate([*events, ("prune", 0)]):
        last = max(seen)
        if event.startswith("run"):
            revise(root, number)
            run = run_here(root, units := event.split()[1:] or None).manifest.run
            assert run == last or run == f"run-{len(seen) + 1:04d}"
            seen[run] = results(run)
        elif event == "release":
            released |= {last} if command("-C", root, "release", f"r{at}").code == 0 else set()
        else:
            recent = set(Store(root).runs()[-(keep := 1 + number % 2) :])
            carried = {unit.results_from for run in recent for unit in Store(root).manifest(run).units.values()}
            workspace.prune(keep=keep, remove=True)
            assert set(kept := Store(root).runs()) == recent | carried | released
            assert all(results(run).equals(seen[run]) for run in kept)
            assert all("was pruned" in command("-C", root, "diff", run).err for run in seen.keys() - set(kept))
            assert nothing_to_do(root, units) == last
    done(root, "verify")
    current = table(root, RESULTS)
    (root / "warehouse.duckdb").unlink()
    nothing_to_do(root, units)
    assert table(root, RESULTS).equals(current)


def test_the_run_of_a_lost_release_stays_if_only_the_warehouse_tells_of_it(four):
    (four / "store/releases/2020.json").unlink()
    shutil.rmtree(four / "reports")
    done(four, "prune", "--keep", 1, "--yes")
    done(four, "release", "2020", "--run", 2)


def test_nothing_goes_while_a_kept_run_lacks_a_file(four):
    """The file under its sync client's name may be all that is left of what was released."""
    store = Store(four)
    raw = store.inbox_of(store.manifest("2020"))["inbox/harvest.csv"]
    (path := four / "store/objects" / raw).rename(path.with_stem(f"{path.stem} (conflicted copy)"))
    before = contents(four)
    refused = command("-C", four, "prune", "--keep", 1, "--yes")
    assert (refused.code, raw in refused.err, contents(four) == before) == (1, True, True)


def test_nothing_goes_while_a_released_run_is_lost_with_its_release_and_the_warehouse(four):
    for name in ("store/releases/2020.json", "store/runs/run-0002.json", "warehouse.duckdb"):
        (four / name).unlink()
    before = contents(four)
    refused = command("-C", four, "prune", "--keep", 1, "--yes")
    assert (refused.code, contents(four) == before) == (1, True)


@pytest.mark.parametrize(("typed", "removed"), [("y\n", True), ("n\n", False), ("\n", False), ("", False)])
def test_at_a_terminal_it_shows_what_would_go_and_then_asks(four, typed, removed):
    before, terminal = contents(four), mock.Mock()
    with mock.patch("lakestock.cli.prune.sys", terminal), mock.patch("sys.stdin", io.StringIO(typed)):
        said = command("-C", four, "prune", "--keep", 1)
    assert said.out.index("runs 1, 3") < said.out.index("Remove them for good?")
    assert ("Removed." in said.out, contents(four) != before, "--yes" in said.out) == (removed, removed, False)
