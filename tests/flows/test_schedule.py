"""A scheduled run waits for the year's data. `test_prefect.py` serves one."""

from datetime import date

import pytest

from tests.support.workspaces import command, contents, edit


def schedule(root, data_year, more=""):
    edit(
        root / "lakestock.toml",
        "[defaults]",
        f"[schedule]\nyears_behind = {date.today().year - data_year}\n{more}\n[defaults]",
    )


def test_it_names_the_sources_that_have_not_delivered_and_changes_nothing(huron):
    schedule(huron, 1994)
    before = contents(huron)
    late = command("-C", huron, "run", "--scheduled")
    assert late.code == 1
    assert 'Source "creel_harvest" (creel_harvest.*) has not delivered 1994: it has 1984-1993' in late.err
    assert '"wounding_rates"' not in late.err
    assert "MH-345 still advises on 1994, and not on 1995" in late.err
    assert contents(huron) == before


def test_it_runs_once_the_expected_sources_have_delivered(huron):
    behind = date.today().year - 1993
    schedule(huron, 1993, f"expected = {{ creel_harvest = {behind}, wounding_rates = {behind - 1} }}")
    assert command("-C", huron, "run", "--scheduled").code == 0


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ('cron = "every March"', "not a cron schedule"),
        ('timezone = "Detroit"', "no time zone"),
        ("expected = { creel_harvst = 1 }", 'Did you mean "creel_harvest"?'),
    ],
)
def test_a_mistake_in_the_schedule_is_refused(huron, more, words):
    schedule(huron, 1993, more)
    assert words in command("-C", huron, "run", "--scheduled").err


def test_a_later_limit_year_does_not_pass_off_an_old_fit(huron):
    schedule(huron, 1994, "expected = {}")
    edit(huron / "lakestock.toml", "from_age = 5", "from_age = 5\nyear = 1995")
    assert "MH-345 still advises on 1994" in command("-C", huron, "run", "--scheduled").err
