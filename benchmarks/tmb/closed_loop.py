"""Closed-loop fits per core-second, beside TMB: the same windows, starts, bounds and gradient. In CPU time.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.tmb.closed_loop [REPLICATES]

TMB's compile and tape are not counted, and nor is our trace. Our time includes making the start and the first inverse
Hessian, and reading the estimates; TMB is handed the first two and spared the third.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.mixing_speed import Window, from_the_loop
from benchmarks.tmb.rscript import compile_template, run_script
from models.mixing.assessor import FLEET

_HERE = Path(__file__)
_CALLS = 10_000
_METHODS = {
    "nlminb": "TMB with nlminb",
    "unbounded": "TMB with nlminb and no bounds",  # an easier search for nlminb, though not quite the same problem
    "scaled": "TMB with nlminb, scaled by our curvature",
    "bfgs": "TMB with our optimiser",
}


def _inputs(windows: list[Window]) -> dict[str, np.ndarray]:
    assessor = windows[0].assessor
    assert all(window.assessor is assessor and np.allclose(window.mortality, 0.25) for window in windows)
    data = [assessor.data(window.seen, window.mortality) for window in windows]
    starts = np.clip([window.use() for window in windows], *assessor.problem.bounds.T)
    inverses = [assessor.inverse_hessian(window.seen, start) for window, start in zip(windows, starts, strict=True)]
    return {
        "ages": np.array(assessor.problem.model.ages.all),
        "natural": np.array(0.25),
        "effort_sd_ratio": np.array(assessor.settings.effort_sd_ratio),
        "tolerance": np.array(assessor.settings.largest_gradient),
        "bounds": assessor.problem.bounds,
        "start": starts,
        "inverse": np.stack(inverses, axis=-1),
        "scale": np.sqrt([np.diag(np.linalg.inv(inverse)) for inverse in inverses]),
        "harvest": np.array([each[f"{FLEET}/harvest"] for each in data]),
        "effort": np.array([each[f"{FLEET}/effort"] for each in data]),
        "aged": np.array([window.seen.age_shares * window.seen.sample_size[:, None] for window in windows]),
    }


def _our_seconds(windows: list[Window]) -> tuple[float, float]:
    """For all the fits, and for one value with its gradient."""
    started = time.process_time()
    for window in windows:
        window.fit()
    fitted = time.process_time()
    objective, point = windows[-1].assessor.problem.graph.value_and_gradient, windows[-1].use()
    for _ in range(_CALLS):
        objective(point)
    return fitted - started, (time.process_time() - fitted) / _CALLS


def _same_optima(windows: list[Window], theirs: dict[str, np.ndarray]) -> bool:
    points, values = [], []
    for window in windows:
        points.append(window.fit().point)
        values.append(window.assessor.problem.graph.value_and_gradient(points[-1])[0])
    agree = []
    for method, name in _METHODS.items():
        gaps = theirs[f"{method}_values"] - values
        same = (np.abs(gaps) < 1e-4) & (np.abs(theirs[f"{method}_points"] - points).max(axis=1) < 0.02)
        print(
            f"{name}: {theirs[f'{method}_converged'].mean():.1%} converge, in "
            f"{theirs[f'{method}_gradients'].item() / len(windows):.0f} gradients. "
            f"{same.sum()} of {len(windows)} reach our optimum (objective within 1e-4, parameters within 2%); "
            f"{(gaps < -1e-4).sum()} reach a better one."
        )
        agree.append(method == "unbounded" or same[theirs[f"{method}_converged"] > 0].mean() >= 0.99)
    return all(agree)


def main(count: int = 2) -> bool:
    windows = from_the_loop(count)[0]
    with tempfile.TemporaryDirectory() as folder:
        compile_template(_HERE.with_suffix(".cpp"), Path(folder))
        before = [_our_seconds(windows) for _ in range(3)]
        theirs = run_script(_HERE.with_suffix(".R"), Path(folder), _inputs(windows))
        ours, gradient = np.median(before + [_our_seconds(windows) for _ in range(3)], axis=0)
    same = _same_optima(windows, theirs)
    ratios = {method: theirs[f"{method}_seconds"].item() / ours for method in _METHODS}
    print(f"Lakestock: {len(windows) / ours:.0f} fits a core-second (target: at least 10 x TMB with nlminb).")
    for method, name in _METHODS.items():
        print(f"{name}: {len(windows) / ours / ratios[method]:.0f}. Lakestock is {ratios[method]:.1f} x that.")
    print(
        f"A gradient takes {1e6 * gradient:.0f} us here, with its value. Called from R, TMB's takes "
        f"{1e6 * theirs['gradient_seconds'].item():.0f} us, "
        f"and its value {1e6 * theirs['value_seconds'].item():.0f} more."
    )
    return same and ratios["nlminb"] >= 10


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
