"""Whether MCMC's chains can be believed: rank-normalised R-hat, effective sample sizes and divergences."""

from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats

from models.arrays import Array
from models.diagnostics.baseline import Statistic
from schemas.settings.diagnostics import Mcmc

_TAILS = (0.025, 0.975)
_TRACED = 4


@dataclass(frozen=True)
class Convergence:
    statistics: list[Statistic]
    faults: list[str]
    worst: list[str]  # the names that mixed worst


def convergence(draws: dict[str, Array], divergent: Array, settings: Mcmc) -> Convergence:
    """Each of `draws` is chains by draws."""
    names, values = list(draws), np.stack(list(draws.values()))
    with np.errstate(all="ignore"):  # a chain that never moved has no R-hat, and must fail
        r_hat = np.nan_to_num(array_stats.rhat(values), nan=np.inf, posinf=np.inf)
        ess = np.nan_to_num(np.minimum(array_stats.ess(values), array_stats.ess(values, method="tail", prob=_TAILS)))
    highest, least, share = int(r_hat.argmax()), int(ess.argmin()), float(divergent.mean())
    faults = []
    if r_hat[highest] > settings.largest_r_hat:
        faults.append(f"R-hat is {r_hat[highest]:.3f} for `{names[highest]}`, above {settings.largest_r_hat:g}")
    if ess[least] < settings.least_ess:
        faults.append(f"`{names[least]}` has {ess[least]:.0f} effective draws, under {settings.least_ess:g}")
    if share > settings.most_divergent:
        faults.append(f"{share:.1%} of draws diverged, above {settings.most_divergent:.1%}")
    statistics = [
        Statistic("draws", None, divergent.size),
        Statistic("r_hat", None, min(r_hat[highest], 1e6), f"The highest, of `{names[highest]}`."),
        Statistic("ess", None, ess[least], f"The least in bulk or tails, of `{names[least]}`."),
        Statistic("divergences", None, float(divergent.sum())),
    ]
    return Convergence(statistics, faults, [names[at] for at in np.argsort(ess, kind="stable")[:_TRACED]])
