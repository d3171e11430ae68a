import os
from pathlib import Path

# ArviZ 0.23 writes a file at the day's first import, and fails if two processes do so at once.
# This import runs before the parallel workers start.
import arviz  # noqa: F401
import matplotlib.pyplot as plt
import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("PYMC_MULTIWAY_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set PYMC_MULTIWAY_DATA to the folder that holds them")
    return Path(folder)


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    def refuse(url, *args, **kwargs):
        raise OSError(f"tests do not download {url}")

    monkeypatch.setattr("pooch.retrieve", refuse)


@pytest.fixture(autouse=True)
def figures_off_screen():
    plt.switch_backend("agg")
    yield
    plt.close("all")
