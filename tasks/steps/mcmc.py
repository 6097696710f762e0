"""One chain of MCMC; then all of them checked together, and passed through the harvest rule."""

from typing import Any

import numpy as np
import pandas as pd

from models.arrays import long_table
from models.diagnostics import mcmc
from models.diagnostics.baseline import FINAL_STOCK, Statistic
from models.diagnostics.convergence import convergence
from models.diagnostics.intervals import summarise
from schemas.settings.diagnostics import Mcmc
from tasks.engine.step import Outcome
from tasks.steps.diagnosed import harvest_rule, opened, statistic_rows, under
from tasks.steps.intervals import no_draws, why_not_drawn
from tasks.steps.memory import require_room

_FOLLOWED = ["log_posterior", FINAL_STOCK]
_BYTES_A_VALUE, _FEWEST_CHAINS = 24, 2  # `posterior` holds three copies of every chain


def _require_room(chains: int, draws: int, parameters: int) -> None:
    what = f"{chains} chains of {draws:,} draws of {parameters:,} parameters"
    require_room("diagnostics.mcmc.draws", what, _BYTES_A_VALUE * chains * draws * parameters)


def chain(number: int, draws: int, warm_up: int, target_accept: float, seed: int, **given: Any) -> Outcome:
    """A column for each parameter, on its scale of estimation."""
    if why_not_drawn(given["baseline"]):
        return Outcome({"draws": pd.DataFrame({"divergent": np.zeros(0, bool)})})
    fit = opened(**given)
    _require_room(_FEWEST_CHAINS, draws, len(fit.point))
    drawn = mcmc.chain(fit, number, draws, warm_up, target_accept, seed)
    followed = {"log_posterior": drawn.log_posterior, FINAL_STOCK: list(map(fit.final_stock, drawn.points))}
    columns = dict(zip((each.name for each in fit.problem.parameters), drawn.points.T, strict=True))
    return Outcome({"draws": pd.DataFrame(columns | followed | {"divergent": drawn.divergent})})


@np.errstate(all="ignore")
def posterior(settings: Mcmc, limit_draws: int, rule: dict[str, Any] | None = None, **given: Any) -> Outcome:
    if why := why_not_drawn(given["baseline"]):
        return no_draws("mcmc", why)
    fit, chains = opened(**given), [rows for _, rows in sorted(under("chain", given).items())]
    _require_room(len(chains), settings.draws, len(fit.point))
    scales = {each.name: each.scale for each in fit.problem.parameters}
    draws = {name: np.array([rows[name] for rows in chains], float) for name in (*scales, *_FOLLOWED)}
    divergent = np.array([rows.divergent for rows in chains], bool)
    checked = convergence(draws, divergent, settings)
    axes = {"chain": range(1, len(chains) + 1), "draw": range(1, divergent.shape[1] + 1)}
    traces = pd.concat(
        long_table(scales[name].to_natural(draws[name]) if name in scales else draws[name], axes).assign(
            quantity=name, divergent=divergent.ravel()
        )
        for name in dict.fromkeys([*_FOLLOWED, *checked.worst])
    )
    if checked.faults:
        why = (
            f"MCMC did not converge, so it gives no intervals: {'; '.join(checked.faults)}. Raise "
            "`diagnostics.mcmc.draws` or `target_accept`, or give a weakly known parameter a prior."
        ) + " For the SD of random effects that is `sd_prior`." * bool(fit.model.random_effects)
        statistics = [*checked.statistics, Statistic("converged", None, 0, why)]
        return Outcome({"traces": traces, "diagnostics": statistic_rows(mcmc=statistics)})
    points = np.stack([draws[name].ravel() for name in scales], axis=1)
    evenly = np.unique(np.linspace(0, len(points) - 1, limit_draws).astype(int))
    rows, of_limits = summarise(fit, points[evenly], harvest_rule(fit, rule, given))
    statistics = [*checked.statistics, Statistic("converged", None, 1), *of_limits]
    intervals = pd.DataFrame(rows).assign(method="mcmc")
    return Outcome({"traces": traces, "intervals": intervals, "diagnostics": statistic_rows(mcmc=statistics)})
