"""A workspace stored by any release opens, whole, in this one."""

import shutil
from pathlib import Path

import pytest

from flows.replay import recompute
from tasks.plan.pipeline import Listener
from tests.support.workspaces import command, contents, limits, table, value
from warehouse.database import migrations
from warehouse.store.manifests import FORMAT_VERSION
from warehouse.store.store import Store

FORMATS = range(1, FORMAT_VERSION + 1)
RELEASED = "SELECT value FROM released_results WHERE quantity = 'harvest_limit' AND fleet IS NULL"


def unpacked(version, folder):
    shutil.unpack_archive(Path(__file__).with_name(f"format-{version}.zip"), folder)
    return folder


@pytest.mark.parametrize("version", FORMATS)
def test_each_format_keeps_its_history_and_runs_on(version, tmp_path):
    root = unpacked(version, tmp_path)
    assert command("-C", root, "verify").code == 0
    assert "29,985" in command("-C", root, "explain", "harvest_limit", "--unit", "MH-345", "--run", "1994").out
    assert "target_mortality: 0.45 -> 0.5" in command("-C", root, "diff").out
    if version >= 2:
        assert value(root, "SELECT count(*) FROM jitters") == 21
        assert value(root, "SELECT count(DISTINCT (scenario, replicate)) FROM study_results") == 4
    before = limits(root)
    assert command("-C", root, "run").code == 0
    assert limits(root) == pytest.approx(before, rel=1e-6)
    assert value(root, RELEASED) == pytest.approx(29_985, rel=0.005)


@pytest.mark.parametrize("kind", ["format", "bundle"])
@pytest.mark.parametrize("version", FORMATS)
def test_each_releases_workspace_and_bundle_is_explained_reported_on_and_recomputed(kind, version, tmp_path):
    """Their receipts name modules that have since moved."""
    shutil.unpack_archive(kept := Path(__file__).with_name(f"{kind}-{version}.zip"), tmp_path)
    assert "29,985" in command("-C", tmp_path, "explain", "harvest_limit", "--unit", "MH-345", "--run", "1994").out
    assert command("-C", tmp_path, "report", "--run", "1994", "--format", "html").code == 0
    assert "29,985 fish" in (tmp_path / "reports" / "report-1994.html").read_text(encoding="utf-8")
    proved = command("-C", tmp_path, "verify", *[kept] * (kind == "bundle"), "--recompute", "--tolerance", 1e-4)
    assert (proved.code, "values agree" in proved.out) == (0, True), proved.err


def test_a_released_study_is_explained_and_recomputed_as_a_prefect_flow(tmp_path):
    root = unpacked(2, tmp_path)
    assert "replicates 1-2" in command("-C", root, "explain", "mean_yield_kg", "--run", "study-0001").out
    repeated = recompute(Store(root), Store(root).study_run("study-0001"), 1e-9, Listener())
    assert (repeated.mismatches, repeated.values > 0) == ([], True)


def test_an_older_format_is_migrated_after_a_backup_and_a_failed_migration_starts_again(tmp_path, monkeypatch):
    root = unpacked(FORMAT_VERSION, tmp_path)
    before, results = contents(root), table(root, "FROM results ORDER BY ALL")
    for module in ("store.manifests", "store.objects", "database.definition"):
        monkeypatch.setattr(f"warehouse.{module}.FORMAT_VERSION", FORMAT_VERSION + 1)

    def cut_short(store):
        shutil.rmtree(store / "runs")
        raise OSError("No space left on device")

    monkeypatch.setitem(migrations.MIGRATIONS, FORMAT_VERSION, cut_short)
    assert command("-C", root, "query", "FROM fits").code == 1
    monkeypatch.setitem(migrations.MIGRATIONS, FORMAT_VERSION, lambda store: (store / "migrated").touch())
    assert "now in the current format" in command("-C", root, "query", "FROM fits").err

    assert (root / "store" / "migrated").exists()
    assert value(root, "FROM lakestock_format") == FORMAT_VERSION + 1
    assert table(root, "FROM results ORDER BY ALL").equals(results)
    backup = root / "backups" / f"format-{FORMAT_VERSION}"
    assert (backup / "warehouse.duckdb").read_bytes() == before[Path("warehouse.duckdb")]
    assert (backup / "runs" / "run-0001.json").read_bytes() == before[Path("store/runs/run-0001.json")]


def test_recompute_names_the_step_and_the_code_that_a_correction_changed(tmp_path, monkeypatch):
    """Most modules have moved since this run. Every fit and limit differs, but only because of one function."""
    root = unpacked(2, tmp_path)
    monkeypatch.setattr(
        "models.lamprey.length_classes.mortality_from_wounds", lambda wounds, survival: wounds * survival
    )
    repeated = command("-C", root, "verify", "--recompute", "--tolerance", 1e-4)
    (cause,) = (line for line in repeated.out.splitlines() if "differences begin" in line)
    assert (repeated.code, "harvest_limit of MH-345" in repeated.err) == (1, True)
    assert cause.startswith("The differences begin at `lamprey` of MH-345")
    assert "Its code has changed: " in cause and "tasks/steps/lamprey.py" in cause
    assert "tasks/engine" not in cause and "docs/upgrading.md" in repeated.out
