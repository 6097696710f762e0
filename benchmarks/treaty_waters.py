"""All of the simulated treaty-waters example: from records to limits, and then the commands that change nothing.

python -m benchmarks.treaty_waters
"""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import measure
from lakestock.workspaces import create
from schemas.tables import TABLES
from tests.support.treaty_waters import final_errors
from tests.support.workspaces import limits, value

ROUNDS = 5
QUICK = (["run"], ["status"], ["explain", "harvest_limit", "--unit", "MH-1"])


def from_nothing(root: Path) -> bool:
    create(root, "treaty-waters")
    cost = measure("-m", "lakestock", "-C", str(root), "run")
    rows = sum(value(root, f"SELECT count(*) FROM {table}") for table in TABLES)
    fits = final_errors(root)
    accepted, errors = fits.status == "accepted", fits.error.abs()
    print(f"{rows:,} simulated rows to {len(limits(root))} limits in {cost.seconds:.0f} s and {cost.megabytes:.0f} MB")
    print(f"{accepted.sum()} of {len(fits)} fits accepted (target: all)")
    print(f"error in final spawning biomass: median {errors.median():.1%} (target under 20%), most {errors.max():.1%}")
    return accepted.all() and errors.median() < 0.2


def with_no_change(root: Path) -> bool:
    commands = [["-c", "import pandas, duckdb"], *(["-m", "lakestock", "-C", str(root), *words] for words in QUICK)]
    rounds = [[measure(*command).seconds for command in commands] for _ in range(ROUNDS)]
    imports, *times = map(statistics.median, zip(*rounds, strict=True))
    for words, seconds in zip(QUICK, times, strict=True):
        print(f"{words[0]}: {seconds:.2f} s, {seconds / imports:.1f} x the imports' {imports:.2f} s (target at most 3)")
    return max(times) <= 3 * imports


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        met = [from_nothing(Path(folder)), with_no_change(Path(folder))]
    sys.exit(not all(met))
