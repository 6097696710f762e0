"""The real command, with real Prefect flows, tasks and servers."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from datetime import date

import pytest

from flows.orchestration import _served_at
from tests.support.workspaces import PROJECT, command, edit, limits, table

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def started(*arguments, cwd, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "lakestock", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(PROJECT), "LAKESTOCK_DEBUG": ""} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


def finished(*arguments, **options):
    with started(*arguments, **options) as process:
        out, err = process.communicate(timeout=280)
    assert "Traceback" not in err
    return process.returncode, out, err


def eventually(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module", autouse=True)
def cache(tmp_path_factory):
    """Where the first server leaves its empty database, for the second."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOCALAPPDATA", str(tmp_path_factory.mktemp("cache")))
        yield


def test_the_demo_needs_no_server_and_is_safe_to_repeat(tmp_path):
    (tmp_path / "scratch").mkdir()
    code, out, err = finished("demo", cwd=tmp_path, TMPDIR=str(tmp_path / "scratch"))
    assert (code, "ran     fit MH-345" in err) == (0, True), err
    for expected in ("29,985 fish", "18,208 fish", "MH-1: Natural mortality and sea lamprey alone", "index.html"):
        assert expected in out
    assert not list((tmp_path / "scratch").glob("lakestock-prefect-*"))

    code, out, err = finished("demo", cwd=tmp_path)
    assert (code, "0 steps ran" in out, "Prefect" in err) == (0, True, False)


def test_a_served_deployment_fires_and_run_uses_its_server_and_killing_it_leaves_nothing(huron):
    behind = date.today().year - 1993
    every_minute = f'[schedule]\ncron = "* * * * *"\nyears_behind = {behind}\nexpected.creel_harvest = {behind}'
    edit(huron / "lakestock.toml", "[defaults]", f"{every_minute}\n[defaults]")
    edit(huron / "lakestock.toml", "target_mortality = 0.45", "target_mortality = 0.5")
    with started("serve", "--port", 0, cwd=huron, PREFECT_RUNNER_POLL_FREQUENCY="1") as serving:
        try:
            port = int(next(found[1] for line in serving.stdout if (found := re.search(r"127.0.0.1:(\d+)", line))))

            def ask(path, body=None):
                request = urllib.request.Request(f"http://127.0.0.1:{port}/api/{path}", json.dumps(body or {}).encode())
                request.add_header("Content-Type", "application/json")
                return json.loads(DIRECT.open(request).read() or "null")

            def ended():
                runs = [
                    run for run in ask("flow_runs/filter") if run["state_type"] in ("COMPLETED", "FAILED", "CRASHED")
                ]
                return next((run for run in runs if run["auto_scheduled"]), None)

            fired = eventually(ended)
            ask(f"deployments/{fired['deployment_id']}/pause_deployment")
            assert (fired["state_type"], fired["name"][:13]) == ("COMPLETED", "yearly run of"), fired["state"][
                "message"
            ]
            assert f"{limits(huron)['MH-345']:,.0f} fish" in ask("artifacts/filter")[0]["data"]
            assert limits(huron)["MH-345"] > 35_000
            assert b"<html" in DIRECT.open(f"http://127.0.0.1:{port}/").read().lower()
            eventually(lambda: all(run["state_type"] not in ("PENDING", "RUNNING") for run in ask("flow_runs/filter")))

            edit(huron / "inbox" / "creel_harvest.csv", "MH-2,1991,1689,129022,false\n", "")
            edit(huron / "inbox" / "creel_harvest.csv", "MH-1,1991,1968", "MH-1,1991,1900")
            code, out, _ = finished("run", "--json", cwd=huron)
            printed = json.loads(out)
            assert (code, printed["run"]) == (1, "run-0003")
            assert all(list(step) == ["step", "unit", "model", "status"] for step in printed["steps"])
            status = {
                (step["step"], step["unit"]): step["status"] for step in printed["steps"] if step["model"] == "base"
            }
            assert [status["fit", unit] for unit in ("MH-345", "MH-1", "MH-2")] == ["reused", "ran", "skipped"]
            assert (status["observations", "MH-2"], limits(huron).keys()) == ("failed", {"MH-1", "MH-345"})
            names = {run["name"] for run in ask("flow_runs/filter")}
            assert {"Lake Huron lake trout, run-0003", "ingest run-0003", "assess run-0003"} <= names
            assert eventually(lambda: "Cached" in {run["state_name"] for run in ask("task_runs/filter")})
            assert eventually(lambda: "fit MH-1" in {run["name"] for run in ask("task_runs/filter")})

            in_one_process = shutil.copytree(huron, huron.with_name("in one process"))
            arguments = "diagnose", "MH-345", "--only", "jitter", "--only", "residuals"
            assert finished(*arguments, cwd=huron, LAKESTOCK_WORKERS="2")[0] == 0
            assert command("-C", in_one_process, *arguments).code == 0
            for sql in (
                "FROM jitters WHERE model = 'base' ORDER BY ALL",
                "FROM residuals WHERE model = 'base' ORDER BY ALL",
            ):
                assert table(huron, sql).equals(table(in_one_process, sql))
        finally:
            serving.kill()
    assert eventually(lambda: not listening(port), 20)
    assert _served_at(huron) is None
