import pytest

from hmmknock.gwas import run
from support.studies import options_in, skip_report


@pytest.fixture(autouse=True)
def _without_report(monkeypatch):
    skip_report(monkeypatch)


@pytest.fixture
def options(tmp_path):
    return options_in(tmp_path)


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The plain run, which every other way of running must reproduce."""
    with pytest.MonkeyPatch.context() as patch:
        skip_report(patch)
        return run(options_in(tmp_path_factory.mktemp("reference")))
