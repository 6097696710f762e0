"""A run that is cut short leaves the last results readable, and the next run finishes its work."""

import errno
import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest

from flows import launch
from tests.support.processes import eventually, is_alive, started
from tests.support.undrawn import undrawn
from tests.support.workspaces import PROJECT, command, edit, limits, ran, run_here, table
from warehouse.store.store import Store

EVERYTHING = "SELECT * EXCLUDE step_id FROM results ORDER BY ALL"
# Each stage of a run, as a function that it calls.
POINTS = {
    "storing a file": "warehouse.store.objects._fill",
    "fitting": "models.numerics.search.minimise",
    "recording the run": "tasks.plan.pipeline.Pipeline._place_report",
    "committing": "warehouse.database.loading._insert",
}
KILLED = """
import os, pkgutil, signal, sys
from pathlib import Path
from tests.support.undrawn import undrawn
from tests.support.workspaces import run_here
owner, name = sys.argv[2].rsplit(".", 1)
whole = getattr(pkgutil.resolve_name(owner), name)
def killed(*arguments):
    whole(*arguments)
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
setattr(pkgutil.resolve_name(owner), name, killed)
with undrawn():
    run_here(Path(sys.argv[1]))
"""


def revise(root):
    edit(root / "inbox" / "creel_harvest.csv", "MH-2,1991,1689", "MH-2,1991,2689")


@pytest.fixture(scope="module")
@undrawn()
def uninterrupted(huron_run, tmp_path_factory):
    root = shutil.copytree(huron_run, tmp_path_factory.mktemp("whole") / "workspace")
    revise(root)
    run_here(root)
    return table(root, EVERYTHING)


def require_recovery(root, uninterrupted):
    assert run_here(root).failures == []
    assert table(root, EVERYTHING).equals(uninterrupted)
    assert not list(root.rglob("*.part"))
    assert command("-C", root, "verify").code == 0


def test_after_being_killed_at_each_stage_in_turn(huron, uninterrupted):
    before = limits(huron)
    revise(huron)
    for point in POINTS.values():
        killed = subprocess.run(
            [sys.executable, "-c", KILLED, huron, point], cwd=PROJECT, capture_output=True, text=True
        )
        assert killed.returncode not in (0, 1), killed.stderr
        assert limits(huron) == before
    require_recovery(huron, uninterrupted)


@pytest.mark.skipif(os.name == "nt", reason="it signals a process group")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_ctrl_c_or_a_kill_with_steps_side_by_side_leaves_no_process_and_loses_no_step(huron, stop):
    before = limits(huron)
    revise(huron)
    with started("diagnose", "--only", "self_test", cwd=huron, LAKESTOCK_WORKERS="2") as run:
        next(line for line in run.stderr if "ran     fit MH-2" in line)
        children = psutil.Process(run.pid).children(recursive=True)
        (os.killpg if stop == "SIGINT" else os.kill)(run.pid, getattr(signal, stop))  # Ctrl-C reaches the group
        said = run.stderr.read()
    assert (run.returncode != 0, len(children) >= 3, "Traceback" in said) == (True, True, False), said
    assert eventually(lambda: not any(map(is_alive, children)), 30)
    assert limits(huron) == before
    assert "fit MH-2" not in ran(again := run_here(huron))
    assert (again.failures, limits(huron)["MH-2"] != before["MH-2"]) == ([], True)
    assert command("-C", huron, "verify").code == 0


def test_a_full_disk_with_steps_side_by_side_ends_the_run_and_records_nothing(huron, monkeypatch):
    def full(store, reply):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    revise(huron)
    monkeypatch.setattr("tasks.engine.workers.keep", full)
    with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
        launch.run(huron)
    assert Store(huron).runs() == ["run-0001"]


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), KeyboardInterrupt()], ids=repr)
@undrawn()
def test_after_a_full_disk_or_ctrl_c_at_each_stage_in_turn(huron, uninterrupted, monkeypatch, fault):
    def fail(*arguments):
        raise fault

    before = limits(huron)
    revise(huron)
    for point in POINTS.values():
        with monkeypatch.context() as patch:
            patch.setattr(point, fail)
            stopped = command("-C", huron, "run")
        assert stopped.code != 0
        assert isinstance(fault, KeyboardInterrupt) or os.strerror(errno.ENOSPC) in stopped.err
        assert limits(huron) == before
    require_recovery(huron, uninterrupted)
