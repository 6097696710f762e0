"""Releasing, exporting and verifying."""

import json
import shutil
import zipfile

import duckdb
import pandas as pd
import pytest
from prov.model import ProvActivity, ProvDocument, ProvEntity, ProvUsage

from tests.support.undrawn import undrawn
from tests.support.workspaces import command, contents, edit, limits, run_here, table, value
from warehouse.store.store import Store, sha256

SOUTH = "quantity = 'harvest_limit' AND unit = 'MH-345' AND model = 'base' AND fleet IS NULL AND party IS NULL"


@pytest.fixture
def released(huron):
    assert command("-C", huron, "release", "1994", "--note", "for the committee").code == 0
    return huron


@undrawn()
def test_later_runs_never_alter_a_release(released):
    then = limits(released)["MH-345"]
    edit(released / "lakestock.toml", "target_mortality = 0.45", "target_mortality = 0.5")
    assert "has changed since run-0001" in command("-C", released, "release", "next").err
    run_here(released)
    assert (
        value(released, f"SELECT value FROM released_results WHERE release = '1994' AND {SOUTH}")
        == then
        != limits(released)["MH-345"]
    )
    assert "29,985" in command("-C", released, "explain", "harvest_limit", "--unit", "MH-345", "--run", "1994").out
    assert "29,985" in (released / "reports" / "releases" / "1994.html").read_text(encoding="utf-8")
    assert "never altered" in command("-C", released, "release", "1994").err
    assert "From run-0001 to run-0002" in command("-C", released, "diff", "1994").out


def test_a_release_needs_a_plain_name_and_every_limit(huron):
    assert "cannot name a release" in command("-C", huron, "release", "../x").err
    edit(huron / "units" / "MH-2.toml", "[first_year]", "[limit.projection]\nfishing_years = 50\n[first_year]")
    run_here(huron)
    assert "withholds the limit of MH-2" in command("-C", huron, "release", "1994").err
    assert command("-C", huron, "release", "1994", "--allow-withheld").code == 0


def next_year(root, limit):
    edit(root / "units" / "MH-345.toml", "[lamprey]", f"limit = {{ year = 1995, {limit} }}\n[lamprey]")
    return run_here(root)


def test_last_years_release_feeds_a_cap_and_a_carry_over(released):
    last = limits(released)["MH-345"]
    cap = '{ kind = "cap_on_change", most = 0.01, reason = "agreed" }'
    carry = '{ kind = "carry_over", years = [1995], last_harvest = 29_000, reason = "agreed" }'
    next_year(released, f"target_mortality = 0.6, adjustments = [{cap}, {carry}]")
    assert limits(released)["MH-345"] == pytest.approx(1.01 * last + (last - 29_000))
    assert "reads release 1994" in command("-C", released, "explain", "harvest_limit", "--unit", "MH-345").out
    command("-C", released, "export", released / "next.zip", "--bundle")
    assert command("verify", released / "next.zip", "--recompute").code == 0


def test_a_cap_with_no_release_withholds_the_limit(huron):
    (failure,) = next_year(huron, 'adjustments = [{ kind = "cap_on_change", reason = "agreed" }]').failures
    assert "no release holds last year's limit" in failure.reason


@undrawn()
def test_a_rotation_year_keeps_the_released_fit_when_old_data_are_revised(released):
    next_year(released, 'from_release = "1994"')
    before = limits(released)
    shutil.copy(released / "revised" / "wounding_rates.csv", released / "inbox")
    run_here(released)
    assert limits(released)["MH-345"] == before["MH-345"]
    assert limits(released)["MH-2"] != before["MH-2"]


def test_exported_tables_are_the_warehouses_and_need_no_lock_on_it(huron):
    expected = table(huron, "FROM results")
    with duckdb.connect(huron / "warehouse.duckdb"):
        assert command("-C", huron, "export").code == 0
    for found in (
        pd.read_parquet(huron / "exports/run-0001/results.parquet"),
        pd.read_csv(huron / "exports/run-0001/results.csv"),
    ):
        assert list(found) == list(expected)
        assert sorted(found.value) == pytest.approx(sorted(expected.value))
    assert len(pd.read_csv(huron / "exports/run-0001/harvest.csv")) == 71


def test_prov_json_leads_from_a_step_to_its_files_hash(huron):
    assert command("-C", huron, "export", huron / "lineage.json", "--prov").code == 0
    document = ProvDocument.deserialize(huron / "lineage.json", format="json")
    (ingest,) = (step for step in document.get_records(ProvActivity) if step.label == "ingest inbox/stocking.csv")
    (used,) = (usage.args[1] for usage in document.get_records(ProvUsage) if usage.args[0] == ingest.identifier)
    assert document.get_record(used)[0].get_attribute("lakestock:sha256") == {
        sha256((huron / "inbox/stocking.csv").read_bytes())
    }
    entities = {entity.identifier for entity in document.get_records(ProvEntity)}
    assert {usage.args[1] for usage in document.get_records(ProvUsage)} <= entities


