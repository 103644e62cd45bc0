"""What any release pickled opens whole.

The files in tests/data were written with protocol 4, on the oldest NumPy allowed. Never write one
again: a new format gets a new file. format_1.pickle holds ``examples()``, and format_2.pickle also
``mixed()``. format_1_others.pickle holds one of each other thing that users may have stored.
"""

import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import clone
from sklearn.dummy import DummyRegressor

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
    assert_array_equal(loaded.predict_band([0.4, 0.6]), fresh.predict_band([0.4, 0.6]))
    assert_allclose(answers(loaded), answers(fresh), rtol=1e-12)


def mixed():
    return fit(group_weight={"a": 1, "b": 3})


def load(name):
    return pickle.loads((Path(__file__).parent / "data" / f"{name}.pickle").read_bytes())


def test_format_1_opens():
    stored = load("format_1")
    assert stored[0].predict_interval([0.5, 0.25]).tolist() == [[3, 10], [-np.inf, 7]]
    for loaded, fresh in zip(stored, examples(), strict=True):
        assert_same(loaded, fresh)


def test_format_2_opens():
    for loaded, fresh in zip(load("format_2"), [*examples(), mixed()], strict=True):
        assert_same(loaded, fresh)


def test_the_other_things_of_format_1_open():
    stored = load("format_1_others")
    assert clone(stored["unfitted"]).fit(B_X, B_GROUPS).predict_interval().tolist() == [4, 9]
    assert_same(stored["weighted"], fit(np.c_[B_X, B_X[::-1]], B_GROUPS, B_X))
    model = DummyRegressor(strategy="constant", constant=0).fit([[0]], [0])
    assert (
        clone(stored["scorer"])(model, B_X, B_X, groups=B_GROUPS)
        == -fit().predict_interval(alternative="less")[1]
    )
    assert stored["summary"].to_pandas()["low"].tolist() == [3, 8] and "0.9" in repr(
        stored["summary"]
    )
    assert len(stored["summary"].plot(Figure().subplots(1, 2))) == 2
    assert stored["test"].statistic == 3 and stored["comparison"].difference == 20
    assert stored["display"].plot(Figure().subplots()).intervals_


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
