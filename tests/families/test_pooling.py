import numpy as np
import pytest
from scipy import stats

from qmu_r.analysis.tolerance.pooling import k_sample_statistic


@pytest.mark.filterwarnings("ignore:p-value", "ignore:Parameter `variant`")
@pytest.mark.parametrize("seed", range(30))
def test_the_statistic_is_scipys(seed):
    rng = np.random.default_rng(seed)
    count = rng.choice([2, 3, 8, 200])
    lots = rng.permutation(np.r_[:count, rng.integers(0, count, rng.choice([5, 50, 3000]))])
    values = rng.normal(rng.normal(0, 0.3, count)[lots]).round(rng.choice([0, 1, 9]))
    expected = stats.anderson_ksamp([values[lots == lot] for lot in range(count)]).statistic
    assert k_sample_statistic(values, lots) == pytest.approx(expected, rel=1e-8, abs=1e-8)