def test_a_bundle_is_a_workspace_and_names_any_file_that_was_altered(released, tmp_path):
    exported = command("-C", released, "export", "--bundle", "--run", "1994")
    assert "identify fishers" not in exported.err
    with zipfile.ZipFile(released / "exports" / "1994.zip") as bundle:
        bundle.extractall(tmp_path / "opened")
        files = {name: bundle.read(name) for name in bundle.namelist()}
    assert "casadi" in json.loads(files["bundle.json"])["libraries"]
    assert "29,985" in command("-C", tmp_path / "opened", "explain", "harvest_limit", "--unit", "MH-345").out
    assert command("verify", released / "exports" / "1994.zip").code == 0

    files["inbox/stocking.csv"] += b"MH-1,1994,1\n"
    del files["results/fits.csv"]
    with zipfile.ZipFile(tmp_path / "altered.zip", "w") as altered:
        for name, content in files.items():
            altered.writestr(name, content)
    verified = command("verify", tmp_path / "altered.zip")
    assert verified.code == 1
    assert "inbox/stocking.csv: it has been altered" in verified.err
    assert "results/fits.csv: it is missing" in verified.err


def test_a_bundle_of_trips_warns_of_fishers_identities(treaty_run, tmp_path):
    assert (
        "simulated_state_trips.csv holds single trips"
        in command("-C", treaty_run, "export", tmp_path / "b.zip", "--bundle").err
    )


def test_verify_names_a_damaged_snapshot_an_edited_manifest_and_an_edited_warehouse(released):
    assert command("-C", released, "verify").code == 0
    with duckdb.connect(released / "warehouse.duckdb") as connection:
        connection.execute("UPDATE published.results SET value = value + 1 WHERE quantity = 'harvest_limit'")
    (released / "reports" / "releases" / "1994.html").write_text("Another limit", encoding="utf-8")
    altered = command("-C", released, "verify").err
    assert all(name in altered for name in ('table "results"', 'table "released_results"', "releases/1994.html"))
    assert 'table "harvest"' not in altered

    store = Store(released)
    edit(released / "store" / "objects" / store.inbox_of(store.latest())["inbox/stocking.csv"], "384600", "384601")
    edit(released / "store" / "runs" / "run-0001.json", '"ran"', '"reused"')
    verified = command("-C", released, "verify")
    assert verified.code == 1
    assert "the snapshot of `ingest inbox/stocking.csv`" in verified.err
    assert "store/runs/run-0001.json" in verified.err


def test_recompute_repeats_a_release_from_its_snapshots_and_notices_other_answers(released, monkeypatch):
    shutil.rmtree(released / "inbox")
    before = contents(released)
    repeated = command("-C", released, "verify", "--recompute")
    assert (repeated.code, "agree to 1e-06" in repeated.out, contents(released) == before) == (0, True, True)

    monkeypatch.setattr("models.limits.stock.deaths", lambda fish, cause, total: fish * cause)
    differing = command("-C", released, "verify", "--recompute")
    assert differing.code == 1
    assert "harvest_limit of MH-345 (base)" in differing.err
    assert "begin at `projection` of MH-345" in differing.out and "so the cause is this computer" in differing.out


def test_a_deleted_release_is_named(released):
    (released / "store" / "releases" / "1994.json").unlink()
    assert "store/releases/1994.json: it is missing" in command("-C", released, "verify").err


def test_so_is_its_deleted_page(released):
    (released / "reports" / "releases" / "1994.html").unlink()
    verified = command("-C", released, "verify")
    assert (verified.code, "reports/releases/1994.html is missing" in verified.err) == (0, True)


def test_an_export_never_writes_over_agencies_files(huron, tmp_path):
    originals = shutil.copytree(huron / "inbox", tmp_path / "originals")
    before = contents(huron / "inbox")
    assert [command("-C", huron, "export", folder).code for folder in (huron / "inbox", originals)] == [1, 1]
    assert contents(huron / "inbox") == contents(originals) == before


def test_a_run_that_left_a_unit_out_of_date_says_so_wherever_it_is_used(huron):
    edit(huron / "inbox" / "creel_harvest.csv", "MH-2,1991,1689", "MH-2,1991,2689")
    run_here(huron, ["MH-345"])
    for words in ("diff", "export --prov", "explain --impact creel_harvest.csv", "verify --recompute", "release 1994"):
        assert "run-0002 left MH-2 out of date" in command("-C", huron, *words.split()).err
