"""Very many labels, and very large counts."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skhetquant import (
    GroupedQuantileCI,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from .common import DESIGNS, METHODS, any_design, labels_for, quiet

pytestmark = quiet


def test_more_cells_than_rows_are_refused():
    row = np.arange(20_000)
    for call in rank_quantiles, rank_shares:
        with pytest.raises(ValueError, match="variants has 2,000 labels and by has 2,000"):
            call(row % 2, variants=row % 2000, by=row // 10)


@any_design
@pytest.mark.parametrize("mix", [None, "balanced"])
def test_memory_follows_the_rows_with_many_variants_and_groups(mix):
    row = np.arange(20_000)
    tracemalloc.start()
    rank_quantiles(row, (row + 1) // 4, variants=row // 4, group_weight=mix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * len(row)


@pytest.mark.parametrize("count", [123_456_789, 10**9, 8_333_333_333])
def test_a_variance_that_cancels(count):
    row = np.arange(120)
    est = GroupedQuantileCI(group_effects="random").fit(row % 10, row // 10, counts=[count] * 120)
    assert est.predict_band([0.25, 0.75]).tolist() == [[-np.inf, 2], [7, np.inf]]


@any_design
@pytest.mark.parametrize("effects", DESIGNS)
@pytest.mark.parametrize("seed", range(12))
def test_every_query_is_sound_with_huge_counts(seed, effects):
    rng, taus, at = np.random.default_rng(seed), [0.1, 0.25, 0.5, 0.75], [-1, 2, 4.5, 9]
    row = np.arange(10 * rng.integers(8, 40))
    x, group = row % 10, row // 10  # The groups are alike, so that sampled ones show no variance.
    counts = np.full(len(row), rng.integers(10**12 // len(row)) // 10 ** (seed % 4))
    counts -= (rng.random(len(row)) * counts * [0, 1e-9, 1][seed % 3]).astype(int)
    rows = {"groups": labels_for(effects, group), "counts": counts}
    rows["sample_weight"] = [None, 1 + x % 3, rng.uniform(1, 3, len(x))][seed // 4]
    options = {"group_effects": effects, "method": rng.choice(METHODS[:3])}

    est = GroupedQuantileCI(**options).fit(x, **rows)
    interval, band = est.predict_interval(taus), est.predict_band(taus)
    assert (band[:, 0] <= interval[:, 0]).all() and (interval[:, 1] <= band[:, 1]).all()
    assert_array_equal(quantile_interval(x, tau=taus, **rows, **options), interval)
    p = est.quantile_test(at, taus).pvalue
    assert (est.cdf_variance(taus) >= 0).all() and ((p >= 0) & (p <= 1)).all()
    limits = [interval.T, est.predict_cdf_interval(at).T]
    rows |= options
    tables = [est.summary(taus, band=True), quantiles_by(x, x % 2, taus, **rows)]
    tables.append(shares_by(x, group % 2, at, **rows))
    for contenders in {"X": np.c_[x, x, 9 - x]}, {"X": x, "variants": row % 3}:
        tables += [
            rank_quantiles(tau=taus, **contenders, **rows),
            rank_shares(x=at, **contenders, **rows),
        ]
    for table in map(lambda table: table.to_pandas(), tables):
        limits += [table.filter(regex=f"^{kind}(low|high)").to_numpy().T for kind in ("", "iid_")]
        if "verdict" in table:
            limits.append([table.difference_low, table.difference_high])
    assert all((low <= high).all() for low, high in limits)  # NaN would fail too.
