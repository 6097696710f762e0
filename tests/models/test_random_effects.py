"""Laplace's approximation against cases known in closed form, and random effects in a simulated assessment."""

import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from scipy import special, stats

from models.catch_at_age import estimates
from models.catch_at_age.acceptance import judge
from models.catch_at_age.fit import Problem, fit
from models.numerics.laplace import Laplace, Marginal
from models.numerics.tracing import Graph
from schemas.faults import LakestockError
from schemas.settings.fleets import Fleet
from schemas.settings.parameters import Spread
from tests.support.simulated import YEARS, Truth, settings

HALF_LOG_2_PI = 0.5 * np.log(2 * np.pi)  # which the objective leaves out for each observation
GROUPS, EACH = 12, 5


def model_of(text):
    return settings(tomllib.loads(text))


def normal(residuals, log_sd):
    return (0.5 * (residuals / np.exp(log_sd)) ** 2 + log_sd).sum()


def search(joint, fixed, random, sds):
    count = fixed + random
    graph = Graph(lambda x, _: (joint(x), x), count, {})
    positions = np.arange(count)
    return Laplace(
        graph, np.tile([-9.0, 9.0], (count, 1)), np.ones(count, int), positions >= fixed, np.isin(positions, sds)
    )


@pytest.fixture(scope="module")
def one_way():
    """y = mean + group effect + error, balanced. The mean squares within and between groups give its optimum."""
    random = np.random.default_rng(4)
    y = 2 + random.normal(0, 0.8, (GROUPS, 1)) + random.normal(0, 0.5, (GROUPS, EACH))
    laplace = search(lambda x: normal(y - x[0] - x[3:, None], x[1]) + normal(x[3:], x[2]), 3, GROUPS, [1, 2])
    within = y.var(axis=1, ddof=1).mean()
    return y, laplace, laplace.minimise(np.zeros(3 + GROUPS)), within, y.mean(axis=1).var() - within / EACH


def exact_marginal(y, mean, within, between):
    covariance = within * np.eye(EACH) + between
    return -stats.multivariate_normal(np.full(EACH, mean), covariance).logpdf(y).sum() - y.size * HALF_LOG_2_PI


def test_the_optimum_of_a_one_way_model_is_the_closed_form(one_way):
    y, _, optimum, within, between = one_way
    assert optimum.point[:3] == pytest.approx([y.mean(), np.log(within) / 2, np.log(between) / 2], abs=1e-6)
    assert optimum.value == pytest.approx(exact_marginal(y, y.mean(), within, between), abs=1e-9)
    shrinkage = between / (between + within / EACH)
    assert optimum.point[3:] == pytest.approx(shrinkage * (y.mean(axis=1) - y.mean()), abs=1e-6)


def test_standard_errors_of_a_one_way_model_are_the_closed_form(one_way):
    y, _, optimum, within, between = one_way
    covariance, of_a_mean = np.linalg.inv(optimum.hessian), between + within / EACH
    # The two mean squares are independent, each with a variance of 2 x its square / its degrees of freedom.
    of_within, of_means = 2 * within**2 / (GROUPS * (EACH - 1)), 2 * of_a_mean**2 / GROUPS
    expected = [
        of_a_mean / GROUPS,
        of_within / (2 * within) ** 2,
        (of_means + of_within / EACH**2) / (2 * between) ** 2,
    ]
    assert np.diag(covariance)[:3] == pytest.approx(expected, rel=1e-5)

    # An effect is (1 - rest) x (its group's mean - the mean). It has its own error, and inherits those of both.
    rest = within / EACH / of_a_mean
    of_rest = rest**2 * (of_within / within**2 + of_means / of_a_mean**2)
    inherited = (1 - rest) ** 2 * of_a_mean / GROUPS + (y.mean(axis=1) - y.mean()) ** 2 * of_rest
    assert np.diag(covariance)[3:] == pytest.approx(between * rest + inherited, rel=1e-5)


def test_a_refit_with_the_mean_held_is_the_closed_form_profile(one_way):
    y, laplace, optimum, within, _ = one_way
    held = np.arange(len(optimum.point)) == 0
    found = laplace.refit(optimum.point + 0.4 * held, np.linalg.inv(optimum.hessian), held, 1e-6)
    between = ((y.mean(axis=1) - y.mean() - 0.4) ** 2).mean() - within / EACH
    assert found.converged
    assert found.point[0] == optimum.point[0] + 0.4
    assert found.value == pytest.approx(exact_marginal(y, y.mean() + 0.4, within, between), abs=1e-6)


