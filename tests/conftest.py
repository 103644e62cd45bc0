"""Settings that must be made before NumPy and scikit-learn are imported, and a clean-up."""

import os
import sys

import pytest

# On a busy machine, OpenMP's threads spin while they wait for each other. The docs' boosted trees
# then take minutes instead of a second.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if (pyplot := sys.modules.get("matplotlib.pyplot")) is not None:
        pyplot.close("all")


@pytest.fixture
def routing():
    from sklearn import config_context

    with config_context(enable_metadata_routing=True):
        yield
