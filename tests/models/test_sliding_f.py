import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import linregress

from models.history import History
from models.walleye.regression import least_squares, regress
from models.walleye.sliding_f import outlook, target_f
from schemas.faults import Refusal
from schemas.settings.walleye import RecruitRegression, SlidingF

RULE = SlidingF(rule="sliding_f")
INDEX = pd.Series(np.arange(1.0, 16), range(1996, 2011))
RECRUITS = 1000 * np.sqrt(INDEX.loc[:2008])


def regressed(index=INDEX, recruits=RECRUITS, **settings):
    return regress(index, recruits, RecruitRegression(**settings), 2)


@given(st.floats(0, 80))
def test_the_default_scale_is_figure_11_with_its_lower_ramp_corrected(millions):
    ramp = 0.02 * millions - 0.2 if millions < 20 else 0.0075 * millions + 0.05
    assert target_f(millions * 1e6, RULE.breakpoints) == pytest.approx(min(max(ramp, 0.1), 0.35))


@given(st.integers(0, 10**6), st.floats(0.01, 100))
def test_the_line_is_ordinary_least_squares_and_its_range_holds_the_mean(seed, index):
    x, y = np.random.default_rng(seed).normal(1, 2, (2, 12))
    line, expected = least_squares(np.exp(x), np.exp(y)), linregress(x, y)
    assert (line.slope, line.intercept, line.slope_se, line.intercept_se, line.r_squared) == pytest.approx(
        (expected.slope, expected.intercept, expected.stderr, expected.intercept_stderr, expected.rvalue**2)
    )
    assert line.recruits(index, -1) < line.recruits(index) < line.recruits(index, 1)


@given(st.lists(st.floats(1e3, 3e7), min_size=3, max_size=3), st.floats(1.01, 3))
def test_more_fish_never_give_less_harvest(fish, times):
    grid = np.ones((1, 3))
    history = History([2010], [2, 3, 4], grid, 0.32 * grid, 0 * grid, {"net": 0.1 * grid}, {}, None, None)
    few, many = (
        next(outlook(history, scale * np.array(fish), np.array([0.2, 1, 0.9]), {2011: 1e6}, RULE))
        for scale in (1, times)
    )
    assert 0 < few.harvest.sum() < many.harvest.sum() < many.abundance.sum()


def test_the_last_estimate_is_no_point_in_the_regression():
    found = regressed(recruits=RECRUITS.mask(RECRUITS.index == 2008, 1e9))
    assert found.line.recruits(16) == pytest.approx(4000)
    assert list(found.ahead.index) == [2008, 2009, 2010]
    assert list(regressed(keep_last_estimate=True).ahead.index) == [2009, 2010]


def test_a_missing_year_class_is_left_out_and_named():
    found = regressed(INDEX.drop([2000, 2010]))
    assert (len(found.points), list(found.ahead.index)) == (11, [2008, 2009])
    assert "2000 has no index, and is left out" in found.notes[0]
    assert "2010 has no index, so the outlook ends" in found.notes[1]


def test_a_zero_index_can_be_skipped_or_raised():
    assert regressed(INDEX.mask(INDEX == 3, 0), skip_year_classes=[1998]).line.slope == pytest.approx(0.5)
    assert regressed(INDEX - 1, added_to_index=1).line.slope == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("index", "settings", "message"),
    [
        (INDEX.mask(INDEX == 14, 0), {}, "year class 2009 is 0"),
        (INDEX.drop(2008), {}, "year class 2008 has no index"),
        (INDEX.iloc[:0], {}, "year class 2008-2009 has no index"),
        (INDEX, {"first_year_class": 2003}, "only 5 year classes"),
        (INDEX, {"skip_year_classes": [2009]}, "2009 is not in the regression"),
        (1 / INDEX, {}, "do not rise with the index"),
        (INDEX * 0 + 1, {}, "do not rise with the index"),
    ],
)
def test_a_regression_that_cannot_forecast_is_refused(index, settings, message):
    with pytest.raises(Refusal, match=message):
        regressed(index, **settings)
