import pytest
from matplotlib import pyplot, use
from matplotlib.figure import Figure


@pytest.fixture(autouse=True)
def _no_windows():
    use("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def ax():
    return Figure(figsize=(7, 4), dpi=40, layout="constrained").add_subplot()
