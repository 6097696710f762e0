"""No command writes a public page without saying whose catch a reader could work out from it."""

import shutil
from unittest import mock

import pytest

from lakestock import LakestockWarning, Workspace
from models.commercial import totals
from tasks.report.sections import exposure
from tasks.report.sections.unit_steps import UnitSteps
from tests.support.bay import UNIT as BAY
from tests.support.held import connected
from tests.support.report import Page, add
from tests.support.workspaces import command, run_here, without_prefect
from warehouse.store.store import Store

UNIT = 'species = "lake whitefish"\nrecords.commercial.gill_net = { effort = "lifts", mean_weight_kg = 1 }\n'
FIVE = {"A": 100, "B": 200, "C": 400, "D": 800, "E": 1600}
SUBTRACT = 'Bay: gill net in 2011 differs from release "first" by the trips of fewer than 3 fishers'


def land(root, landings, agencies=None):
    rows = ["agency,date,fisher,unit,fleet,species,landed_kg,effort_lifts"]
    rows += [
        f"{(agencies or {}).get(fisher, 'MDNR')},2011-05-{day:02d},{fisher},Bay,gill_net,lake whitefish,{kg},1"
        for day, (fisher, kg) in enumerate(landings.items(), start=1)
    ]
    (root / "inbox" / "trips.csv").write_text("\n".join(rows), encoding="utf-8")


def harvest(root, unit="Bay"):
    return Page(root).tables[f"{unit}: Harvest and effort by year"].cell("2011", "Gill net harvest, kg").text


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    root = tmp_path_factory.mktemp("first")
    for folder in ("inbox", "units"):
        (root / folder).mkdir()
    (root / "lakestock.toml").write_text('[sources.trips]\nfiles = "trips.csv"\ntable = "commercial_trips"\n')
    (root / "units" / "Bay.toml").write_text(UNIT)
    land(root, FIVE)
    assert run_here(root).page_warnings == []
    assert command("-C", root, "release", "first").err == ""
    return root


@pytest.fixture
def bay(first, tmp_path):
    return shutil.copytree(first, tmp_path / "bay")


def test_every_command_that_writes_the_page_warns_of_a_late_report(bay):
    land(bay, FIVE | {"F": 50})
    for arguments in (["run"], ["run", "--json"], ["report", "--format", "html"], ["release", "second"]):
        finished = command("-C", bay, *arguments)
        assert (finished.code, SUBTRACT in finished.err) == (0, True)
    with without_prefect(), pytest.warns(LakestockWarning, match=SUBTRACT):
        Workspace(bay).run()
    with mock.patch.object(exposure, "exposure", side_effect=AssertionError):  # it is only looked up
        assert SUBTRACT in command("-C", bay, "run").err
    assert SUBTRACT not in command("-C", bay, "report", "--format", "html", "--confidential").err


def test_so_does_a_run_that_writes_the_page_and_then_finds_the_warehouse_in_use(bay):
    land(bay, FIVE | {"F": 50})
    with connected(bay, read_only=True):
        said = command("-C", bay, "run").err
    assert (harvest(bay), "No work is lost" in said, SUBTRACT in said) == ("3,150", True, True)


def test_it_is_compared_with_every_release_and_the_advice_mends_it(bay):
    add(bay / "lakestock.toml", "[report]\nrefuse_exposure = true\n")
    land(bay, FIVE | {"F": 50, "G": 60, "H": 70, "I": 80})
    run_here(bay)
    assert command("-C", bay, "release", "second").code == 0
    land(bay, FIVE | {"E": 1500})
    (warning,) = run_here(bay).page_warnings
    assert warning.startswith(SUBTRACT)
    refused = command("-C", bay, "release", "third")
    assert (refused.code, "Nothing was released" in refused.err) == (1, True)
    assert not list(bay.rglob("third*"))

    add(bay / "lakestock.toml", f"withhold = [{warning[warning.index('{') : warning.index('}') + 1]}]\n")
    assert "subtract" not in command("-C", bay, "run").err
    released = command("-C", bay, "release", "third")
    assert (released.code, harvest(bay)) == (0, "withheld")
    assert "Bay withholds gill net in 2011" in released.err


