import numpy as np
import pandas as pd
import pytest

from models.creel.estimate import estimate
from schemas.faults import Refusal
from schemas.settings.records import Creel
from tasks.steps.creel import creel
from tests.support.records import noted, result, rows
from tests.support.simulated_records import SPECIES, creel_season


def season(year=2010, sites=("N",), parties=(2, 4)):
    """Ten weekdays of 10 hours, two of them counted; 3 fish kept and 6 released in 12 party hours."""
    days = pd.date_range(f"{year}-06-01", periods=10)
    numbers = [f"{year}-1", f"{year}-2"]
    counts = [
        rows("creel_counts", unit="A", date=days[:2], site=site, parties=np.multiply(parties, size))
        for size, site in enumerate(sites, start=1)
    ]
    return {
        "calendar": rows("creel_calendar", unit="A", date=days, day_type="WEEKDAY", fishing_day_hours=10),
        "counts": pd.concat(counts, ignore_index=True),
        "interviews": rows(
            "creel_interviews", unit="A", interview=numbers, date=days[:2], hours=[4, 8], anglers=[1, 2]
        ),
        "catch": rows("creel_catch", interview=numbers[:1], species=SPECIES, fish_kept=3, fish_released=6),
    }


def joined(*seasons):
    return {name: pd.concat([s[name] for s in seasons if name in s], ignore_index=True) for name in seasons[0]}


def derive(tables, **settings):
    return creel("A", SPECIES, Creel.model_validate({"fleet": "sport", **settings}), **tables)


def test_one_stratum_worked_by_hand():
    found = derive(season(), release_mortality=0.4)
    # E = 10 days x 30 hours, with variance 100 x 200 / 2; R = 1/4, with variance 2 x (2^2 + 2^2) / 12^2 = 1/9.
    assert result(found, "creel_harvest") == pytest.approx([75])
    assert result(found, "creel_deaths") == pytest.approx([75 + 0.4 * 150])
    assert result(found, "creel_effort") == pytest.approx([300 * 20 / 12])
    # var(R) exceeds R^2, so the unbiased estimate of R^2 var(E) is negative and is taken as 0.
    assert result(found, "creel_harvest", "se") == pytest.approx([300 / 3])
    (harvest,) = found.outputs["harvest"].itertuples()
    assert (harvest.harvest_fish, harvest.effort_measure, harvest.filled) == (pytest.approx(135), "angler hours", False)


@pytest.mark.parametrize(("stop_time", "mean_count"), [([9, 13, 9], (1 * 2 + 3 * 6) / 4), (None, (2 + 6) / 2)])
def test_bus_route_counts_are_weighted_by_their_waits_and_instantaneous_counts_are_not(stop_time, mean_count):
    dates = ["2010-06-01", "2010-06-01", "2010-06-02"]
    counts = rows("creel_counts", unit="A", date=dates, start_time=[8, 10, 8], stop_time=stop_time, parties=[2, 6, 1])
    found = derive(season() | {"counts": counts}, effort="party_hours")
    assert result(found, "creel_effort") == pytest.approx([100 * (mean_count + 1) / 2])


def test_a_party_that_did_not_fish_thins_the_catch_rate_and_adds_no_effort():
    idle = rows("creel_interviews", unit="A", interview="3", date="2010-06-01", hours=3, anglers=4, fishery="BOATING")
    found = derive(joined(season(), {"interviews": idle}), not_fishing=["boating"])
    assert result(found, "creel_harvest") == pytest.approx([300 * 3 / 15])
    assert result(found, "creel_effort") == pytest.approx([300 * 20 / 15])


def weekend(year=2010, counted=True):
    days = pd.date_range(f"{year}-06-11", periods=2)
    return {
        "calendar": rows("creel_calendar", unit="A", date=days, day_type="WEEKEND", fishing_day_hours=10),
        "counts": rows("creel_counts", unit="A", date=days, site="N", parties=5)[: 2 * counted],
    }


def test_a_stratum_with_effort_and_no_interviews_is_filled_or_refused_and_never_zero():
    found = derive(joined(season(), weekend()))
    assert result(found, "creel_harvest") == pytest.approx([(300 + 100) / 4])
    assert result(found, "creel_harvest", "se") == pytest.approx([400 / 3])  # one shared rate, and not two
    assert found.outputs["harvest"].filled.all() and noted(found, "for want of interviews: 2010-06 weekend")
    with pytest.raises(Refusal, match="fewer than 2 interviews, in 2010-06 weekend"):
        derive(joined(season(), weekend()), few_interviews="refuse")


