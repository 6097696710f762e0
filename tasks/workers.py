"""Worker processes for steps that can run side by side."""

import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

import loky
import psutil

# Each worker has a core to itself, and a number must not depend on how many threads summed it.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    """All that this process may use, unless LAKESTOCK_WORKERS asks for a number."""
    asked = os.environ.get("LAKESTOCK_WORKERS", "")
    return int(asked) if asked.isdecimal() and int(asked) > 0 else int(loky.cpu_count())


def _end_with(parent_id: int) -> None:
    """A parent that is killed cannot stop its workers."""
    parent = psutil.Process(parent_id)

    def watch() -> None:
        try:
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def worker_pool(count: int | None = None) -> Iterator[Executor]:
    """Processes start when first given work. They are not forked, and do not import the caller's script again."""
    pool = loky.ProcessPoolExecutor(count or cores(), initializer=_end_with, initargs=(os.getpid(),), env=ONE_THREAD)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
