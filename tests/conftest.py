import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets, which is not part of the repository."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("ZOSMOOTH_TEST_DATA", beside))
    if not folder.is_dir():
        pytest.skip("needs the abalone, a9a and MNIST files, in the folder ZOSMOOTH_TEST_DATA")
    return folder
