"""The Prefect task that every step runs as. Import this only after `flows.prefect_settings.prepare()`."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from concurrent.futures import Executor as Workers
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from prefect import task
from prefect.context import TaskRunContext
from prefect.filesystems import WritableFileSystem
from prefect.results import ResultRecord, ResultRecordMetadata  # type: ignore[attr-defined]
from prefect.serializers import JSONSerializer
from prefect.utilities.annotations import quote

from schemas.faults import LakestockError
from tasks.job import Job, perform, perform_at
from tasks.walk import Executor
from tasks.workers import cores, worker_pool
from warehouse.records import Receipt
from warehouse.store import Store, sha256


class StoreCache(WritableFileSystem):
    """Prefect's result storage, kept in the workspace's store.

    Prefect's own file storage records absolute paths, and reports a hit even where a result's files are
    gone or edited. This one answers only once their hashes check.
    """

    _block_type_name = "Lakestock store"
    workspace: str

    def read_path(self, path: str, **dispatch: Any) -> bytes:  # type: ignore[override]
        receipt = Store(Path(self.workspace)).recall(path)
        if receipt is None:
            raise FileNotFoundError(path)
        metadata = ResultRecordMetadata(storage_key=path, serializer=JSONSerializer())
        return ResultRecord(result=receipt.step_id, metadata=metadata).serialize()

    def write_path(self, path: str, content: bytes, **dispatch: Any) -> None:  # type: ignore[override]
        store = Store(Path(self.workspace))
        store.flush_later()  # an entry lost in a power cut only has its step run again
        store.remember(path, ResultRecord.deserialize(content).result)


def _cache_key(context: TaskRunContext, parameters: dict[str, Any]) -> str:
    """The key is made outside Prefect, which swallows errors from a key function."""
    return str(parameters["key"])


@task(cache_key_fn=_cache_key, persist_result=True, result_serializer="json", cache_result_in_memory=False)
def run_step(key: str, store: Store, job: Job, workers: Workers | None = None) -> str:
    if workers is None:
        return perform(store, job).step_id
    try:
        return workers.submit(perform_at, store.root, job).result()
    except BrokenExecutor:
        raise LakestockError(
            "A worker process ended, perhaps for want of memory. LAKESTOCK_WORKERS sets how many there are."
        ) from None


def _run_name(parameters: dict[str, Any]) -> str:
    return str(parameters["job"].recipe.name)


@dataclass(frozen=True)
class _AsTasks:
    cache: StoreCache
    workers: Workers | None = None
    named: dict[str, Any] = field(default_factory=dict)  # making a task costs as much as running one

    def __call__(self, store: Store, job: Job) -> tuple[Receipt, bool]:
        if (step := job.recipe.name.step) not in self.named:
            run_name: Any = _run_name  # Prefect's annotation refuses the plain function that its docs describe
            self.named[step] = run_step.with_options(name=step, task_run_name=run_name, result_storage=self.cache)
        state = self.named[step](job.recipe.key, quote(store), quote(job), quote(self.workers), return_state=True)
        receipt = store.receipt(state.result())
        store.remember(job.recipe.key, receipt.step_id)  # Prefect only logs a failure to, such as on a full disk
        return receipt, state.name != "Cached"

    @contextmanager
    def in_workers(self) -> Iterator[tuple[Executor, int]]:
        with worker_pool() as workers:
            yield _AsTasks(self.cache, workers), cores()


def as_prefect_tasks(root: Path) -> Executor:
    cache = StoreCache(workspace=str(root))
    cache.save(f"lakestock-{sha256(bytes(root))[:16]}", overwrite=True)
    return _AsTasks(cache)
