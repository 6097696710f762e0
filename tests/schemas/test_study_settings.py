import tomllib

import pytest

from schemas.faults import Refusal
from schemas.settings.studies import study_settings
from tests.support.workspaces import PROJECT

FILE = PROJECT / "lakestock" / "examples" / "whitefish-gear" / "studies" / "whitefish-gear.toml"
TOP = FILE.read_text(encoding="utf-8").partition("[scenarios")[0]


def read(added):
    return study_settings("s", tomllib.loads(TOP + added))


def test_a_file_with_no_scenarios_is_one():
    assert list(read("").scenarios) == ["base"]


def test_a_scenario_overrides_the_top_setting_by_setting():
    study = read('[scenarios.a]\ngrowth.k = 0.3\nreplicates = 3\nremove = ["first_year_fish"]\n[scenarios.b]')
    changed, plain = study.scenarios.values()
    assert (changed.settings.growth.k, changed.settings.growth.linf_mm, plain.settings.growth.k) == (0.3, 713.8, 0.254)
    assert (changed.replicates, changed.settings.first_year_fish, plain.replicates) == (3, None, 10)


def test_a_grid_takes_a_range_or_a_list():
    grid = read("[grids.g]\nvary.gill_f = { from = 0.1, to = 0.3, points = 3 }\nvary.trap_f = [1, 2]").grids["g"]
    assert list(grid.axes.items()) == [("gill_f", [0.1, 0.2, 0.3]), ("trap_f", [1, 2])]


@pytest.mark.parametrize(
    ("added", "said"),
    [
        ("sede = 2", '"sede": there is no such setting. Did you mean "seed"'),
        ("[scenario.a]", 'Did you mean "scenarios"'),
        ("[[scenarios]]\ntrap_f = 1", r"Write `\[scenarios.NAME\]`"),
        ("[scenarios.a]\ntrapf = 1", '"scenarios.a.trapf": there is no such setting. Did you mean "trap_f"'),
        ("[scenarios.a]\nseed = 2", '"scenarios.a.seed": there is no such setting'),
        ("[scenarios.a]\nsize_limit_mm = 17", '"scenarios.a.size_limit_mm": .*millimetres'),
        ("[scenarios.a]\nyears = 21", '"scenarios.a": `burn_in` leaves fewer'),
        ("[scenarios.a]\ntrap_f = -1\n[scenarios.b]\ngill_f = -1", "(?s)a.trap_f.*b.gill_f"),
        ("[grids.g]\nvary.mesh = [1, 2]", "gill_mesh_mm"),
        ("[grids.g]\nvary.trap_f = [2, 1]", "do not rise"),
        ("[grids.g]\nvary.trap_f = [1, 99]", '"grids.g.vary.trap_f": 99'),
        ("[grids.g]\nvary.trap_f = { from = 1 }", "needs `from` and `to`"),
        ("[grids.g]\nvary.trap_f = [1, 2]\ntrap_f = 1", "no effect on this grid"),
        ("[grids.g]\nvary.size_limit_mm = [400, 500]\ntrap_f = 0", "no effect while `trap_f` is 0"),
        ("[grids.G]\nvary.trap_f = [1, 2]\n[scenarios.g]", "a scenario has this name too"),
    ],
)
def test_a_fault_is_placed_and_explained(added, said):
    with pytest.raises(Refusal, match=said):
        read(added)
