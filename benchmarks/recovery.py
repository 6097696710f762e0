"""Bias and coverage of final spawning biomass, over replicates of simulated assessments.

python -m benchmarks.recovery [REPLICATES]
"""

import re
import sys
import tomllib
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from models.catch_at_age.acceptance import judge
from models.catch_at_age.fit import fit
from tests.support.designs import lake_trout, lake_trout_with_free_first_year_m, whitefish
from tests.support.simulated import Truth, settings

Z = NormalDist().inv_cdf(0.975)
KNOWN_TO_BE_BIASED = "lake trout with first-year M free"


def with_random_effects(design: Callable) -> Callable:
    """The design with every walk and set of deviations integrated out, and their SDs estimated."""

    def changed(truth: Truth) -> str:
        text = re.sub(r'(varies = "\w+"|form = "ricker"),', r"\1, random_effects = true,", design(truth))
        return text.replace("effort_deviations.sd", "effort_deviations.random_effects = true, effort_deviations.sd")

    return changed


# The designs in a group differ only in their settings, and so are fitted to the same samples.
GROUPS = (
    {
        "lake trout": lake_trout,
        KNOWN_TO_BE_BIASED: lake_trout_with_free_first_year_m,
        "the same with random effects": with_random_effects(lake_trout_with_free_first_year_m),
    },
    {"whitefish": whitefish, "whitefish with random effects": with_random_effects(whitefish)},
)


def replicate(designs: dict[str, Callable], seed: int) -> list[tuple[bool, float, bool]]:
    """For each design: whether its fit is accepted, its relative error, and whether its interval covers the truth."""
    outcomes, data = [], None
    for design in designs.values():
        truth = Truth(seed)
        model = settings(tomllib.loads(design(truth)))
        data = data or truth.data(model)
        truth.run()
        fitted, true = fit(model, data), truth.spawning_biomass[-1]
        estimate = fitted.evaluation.quantities["spawning_biomass", None].values[-1]
        covered = abs(np.log(estimate / true)) <= Z * fitted.standard_error("spawning_biomass")[-1] / estimate
        outcomes.append((judge(fitted).status == "accepted", estimate / true - 1, covered))
    return outcomes


def meets_targets(name: str, accepted: np.ndarray, errors: np.ndarray, covered: np.ndarray) -> bool:
    print(
        f"{name}: median error {np.median(errors):+.1%}, median absolute error {np.median(abs(errors)):.1%}, "
        f"95% intervals cover {covered.mean():.1%}, {accepted.mean():.1%} accepted"
    )
    return abs(np.median(errors)) <= 0.05 and 0.88 <= covered.mean() <= 0.99


def main(replicates: int) -> bool:
    print(f"{replicates} simulated replicates, flagged fits included. Targets: median error within 5%, cover 88-99%.")
    met = {}
    for designs in GROUPS:
        outcomes = np.array([replicate(designs, seed) for seed in range(replicates)])
        met |= {name: meets_targets(name, *outcomes[:, at].T) for at, name in enumerate(designs)}
    return all(good for name, good in met.items() if name != KNOWN_TO_BE_BIASED)


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if len(sys.argv) > 1 else 200))
