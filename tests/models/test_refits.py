"""A problem that is given new data, and refitted, must agree with one that is built and fitted afresh."""

import tomllib

import pytest

from models.catch_at_age.fit import Problem, fit
from tests.support.simulated import Truth, settings


@pytest.mark.parametrize("changes", ["", 'recruitment = { form = "random_walk", random_effects = true }'])
def test_a_refit_to_new_data_is_the_fresh_fit_to_them(changes):
    model = settings(tomllib.loads(changes))
    first, second = (fit(model, Truth(seed).data(model)) for seed in (1, 2))
    first.problem.use(second.problem.data)
    found = first.problem.refit(first.optimum.point, first.covariance)
    assert found.converged
    assert found.value == pytest.approx(second.optimum.value, abs=1e-7)
    polished = first.problem.polish(found.point, first.covariance)
    assert polished.point == pytest.approx(second.optimum.point, abs=1e-5)
    assert polished.hessian == pytest.approx(second.optimum.hessian, rel=1e-3, abs=0.01)
    with pytest.raises(ValueError, match="`net/harvest` has another shape"):
        first.problem.use({"net/harvest": second.problem.data["net/harvest"][:1]})


def test_reweighted_ages_beside_random_effects_settle_and_can_be_rebuilt():
    truth = Truth(1)
    truth.fleets["net"].clustered = 15
    changes = 'fleets.net.ages.francis = true\nrecruitment = { form = "random_walk", random_effects = true }'
    model = settings(tomllib.loads(changes))
    fitted = fit(model, truth.data(model))
    assert not fitted.unsettled
    assert 1 / 15 / 2.1 < fitted.problem.data["reweighting/fleets.net.ages"] < 1 / 15 / 0.36
    rebuilt = Problem(model, fitted.problem.data)
    assert rebuilt.refit(fitted.optimum.point, fitted.covariance).value == pytest.approx(fitted.optimum.value, abs=1e-7)
