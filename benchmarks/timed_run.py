"""One `run` under Prefect, timed after start-up. Prints its seconds, and those of the work itself, as JSON.

The work is reading and validating files, and the steps' own functions. All the rest counts as Prefect, hashing and
storage: settings, choosing each step's rows, cache keys, Parquet, and loading the warehouse.

python -m benchmarks.timed_run WORKSPACE
"""

import importlib
import json
import pkgutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import flows.stages
import tasks.job
import tasks.report
import tasks.steps
from flows.orchestration import prefect_for
from flows.run import run
from lakestock.cli import sweep_seldom
from tasks.walk import Listener


def start_up(root: Path) -> None:
    """Prefect's server, its first flow, and every import that a step makes."""
    with prefect_for(root, Listener()):
        from prefect import flow

        flow(lambda: None, name="start-up")()
    for package in (tasks.steps, tasks.report):
        for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            if "mcmc" not in module.name:
                importlib.import_module(module.name)
    importlib.import_module("statsmodels.api")


def main(root: Path) -> dict[str, float]:
    sweep_seldom()  # as the command does
    start_up(root)
    worked = 0.0

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def timed_function(*arguments: Any) -> Any:
            nonlocal worked
            started = time.perf_counter()
            try:
                return function(*arguments)
            finally:
                worked += time.perf_counter() - started

        return timed_function

    with (
        mock.patch.object(tasks.job, "compute", timed(tasks.job.compute)),
        mock.patch.object(flows.stages, "check_files", timed(flows.stages.check_files)),
    ):
        started = time.perf_counter()
        steps = run(root).steps
        seconds = time.perf_counter() - started
    return {"seconds": seconds, "work": worked, "ran": sum(step.status == "ran" for step in steps)}


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]).resolve())))
