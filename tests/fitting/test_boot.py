"""What `boot` does beyond its numbers, which the parity suite holds to R's."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import qmu_r as r
from qmu_r import QMUWarning, RStream

LIVES = r.rweibull(40, 2, 40, rng=RStream(1))


def mean(x, i):
    return x[i].mean()


def test_a_sorted_frame_and_text_strata_give_rs_resamples(inputs):
    d = pd.read_csv(inputs / "lives.csv")
    rows = r.boot(d.sort_values("hours"), lambda d, i: d.hours[i].mean(), 3, rng=RStream(1))
    assert rows.t.ravel() == pytest.approx([208.938, 193.188, 182.750], rel=1e-5)
    by_maker = r.boot(d.hours, mean, 3, strata=d.maker, rng=RStream(1))
    assert by_maker.t.ravel() == pytest.approx([160.667, 181.021, 155.688], rel=1e-5)


def test_a_stream_of_its_own_and_a_copy_of_the_result():
    before = r.get_random_seed()
    found = r.boot(LIVES, mean, 200, rng=RStream(5))
    assert r.boot_ci(found.copy(), 0.8).bca == pytest.approx(r.boot_ci(found, 0.8).bca)
    assert np.array_equal(r.get_random_seed(), before)
    assert "std. error" in repr(found)
    assert "Percentile, 80%" in repr(r.boot_ci(found, 0.8))


def test_shares_sum_to_one_in_each_stratum():
    strata = np.arange(9) < 4
    with pytest.warns(QMUWarning, match="R's weights do not sum to 1"):
        found = r.boot(
            LIVES[:9], lambda x, w: [w[strata].sum(), w.sum()], 5, stype="w", strata=strata
        )
    assert found.t == pytest.approx(np.tile([1, 2], (5, 1)))


def test_several_cores_give_the_numbers_of_one():
    def run(statistic, **options):
        r.set_seed(3)
        return r.boot(LIVES, statistic, 60, **options).t.tolist(), r.runif(1)[0]

    assert run(mean, parallel="multicore", ncpus=2) == run(mean)

    def noisy(x, i):
        return x[i].mean() + r.rnorm(1)

    with pytest.warns(QMUWarning, match="ran on one core"):
        assert run(noisy, parallel="snow", ncpus=2) == run(noisy)


def test_a_generator_of_the_statistics_own_is_not_repeated_on_each_core():
    draws = np.random.default_rng(1)
    with pytest.warns(QMUWarning, match="ran on one core"):
        found = r.boot(LIVES, lambda x, i: draws.random(), 60, parallel="multicore", ncpus=2)
    assert np.unique(found.t).size == 60


def test_the_resamples_are_held_in_no_more_than_rs_four_bytes_each():
    rows, count = 70_000, 400
    tracemalloc.start()
    r.boot(np.ones(rows), lambda x, i: i[0], count)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * 4 * rows * count


def scale(x):
    return x / 10


def test_a_formula_in_a_worker_keeps_the_callers_names(inputs):
    d = pd.read_csv(inputs / "lives.csv")

    def slope(d, i):
        return r.survreg("Surv(hours) ~ scale(volts)", d.iloc[i]).coefficients[1]

    alone = r.boot(d, slope, 3, rng=RStream(1)).t
    with warnings.catch_warnings():  # Whether a worker has this module depends on the test runner.
        warnings.filterwarnings("ignore", "boot.*ran on one core")
        assert r.boot(d, slope, 3, rng=RStream(1), parallel="snow", ncpus=2).t == pytest.approx(
            alone
        )


def test_the_data_keep_their_gaps_and_their_kind():
    masked = np.ma.masked_greater([1, 2, 3, 999.0], 100)
    assert r.boot(masked, lambda x, i: np.nansum(x[i]), 1).t0 == [6]
    assert r.boot(["a", np.nan, "b"], lambda x, i: pd.isna(x[i]).sum(), 1).t0 == [1]
    found = r.boot(r.Surv(LIVES), lambda y, i: r.survreg("y ~ 1", {"y": y[i]}).scale, 1)
    assert found.t0 == [r.survreg("Surv(LIVES) ~ 1").scale]


def test_strata_of_numbers_that_are_held_as_text_are_in_the_order_of_the_numbers():
    lives, strata = [5, 8, 12, 7, 20, 15, 9, 30], ["5", "10"] * 4
    found = r.boot(lives, mean, 3, strata=strata, rng=RStream(1))
    assert found.t.ravel().tolist() == [9.875, 12.375, 11]  # From R.
