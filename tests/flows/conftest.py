import pytest

from tasks.step import Outcome


@pytest.fixture(scope="module", autouse=True)
def no_drawing(huron_run):
    """Drawing is a third of a rerun, and no test here looks at a figure. The step itself still runs.

    It asks for `huron_run` so that the shared workspace has real figures.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tasks.report.figures.figures", lambda **inputs: Outcome({"figures": []}))
        yield
