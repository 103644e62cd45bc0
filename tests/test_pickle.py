"""A fitted estimator from any release opens whole.

tests/data/format_1.pickle is ``pickle.dumps(examples(), protocol=4)`` as format 1 wrote it, on
the oldest NumPy allowed. Never write it again: a new format gets a new file.
"""

import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skhetquant import GroupedQuantileCI

from .common import B_GROUPS, B_X, answers, fit, quiet

pytestmark = quiet


def examples():
    frame = pd.DataFrame({"up": B_X, "gappy": [np.nan, *B_X[:0:-1]]})
    options = {"group_effects": "random", "nan_policy": "omit", "confidence_level": 0.6}
    return [fit(), fit(frame, list("abcd") * 3, B_X, **options)]


def assert_same(loaded, fresh):
    assert loaded.get_params() == fresh.get_params()
    assert vars(loaded).keys() == vars(fresh).keys()
    for name in ["order_statistics_", *(name for name in vars(fresh) if name.endswith("_"))]:
        assert_array_equal(getattr(loaded, name), getattr(fresh, name))
    assert_allclose(answers(loaded), answers(fresh), rtol=1e-12)


def test_format_1_opens():
    stored = pickle.loads((Path(__file__).parent / "data" / "format_1.pickle").read_bytes())
    assert stored[0].predict_interval().tolist() == [3, 10]
    for loaded, fresh in zip(stored, examples(), strict=True):
        assert_same(loaded, fresh)


def test_round_trip():
    for est in examples():
        assert_same(pickle.loads(pickle.dumps(est)), est)
        assert_same(copy.deepcopy(est), est)


def test_unfitted_round_trip():
    loaded = pickle.loads(pickle.dumps(GroupedQuantileCI(0.8)))
    assert loaded.fit(B_X, B_GROUPS).predict_interval().tolist() == [4, 9]


def test_no_private_class_is_named():
    assert pickle.dumps(examples()).count(b"skhetquant.") == 1


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("skhetquant._pickling.FORMAT", 99)
        data = pickle.dumps(fit())
    with pytest.raises(ValueError, match=r"format 99.*Upgrade skhetquant"):
        pickle.loads(data)
