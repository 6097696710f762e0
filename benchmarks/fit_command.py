"""The whole `fit` command on WFM-03, standard errors included, against importing its libraries.

python -m benchmarks.fit_command FOLDER_OF_WFM03_FILES
"""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import measure
from lakestock.workspaces import create

ROUNDS = 5


def main(data: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        create(Path(folder), "wfm03-whitefish", data)  # never run, so every file is read and validated each time
        commands = ["-c", "import pandas, duckdb, scipy.optimize"], ["-m", "lakestock", "-C", folder, "fit", "WFM-03"]
        rounds = [[measure(*command) for command in commands] for _ in range(ROUNDS)]
    imports, fits = (statistics.median(each.seconds for each in side) for side in zip(*rounds, strict=True))
    megabytes = max(fit.megabytes for _, fit in rounds)
    print(f"fit {fits:.2f} s, imports {imports:.2f} s (medians of {ROUNDS}): {fits / imports:.1f} x (target under 5)")
    print(f"peak memory {megabytes:.0f} MB (target under 600)")
    return fits / imports < 5 and megabytes < 600


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1])))
