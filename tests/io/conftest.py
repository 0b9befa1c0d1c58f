import logging

import pytest

from support.filesets import small_study


@pytest.fixture
def study():
    return small_study(n=13, p=21)


@pytest.fixture
def logged(caplog):
    """A function that returns all that has been logged, from INFO up."""
    caplog.set_level(logging.INFO, "hmmknock")
    return lambda: caplog.text


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """A folder that the examples of a property-based test can share."""
    return tmp_path_factory.mktemp("scratch")
