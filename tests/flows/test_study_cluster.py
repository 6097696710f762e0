"""Studies as real Prefect tasks, on worker processes and on a Dask cluster on loopback."""

import os
import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from flows import study_workers
from flows.study import study
from flows.study_stages import StudyListener
from lakestock.workspaces import create
from schemas.faults import LakestockError
from tasks.parcels import WorkersFailed, packed
from tasks.workers import ONE_THREAD
from tests.support.studies import short_gear, simulated, study_here, study_results
from tests.support.workspaces import PROJECT, edit

distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
MIXING, LOOPBACK = "whitefish-mixing", "127.0.0.1"


@pytest.fixture(scope="module")
def no_drawing():
    """In place of the folder's own, which needs the Huron example."""


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    for kind in ("gear", "mixing"):
        monkeypatch.setattr(f"tasks.report.studies.{kind}.figures", lambda *drawn: [])


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, and two workers that nothing restarts. Gives its address and their processes."""
    with distributed.LocalCluster(n_workers=0, host=LOOPBACK, dashboard_address=f"{LOOPBACK}:0") as scheduler:
        options = ["--host", LOOPBACK, "--dashboard-address", f"{LOOPBACK}:0", "--no-dashboard", "--no-nanny"]
        command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address, "--nthreads", "2", *options]
        elsewhere = tmp_path / "workers"
        elsewhere.mkdir()
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(PROJECT)}
        workers = [subprocess.Popen(command, cwd=elsewhere, env=environment, stderr=subprocess.DEVNULL) for _ in "ab"]
        try:
            with distributed.Client(scheduler, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
                yield scheduler.scheduler_address, workers, client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def short_mixing(root):
    create(root, MIXING)
    edit(root / "studies" / f"{MIXING}.toml", "years = 100", "batch_size = 1\nyears = 30")
    return root


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    address, workers, client = cluster
    asked = {"name": MIXING, "scenarios": ["VP IM"], "replicates": 8}
    monkeypatch.setenv("LAKESTOCK_WORKERS", "2")
    study(local := short_mixing(tmp_path / "local"), **asked)
    study_here(alone := short_mixing(tmp_path / "alone"), **asked)
    assert study_results(local).equals(study_results(alone))
    assert study_results(local).query("metric == 'fits'").value.min() > 0

    class Killing(StudyListener):
        def simulated(self, count):
            if all(worker.poll() is None for worker in workers):
                busy = [worker for worker, keys in client.processing().items() if keys]
                for process in client.run(os.getpid, workers=busy[:1]).values() if busy else []:
                    killed = next(worker for worker in workers if worker.pid == process)
                    killed.kill()
                    killed.wait()

    studied = study(away := short_mixing(tmp_path / "away"), **asked, cluster=address, listener=Killing())
    assert sorted(worker.poll() is None for worker in workers) == [False, True]
    assert len(simulated(studied)) == 8
    assert study_results(away).equals(study_results(local))

    job = next(job for name, job in studied.stages.walk.jobs.items() if name.step == "replicates 1-1")
    parcel = packed(studied.stages.walk.store, job)
    with study_workers.workers_at(address) as remote:
        with pytest.raises(WorkersFailed, match=r"another version of models/population\.py"):
            remote.do(replace(parcel, versions=parcel.versions | {"models/population.py": "edited"}))
        for worker in workers:
            worker.kill()
        monkeypatch.setattr(study_workers, "WITHOUT_WORKERS", 0)
        with pytest.raises(WorkersFailed, match="has had no workers"):
            for _ in range(10_000):
                remote.count()


def test_a_cluster_that_cannot_be_had_is_refused_in_plain_words(tmp_path, monkeypatch):
    root = short_gear(tmp_path)
    monkeypatch.setattr(study_workers, "CONNECT_WITHIN", 0.2)
    with socket.socket() as silent:
        silent.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{silent.getsockname()[1]}"
        with pytest.raises(LakestockError, match="No Dask scheduler answers"):
            study(root, "whitefish-gear", cluster=address)
        monkeypatch.setattr(study_workers, "find_spec", lambda name: None)
        with pytest.raises(LakestockError, match="--cluster needs Dask"):
            study(root, "whitefish-gear", cluster=address)
