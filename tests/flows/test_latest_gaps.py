"""Gaps and placeholders that could pass for a complete year under `years.last = "latest"`."""

from datetime import date

import pandas as pd
import pytest

from tasks.plan.latest import with_years
from tests.support import bay
from tests.support.workspaces import command, edit
from warehouse.workspace.folder import open_workspace


@pytest.fixture
def root(tmp_path):
    edit(bay.yearly(tmp_path) / "units/BAY.toml", "last = 2025", 'last = "latest"')
    return tmp_path


def taken(root):
    return with_years(open_workspace(root)).taken["BAY"]


def accept(root, hold):
    assert command("-C", root, "accept", hold.finding, "--because", "It is so.").code == 0


def stocked(root, last, stage="yearling", unit="BAY"):
    """STATE stocks to 2025, and FED to `last`. The recruits of 2025 were yearlings in 2023."""
    edit(root / "units/BAY.toml", 'form = "random_walk", sd = 0.2', 'form = "stocked", survival = 0.5')
    bay.append(root / "units/BAY.toml", "[stocking]\nfrom_records = true")
    events = [("STATE", "BAY", "yearling", year) for year in range(1990, 2026)]
    events += [("FED", unit, stage, year) for year in range(1990, last + 1)]
    events = pd.DataFrame(events, columns=["agency", "unit", "life_stage", "year"])
    bay.write(root, "events", events.assign(fish_stocked=300_000))
    edit(root / "lakestock.toml", "[sources.harvest]", 'other_units = ["REEF"]\n[sources.harvest]')
    bay.append(root / "lakestock.toml", bay.source("events", "stocking_events", unit=None, species="lake whitefish"))


@pytest.mark.parametrize(
    ("last", "stage", "unit", "year"),
    [
        (2022, "yearling", "BAY", 2024),
        (2023, "yearling", "BAY", 2025),  # later fish have not recruited
        (2022, "fall fingerling", "BAY", 2025),
        (2021, "fall fingerling", "BAY", 2024),
        (2019, "yearling", "BAY", 2025),  # it has stopped
        (2022, "yearling", "REEF", 2025),
        (2022, "other", "BAY", 2025),
    ],
)
def test_an_agencys_stocking_is_waited_for_if_it_reaches_the_fit(root, last, stage, unit, year):
    stocked(root, last, stage, unit)
    assert (taken(root).year, taken(root).complete) == (year, True)


def test_stocking_that_moves_in_or_is_projected_is_waited_for_until_that_is_accepted(root):
    stocked(root, 2024, unit="REEF")
    bay.write(root, "moves", pd.DataFrame({"stocked_unit": ["BAY", "REEF"], "recruited_unit": "BAY", "proportion": 1}))
    bay.append(root / "lakestock.toml", bay.source("moves", "movement", unit=None))
    assert taken(root).year == 2025
    edit(root / "units/BAY.toml", "[limit]", '[limit]\nprojection.expected_recruits = "stocking"')
    found = taken(root)
    assert found.year == 2024
    assert found.holds[0].message.startswith("inbox/events.csv: FED's stocking events of 2025 are missing")
    accept(root, found.holds[0])
    assert taken(root).year == 2025


def test_a_pooled_members_survey_is_waited_for_however_few_its_rows(root):
    unit, members = root / "units/BAY.toml", ["EAST", "WEST"]
    edit(unit, "years = ", f"pools = {members}\nyears = ")
    bay.append(unit, '[surveys.fall]\nindex = { sd = 0.2 }\nselectivity = { form = "logistic" }')
    nets = pd.DataFrame([(each, year) for year in range(2006, 2026) for each in members], columns=["unit", "year"])[:-1]
    bay.write(root, "nets", nets.assign(effort_m_gill_net=1000))
    bay.write(root, "caught", pd.concat([nets.assign(age=age, fish=40 + nets.index % 7) for age in (4, 5, 6)]))
    for name, table in (("nets", "survey_effort"), ("caught", "survey_catch")):
        bay.append(root / "lakestock.toml", bay.source(name, table, unit=None, fleet="fall"))
    found = taken(root)
    assert found.year == 2024
    assert "WEST's fall catch of 2025 are missing" in found.holds[0].message


def test_a_last_year_mistyped_ahead_is_named(root):
    lines = bay.change(root, "harvest", "Year == 2025", "Year", 2052)
    found = taken(root)
    assert found.year == 2024
    assert "Some is dated 2052" in found.holds[0].message
    (stray,) = [each for each in bay.serious(root) if each.kind == "impossible"]
    assert (stray.file, bay.lines(stray), stray.year) == ("inbox/harvest.csv", lines, 2052)


def with_zeros(root, years):
    zeros = pd.DataFrame({"Year": years, "Gear": "Trap net", "Yield (lb)": 0, "Lifts": 0})
    bay.write(root, "harvest", pd.concat([bay.read(root, "harvest").query(f"Year < {years[0]}"), zeros]))
    bay.keep(root, "ages", f"Year < {years[0]}")
    weights = bay.read(root, "weights").query("Year == 2025")
    bay.write(root, "weights", weights.drop(columns="Year"))


@pytest.mark.parametrize("years", [range(2025, 2026), range(2020, 2031)])
def test_rows_of_0_alone_wait_until_the_closure_is_accepted_and_never_pass_today(root, years):
    with_zeros(root, years)
    found = taken(root)
    assert (found.year, found.complete, found.passed_over) == (years[0] - 1, True, False)
    assert f"Every fleet's harvest is 0 in {years[0]}" in found.holds[0].message
    assert not bay.serious(root)
    accept(root, found.holds[0])
    assert taken(root).year == min(years[-1], date.today().year)


def test_a_closure_that_a_survey_bears_out_is_taken(root):
    with_zeros(root, [2025])
    bay.write(root, "index", pd.DataFrame({"year": range(2006, 2026), "catch_rate": range(30, 50)}))
    bay.append(root / "lakestock.toml", bay.source("index", "survey_index", fleet="fall"))
    index = 'index = { table = "survey_index", sd = 0.2 }\nselectivity = { form = "logistic" }'
    bay.append(root / "units/BAY.toml", f"[surveys.fall]\n{index}")
    assert taken(root).year == 2025


def test_a_closure_in_the_settings_is_taken(root):
    with_zeros(root, [2025])
    edit(root / "units/BAY.toml", "[limit]", "[limit]\nmultipliers = { trap_net = 0 }")
    assert taken(root).year == 2025
