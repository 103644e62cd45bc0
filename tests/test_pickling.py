"""What any release pickled opens whole.

The files in tests/data were written with protocol 4, on the oldest NumPy allowed. Never write one
again: a new format gets a new file.

    format_1.pickle           examples()
    format_1_others.pickle    one of each other thing that users may have stored
    format_2.pickle           examples() and mixed()
    format_2_sampled.pickle   sampled()
    format_2_tables.pickle    the first two of tables()
    format_3.pickle           examples(), mixed(), sampled() and nested()
    format_3_counts.pickle    counted()
    format_3_tables.pickle    tables()
    format_4.pickle           as format_3.pickle, and counted()
    format_5.pickle           as format_4.pickle, and narrow()

Those in tests/data/releases hold one of everything for each release. make.py there writes them.
"""

import copy
import io
import lzma
import pickle
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import clone
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import InconsistentVersionWarning

from skhetquant import (
    GroupedQuantileCI,
    QuantileIntervalDisplay,
    quantiles_by,
    rank_quantiles,
    shares_by,
)

from .common import B_GROUPS, B_X, answers, any_design, fit, quiet
from .data.releases import make

pytestmark = [quiet, any_design]
RELEASES = Path(make.__file__).parent


def examples():
    frame = pd.DataFrame({"up": B_X, "gappy": [np.nan, *B_X[:0:-1]]})
    options = {"group_effects": "random", "nan_policy": "omit", "confidence_level": 0.6}
    return [fit(), fit(frame, list("abcd") * 3, B_X, **options)]


def assert_same(loaded, fresh):
    assert loaded.get_params() == fresh.get_params()
    assert vars(loaded).keys() == vars(fresh).keys()
    for name in [
        "order_statistics_",
        "counts_",
        *(name for name in vars(fresh) if name.endswith("_")),
    ]:
        assert_array_equal(getattr(loaded, name), getattr(fresh, name))
    assert_array_equal(loaded.predict_band([0.4, 0.6]), fresh.predict_band([0.4, 0.6]))
    for method in "auto", "beta", "asymptotic":
        old, new = (copy.copy(est).set_params(method=method) for est in (loaded, fresh))
        assert_allclose(answers(old), answers(new), rtol=1e-12, atol=1e-15)
        assert_allclose(old.predict_cdf_interval([4, 9]), new.predict_cdf_interval([4, 9]))
        assert_allclose(old.quantile_test(4, 0.3).pvalue, new.quantile_test(4, 0.3).pvalue)


def mixed():
    return fit(group_weight={"a": 1, "b": 3})


