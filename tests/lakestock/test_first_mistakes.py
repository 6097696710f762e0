"""Mistakes of a first day: the wrong folder, an empty workspace, and a fleet whose ages were forgotten."""

import pytest

from flows.preview import check
from flows.release import release
from lakestock import LakestockError, Workspace
from tests.support.workspaces import command, run_here
from warehouse.workspace.folder import require_workspace

SOURCE = """
[sources.ages]
files = "ages.csv"
table = "age_composition"
across = { headers = "age", cells = "proportion" }
constants = { unit = "BAY", fleet = "trap_net" }
"""
UNIT = """
species = "lake whitefish"
years = { first = 2020, last = 2024 }
ages = { first = 4, last = 6 }
recruitment = { form = "free" }
natural_mortality = { form = "constant", rate = 0.2 }

[fleets.trap_net]
harvest = { measure = "kg", sd = 0.1 }
selectivity = { form = "logistic" }
"""


@pytest.fixture
def bay(tmp_path):
    Workspace.create(tmp_path / "bay")
    return (tmp_path / "bay").resolve()


@pytest.mark.parametrize("folder", ["inbox", ".."])
def test_the_workspace_just_above_or_below_is_named(bay, folder):
    with pytest.raises(LakestockError) as refusal:
        require_workspace(bay / folder)
    assert str(refusal.value).endswith(f'it has no lakestock.toml. Did you mean `-C "{bay}"`?')


def test_a_missing_folder_and_notepads_txt_are_named(bay):
    with pytest.raises(LakestockError, match="there is no such folder"):
        require_workspace(bay.with_name("bai"))
    (bay / "lakestock.toml").rename(bay / "lakestock.toml.txt")
    with pytest.raises(LakestockError, match=r"Take the \.txt off"):
        require_workspace(bay)


def test_a_run_with_no_files_or_no_units_says_what_comes_next(bay):
    assert "Next, put your files in inbox/" in command("-C", bay, "run").out
    (bay / "lakestock.toml").write_text(f'other_units = ["BAY"]\nother_fleets = ["trap_net"]{SOURCE}', encoding="utf-8")
    (bay / "inbox" / "ages.csv").write_text("Year,4,5,6\n2020,.2,.3,.5\n", encoding="utf-8")
    assert "Next, write units/NAME.toml" in command("-C", bay, "run").out


def test_an_empty_run_does_not_use_up_a_releases_name(bay):
    run_here(bay)
    with pytest.raises(LakestockError, match="run-0001 has no data and no limits"):
        release(bay, "2026")


@pytest.mark.parametrize(
    ("more", "warned"), [("", True), ("ages = {}", False), ("[models.aged]\nfleets.trap_net.ages = {}", False)]
)
def test_ages_that_no_model_fits_are_warned_of(bay, more, warned):
    (bay / "lakestock.toml").write_text(SOURCE, encoding="utf-8")
    (bay / "inbox" / "ages.csv").write_text("Year,4,5,6\n2019,1,0,0\n2020,.2,.3,.5\n2021,0,0,0\n", encoding="utf-8")
    (bay / "units" / "BAY.toml").write_text(UNIT + more, encoding="utf-8")
    warning = (
        'has "trap_net" ages in 2020 that its model does not fit. '
        "To fit them, write `ages = {}` under `[fleets.trap_net]`."
    )
    assert any(warning in each for each in check(bay).warnings) == warned
