"""`years.last = "latest"` on yearly tables. `test_latest_records.py` has records."""

import json
import re
from datetime import date
from unittest import mock

import pandas as pd
import pytest

from lakestock.workspaces import create
from schemas.faults import Refusal
from tasks.plan import latest_trials
from tasks.plan.latest import with_years
from tests.support import bay
from tests.support.workspaces import command, edit, limits, ran, run_here, table
from warehouse.workspace.folder import open_workspace

UNIT = "MH-345"


@pytest.fixture
def latest(huron):
    edit(huron / "lakestock.toml", "last = 1993", 'last = "latest"')
    return huron


def taken(root, unit=UNIT):
    return with_years(open_workspace(root), units=[unit]).taken[unit]


def drop(root, file, query):
    """Gives a way to put the rows back."""
    path = root / "inbox" / file
    whole, rows = path.read_bytes(), pd.read_csv(path)
    assert len(rows.query(query))
    pd.read_csv(path, dtype=str).drop(rows.query(query).index).to_csv(path, index=False)
    return lambda: path.write_bytes(whole)


def no_survey(root):
    back = [
        drop(root, f"survey_{name}.csv", f"year == 1993 and unit == '{UNIT}'") for name in ("effort", "catch_at_age")
    ]
    return lambda: [each() for each in back]


def test_it_is_the_year_that_was_stated_and_is_recorded(latest):
    stated = limits(latest)
    done = command("-C", latest, "run", "--json")
    assert json.loads(done.out)["data_years"][UNIT]["last_year"] == 1993
    assert limits(latest) == stated
    assert set(table(latest, "SELECT last_year FROM data_years").last_year) == {1993}
    assert "Its latest complete year is 1993." in (latest / "reports/index.html").read_text(encoding="utf-8")
    with mock.patch.object(latest_trials, "last_complete_years", side_effect=AssertionError("a year was tried")):
        assert ran(run_here(latest)) == set()
        assert "the latest year is 1993" in command("-C", latest, "status").out


@pytest.mark.parametrize(
    ("file", "query", "words"),
    [
        ("creel_harvest.csv", "year == 1993", "no harvest in fish for 1993"),
        ("survey_catch_at_age.csv", "year == 1993", "no catch rows in 1993"),
        ("wounding_rates.csv", "survey_year == 1994", "1994"),
    ],
)
def test_whatever_is_still_to_come_holds_the_year_back(latest, file, query, words):
    drop(latest, file, query)
    found = taken(latest)
    assert (found.year, found.passed_over) == (1992, True)
    assert words in found.holds[0].message


def test_wounds_do_not_hold_a_year_that_the_settings_fill(latest):
    drop(latest, "wounding_rates.csv", "survey_year == 1994")
    edit(latest / f"units/{UNIT}.toml", "[lamprey]", "[lamprey]\nfill_last_year_from = 3")
    assert taken(latest).year == 1993


def test_a_survey_that_will_never_come_is_skipped_or_accepted(latest):
    no_survey(latest)
    said = command("-C", latest, "check")
    assert "complete only through 1992" in said.err
    name = re.search(r"\[(MH-345-incomplete.*?)\]", said.out)[1]
    assert command("-C", latest, "accept", name, "--because", "The boat was laid up.").code == 0
    after = command("-C", latest, "check")
    assert "MH-345: the latest year is 1993" in after.out
    assert name not in after.err
    edit(latest / "accepted.toml", name, "another")
    for table_of_survey in ("index = { ", "ages = { first = 2, "):
        edit(latest / f"units/{UNIT}.toml", table_of_survey, f"{table_of_survey}skip_years = [1993, 1994], ")
    assert taken(latest).year == 1993


def test_a_gap_in_an_earlier_year_is_an_error_and_no_older_limit(latest):
    drop(latest, "creel_harvest.csv", f"year == 1991 and unit == '{UNIT}'")
    said = command("-C", latest, "fit", UNIT)
    assert said.code == 1
    assert "no harvest in fish for 1991" in said.out + said.err


def test_a_schedule_refuses_a_unit_that_lags_and_a_past_run_keeps_its_year(latest):
    with (latest / "lakestock.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n[schedule]\nyears_behind = {date.today().year - 1993}\n")
    restore = no_survey(latest)
    late = command("-C", latest, "run", "--scheduled")
    assert late.code == 1
    assert "MH-345 still advises on 1993, and not on 1994" in late.err
    assert "no spring_survey index and ages in 1993" in late.err
    restore()
    assert command("-C", latest, "run", "--scheduled").code == 0
    with mock.patch.object(latest_trials, "last_complete_years", side_effect=AssertionError("a year was tried")):
        assert command("-C", latest, "verify", "--recompute").code == 0


