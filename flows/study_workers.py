"""Where a study's batches run: on this machine's cores, or on a Dask cluster."""

import logging
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from flows.prefect_settings import prepare
from schemas.faults import LakestockError
from tasks.parcels import Parcel, Reply, WorkersFailed, work
from tasks.workers import cores, worker_pool

CONNECT_WITHIN = 15  # seconds
WITHOUT_WORKERS = 120  # seconds that a cluster may have none, as while they restart
_RESUME = "Finished batches are kept: the same command goes on from them."


class _Workers:
    def __init__(self) -> None:
        self._stopped = threading.Event()

    def stop(self) -> None:
        """Frees the threads that wait on workers, since a flow cannot end before they do."""
        self._stopped.set()

    def _result(self, future: Any) -> Reply | Exception:
        while not self._stopped.is_set():
            try:
                return future.result(timeout=0.5)
            except TimeoutError:
                if future.done():
                    return future.result()
        raise WorkersFailed("The study was stopped.")


class Cores(_Workers):
    def __init__(self, pool: Executor, count: int) -> None:
        super().__init__()
        self._pool, self._count = pool, count

    def count(self) -> int:
        return self._count

    def do(self, parcel: Parcel) -> Reply | Exception:
        try:
            return self._result(self._pool.submit(work, parcel))
        except BrokenExecutor:
            what = "A worker process ended, perhaps for want of memory."
            raise WorkersFailed(f"{what} LAKESTOCK_WORKERS sets how many there are. {_RESUME}") from None


class Cluster(_Workers):
    """Dask gives the work of a worker that dies to another."""

    def __init__(self, client: Any, address: str) -> None:
        super().__init__()
        self._client, self._address = client, address
        self._had_workers = time.monotonic()

    def _failed(self, error: BaseException) -> WorkersFailed:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        return WorkersFailed(
            f"The cluster at {self._address} could not do the work ({cause}). Its scheduler and workers must be "
            f"running, with this version of Lakestock installed. {_RESUME}"
        )

    def count(self) -> int:
        if self._client.status != "running":
            raise self._failed(ConnectionError("the connection to its scheduler was lost"))
        try:
            count = len(self._client.nthreads())
        except Exception as error:  # Dask raises whatever its connection did
            raise self._failed(error) from None
        if count:
            self._had_workers = time.monotonic()
        elif time.monotonic() - self._had_workers > WITHOUT_WORKERS:
            mend = f"Start one with `dask worker {self._address} --nworkers=-1 --nthreads 1`."
            raise WorkersFailed(f"The cluster has had no workers for {WITHOUT_WORKERS} seconds. {mend} {_RESUME}")
        return count

    def do(self, parcel: Parcel) -> Reply | Exception:
        try:
            return self._result(self._client.submit(work, parcel, pure=False))
        except WorkersFailed:
            raise
        except (Exception, CancelledError) as error:
            raise self._failed(error) from None


@contextmanager
def _cluster(address: str) -> Iterator[Cluster]:
    if not find_spec("prefect_dask"):
        raise LakestockError('--cluster needs Dask. Install it with `pip install "lakestock[cluster]"`.')
    prepare()
    from prefect_dask import DaskTaskRunner

    for name in ("distributed", "distributed.client", "tornado"):  # each failure is told in plain words
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_WITHIN}))
        try:
            with warnings.catch_warnings(action="ignore"):  # of versions, which each worker checks for itself
                client = runner.client
        except (OSError, ValueError) as error:
            raise LakestockError(
                f'No Dask scheduler answers at "{address}" ({error}). Give the address that `dask scheduler` prints.'
            ) from None
        yield Cluster(client, address)


@contextmanager
def workers_at(cluster: str | None) -> Iterator[Cores | Cluster]:
    if cluster is None:
        with worker_pool(count := cores()) as pool:
            yield Cores(pool, count)
    elif not cluster.strip():  # Dask would start a cluster of its own
        raise LakestockError("--cluster is empty. Give the address that `dask scheduler` prints.")
    else:
        with _cluster(cluster.strip()) as workers:
            yield workers
