"""The paper's interval, against a naive version."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from .. import naive
from ..common import DESIGNS, TAUS, fit, labels_for, quiet, random_rows

pytestmark = quiet


@pytest.mark.parametrize("seed", range(12))
def test_the_papers_limits_and_autos_choice(seed):
    x, groups, _ = random_rows(seed)
    level = [0.5, 0.95, 0.999][seed % 3]
    est = fit(x, groups, confidence_level=level)
    auto, paper, safe = (
        est.set_params(method=m).predict_interval(TAUS) for m in ("auto", "asymptotic", "beta")
    )
    for i, tau in enumerate(TAUS):
        limits, chosen = naive.paper_interval(x, groups, tau, (1 - level) / 2)
        assert paper[i].tolist() == limits
        if chosen and level > 0.95:
            low, high = naive.paper_interval(x, groups, tau, 0.025)[0]
            limits = min(low, safe[i, 0]), max(high, safe[i, 1])
        assert_array_equal(auto[i], limits if chosen else safe[i])


@pytest.mark.parametrize("effects", DESIGNS[1:])
@pytest.mark.parametrize("seed", range(0, 10, 2))
def test_sampled_groups_use_students_t(seed, effects):
    x, groups, _ = random_rows(seed)
    groups = labels_for(effects, groups)
    est = fit(x, groups, group_effects=effects, method="asymptotic")
    n, t = len(x), stats.t.ppf(0.975, est.n_groups_ - len(naive.strata_of(groups, effects)))
    ranks = np.ceil(n * 0.5 + np.array([-t, t]) * np.sqrt(n * est.cdf_variance())).astype(int)
    padded = np.r_[-np.inf, np.sort(x), np.inf]
    assert_array_equal(est.predict_interval(), padded[ranks.clip(0, n + 1)])
