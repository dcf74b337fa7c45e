from pathlib import Path

import matplotlib
import pytest

matplotlib.use("agg")


@pytest.fixture
def examples():
    return Path(__file__).parents[2] / "examples"
