from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and sample files, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared")
    return folder


@pytest.fixture(params=["avx512", "avx2", "portable"])
def simd(request, monkeypatch):
    """Run the test once for each cap on the instruction set."""
    monkeypatch.setenv("HMMKNOCK_SIMD", request.param)
    return request.param
