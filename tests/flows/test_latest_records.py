"""A year of records that arrives in parts, under `years.last = "latest"` and in rotation."""

import re
from datetime import date

import pandas as pd
import pytest

from flows import preview
from tasks.plan.latest import with_years
from tests.support import bay
from tests.support.workspaces import command, edit
from warehouse.store.manifests import Name
from warehouse.workspace.folder import open_workspace


def ending(root, last, more=""):
    unit = bay.records(root) / "units/BAY.toml"
    text = re.sub(r"(years = \{ first = \d+, last = )\S+", rf"\g<1>{last}", unit.read_text(encoding="utf-8"))
    unit.write_text(text.replace("growth = { ", f"growth = {{ {more}"), encoding="utf-8")
    return root


@pytest.mark.parametrize(
    ("file", "kept", "words"),
    [
        ("trips", "date < '2025-08'", "trips of 2025 have nothing in August to November"),
        ("fish", "year < 2025", "no trap_net ages in 2025"),
    ],
)
def test_part_of_a_year_holds_it_back(tmp_path, file, kept, words):
    bay.keep(root := ending(tmp_path, '"latest"'), file, kept)
    taken = with_years(open_workspace(root)).taken["BAY"]
    assert (taken.year, taken.passed_over) == (2024, True)
    assert words in taken.holds[0].message


def test_a_schedule_waits_for_the_data_year_though_the_rule_looks_two_ahead(tmp_path):
    bay.keep(root := ending(tmp_path, '"latest"'), "trips", "date < '2025'")
    bay.append(root / "lakestock.toml", f"[schedule]\nyears_behind = {date.today().year - 2025}")
    late = command("-C", root, "run", "--scheduled")
    assert late.code == 1
    assert "BAY is complete only through 2024" in late.err


def test_the_first_trips_of_the_next_year_raise_no_alarm(tmp_path):
    trips = bay.read(root := ending(tmp_path, '"latest"'), "trips")
    bay.write(root, "trips_2026", trips.head(2).assign(trip=["N1", "N2"], date="2026-04-02"))
    trial = preview.reviewed(root)
    assert trial.data_years["BAY"].year == 2025
    assert "serious" not in set(trial.findings.severity)


def test_later_records_leave_a_rotation_years_fit_alone(tmp_path):
    def fit_and_last_derived():
        graph = preview.reviewed(root).graph
        derived = graph.receipts[Name(step="commercial", unit="BAY", model="base")].outputs["results"]
        return graph.jobs[Name(step="fit", unit="BAY", model="base")].recipe.key, graph.store.table(derived).year.max()

    # 2023 then takes its mean weight from the nearest year, and its weights at age from the curve of all years.
    bay.keep(root := ending(tmp_path, 2023, "least_fish_in_year = 1000, "), "fish", "year not in (2022, 2023)")
    fit, last = fit_and_last_derived()
    bay.keep(root, "fish", "year < 2024")
    bay.keep(root, "trips", "date < '2024'")
    assert (last, fit_and_last_derived()) == (2025, (fit, 2023))


@pytest.mark.parametrize("records", [True, False])
def test_fin_clips_that_are_due_hold_a_year_back_until_that_is_accepted(tmp_path, records):
    unit = (root := ending(tmp_path, '"latest"')) / "units/BAY.toml"
    wild = 'wild = { form = "mean", sd = 0.3 }, first_year_wild_share = 0.5, survival = 0.5'
    edit(unit, 'form = "random_walk", sd = 0.2', f'form = "stocked_and_wild", {wild}')
    edit(unit, "effort_deviations", "unclipped = {}\neffort_deviations")
    stocked = {"stocked_unit": "BAY", "year": range(2000, 2026), "yearling_equivalents": 100_000}
    bay.write(root, "stocking", pd.DataFrame(stocked))
    bay.append(root / "lakestock.toml", bay.source("stocking", "stocking", unit=None))
    if records:
        fish = bay.read(root, "fish")
        bay.write(root, "fish", fish.assign(clipped=(fish.length_mm % 2).map({0: "NC", 1: "AD"})[fish.year < 2025]))
        bay.append(unit, "clips.trap_net = {}")
    else:
        bay.write(root, "clips", pd.DataFrame({"year": bay.YEARS[:-1], "fish_examined": 300, "fish_unclipped": 150}))
        bay.append(root / "lakestock.toml", bay.source("clips", "fin_clips", fleet="trap_net"))
    taken = with_years(open_workspace(root)).taken["BAY"]
    assert (taken.year, "no trap_net fin clips in 2025" in taken.holds[0].message) == (2024, True)
    assert command("-C", root, "accept", taken.holds[0].finding, "--because", "Nobody looked.").code == 0
    assert with_years(open_workspace(root)).taken["BAY"].year == 2025