def sampled():
    row = np.arange(120)
    X = np.c_[row // 3 + 17 * row % 23 + row / 1000, np.where(row % 7, row % 11, np.nan)]
    options = {"group_effects": "random", "nan_policy": "omit"}
    return [fit(X, row**2 // 400, weights, **options) for weights in (None, 1 + row % 2)]


def nested():
    row = np.arange(120)
    return fit(17 * row % 23, np.c_[row // 30, row // 3], 1 + row % 2, group_effects="nested")


def counted():
    row, options = np.arange(120), {"group_effects": "random", "group_weight": "balanced"}
    return [
        GroupedQuantileCI(**own).fit(row % 23, row // 3, counts=row**3) for own in ({}, options)
    ]


def narrow():
    return fit(np.float32([*B_X, np.nan]) / 10, [*B_GROUPS, "a"], nan_policy="omit")


def load(name):
    return pickle.loads((Path(__file__).parent / "data" / f"{name}.pickle").read_bytes())


def test_format_1_opens():
    stored = load("format_1")
    assert stored[0].predict_interval([0.5, 0.25]).tolist() == [[3, 10], [-np.inf, 7]]
    for loaded, fresh in zip(stored, examples(), strict=True):
        assert_same(loaded, fresh)


def test_format_2_opens():
    stored = load("format_2") + load("format_2_sampled")
    for loaded, fresh in zip(stored, [*examples(), mixed(), *sampled()], strict=True):
        assert_same(loaded, fresh)


@pytest.mark.parametrize("names", [["format_3", "format_3_counts"], ["format_4"]], ids=str)
def test_formats_3_and_4_open(names):
    made = [*examples(), mixed(), *sampled(), nested(), *counted()]
    for loaded, fresh in zip([est for name in names for est in load(name)], made, strict=True):
        assert_same(loaded, fresh)


def test_format_5_opens():
    *stored, loaded = load("format_5")
    made = [*examples(), mixed(), *sampled(), nested(), *counted(), narrow()]
    for old, fresh in zip([*stored, loaded], made, strict=True):
        assert_same(old, fresh)
    assert loaded.predict_cdf(0.3) == 0.25 and "left out 1 row" in loaded.summary().about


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


def tables():
    x = np.arange(1, 81)
    return {
        "slices": quantiles_by(x, x % 2, groups=x % 5, simultaneous=True, alternative="less"),
        "ranking": rank_quantiles({"a": x, "b": 3 * x}, x % 5, relative=True),
        "shares": shares_by(x, x % 2, 40, alternative="greater"),
        "variants": rank_quantiles(x, variants=x > 40, by=x % 2, simultaneous=True),
    }


@pytest.mark.parametrize("name", ["format_2_tables", "format_3_tables"])
def test_tables_open(name):
    fresh = tables()
    for key, table in load(name).items():
        # A table keeps the caption that it was made with, which is its last line.
        *rows, caption = repr(table).splitlines()
        assert rows == repr(fresh[key]).splitlines()[:-1]
        assert caption.startswith(table.about) and "95% level" in caption
        assert "; not prediction intervals for a new row" in table.about
        ax = table.plot(Figure().subplots(), sort=True)
        texts = [ax.get_title(), *(text.get_text() for text in ax.get_legend().get_texts())]
        assert any("simultaneous" in text for text in texts) == (key != "shares")


def test_round_trip():
    for est in examples():
        assert_same(pickle.loads(pickle.dumps(est)), est)
        assert_same(copy.deepcopy(est), est)


def test_unfitted_round_trip():
    loaded = pickle.loads(pickle.dumps(GroupedQuantileCI(0.8)))
    assert loaded.fit(B_X, B_GROUPS).predict_interval().tolist() == [4, 9]


def test_no_private_class_is_named():
    assert pickle.dumps(examples()).count(b"skhetquant.") == 1
    assert pickle.dumps(tables()).count(b"skhetquant.") == 1


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("skhetquant._pickling.FORMAT", 99)
        data = pickle.dumps(fit())
    with pytest.raises(ValueError, match=r"format 99.*Upgrade skhetquant"):
        pickle.loads(data)


def release(path):
    with warnings.catch_warnings():  # scikit-learn warns of its own version, which is older.
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        warnings.filterwarnings("ignore", category=DeprecationWarning)
        return pickle.loads(lzma.decompress(path.read_bytes()))


@pytest.mark.parametrize(
    "path", sorted(RELEASES.glob("*_things.*")), ids=lambda path: path.name[:7]
)
def test_everything_that_a_release_pickled_opens(path):
    model = DummyRegressor(strategy="constant", constant=0).fit([[0]], [0])
    for name, loaded in release(path).items():
        fresh = make.THINGS[name]()
        if name == "public names":
            assert set(loaded) <= set(fresh)
        elif "estimator" in name:
            assert_allclose(answers(loaded), answers(fresh), atol=1e-12)
        elif "scorer" in name:
            assert loaded(model, make.X, make.X) == fresh(model, make.X, make.X)
        elif hasattr(fresh, "to_dict"):
            assert_array_equal(loaded.to_dict()["estimate"], fresh.to_dict()["estimate"])
            assert loaded.about in repr(loaded)
            loaded.plot(Figure().subplots(1, 2 if name == "summary" else 1))
        elif name == "display":
            assert loaded.plot(Figure().subplots()).intervals_
        else:
            assert type(loaded) is type(fresh) and vars(loaded).keys() == vars(fresh).keys()


@pytest.mark.parametrize(
    "path", sorted(RELEASES.glob("*_matplotlib_*")), ids=lambda path: path.name
)
def test_a_display_opens_with_the_other_plots_on_its_figure(path):
    """With another version of matplotlib, only our own classes in the pickle can be checked."""

    class Anything(dict):
        def __init__(self, *args, **kwargs):
            pass

        __call__ = __setstate__ = __setitem__ = append = extend = __init__
        __hash__ = object.__hash__

        def __getattr__(self, name):
            return self

    class OursAlone(pickle.Unpickler):
        def find_class(self, module, name):
            return super().find_class(module, name) if "skhetquant" in module else Anything

    if f"_{matplotlib.__version__}." not in path.name:
        display = OursAlone(io.BytesIO(lzma.decompress(path.read_bytes()))).load()
        assert isinstance(display, QuantileIntervalDisplay)
        return
    display = release(path)
    display.figure_.savefig(io.BytesIO())
    if not path.name.startswith("71c84c2"):  # Its tables had no plots.
        ax = display.figure_.axes[1]
        assert [text.get_text() for text in ax.get_yticklabels()] == list("abc")
    assert display.plot(display.ax_).intervals_
