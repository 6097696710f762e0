"""Scenarios against Sitar (1996) and against worked cases."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.history import History
from models.limits.model_limit import model_limit
from models.scenarios.future import Basis, Future, Scenario
from models.scenarios.outcomes import scenario_rows, trade_off_rows
from schemas.faults import Refusal
from schemas.settings.limits import HighestZ
from schemas.settings.reading import unit_settings
from schemas.settings.scenarios import Scenarios, TradeOff
from tests.support.simulated import SETTINGS
from tests.support.workspaces import PROJECT

RULE = HighestZ(rule="highest_z", target_mortality=0.45, from_age=5, measure="fish")
AGES = np.arange(1, 22)


def printed(name, unit):
    rows = pd.read_csv(PROJECT / "tests" / "published" / "huron-lake-trout" / f"{name}.csv")
    return rows[rows.unit == unit].pivot(index="year", columns="age", values="value").to_numpy(float)


def thesis(unit):
    natural = 0.66629 * np.exp(-1.115309 * (AGES - 1)) + 0.1 * (AGES > 1)
    fishing = {name: f for name in ("commercial", "recreational") if (f := printed(f"{name}_f", unit)).size}
    abundance, lamprey = printed("abundance", unit), printed("lamprey_mortality", unit)
    years = list(range(1984, 1994))
    return History(years, AGES.tolist(), abundance, np.tile(natural, (10, 1)), lamprey, fishing, {}, None, None)


def projected(basis, drawn=(), **changes):
    settings = Scenarios.model_validate({"last_year": 2010, "spawners_from_age": 8} | changes)
    rows = scenario_rows(Future(basis, settings), settings, drawn)
    return rows[rows.fleet.isna()].set_index(["quantity", "fishing", "lamprey", "stocking", "year"]).sort_index()


# The change in ages 8+ from 1993 to 2010, in %: at the limit, at current F and unfished, with lamprey x1 and x0.
@pytest.mark.parametrize(
    ("unit", "changes"),
    [
        ("MH-345", [-56, -54, -29, 318, 7, 678]),
        ("MH-2", [-15, 51, 50, 924, 124, 1578]),
        ("MH-1", [10_784, 52_976, 2885, 86_305, 10_700, 470_000]),
    ],
)
def test_the_printed_state_gives_the_printed_projections(unit, changes):
    spawners = projected(Basis(thesis(unit), rule=RULE), lamprey=[1, 0]).value["spawners"]
    cases = [(fishing, lamprey) for fishing in ("limit", "current", "none") for lamprey in (1, 0)]
    for (fishing, lamprey), change in zip(cases, changes, strict=True):
        ratio, expected = spawners[fishing, lamprey, 1, 2010] / spawners[fishing, lamprey, 1, 1993], 1 + change / 100
        assert ratio > expected or (unit, fishing) != ("MH-1", "none")  # the thesis gives these two as "over"
        within = 0.01 if fishing != "limit" and lamprey == 1 else 0.1
        assert ratio == pytest.approx(expected, rel=within), (fishing, lamprey)


SOUTH = Basis(thesis("MH-345"), rule=RULE)


@given(st.sampled_from(["limit", "current", "none"]), st.floats(0, 3))
def test_every_fish_survives_or_dies_of_one_cause(fishing, lamprey):
    rows = projected(SOUTH, fishing=[fishing], lamprey=[lamprey], last_year=1998).value.unstack("quantity")
    left = rows.total_abundance - rows.natural_deaths - rows.lamprey_deaths - rows.fishing_deaths
    recruits = SOUTH.history.abundance[-3:, 0].mean()
    assert rows.total_abundance.to_numpy()[1:] == pytest.approx(left.to_numpy()[:-1] + recruits)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"year": 1996},
        {"parties": {"A": {"share": 0.3, "fleets": ["commercial"]}, "B": {"share": 0.7, "fleets": ["recreational"]}}},
    ],
)
def test_the_first_harvest_at_the_limit_is_the_model_limit(changes):
    rule, history = HighestZ.model_validate(RULE.written() | {"projection": {}} | changes), thesis("MH-2")
    harvest = projected(Basis(history, rule=rule), fishing=["limit"], last_year=1997).value["fishing_deaths"]
    expected = sum(model_limit(None, rule, history, pd.DataFrame()).by_fleet.values())
    assert harvest["limit", 1, 1, rule.year or 1994] == pytest.approx(expected)


def test_a_target_that_is_phased_in_takes_hold_in_its_year():
    rule = RULE.model_copy(update={"target_mortality": {1994: 0.6, 2000: 0.45}})
    future = Future(replace(SOUTH, rule=rule), Scenarios(last_year=2001))
    highest = {stock.year: stock.total({"recreational": 1})[4:].max() for stock in future.years(Scenario("limit"))}
    assert (highest[1999], highest[2000]) == pytest.approx(-np.log([0.4, 0.55]))


def test_stocking_scales_only_the_stocked_recruits():
    basis = replace(SOUTH, wild_recruits=SOUTH.history.abundance[:, 0] / 4)
    spawners = projected(basis, fishing=["current"], stocking=[0, 1, 2], last_year=2080).value["spawners", "current", 1]
    assert (spawners[0, 2080], spawners[2, 2080]) == pytest.approx(spawners[1, 2080] * np.array([0.25, 1.75]))
    assert spawners[0, 2000] == spawners[1, 2000] > spawners[0, 2001] * 0.5  # fish stocked in 1994 reach age 8 in 2001
    assert spawners[0, 2001] < spawners[1, 2001]


def test_the_band_from_recruits_is_the_lognormals():
    uncertainty = {"draws": 1000, "hold_parameters": True, "recruitment_sd": 0.5}
    rows = projected(SOUTH, [SOUTH] * 1000, fishing=["none"], last_year=1994, uncertainty=uncertainty)
    total, recruits = rows.loc["total_abundance", "none", 1, 1, 1994], SOUTH.history.abundance[-3:, 0].mean()
    ends = (np.array([total.lower, total.upper]) - total.value) / recruits + 1
    assert ends == pytest.approx(np.exp(-0.125 + np.array([-1.645, 1.645]) * 0.5), rel=0.07)


def test_lamprey_control_gains_more_than_fishing_cuts_except_under_the_norths_heavy_fishing():
    def gains(unit, **changes):
        future = Future(Basis(thesis(unit)), Scenarios(last_year=2010))
        rows = pd.DataFrame(trade_off_rows(future, TradeOff(cuts=[0, 0.5], **changes), 8))
        spawners = rows.set_index(["lamprey_cut", "fishing_cut"]).value
        return spawners[0.5, 0] / spawners[0, 0.5]

    assert min(gains(unit) for unit in ("MH-1", "MH-2", "MH-345")) > 1
    assert gains("MH-1", f_from_years=[1987, 1988, 1989]) < 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "no limit to fish at"),
        ({"fishing": ["none"], "last_year": 1900}, "Raise `scenarios.last_year`"),
        ({"fishing": ["none", "none"]}, "repeats a value"),
        ({"fishing": ["none"], "lamprey": [0.5]}, "no lamprey mortality"),
        ({"fishing": ["none"], "stocking": [2]}, "`scenarios.stocking` has no effect"),
        ({"fishing": ["none"], "spawners_from_age": 99}, "is not in the model"),
    ],
)
def test_scenarios_that_do_not_suit_the_unit_are_refused(changes, message):
    scenarios = {"last_year": 2100, "spawners_from_age": SETTINGS["ages"]["last"]} | changes
    with pytest.raises(Refusal, match=message):
        unit_settings("unit", SETTINGS | {"scenarios": scenarios})
