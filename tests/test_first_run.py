"""docs/first-run.md, followed block by block on simulated files."""

import re
import shlex

import pytest

from tests.support import first_files
from tests.support.workspaces import PROJECT, command, limits, table


def test_the_page_leads_from_three_files_to_a_limit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth, printed = first_files.write(tmp_path / "files"), ""
    page = (PROJECT / "docs/first-run.md").read_text(encoding="utf-8")
    for kind, name, block in re.findall(r"```(\w+) ?(\S*)\n(.*?)```", page, re.DOTALL):
        if kind == "csv":
            assert (tmp_path / "files" / name).read_text(encoding="utf-8").startswith(block)
        elif kind == "toml":
            with (tmp_path / name).open("a", encoding="utf-8") as file:
                file.write(block)
            if name.endswith("lakestock.toml"):  # all but the constants is as `check` proposed
                assert all(line in printed for line in block.splitlines() if not line.startswith("constants"))
        elif kind == "text":
            assert block.strip() in printed
        else:
            finished = [command(*shlex.split(line)[1:]) for line in block.splitlines()]
            assert [each.err for each in finished if each.code] == []
            printed = "".join(each.out for each in finished)
    assert all(f"inbox/{name}.csv" in printed for name in ("harvest", "ages", "weights"))
    found = table(tmp_path / "bay", "SELECT value FROM results WHERE quantity = 'total_abundance' ORDER BY year")
    assert found.value.to_numpy() == pytest.approx(truth, rel=0.2)
    assert limits(tmp_path / "bay")["BAY"] > 0