def test_a_stated_limit_year_or_a_release_stops_it(latest):
    edit(latest / f"units/{UNIT}.toml", "[lamprey]", "[limit]\nyear = 1993\n\n[lamprey]")
    found = taken(latest)
    assert found.year == 1992
    assert "`limit.year` must be after" in found.holds[0].message
    assert command("-C", latest, "release", "1994", "--run", "1").code == 0
    edit(latest / f"units/{UNIT}.toml", "year = 1993", 'year = 1996\nfrom_release = "1994"')
    assert (taken(latest).year, taken(latest).pinned) == (1993, True)


def test_a_borrower_waits_for_its_lender(latest):
    no_survey(latest)
    found = taken(latest, "MH-2")
    assert found.year == 1992
    assert found.holds[0].message == f"`fleets.sport.selectivity` is borrowed from {UNIT}, which ends in 1992."
    edit(latest / f"units/{UNIT}.toml", "[lamprey]", "[years]\nlast = 1992\n\n[lamprey]")  # now it is in rotation
    unit = latest / "units/MH-2.toml"
    text = re.sub(r"\[lamprey\].*?\n\n", "", unit.read_text(encoding="utf-8"), flags=re.DOTALL)
    loan = f'\n[lamprey]\nmethod = "borrowed"\nunit = "{UNIT}"\n'
    unit.write_text(re.sub(r"(?m)^lamprey\b.*\n", "", text) + loan, encoding="utf-8")
    found = taken(latest, "MH-2")
    assert (found.year, found.holds[0].message) == (1992, f"`lamprey` is borrowed from {UNIT}, which ends in 1992.")
    edit(unit, 'method = "borrowed"', 'method = "borrowed"\nfill_last_year_from = 3')
    assert taken(latest, "MH-2").year == 1993


def test_an_outside_assessment_ends_before_the_year_that_it_only_projected(tmp_path):
    create(root := tmp_path / "erie", "erie-walleye")
    for _ in ("its own", "its summaries'"):
        edit(root / "units/west-central.toml", "last = 2010", 'last = "Latest"')
    unit = with_years(open_workspace(root)).units["west-central"]
    assert (unit.last_year, unit.base.summaries.years.last) == (2010, 2010)


def test_a_mistake_beside_it_is_named_and_not_the_year_that_stood_in(latest):
    edit(latest / "lakestock.toml", "from_age = 5", "from_age = 50")
    with pytest.raises(Refusal, match=r"limit\.from_age"):
        open_workspace(latest)
    edit(latest / "lakestock.toml", '"latest"', '"lastest"')
    with pytest.raises(Refusal, match='Give one, or "latest"'):
        open_workspace(latest)


def test_a_last_year_of_surveys_alone_needs_no_harvest(latest):
    edit(latest / f"units/{UNIT}.toml", "[lamprey]", "survey_only_last_year = true\n\n[lamprey]")
    drop(latest, "creel_harvest.csv", "year == 1993")
    assert taken(latest).year == 1993
    no_survey(latest)
    assert taken(latest).year == 1992


def test_a_rotation_year_warns_if_its_fit_is_not_the_released_one(huron):
    assert command("-C", huron, "release", "1994").code == 0
    edit(huron / f"units/{UNIT}.toml", "[lamprey]", "[limit]\nyear = 1995\n\n[lamprey]")
    assert "in rotation" not in command("-C", huron, "fit", UNIT).err
    no_survey(huron)
    assert 'not that of release "1994", as these have changed: observations.' in command("-C", huron, "fit", UNIT).err


def test_the_ages_of_discards_are_waited_for_as_a_fleets_are(tmp_path):
    root = bay.yearly(tmp_path)
    edit(root / "units/BAY.toml", "last = 2025", 'last = "latest"')
    harvest = bay.read(root, "harvest")
    bay.write(root, "harvest", pd.concat([harvest, harvest.assign(Gear="trap_net_discards")]))
    bay.write(root, "released", bay.read(root, "ages").query("Year < 2025"))
    source = bay.source("released", "age_composition", fleet="trap_net_discards")
    bay.append(root / "lakestock.toml", source + 'across = { headers = "age", cells = "proportion" }')
    bay.append(
        root / "units/BAY.toml",
        '[fleets.trap_net.discards]\nmortality = 0.5\nretention = { form = "logistic" }\n'
        'harvest = { measure = "kg", sd = 0.1 }\nages = { unknown_sample_size = 50 }',
    )
    found = taken(root, "BAY")
    assert found.year == 2024
    assert "`fleets.trap_net.discards.ages.skip_years`" in found.holds[0].message
    edit(root / "units/BAY.toml", "size = 50", "size = 50, skip_years = [2025]")
    assert taken(root, "BAY").year == 2025
