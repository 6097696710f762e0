"""Intervals for a limit from the Hessian, for where there is no MCMC."""

from typing import Any

import numpy as np
import pandas as pd

from models.diagnostics.baseline import Statistic
from models.diagnostics.intervals import held_on_bounds, normal_draws, summarise
from tasks.engine.step import Outcome
from tasks.steps.diagnosed import harvest_rule, opened, statistic_rows
from tasks.steps.memory import require_room

_BYTES_A_DRAW = 6_000  # with its limit and stock, in a model of ten years


def why_not_drawn(baseline: dict[str, Any]) -> str | None:
    if baseline["status"] == "flagged":
        return "The fit is flagged and sets no limit, so nothing is drawn from it."
    return "The fit has no covariance to draw from." if baseline["covariance"] is None else None


def no_draws(diagnostic: str, why: str, warn: bool = False) -> Outcome:
    statistics = statistic_rows(**{diagnostic: [Statistic("draws", None, None, why)]})
    return Outcome({"diagnostics": statistics}, warnings=[why] * warn)


def no_sampler(**given: Any) -> Outcome:
    why = (
        "MCMC is not installed, so intervals come from the Hessian. "
        'In Lakestock\'s folder, run `pip install ".[mcmc]"`; or set `diagnostics.leave_out = ["mcmc"]`.'
    )
    return no_draws("mcmc", why, warn=True)


@np.errstate(all="ignore")
def from_hessian(limit_draws: int, seed: int, rule: dict[str, Any] | None = None, **given: Any) -> Outcome:
    if why := why_not_drawn(given["baseline"]):
        return no_draws("hessian", why)
    fit = opened(**given)
    size = limit_draws * max(_BYTES_A_DRAW if rule else 0, 24 * len(fit.point))
    require_room("diagnostics.limit_draws", f"{limit_draws:,} draws", size)
    rows, statistics = summarise(fit, normal_draws(fit, limit_draws, seed), harvest_rule(fit, rule, given))
    intervals = pd.DataFrame(rows).assign(method="hessian")
    return Outcome({"intervals": intervals, "diagnostics": statistic_rows(hessian=[*statistics, *held_on_bounds(fit)])})
