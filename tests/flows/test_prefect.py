"""The real command, with real Prefect flows and tasks."""

import json
import os
import subprocess
import sys

import pytest
from prefect import get_client
from prefect.server.api.server import SubprocessASGIServer
from prefect.settings import PREFECT_API_URL, temporary_settings

from flows import empty_database
from tests.support.workspaces import PROJECT, edit, limits


def lakestock(*arguments, cwd, **environment):
    return subprocess.run(
        [sys.executable, "-m", "lakestock", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(PROJECT), "LAKESTOCK_DEBUG": ""} | environment,
        capture_output=True,
        encoding="utf-8",
    )


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """Where the first server leaves its empty database, for the second."""
    folder = str(tmp_path_factory.mktemp("cache"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOCALAPPDATA", folder)
        yield folder


def test_the_demo_needs_no_server_and_is_safe_to_repeat(tmp_path, cache):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    demo = lakestock("demo", cwd=tmp_path, TMPDIR=str(scratch))
    assert demo.returncode == 0, demo.stderr
    assert "Traceback" not in demo.stderr
    assert "ran     fit MH-345" in demo.stderr
    for expected in ("29,985 fish", "18,208 fish", "MH-1: Natural mortality and sea lamprey alone", "index.html"):
        assert expected in demo.stdout
    assert not list(scratch.glob("lakestock-prefect-*"))

    again = lakestock("demo", cwd=tmp_path)
    assert (again.returncode, "0 steps ran" in again.stdout, "Prefect" in again.stderr) == (0, True, False)


@pytest.fixture(scope="module")
def server(cache):
    empty_database.lay()
    with SubprocessASGIServer() as running:
        yield running.api_url


def test_a_running_server_sees_the_flows_and_prefect_serves_the_cache(huron, server):
    edit(huron / "inbox" / "creel_harvest.csv", "MH-2,1991,1689,129022,false\n", "")
    edit(huron / "inbox" / "creel_harvest.csv", "MH-1,1991,1968", "MH-1,1991,1900")
    run = lakestock("run", "--json", cwd=huron, PREFECT_API_URL=server)
    printed = json.loads(run.stdout)
    assert (run.returncode, printed["run"], "Traceback" in run.stderr) == (1, "run-0002", False)
    assert all(list(step) == ["step", "unit", "model", "status"] for step in printed["steps"])
    status = {(step["step"], step["unit"]): step["status"] for step in printed["steps"] if step["model"] == "base"}
    assert [status["fit", unit] for unit in ("MH-345", "MH-1", "MH-2")] == ["reused", "ran", "skipped"]
    assert status["observations", "MH-2"] == "failed"
    assert limits(huron).keys() == {"MH-1", "MH-345"}
    with temporary_settings({PREFECT_API_URL: server}), get_client(sync_client=True) as client:
        flows = {each.name: each.state_name for each in client.read_flow_runs()}
    assert flows == dict.fromkeys(["run-0002", "ingest run-0002", "assess run-0002"], "Completed")
