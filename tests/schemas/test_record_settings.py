"""The `[records]` table, and how its rows meet the supplied ones."""

import tomllib

import pytest

from models.records.supplied import combine
from schemas.faults import Refusal
from schemas.settings.reading import unit_settings, workspace_settings
from tests.support.records import rows
from tests.support.simulated_records import UNIT


def read(old="", new=""):
    assert old in UNIT
    return unit_settings("A", tomllib.loads(UNIT.replace(old, new, 1)))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('effort = "gill_net"', 'effort = "gill_net", targetted = true', 'Did you mean "targeted"'),
        ('effort = "gill_net"', 'effort = "none"', "needs effort"),
        ('effort = "gill_net"', 'effort = "lifts", overlap = "none", precedence = ["X", "Y"]', "has no effect"),
        ('effort = "gill_net"', 'effort = "lifts", years = { first = 2005, last = 2004 }', "before `first`"),
        ('effort = "gill_net"', 'effort = "lifts", years = { first = 2005 }, closed_years = [2004]', "outside `years`"),
        ('effort = "gill_net"', 'effort = "lifts", reported_fraction = 90', "less than or equal to 1"),
        ('{ fleet = "sport" }', '{ fleet = "sport" }\nsurveys.sport = {}', "derived in two ways"),
        ('{ fleet = "gill_net" }', '{ fleet = "gillnet" }', 'Did you mean "gill_net"'),
        ('["month"]', '["place"]', "Choose from: month, quarter"),
        ('{ table = "survey_index", use_cv = true }', "{ sd = 0.2 }", "reads this survey from `survey_catch`"),
        ("[fleets.sport]", '[fleets.sport]\nname_in_data = "anglers"', 'the model has no fleet "sport"'),
        ("[records]", "[models.other.records]\nlength_bin_mm = 10\n[records]", "belongs to the whole unit"),
        ("[records]", '[models.other]\nremove = ["records.clips"]\n[records]', "belongs to the whole unit"),
        ('form = "constant", rate = 0.2', 'form = "pauly", temperature_c = 5, k = 0.2', "go together"),
    ],
)
def test_a_setting_that_is_wrong_or_would_do_nothing_is_refused(old, new, words):
    with pytest.raises(Refusal, match=words):
        read(old, new)


def test_years_may_be_several_ranges():
    unit = read("surveys.spring = {}", "surveys.spring.years = [{ first = 2001, last = 2001 }, { first = 2199 }]")
    assert unit.base.records.surveys["spring"].all_years == [2001, 2199, 2200]


def test_a_units_schedule_replaces_the_default_one_whole():
    shared = workspace_settings({"defaults": {"records": {"creel": {"release_mortality": {"1990": 0.1, "2005": 0.2}}}}})
    own = tomllib.loads(UNIT.replace('fleet = "sport"', 'fleet = "sport", release_mortality = { 2000 = 0.4 }'))
    assert unit_settings("A", own, shared).base.records.creel.release_mortality == {2000: 0.4}


def test_only_a_unit_with_just_a_creel_survey_needs_no_species():
    assert not unit_settings("A", {"records": {"creel": {}}}).models
    with pytest.raises(Refusal, match="names no species"):
        unit_settings("A", {"records": {"creel": {}, "growth": {}}})


DERIVED = rows("harvest", unit="A", fleet="net", year=2011, yield_kg=5, effort=9, effort_measure="lifts")


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (
            {"year": 2010, "effort": 3, "effort_measure": "1000 ft"},
            "is in 1000 ft, but that from its records is in lifts",
        ),
        ({"year": 2010, "effort": 3}, "no stated measure"),
        ({"year": 2010, "effort": 3, "effort_measure": "Lifts", "effort_adjustment": 2}, "is adjusted in 2010"),
        ({"year": 2011, "agency": "Y"}, "none of them is Y's"),
    ],
)
def test_supplied_harvest_that_cannot_join_the_derived_is_refused(columns, words):
    supplied = rows("harvest", unit="A", fleet="net", yield_kg=7, **columns)
    with pytest.raises(Refusal, match=words):
        combine("harvest", supplied, DERIVED.assign(agencies="X"), {"net": [2011]})


def test_a_gap_in_one_agencys_supplied_years_stays_a_gap_and_a_derived_year_takes_no_supplied_row():
    supplied = rows(
        "harvest", unit="A", fleet="net", agency=["X", "Y", "X", None], year=[2009, 2009, 2010, 2012], yield_kg=7
    )
    found = combine("harvest", supplied, DERIVED.assign(agencies="X"), {"net": [2011, 2012]})
    assert found.set_index("year").yield_kg.fillna(-1).to_dict() == {2009: 14, 2010: -1, 2011: 5}
