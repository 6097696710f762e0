"""Draws from the posterior by nutpie's No-U-Turn sampler. The prior is flat within each parameter's bounds,
on its scale of estimation, times any prior in the settings."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from models.arrays import Array
from models.diagnostics.baseline import Baseline, random_for
from schemas.faults import LakestockError

with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ announces its next version on import
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

_CLEAR_OF_BOUNDS = 0.01  # as a share of the range, for a chain's start
_TAIL = 4.0  # SDs from the estimate, beyond which steps lengthen
_WIDEST_SD = 1.0  # on the unbounded scale, where a flat prior alone has an SD of 1.8


@dataclass(frozen=True)
class Chain:
    points: Array  # draws by parameters
    log_posterior: Array
    divergent: Array


class _Posterior:
    """On an unbounded scale where the normal approximation has no correlations and SDs of 1.

    A parameter that the data allow to be 0 has a long plateau on its log scale, such as a Ricker curve's beta. So
    tails are drawn in, and the least known parameters come last in the triangular root, where each can move alone.
    """

    def __init__(self, baseline: Baseline) -> None:
        assert baseline.near is not None
        self.objective = baseline.problem.graph.value_and_gradient
        self.lower, upper = baseline.problem.bounds.T
        self.range = upper - self.lower
        share = np.clip((baseline.point - self.lower) / self.range, _CLEAR_OF_BOUNDS, 1 - _CLEAR_OF_BOUNDS)
        self.centre, stretch = logit(share), self.range * share * (1 - share)
        sds = np.sqrt(np.diag(baseline.near))
        order = np.argsort(sds, kind="stable")
        self.root = np.zeros((len(sds), len(sds)))
        self.root[:, order] = np.linalg.cholesky((baseline.near / np.outer(sds, sds))[np.ix_(order, order)]).T / _TAIL
        self.tail = _TAIL * np.minimum(sds / stretch, _WIDEST_SD)

    def point(self, position: Array) -> Array:
        return self.lower + self.range * expit(self.centre + self.tail * np.sinh(position @ self.root))

    @np.errstate(all="ignore")  # the sampler counts a density that is not finite as a divergence
    def log_density(self, position: Array) -> tuple[float, Array]:
        along = position @ self.root
        share, widening = expit(self.centre + self.tail * np.sinh(along)), np.cosh(along)
        slope = share * (1 - share)
        value, gradient = self.objective(self.lower + self.range * share)
        by_along = (1 - 2 * share - gradient * self.range * slope) * self.tail * widening + np.tanh(along)
        return float(np.log(slope * widening).sum() - value), self.root @ by_along


def chain(baseline: Baseline, number: int, draws: int, warm_up: int, target_accept: float, seed: int) -> Chain:
    """Each starts from a draw of the normal approximation with twice its SD, so that R-hat can show a stuck one."""
    posterior, size, random = _Posterior(baseline), len(baseline.point), random_for(seed, "mcmc", number)
    model = from_pyfunc(
        size,
        lambda: posterior.log_density,
        lambda *seeds: lambda position: {"point": posterior.point(position)},
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=lambda attempt: np.random.default_rng(attempt).normal(0, 2, size),
    )
    try:
        trace = nutpie.sample(
            model,
            draws=draws,
            tune=warm_up,
            chains=1,
            cores=1,
            seed=int(random.integers(2**62)),
            target_accept=target_accept,
            save_warmup=False,
            progress_bar=False,
        )
    except RuntimeError as error:  # such as when no start has a finite density
        cause = str(error).strip().partition("\n")[0]
        mend = 'Give a weakly known parameter a prior, or set `diagnostics.leave_out = ["mcmc"]`.'
        raise LakestockError(f"The sampler could not run ({cause}). {mend}") from None
    points, sampler = np.asarray(trace.posterior["point"])[0], trace.sample_stats
    if len(points) < draws:  # nutpie answers Ctrl-C with what it has, which must not be kept as the whole
        raise KeyboardInterrupt
    log_posterior = np.array([-posterior.objective(point)[0] for point in points])
    return Chain(points, log_posterior, np.asarray(sampler["diverging"])[0])
