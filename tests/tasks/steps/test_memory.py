"""Counts that keep to their bounds, and would take hours to use up the memory."""

import shutil

import pytest

from schemas.faults import Refusal
from schemas.settings.mixing import Errors, Mixing
from tasks.steps import memory, mixing
from tests.support.workspaces import run_here

MANY = """
[diagnostics]
with_run = ["intervals", "mcmc"]
limit_draws = 1000000
mcmc = { chains = 2, draws = 1000000 }

[scenarios]
last_year = 2200
uncertainty = { draws = 10000 }
"""


@pytest.fixture(autouse=True)
def small_computer(monkeypatch):
    monkeypatch.setattr(memory, "has_memory", lambda size: size < 1e9)


def test_each_step_fails_at_once_and_names_its_setting(huron_run, tmp_path):
    root = shutil.copytree(huron_run, tmp_path / "workspace")
    unit = root / "units" / "MH-345.toml"
    own = unit.read_text(encoding="utf-8").partition("[models.CAA3]")[0].partition("[scenarios")[0]
    unit.write_text(own + MANY, encoding="utf-8")
    steps = run_here(root, ["MH-345"], extras=["scenarios"]).steps
    failed = {each.name.step: each.reason for each in steps if each.status == "failed"}
    assert {step: reason.split('"')[1] for step, reason in failed.items()} == {
        "intervals": "diagnostics.limit_draws",
        "all_sources": "diagnostics.limit_draws",
        "mcmc_chain_1": "diagnostics.mcmc.draws",
        "mcmc_chain_2": "diagnostics.mcmc.draws",
        "scenarios": "scenarios",
    }
    assert "1,000,000 draws would take 6.0 GB of memory or more" in failed["intervals"]


def test_so_does_a_study():
    settings = Mixing.model_construct(areas=list("ABCDEFGH"), years=2000, errors=Errors(fish_aged=10_000))
    with pytest.raises(Refusal, match=r"10,000 fish in each of 8 areas and 2,000 years would take 2\.6 GB"):
        mixing.prepare(settings, {})
