"""Running studies in tests."""

import pickle

import flows.study
from lakestock.workspaces import create
from tasks.parcels import kept, packed, work
from tasks.walk import in_this_process
from tests.support.workspaces import edit, table

GEAR = "whitefish-gear"
_study = flows.study.study


def in_turn(store, jobs, wanted):
    """Each job through the parcel that a worker would get, but in this process."""
    for job in filter(wanted, jobs):
        reply = pickle.loads(pickle.dumps(work(packed(store, job))))
        yield job, reply if isinstance(reply, Exception) else kept(store, reply)


def study_here(root, name=GEAR, scenarios=None, replicates=None, cluster=None, listener=None, simulator=in_turn):
    """`tests/flows/test_study_cluster.py` covers the same steps as Prefect tasks, with real workers."""

    def orchestrate(stages, cluster):
        stages.all(in_this_process, simulator)

    return _study(root, name, scenarios, replicates, cluster, listener, orchestrate)


def gear_file(root):
    return root / "studies" / f"{GEAR}.toml"


def short_gear(root, tables=""):
    """The gear example with short runs and two scenarios, `current` and `equal-shares`."""
    create(root, GEAR)
    edit(gear_file(root), "years = 20_020", "batch_size = 4\nyears = 60")
    top = gear_file(root).read_text(encoding="utf-8").partition("[scenarios.trap-only]")[0]
    gear_file(root).write_text(top.replace("sensitivity = 0.1", "") + tables, encoding="utf-8")
    return root


def study_results(root):
    return table(root, "FROM study_results ORDER BY ALL")


def simulated(studied):
    """The batches that had to be run."""
    records = studied.stages.walk.records.values()
    return [str(each.name) for each in records if each.status == "ran" and each.name.step.startswith("replicates")]
