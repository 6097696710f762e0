import pytest

from tests.support.undrawn import no_figures


@pytest.fixture(autouse=True)
def no_drawing():
    """No test here looks at a figure. The shared workspaces are made before this, and have real ones."""
    with no_figures():
        yield
