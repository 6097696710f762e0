"""Bias and coverage of final spawning biomass, over replicates of simulated assessments.

python -m benchmarks.recovery [REPLICATES]
"""

import re
import sys
from collections.abc import Callable

import numpy as np

from tests.support.designs import DESIGNS, lake_trout_with_free_first_year_m, replicate

FREE_M = "lake trout with first-year M free"


def with_random_effects(design: Callable) -> Callable:
    """The design with every walk and set of deviations integrated out, and their SDs estimated."""

    def changed(truth: object) -> str:
        text = re.sub(r'(varies = "\w+"|form = "ricker"),', r"\1, random_effects = true,", design(truth))
        return text.replace("effort_deviations.sd", "effort_deviations.random_effects = true, effort_deviations.sd")

    return changed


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
    meets_targets(f"for comparison, {FREE_M}", lake_trout_with_free_first_year_m, replicates)
    for name, design in {FREE_M: lake_trout_with_free_first_year_m, "whitefish": DESIGNS["whitefish"]}.items():
        met.append(meets_targets(f"{name}, with random effects", with_random_effects(design), replicates))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if len(sys.argv) > 1 else 200))
