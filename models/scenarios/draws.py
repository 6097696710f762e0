"""Other stocks that a fit's data allow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.catch_at_age import estimates
from models.catch_at_age.fit import Fit
from models.scenarios.future import Basis
from schemas.faults import refuse
from schemas.settings.scenarios import Uncertainty


def drawn_bases(basis: Basis, fit: Fit, uncertainty: Uncertainty) -> Iterator[Basis]:
    """Parameters are multivariate normal on the scale of estimation, with the inverse Hessian as their covariance,
    and are held within their bounds."""
    if fit.covariance is None:
        what = "the fit has no covariance to draw parameters from."
        raise refuse('setting "scenarios.uncertainty"', what, "Mend the fit, or set `hold_parameters = true`.")
    random = np.random.default_rng([uncertainty.seed, 0])
    # The symmetric root is unique, so a seed gives the same draws under any linear algebra library.
    variances, directions = np.linalg.eigh(fit.covariance)
    root = directions * np.sqrt(np.maximum(variances, 0)) @ directions.T
    for _ in range(uncertainty.draws):
        point = fit.optimum.point + root @ random.standard_normal(len(root))
        evaluation = fit.problem.evaluate(np.clip(point, fit.problem.bounds[:, 0], fit.problem.bounds[:, 1]))
        wild = evaluation.quantities.get(("wild_recruits", None))
        yield replace(basis, history=estimates.history(evaluation), wild_recruits=wild.values if wild else None)
