import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

from flows.prefect_settings import prepare
from lakestock.workspaces import create
from tests.support.treaty_waters import some_units
from tests.support.workspaces import run_here

prepare()  # before anything can import Prefect
os.environ.pop("PREFECT_API_URL", None)
os.environ["LAKESTOCK_DEBUG"] = "1"  # a bug should show its traceback, and not pass for a refusal

settings.register_profile(
    "seeded", derandomize=True, database=None, max_examples=25, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def huron_run(tmp_path_factory):
    """The Huron example after one run. Do not change it: take `huron` for that."""
    root = tmp_path_factory.mktemp("huron") / "workspace"
    create(root, "huron-lake-trout")
    run_here(root)
    return root


@pytest.fixture
def huron(huron_run, tmp_path):
    """A copy of it, in another place, with every step in the cache."""
    return shutil.copytree(huron_run, tmp_path / "a copy, moved à côté")


@pytest.fixture(scope="session")
def treaty_run(tmp_path_factory):
    """A few simulated treaty-waters units, from records to limits. Do not change it."""
    root = some_units(tmp_path_factory.mktemp("treaty") / "workspace", "MI-5", "Northern-Huron", "WFM-03", "WFM-07")
    assert run_here(root).failures == []
    return root
