"""R's sums without the processor's extended floats, as on Windows and on ARM."""

import numpy as np
import pytest

from qmu_r import compare_with_r, fpot
from qmu_r.rbase import extended
from qmu_r.rbase.sums import r_cov, r_mean, r_means, r_sum


@pytest.fixture(autouse=True)
def in_whole_numbers(monkeypatch):
    monkeypatch.setattr(extended, "IS_NATIVE", False)


def test_a_sum_keeps_64_bits_and_rounds_a_tie_to_even():
    assert r_sum(np.array([1, 2.0**-63, -1])) == 2.0**-63
    assert r_sum(np.array([1, 2.0**-64, -1])) == 0
    assert r_sum(np.array([-1, -3 * 2.0**-64, 1])) == -(2.0**-62)
    assert r_sum(np.array([1e308, 1e308, -1e308])) == 1e308
    assert r_sum(np.array([1e308, 1e308])) == r_mean(np.array([np.inf, 1])) == np.inf


@pytest.mark.r
def test_the_bits_are_those_of_r(live_r):
    rng = np.random.default_rng(1)
    for n in (2, 3, 50, 1000) * 25:
        x, y = rng.normal(rng.choice([0, 1e6]), 1, (2, n)) * 10.0 ** rng.integers(-20, 20)
        expected = live_r.evaluate("c(sum(x), mean(x), var(x), cov(x, y))", x=x, y=y)
        assert [r_sum(x), r_mean(x), r_cov(x, x), r_cov(x, y)] == [*expected]
        assert r_means(np.array([x, y]))[0] == expected[1]


@pytest.mark.r
def test_compare_names_the_platform(tmp_path, monkeypatch):
    (script := tmp_path / "fit.R").write_text("x <- exp(1:40 / 9); e <- evd::fpot(x, 2)$estimate")
    found = fpot(np.exp(np.arange(1, 41) / 9), 2).estimate
    monkeypatch.setattr("qmu_r.migration.causes.sys", type("sys", (), {"platform": "win32"}))
    result = compare_with_r(script, {"e": np.asarray(found) * (1 + 1e-8)})
    assert "log and exp" in str(result.mismatches)
