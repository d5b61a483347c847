import pytest

from support import MissingData


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Skip a test that needs a third-party model file which is absent."""
    try:
        return (yield)
    except MissingData as missing:
        pytest.skip(str(missing))


pytest_runtest_setup = pytest_runtest_call
