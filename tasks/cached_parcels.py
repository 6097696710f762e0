"""The Prefect task that has a worker do its step. Import this only after `flows.prefect_settings.prepare()`.

The task itself stays beside the workspace. Were it run on the worker, that machine would have to reach both the store,
which holds the cache, and Prefect's server, which listens only on loopback.
"""

from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from prefect import task
from prefect.utilities.annotations import quote

from tasks.cached import StoreCache, _cache_key
from tasks.job import Job
from tasks.parcels import Parcel, Reply, WorkersFailed, kept, packed
from warehouse.records import Receipt
from warehouse.store import Store, sha256

MOST_AT_ONCE = 1024  # threads that wait on workers; they are made only as needed


class Workers(Protocol):
    def count(self) -> int: ...

    def do(self, parcel: Parcel) -> Reply | Exception: ...


@task(cache_key_fn=_cache_key, persist_result=True, result_serializer="json", cache_result_in_memory=True)
def run_elsewhere(key: str, store: Store, job: Job, workers: Workers) -> str:
    return kept(store, workers.do(packed(store, job))).step_id


def side_by_side(
    store: Store, jobs: list[Job], workers: Workers, wanted: Callable[[Job], bool]
) -> Iterator[tuple[Job, Receipt | Exception]]:
    """Each job as it ends. Call it within a flow. A job that is no longer `wanted` at its turn is left out."""
    cache = StoreCache(workspace=str(store.root))
    cache.save(f"lakestock-{sha256(bytes(store.root))[:16]}", overwrite=True)
    waiting, running = filter(wanted, jobs), 0
    ended: SimpleQueue[tuple[Job, Any]] = SimpleQueue()

    def start(job: Job) -> None:
        name = job.recipe.name
        named: Any = run_elsewhere.with_options(name="simulate", task_run_name=lambda: str(name), result_storage=cache)
        future = named.submit(job.recipe.key, quote(store), quote(job), quote(workers))
        future.add_done_callback(lambda done: ended.put((job, done)))

    while True:
        # Two for each worker, so that none idles while its last result is stored.
        room = min(2 * max(workers.count(), 1), MOST_AT_ONCE)
        while running < room and (job := next(waiting, None)):
            start(job)
            running += 1
        if not running:
            return
        try:
            job, future = ended.get(timeout=1)  # Windows hears Ctrl-C only between waits
        except Empty:
            continue
        running -= 1
        outcome = future.result(raise_on_failure=False)
        if isinstance(outcome, WorkersFailed | OSError):
            raise outcome
        yield job, outcome if isinstance(outcome, Exception) else store.receipt(outcome)
