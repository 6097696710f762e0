"""Five peels and twenty jitters on WFM-03, against one cold fit. Both sides are whole steps, in CPU time.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.diagnostics FOLDER_OF_WFM03_FILES
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from flows.stages import Stages, plan
from lakestock.workspaces import create
from tasks.job import perform
from tasks.walk import in_this_process
from warehouse.store import Store
from warehouse.workspace import open_workspace

ROUNDS = 5
TIMED = ("fit", "retrospective", "jitter")


def main(data: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        create(Path(folder), "wfm03-whitefish", data)
        store = Store(Path(folder))
        planned = plan(open_workspace(store.root), store, requested=lambda step: step.name.step in TIMED)
        jobs = {name.step: job for name, job in Stages(planned, store).all(in_this_process).walk.jobs.items()}

        def seconds(step: str) -> float:
            started = time.process_time()
            perform(store, jobs[step])
            return time.process_time() - started

        rounds = [[seconds(step) for step in TIMED] for _ in range(ROUNDS)]
    fit, peels, jitters = map(statistics.median, zip(*rounds, strict=True))
    ratio = (peels + jitters) / fit
    print(f"cold fit {fit:.2f} s, 5 peels {peels:.2f} s, 20 jitters {jitters:.2f} s: {ratio:.1f} x (target at most 15)")
    return ratio <= 15


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1])))