def test_a_held_random_effect_stays_where_it_was_put(one_way):
    _, laplace, optimum, _, _ = one_way
    held = np.arange(len(optimum.point)) == 5
    found = laplace.refit(optimum.point + held, None, held, 1e-6)
    assert found.converged
    assert found.point[5] == optimum.point[5] + 1
    assert found.value > optimum.value + 1


@examples(max_examples=20)
@given(st.floats(-1, 3), st.floats(-1, 2))
def test_poisson_counts_with_gamma_effects_give_stirlings_formula_and_its_gradient(log_mean, log_shape):
    """The integral of exp(a u - b exp(u)) is Gamma(a) / b^a, and Laplace puts Stirling's formula for Gamma(a)."""
    counts = np.array([0.0, 3, 11, 40])

    def joint(x):
        return ((np.exp(x[0]) + np.exp(x[1])) * np.exp(x[2:]) - (counts + np.exp(x[1])) * x[2:]).sum()

    laplace, mean, shape = search(joint, 2, 4, []), np.exp(log_mean), np.exp(log_shape)
    marginal = Marginal(laplace.graph, np.zeros(6), laplace.random)
    value, gradient = marginal.value_and_gradient(np.array([log_mean, log_shape]))
    a, b = counts + shape, mean + shape
    assert value == pytest.approx((a * np.log(b) - (a - 0.5) * np.log(a) + a).sum(), abs=1e-7)
    assert gradient == pytest.approx([mean * (a / b).sum(), shape * (np.log(b / a) + a / b + 0.5 / a).sum()], abs=1e-6)
    exact = (a * np.log(b) - special.gammaln(a) + HALF_LOG_2_PI).sum()
    assert 0 < value - exact < (1 / (12 * a)).sum()


def test_effects_with_no_mode_give_no_number():
    laplace = search(lambda x: x[0] ** 2 - (x[1:] ** 2).sum(), 1, 2, [])
    assert np.isnan(laplace.minimise(np.zeros(3)).value)
    assert not laplace.refit(np.zeros(3), None, np.zeros(3, bool), 1e-5).converged


@pytest.fixture(scope="module")
def assessed():
    """Four kinds of process at once, whose SDs all start from 0.2. Also gives the SD that each really had."""
    truth = Truth(5)
    stray, walk, recruits = truth.normal(0.35), np.log(truth.walk(0.1)), np.log(truth.walk(0.5))
    first_year_m = truth.normal(0.4)
    truth.fleets["net"].stray, truth.surveys["spring"].catchability = np.exp(stray), 1e-4 * np.exp(walk)
    truth.wild, truth.natural[:, 0] = 1e5 * np.exp(recruits), 0.8 * np.exp(first_year_m)
    model = model_of("""
        recruitment = { form = "random_walk", random_effects = true }
        natural_mortality.first_age_rate = { fixed = 0.8, varies = "deviations", random_effects = true }
        fleets.net.effort_deviations.random_effects = true
        surveys.spring.catchability = { varies = "random_walk", random_effects = true }
    """)
    sds = {
        "recruitment": np.diff(recruits),
        "natural_mortality.first_age_rate": first_year_m,
        "fleets.net.effort_deviations": stray - stray.mean(),
        "surveys.spring.catchability": np.diff(walk),
    }
    return truth, fit(model, truth.data(model)), {name: np.sqrt(np.mean(each**2)) for name, each in sds.items()}


def test_a_simulated_truths_sds_and_biomass_are_recovered(assessed):
    truth, fitted, sds = assessed
    assert judge(fitted).reason is None
    assert set(fitted.problem.model.random_effects) == set(sds)
    parameters = estimates.parameters(fitted).set_index("parameter")
    components = estimates.likelihood(fitted).set_index("component")
    for name, true in sds.items():
        assert parameters.value[f"{name}.sd"] == pytest.approx(true, rel=0.25), name
        assert components.sd[name] == pytest.approx(parameters.value[f"{name}.sd"])
        # Twenty values known exactly would give an SD to 1 / sqrt(2 x 20), and these are not known exactly.
        assert 40**-0.5 < parameters.se[f"{name}.sd"] / parameters.value[f"{name}.sd"] < 0.35
    biomass = estimates.results(fitted).query("quantity == 'spawning_biomass'")
    assert (abs(biomass.value - truth.spawning_biomass) < 3 * biomass.se).all()


def test_each_random_effect_has_one_density_and_the_graph_is_the_joint(assessed):
    _, fitted, sds = assessed
    problem, point = fitted.problem, fitted.optimum.point
    assert problem.random.sum() == sum(len(fitted.evaluation.normal_terms[name].residuals) for name in sds) == 78
    joint, gradient = problem.graph.value_and_gradient(point)
    among = np.ix_(problem.random, problem.random)
    assert joint == pytest.approx(float(fitted.evaluation.objective), abs=1e-8)
    assert np.abs(gradient[problem.random]).max() < 1e-5
    assert fitted.laplace_term == pytest.approx(np.linalg.slogdet(problem.graph.hessian(point)[among])[1] / 2)
    assert (np.diag(fitted.covariance[among]) > np.diag(np.linalg.inv(fitted.optimum.hessian[among]))).all()


