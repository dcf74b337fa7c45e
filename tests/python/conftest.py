import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("agg")


@pytest.fixture
def examples():
    return Path(__file__).parents[2] / "examples"


@pytest.fixture
def reference_data():
    """The folder `data` in the one that VISOLVE_DATA names, or else in ../shared."""
    return Path(os.environ.get("VISOLVE_DATA", Path(__file__).parents[3] / "shared")) / "data"
