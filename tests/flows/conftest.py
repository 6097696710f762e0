import pytest

from tasks.step import Outcome


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    """Drawing is a third of a rerun, and no test here looks at a figure. The step itself still runs."""
    monkeypatch.setattr("tasks.report.figures.figures", lambda **inputs: Outcome({"figures": []}))
