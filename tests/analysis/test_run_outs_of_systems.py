"""`predict_failures` with time survived without a failure."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from qmu_r import predict_failures
from qmu_r.errors import collect
from qmu_r.loadshare.intervals import METHODS

SURVIVED, TAIL = 19_214_266, (1 - math.sqrt(0.9)) / 2


@pytest.fixture
def beams(inputs):
    return pd.read_csv(inputs / "beam-run-out.csv")


def predict(*args, **options):
    with collect():
        return predict_failures(*args, **options)


def log_likelihood(table):
    """As a function of the log of the mean wait at S3's present load, and of theta2."""
    waits = table.groupby("system").time.diff().fillna(table.time).to_numpy()
    loads = (table.stress * 20 / (20 - table.groupby("system").cumcount())).to_numpy()

    def at(log_mean, power):
        law = stats.expon(scale=math.exp(log_mean) * (loads[-1] / loads) ** power)
        return np.where(table.failed, law.logpdf(waits), law.logsf(waits)).sum()

    return at


def test_the_last_row_is_time_survived_and_no_failure(qmu, inputs):
    found = qmu("predict", inputs / "beam-run-out.csv", "--system", "S3", "--json").json
    assert (len(found["observed"]), found["survived"], [*found["failures"]]) == (6, SURVIVED, ["7"])
    assert (found["n"], found["n_run_outs"]) == (22, 1)
    assert found["failures"]["7"]["lower"] > SURVIVED


def test_the_fit_and_the_likelihood_ratio_set_are_those_of_the_censored_likelihood(beams):
    at = log_likelihood(beams)
    best = optimize.minimize(lambda x: -at(*x), [14, 3], method="Nelder-Mead", tol=1e-8)

    def spare(log_mean):
        profile = optimize.minimize_scalar(lambda power: -at(log_mean, power), (2, 4)).fun
        return stats.chi2.isf(2 * TAIL, 2) / 2 - (profile - best.fun)

    low, high = (optimize.brentq(spare, best.x[0], best.x[0] + side) for side in (-3, 3))
    expected = np.exp([best.x[0], low, high]) * stats.expon.ppf([0.5, TAIL, 1 - TAIL])
    found = predict(beams, system="S3", method="LR")
    assert found.theta[1] == pytest.approx(best.x[1], abs=2e-4)
    np.testing.assert_allclose(found.to_frame().loc[7] - SURVIVED, expected, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_out_of_no_length_changes_next_to_nothing(beams, method):
    beams.loc[22, "time"] = beams.time[21]
    with_it, without = (predict(x, 70, 20, 3, method).to_frame() for x in (beams, beams[:22]))
    # 3depth counts one more residual, whose sign is 0.
    np.testing.assert_allclose(with_it, without, rtol=0.3 if method == "3depth" else 1e-6)


def test_3depth_covers_when_every_test_is_stopped_early():
    # 60 single components, of which about half outlast the test. Their failures alone would
    # put the median wait at 0.3 of the truth.
    rng, covered = np.random.default_rng(1), []
    stress = np.tile([1.0, 2.0, 3.0], 20)
    for _ in range(10):
        waits = rng.exponential(size=stress.size)
        table = {"system": range(60), "stress": stress, "components": [1] * 60}
        table |= {"wait": np.minimum(waits, 0.6) / stress**3, "failed": waits < 0.6}
        found = predict(table, 2, 1).failures[1]
        covered.append(math.exp(-8 * found.lower) - math.exp(-8 * found.upper))
    assert 0.94 < np.mean(covered) < 0.999


def test_words_and_a_system_that_never_failed(qmu, beams, tmp_path, ax):
    beams.loc[23] = "S4", 60, 20, 3e7, 0
    words = beams.assign(failed=np.where(beams.failed, "X", "run-out"))
    words.to_csv(tmp_path / "beams.csv", index=False)
    found = predict(beams, system="S4")
    in_words = qmu("predict", tmp_path / "beams.csv", "--system", "S4", "--json").json
    assert in_words["failures"]["1"]["upper"] == found.failures[1].upper
    assert found.plot(ax).lines[0].get_xydata().tolist() == [[0, 0], [3e7, 0]]


@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (3, "failed", 0, "row 4: only a system's last row"),
        (3, "failed", 2, "row 4: failed must be"),
        (slice(16, 22), "components", 6, "row 23: system 'S3' cannot survive"),
        (slice(16, 22), "components", 10**18, "row 17: components must be at most"),
    ],
)
def test_errors(beams, row, column, value, message):
    beams.loc[row, column] = value
    with pytest.raises(ValueError, match=message):
        predict(beams, system="S3")


@pytest.mark.parametrize(("stress", "components"), [(1e300, 20), (1e-300, 20), (70, 10**30)])
def test_an_absurd_system_is_refused(beams, stress, components):
    with pytest.raises(ValueError, match=r"(stress|components) must be .* at most"):
        predict(beams, stress, components)