def test_the_marginals_gradient_is_its_slope_in_an_assessment(assessed):
    problem, point = assessed[1].problem, assessed[1].optimum.point
    marginal = Marginal(problem.graph, point, problem.random)
    shift, direction = np.random.default_rng(1).normal(0, 0.05, (2, (~problem.random).sum()))
    at = point[~problem.random] + shift
    ahead, behind = (marginal.value_and_gradient(at + step * direction)[0] for step in (1e-3, -1e-3))
    assert marginal.value_and_gradient(at)[1] @ direction == pytest.approx((ahead - behind) / 2e-3, rel=1e-5)


def test_a_jittered_refit_finds_the_same_marginal_optimum(assessed):
    fitted = assessed[1]
    start = fitted.optimum.point + np.random.default_rng(2).normal(0, 0.1, len(fitted.optimum.point))
    found = fitted.problem.refit(start, fitted.covariance)
    assert found.converged
    assert found.value == pytest.approx(fitted.optimum.value, abs=1e-7)
    assert found.point == pytest.approx(fitted.optimum.point, abs=1e-4)


def steady_catchability(changes):
    """The index follows the stock more closely than its stated SD, so nothing is left for catchability to explain."""
    truth = Truth(1)
    truth.surveys["spring"].sd = 0.01
    model = model_of(f'surveys.spring.catchability = {{ varies = "deviations", random_effects = true, {changes} }}')
    return fit(model, truth.data(model))


def test_an_sd_that_runs_to_zero_is_flagged_with_what_to_try():
    reason = judge(steady_catchability("sd = 0.1")).reason
    assert reason.startswith("The data show no yearly variation: the SD of the yearly deviations of spring catchab")
    assert reason.endswith("`keep_sd = true`.")


@pytest.mark.parametrize(
    ("remedy", "least", "most"),
    [("sd = 0.1, keep_sd = true", 0.1, 0.1), ("sd_prior = { median = 0.1, sd = 0.2 }", 0.04, 0.09)],
)
def test_each_remedy_for_it_works(remedy, least, most):
    fitted = steady_catchability(remedy)
    assert judge(fitted).status == "accepted"
    assert least <= estimates.likelihood(fitted).set_index("component").sd["surveys.spring.catchability"] <= most


def test_ricker_recruits_with_no_spawners_in_the_model_are_fixed_effects():
    model = model_of('recruitment = { form = "ricker", sd_ratio = 2, random_effects = true }')
    problem = Problem(model, Truth(1).data(model))
    names = np.array([parameter.name for parameter in problem.parameters])
    assert names[problem.random].tolist() == [f"recruitment.recruits[{year}]" for year in YEARS[2:]]
    assert names[problem.sds].tolist() == ["sigma"]


WALK = 'fleets.net.catchability = { varies = "random_walk", random_effects = true, '


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fleets.net.catchability.random_effects = true", "`random_effects` has no effect without `varies"),
        ('fleets.net.catchability = { varies = "quadratic", random_effects = true }', "has no effect without `varies"),
        ("fleets.net.harvest.random_effects = true", "random_effects"),
        ("fleets.net.effort_deviations = { sd = 0.1, keep_sd = true }", "without `random_effects = true`"),
        (WALK + "keep_sd = true }", "it needs an SD"),
        (WALK + "sd = 0.1, iterate = true }", "iterating would bias"),
        (WALK + "weight = 2 }", "weighted density"),
        (WALK + "upper = 2 }", "`upper` cannot hold"),
        (WALK + "sd_ratio = 2, keep_sd = true }", "follows `sigma`"),
        (WALK + "sd = 0.1, keep_sd = true, sd_prior = { median = 0.1, sd = 1 } }", "an SD that is kept"),
        (WALK + 'lambda = 1 }\nsigma = "concentrated"', "no closed form when `fleets.net.catchability`"),
        ('recruitment = { form = "ricker", random_effects = true, recruits = 1000 }', "Remove `recruits.fixed`"),
    ],
)
def test_settings_that_make_no_sense_with_random_effects_are_refused(text, words):
    with pytest.raises(LakestockError, match=words):
        model_of(text)


def test_effort_deviations_still_take_a_plain_spread():
    fleet = Fleet(harvest={"sd": 0.1}, selectivity={"form": "logistic"}, effort_deviations=Spread(sd=0.2))
    assert fleet.effort_deviations.written() == {"sd": 0.2}
