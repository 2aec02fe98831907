import numpy as np
import pytest

from parity.cases.loadshare import OUTCOMES
from qmu_r import createBatch, get_random_seed, rexp, set_seed

pytestmark = pytest.mark.filterwarnings("ignore:.*jobs warned")
SMALL = {"n_sims": 2, "K_range": [1, 4]}


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_job_has_the_figures_of_r_at_its_seed(jobs):
    (in_r,) = (
        x["value"] for case, x in OUTCOMES.items() if case.then and case.kwargs["withOutliers"]
    )
    set_seed(5)
    before = get_random_seed()
    found = createBatch(seedlist=[3, 11], withOutliers=True, jobs=jobs, **SMALL)
    np.testing.assert_allclose(found[1], in_r, rtol=1e-6)
    np.testing.assert_array_equal(get_random_seed(), before)


def test_a_checkpoint_tells_users_functions_apart(tmp_path):
    def batch(distr):
        return createBatch(seedlist=[1], distr=distr, checkpoint=tmp_path, **SMALL)

    plain, doubled = (lambda n, rate: rexp(n, rate)), (lambda n, rate: 2 * rexp(n, rate))
    np.testing.assert_array_equal(batch(plain), createBatch(seedlist=[1], **SMALL))
    np.testing.assert_array_equal(batch(plain), createBatch(seedlist=[1], **SMALL))
    with pytest.raises(ValueError, match="distr was"):
        batch(doubled)


def test_the_command(qmu, tmp_path):
    picture = tmp_path / "study.png"
    found = qmu("study", "loadshare", "--reps", 3, "--k", "1,2", "--json", "--plot", picture).json
    assert (len(found["results"]), found["failures"]) == (4 * 2 * 4, [])
    assert picture.stat().st_size