def test_a_stratum_with_no_count_is_refused_or_takes_other_years():
    tables = joined(season(), weekend(), season(2011), weekend(2011, counted=False))
    with pytest.raises(Refusal, match="no count in 2011-06 weekend"):
        derive(tables)
    found = derive(tables, missing_stratum="other_years")
    assert result(found, "creel_harvest") == pytest.approx([100, 100])
    assert noted(found, "other years: there is no count in 2011-06 weekend")


def test_a_missing_port_is_filled_by_its_ratio_to_the_others():
    tables = joined(season(sites=["N", "S"]), season(2011, parties=(4, 8)))  # S had twice N's parties
    found = derive(tables)
    assert result(found, "creel_harvest") == pytest.approx([75 * 3, 150 * 3])
    assert found.outputs["harvest"].filled.tolist() == [False, True]
    links = found.links["counts"]
    assert set(zip(links["output.year"], links["input.year"], strict=True)) == {
        (2010, 2010),
        (2011, 2010),
        (2011, 2011),
    }
    assert result(derive(tables, missing_site="unfished"), "creel_harvest") == pytest.approx([225, 150])
    with pytest.raises(Refusal, match="site S has no count in 2011-06 weekday"):
        derive(tables, missing_site="refuse")
    with pytest.raises(Refusal, match="never counted along with the others"):
        derive(joined(season(), season(2011, sites=["RENAMED"])))


def test_a_skipped_year_takes_the_last_survey_only_if_it_is_listed():
    tables = joined(season(), season(2013, parties=(4, 8)))
    found = derive(tables, skipped_years=[2011])
    harvest = found.outputs["harvest"]
    assert (harvest.year.tolist(), harvest.filled.tolist()) == ([2010, 2011, 2013], [False, True, False])
    assert result(found, "creel_harvest") == pytest.approx([75, 75, 150])
    assert np.isnan(result(found, "creel_harvest", "se", year=2011)).all()
    for year, words in ((2009, "no survey before 2009"), (2013, "there are counts in 2013")):
        with pytest.raises(Refusal, match=words):
            derive(tables, skipped_years=[year])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("catch", "no row belongs to any interview of 2011"),
        ("counts", "no counts in 2011"),
        ("calendar", "the calendar lacks the day of 2 counts"),
        ("interviews", "fewer than 2 interviews, in 2011-06 weekday"),
    ],
)
def test_a_year_that_lacks_one_of_its_files_is_refused(table, words):
    later = season(2011)
    del later[table]
    with pytest.raises(Refusal, match=words):
        derive(joined(season(), later))


def test_an_interview_with_no_hours_is_named_and_releases_not_recorded_are_not_zero():
    tables = joined(season(), {"interviews": rows("creel_interviews", unit="A", interview="9", date="2010-06-01")})
    found = derive(tables | {"catch": tables["catch"].assign(fish_released=np.nan)})
    assert (result(found, "creel_harvest"), result(found, "creel_released")) == (pytest.approx([75]), [])
    assert noted(found, "no hours: 1 interview (interview 9 2010-06-01)") and noted(found, "No releases are recorded")


def test_the_members_of_a_pool_add_with_their_variances():
    other = {name: table.assign(unit="B") if "unit" in table else table for name, table in season().items()}
    other |= {name: other[name].assign(agency="B").astype({"agency": "string"}) for name in ("interviews", "catch")}
    found = derive(joined(season(), other))
    assert result(found, "creel_harvest") == pytest.approx([150])
    assert result(found, "creel_harvest", "se") == pytest.approx([100 * np.sqrt(2)])


@pytest.mark.parametrize(("day_sd", "between"), [(0.0, "interviews"), (0.5, "days")])
def test_the_estimator_recovers_a_simulated_harvest_with_honest_intervals(day_sd, between):
    random, kept = np.random.default_rng(11), 4000
    seasons = [creel_season(random, year, 1e4, kept, day_sd) for year in range(1901, 2021)]
    tables = {name: rows(name, **pd.concat([s[name] for s in seasons], ignore_index=True)) for name in seasons[0]}
    yearly = estimate(*tables.values(), [SPECIES], Creel(variance_between=between)).yearly
    found = yearly[yearly.quantity == "kept"]
    se = np.sqrt(found.variance)
    assert found.value.mean() == pytest.approx(kept, abs=3 * found.value.std() / np.sqrt(len(found)))
    assert np.sqrt(found.variance.mean()) == pytest.approx(found.value.std(), rel=0.15)
    assert 0.88 <= (abs(found.value - kept) < 1.96 * se).mean() <= 0.99
