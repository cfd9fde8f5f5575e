import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from stlab import datasets
from stlab.course.lessons.textbook import load_textbook
from stlab.data import Series, split

# Many tests ask for equality to the last bit, which a GPU does not give. `stlab doctor` tries the GPU.
os.environ["CUDA_VISIBLE_DEVICES"] = ""
matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

REAL_DATA = os.environ.get("STLAB_DATA")


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    """No test sees the user's settings, cache or network."""
    for name in ("STLAB_DATA", "STLAB_PROFILE", "STLAB_MAX_STEPS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("STLAB_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("STLAB_OFFLINE", "1")


@pytest.fixture
def real_data(monkeypatch):
    if not REAL_DATA or not Path(REAL_DATA, "pems08").is_dir():
        pytest.skip("needs the real data in STLAB_DATA")
    monkeypatch.setenv("STLAB_DATA", REAL_DATA)
    return Path(REAL_DATA)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def lessons(root):
    """The chapters, primers and deep dives."""
    patterns = ("[0-9]*.ipynb", "primers/*.ipynb", "deep_dives/*.ipynb")
    return sorted(path for pattern in patterns for path in (root / "notebooks").glob(pattern))


@pytest.fixture(scope="session")
def textbook(root):
    return load_textbook(root / "notebooks" / "deep_dives" / "05_himnet.ipynb")


@pytest.fixture(scope="session")
def stnn_textbook(root):
    return load_textbook(root / "notebooks" / "01_stnn.ipynb")


@pytest.fixture(scope="session")
def stnn_deep_dive(root):
    return load_textbook(root / "notebooks" / "deep_dives" / "01_stnn.ipynb")


@pytest.fixture(scope="session")
def hyperst_textbook(root):
    return load_textbook(root / "notebooks" / "02_hyperst.ipynb")


@pytest.fixture(scope="session")
def msdr_textbook(root):
    return load_textbook(root / "notebooks" / "deep_dives" / "03_msdr.ipynb")


@pytest.fixture(scope="session")
def autost_textbook(root):
    return load_textbook(root / "notebooks" / "04_autost.ipynb")


@pytest.fixture(scope="session")
def make_series():
    def make(values, step="5min", **changes):
        """From (time,), (time, place) or (time, place, channel), with NaN for missing."""
        values = np.asarray(values, dtype=np.float32)
        values = values.reshape(*values.shape, *[1] * (3 - values.ndim))
        fields = {
            "name": "toy",
            "values": values,
            "mask": ~np.isnan(values),
            "times": pd.date_range("2024-01-01", periods=len(values), freq=step),
            "step": pd.Timedelta(step),
            "places": tuple(f"p{i}" for i in range(values.shape[1])),
            "channels": tuple(f"c{i}" for i in range(values.shape[2])),
            "units": ("",) * values.shape[2],
        }
        return Series(**fields | changes)

    return make


@pytest.fixture(scope="session")
def village():
    """A series small enough to train on in a blink, with an outage in its training period."""
    series = datasets.simulate_town(places=4, weeks=1, minutes=60).series
    series.values[30:34, 1], series.mask[30:34, 1] = 0, False
    return series


@pytest.fixture(scope="session")
def splits(village):
    return split(village, history=3, horizon=3)