def test_a_figure_that_a_release_has_shown_is_not_warned_of_again(bay):
    land(bay, FIVE | {"F": 50})
    run_here(bay)
    command("-C", bay, "release", "second")
    add(bay / "units" / "Bay.toml", 'description = "The next year"\n')
    assert run_here(bay).page_warnings == []


def test_a_figure_that_only_its_release_withheld_is_warned_of_once_it_is_shown(bay):
    land(bay, FIVE | {"F": 50})
    run_here(bay)
    settings = (bay / "lakestock.toml").read_text()
    add(bay / "lakestock.toml", '[report]\nwithhold = [{ unit = "Bay", fleet = "gill_net", years = [2011] }]\n')
    assert "Bay withholds" in command("-C", bay, "release", "second", "--run", "2").err
    (bay / "lakestock.toml").write_text(f"{settings}# The next year\n")
    assert SUBTRACT in command("-C", bay, "run").err


def test_a_release_that_the_store_has_lost_is_still_compared(bay):
    (bay / "store" / "releases" / "first.json").unlink()
    land(bay, FIVE | {"F": 50})
    assert SUBTRACT in command("-C", bay, "run").err


def test_a_damaged_file_of_an_old_release_stops_nothing_and_is_compared_once_it_is_restored(bay):
    store = Store(bay)
    (step,) = (each.step_id for each in store.latest().steps if each.name.step == "commercial")
    trips = store.folder / "objects" / store.receipt(step).outputs["trips"].file
    kept = trips.rename(bay / "kept")
    land(bay, FIVE | {"F": 50})
    for arguments in (["run"], ["report", "--format", "html"]):
        finished = command("-C", bay, *arguments)
        assert (finished.code, f"earlier releases, as store/objects/{trips.name}" in finished.err) == (0, True)
    kept.rename(trips)
    assert SUBTRACT in command("-C", bay, "run").err


def test_a_run_that_counted_two_licences_as_four_is_counted_again(bay):
    land(bay, {"71": 100, "72": 200, "0071": 400, "T-72": 800}, {"0071": "CORA", "T-72": "CORA"})
    with mock.patch.object(totals, "count_fishers", lambda trips, by: trips.groupby(by).size()):
        run_here(bay)
    assert harvest(bay) == "1,500"
    shutil.rmtree(bay / "store" / "cache")
    with mock.patch.object(UnitSteps, "made_by", return_value=False):
        assert "Bay withholds gill net in 2011" in command("-C", bay, "report", "--format", "html").err
        assert command("-C", bay, "release", "old", "--run", "2").code == 0
    assert (bay / "reports/releases/old.html").read_bytes() == (bay / "reports/index.html").read_bytes()
    assert harvest(bay) == "withheld"
    run_here(bay)
    assert harvest(bay) == "withheld"


@pytest.mark.parametrize(
    ("cove", "listed", "shown"),
    [("FG", "", "withheld"), ("ABC", "", "3,130"), ("ABC", "Cove", "withheld")],
)
def test_a_pool_is_withheld_if_less_a_member_it_would_give_a_private_catch(bay, cove, listed, shown):
    add(bay / "inbox" / "trips.csv", "".join(f"\nMDNR,2011-06-01,{f},Cove,gill_net,lake whitefish,10,1" for f in cove))
    (bay / "units" / "Cove.toml").write_text(UNIT)
    model = BAY.partition("\n")[2].replace("trap_net", "gill_net").replace("2025", "2011")  # with too few data to fit
    (bay / "units" / "Both.toml").write_text(f'{UNIT}pools = ["Bay", "Cove"]\n{model}')
    if listed:
        add(
            bay / "lakestock.toml",
            f'[report]\nwithhold = [{{ unit = "{listed}", fleet = "gill_net", years = [2011] }}]',
        )
    said = run_here(bay).page_warnings
    assert (harvest(bay), harvest(bay, "Both")) == ("3,100", shown)
    assert any(each.startswith("Both withholds") for each in said) == (shown == "withheld")
