import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear, rosen, rosen_der

from models.numerics.quasi_newton import descend


def valley(point):
    return rosen(point), rosen_der(point)


def box(size, lower=-5.0, upper=5.0):
    return np.tile([lower, upper], (size, 1))


def test_rosenbrocks_valley_is_followed_to_its_end_and_the_arguments_are_kept():
    start, inverse = np.full(6, -0.5), np.eye(6)
    found = descend(valley, start, inverse, box(6), 1e-8)
    assert found.converged and found.point == pytest.approx(np.ones(6))
    assert (start == -0.5).all() and (inverse == np.eye(6)).all()


@given(st.integers(0, 10_000), st.integers(1, 12))
def test_bounded_least_squares_agrees_with_an_exact_method(seed, size):
    random = np.random.default_rng(seed)
    design, target = random.normal(size=(size + 3, size)), 3 * random.normal(size=size + 3)

    def objective(point):
        assert (np.abs(point) <= 0.5).all()
        misfit = design @ point - target
        return 0.5 * misfit @ misfit, design.T @ misfit

    found = descend(objective, random.normal(size=size), np.eye(size), box(size, -0.5, 0.5), 1e-8)
    assert found.converged
    assert found.point == pytest.approx(lsq_linear(design, target, (-0.5, 0.5), method="bvls").x, abs=1e-6)


def test_the_true_curvature_solves_a_quadratic_in_one_step():
    curvature, calls = np.array([[100.0, 9.0], [9.0, 1.0]]), []

    def objective(point):
        calls.append(point)
        return 0.5 * point @ curvature @ point, curvature @ point

    assert descend(objective, np.ones(2), np.linalg.inv(curvature), box(2), 1e-9).converged
    assert len(calls) == 2


def test_a_region_that_cannot_be_computed_is_backed_away_from():
    found = descend(lambda x: (x[0] - np.log(x[0]), 1 - 1 / x), np.array([1.5]), np.eye(1) * 100, box(1), 1e-9)
    assert found.converged and found.point == pytest.approx([1.0])


@pytest.mark.parametrize("inverse", [-np.eye(2), np.zeros((2, 2)), np.full((2, 2), np.nan)])
def test_useless_curvature_is_set_aside(inverse):
    assert descend(valley, np.zeros(2), inverse, box(2), 1e-8).point == pytest.approx([1, 1])


def test_a_failure_is_not_called_converged():
    assert not descend(valley, np.zeros(2), np.eye(2), box(2), 1e-8, iterations=3).converged
    assert not descend(lambda x: (np.nan, 0 * x), np.zeros(2), np.eye(2), box(2), 1e-8).converged
