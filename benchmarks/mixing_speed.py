"""The cost of a fit in the closed loop, beside scipy's L-BFGS-B and beside all else in the loop. In CPU time.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.mixing_speed [REPLICATES]
"""

import sys
import time
from dataclasses import dataclass
from unittest import mock

import numpy as np
from scipy.optimize import minimize

from models.arrays import Array
from models.mixing.assessor import Assessor, Estimate
from models.mixing.record import Seen
from models.mixing.study import replicates
from tests.support.mixing import STUDY, scenario

SCENARIO = "VP IM"
_CORRECTIONS = (10, 20, 50)  # L-BFGS-B's memory; the quickest is the one compared
_SCIPY_TAKES_EVERY = 5  # it is slow
_TURN = 27


@dataclass(frozen=True)
class Window:
    """One fit, as the loop asked for it."""

    assessor: Assessor
    seen: Seen
    mortality: Array
    earlier: Estimate | None
    years_since: int

    def fit(self) -> Estimate | None:
        return self.assessor.fit(self.seen, self.mortality, self.earlier, self.years_since)

    def use(self) -> Array:
        """Put its data in the graph, and give the loop's starting point."""
        self.assessor.problem.graph.use(self.assessor.data(self.seen, self.mortality))
        return self.assessor.start(self.seen, self.earlier, self.years_since)


def from_the_loop(count: int) -> tuple[list[Window], float, float]:
    """The windows of some replicates, and the seconds spent in their fits and in all else."""
    settings, windows, fitting, fit = scenario(SCENARIO), [], [], Assessor.fit
    replicates(settings, STUDY["seed"], [1])  # traces the model

    def timed(*arguments):
        started = time.process_time()
        estimate = fit(*arguments)
        fitting.append(time.process_time() - started)
        windows.append(Window(*arguments))
        return estimate

    with mock.patch.object(Assessor, "fit", timed):
        started = time.process_time()
        replicates(settings, STUDY["seed"], range(1, count + 1))
        return windows, sum(fitting), time.process_time() - started - sum(fitting)


def _with_scipy(corrections: int, gradients: list[int]):
    def search(assessor: Assessor, _: Seen, start: Array) -> Array:
        problem = assessor.problem
        options = {"gtol": assessor.settings.largest_gradient, "ftol": 0, "maxcor": corrections}
        found = minimize(
            problem.graph.value_and_gradient, start, jac=True, method="L-BFGS-B", bounds=problem.bounds, options=options
        )
        gradients.append(found.nfev)
        return found.x

    return mock.patch.object(Assessor, "search", search)


def _timed(windows: list[Window]) -> tuple[float, list[float]]:
    """The seconds that their fits take, and the objective at each optimum."""
    started = time.process_time()
    estimates = [window.fit() for window in windows]
    seconds, values = time.process_time() - started, []
    for window, estimate in zip(windows, estimates, strict=True):
        window.use()
        values.append(window.assessor.problem.graph.value_and_gradient(estimate.point)[0])
    return seconds, values


def _beside_scipy(windows: list[Window], corrections: int) -> float:
    """The two take turns, so that a busy machine slows both alike."""
    ours, theirs, gaps, gradients = 0.0, 0.0, [], []
    for first in range(0, len(windows), _TURN):
        quick, our_values = _timed(windows[first : first + _TURN])
        with _with_scipy(corrections, gradients):
            slow, their_values = _timed(windows[first : first + _TURN])
        ours, theirs = ours + quick, theirs + slow
        gaps += np.abs(np.subtract(our_values, their_values)).tolist()
    print(
        f"L-BFGS-B with {corrections} corrections: {1e3 * theirs / len(windows):.1f} ms and {np.mean(gradients):.0f} "
        f"gradients a fit; ours {1e3 * ours / len(windows):.2f} ms, or {ours / theirs:.3f} of it. "
        f"The optima agree to 0.001 in {np.mean(np.array(gaps) < 1e-3):.1%} of {len(windows)} windows."
    )
    return ours / theirs


def main(count: int = 10) -> bool:
    windows, fitting, other = from_the_loop(count)
    print(
        f"{SCENARIO}, {count} replicates: {1e3 * fitting / len(windows):.2f} ms a fit, and "
        f"{(fitting + other) / count:.3f} s a replicate. "
        f"All else costs {other / fitting:.2f} of the fits (target: at most 0.5)."
    )
    share = max(_beside_scipy(windows[::_SCIPY_TAKES_EVERY], corrections) for corrections in _CORRECTIONS)
    print(f"A fit costs {share:.3f} of L-BFGS-B's quickest (target: at most 0.1).")
    return share <= 0.1 and other <= 0.5 * fitting


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
