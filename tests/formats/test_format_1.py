"""The migration from format 1."""

import shutil
from pathlib import Path

from tests.support.workspaces import command, contents, run_here, table, value
from warehouse import migrations, verification
from warehouse.records import FORMAT_VERSION
from warehouse.store import Store


def format_1(folder):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), folder)
    return folder


def test_every_record_and_row_is_kept(tmp_path):
    root = format_1(tmp_path)
    names = table(root, "SELECT table_schema || '.' || table_name AS name FROM information_schema.tables").name
    rows = {name: table(root, f"FROM {name} ORDER BY ALL") for name in names if name != "main.lakestock_format"}
    stored, warehouse = contents(root / "store"), (root / "warehouse.duckdb").read_bytes()

    assert command("-C", root, "query", "FROM study_results").out == "study,scenario,replicate,area,metric,value\n"

    assert value(root, "FROM lakestock_format") == FORMAT_VERSION
    assert {name for name, content in contents(root / "store").items() if stored[name] != content} == {
        Path("format.json")
    }
    for name, before in rows.items():
        columns = ", ".join(f'"{column}"' for column in before)
        assert table(root, f"SELECT {columns} FROM {name} ORDER BY ALL").equals(before), name
    assert (root / "backups" / "format-1" / "warehouse.duckdb").read_bytes() == warehouse


def test_a_script_needs_no_command_to_migrate_for_it(tmp_path):
    root = format_1(tmp_path)
    assert list(verification.derived_faults(Store(root))) == []
    assert run_here(root).failures == []
    assert value(root, "FROM lakestock_format") == FORMAT_VERSION
    assert value(root, "SELECT count(*) FROM lineage.releases") == 1


def test_a_run_made_since_an_unfinished_migration_is_kept(tmp_path):
    root = format_1(tmp_path)
    shutil.copytree(root / "store", root / "backups" / "format-1")
    (root / "backups" / "format-1" / "runs" / "run-0002.json").unlink()
    migrations.migrate(root)
    assert Store(root).runs() == ["run-0001", "run-0002"]
