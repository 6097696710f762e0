"""Bias and coverage of final spawning biomass, over replicates of simulated assessments.

python -m benchmarks.recovery [REPLICATES]
"""

import sys
from collections.abc import Callable

import numpy as np

from tests.support.designs import DESIGNS, lake_trout_with_free_first_year_m, replicate


def meets_targets(name: str, design: Callable, replicates: int) -> bool:
    outcomes = [replicate(design, seed) for seed in range(replicates)]
    statuses, errors, covered = map(np.array, zip(*outcomes, strict=True))
    print(
        f"{name}: median error {np.median(errors):+.1%}, median absolute error {np.median(abs(errors)):.1%}, "
        f"95% intervals cover {covered.mean():.1%}, {np.mean(statuses == 'accepted'):.1%} accepted"
    )
    return abs(np.median(errors)) <= 0.05 and 0.88 <= covered.mean() <= 0.99


def main(replicates: int) -> bool:
    print(f"{replicates} simulated replicates, flagged fits included. Targets: median error within 5%, cover 88-99%.")
    met = [meets_targets(name, design, replicates) for name, design in DESIGNS.items()]
    meets_targets("for comparison, lake trout with first-year M free", lake_trout_with_free_first_year_m, replicates)
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if len(sys.argv) > 1 else 200))
