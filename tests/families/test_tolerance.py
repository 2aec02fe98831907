"""Tolerance bounds and plans, and what the commands say of them and of families."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from qmu_r import QMUWarning
from qmu_r.analysis.planning import units_needed
from qmu_r.analysis.tolerance.bound import tolerance_bound

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
METHODS = ("normal", "lognormal", "weibull", "gumbel", "nonparametric")
FILE = Path(__file__).parents[2] / "examples" / "strengths.csv"
X = np.loadtxt(FILE, delimiter=",", skiprows=1)[:, 1]
BELOW = ("--threshold", 400, "--fail-when", "below")


@pytest.mark.parametrize(
    ("n", "content", "rank"),
    [(29, 0.9, 1), (45, 0.9, 1), (46, 0.9, 2), (299, 0.99, 1), (473, 0.99, 2)],
)
def test_order_statistics_have_the_binomials_ranks(n, content, rank):
    assert stats.binom.sf(rank - 1, n, 1 - content) >= 0.95 > stats.binom.sf(rank, n, 1 - content)
    x = np.arange(1, n + 1)
    assert tolerance_bound(x, content, method="nonparametric").bound == rank
    assert tolerance_bound(x, content, side="upper", method="nonparametric").bound == n + 1 - rank
    both = tolerance_bound(x, content, side="both", method="nonparametric")
    assert (both.lower, both.upper) == (1, n) if rank == 2 else both.lower < 1 < n < both.upper


def test_one_value_short_of_an_order_statistic_states_the_assumption():
    found = tolerance_bound(np.arange(101, 129), 0.9, method="nonparametric")
    assert 100 < found.bound < 101
    assert "log-concave" in str(found)


@pytest.mark.parametrize("method", ["normal", "lognormal", "gumbel", "nonparametric"])
def test_an_upper_bound_is_a_lower_one_mirrored(method):
    mirror = np.negative if method in ("normal", "gumbel") else np.reciprocal
    upper = tolerance_bound(mirror(X), side="upper", method=method)
    assert mirror(upper.bound) == pytest.approx(tolerance_bound(X, method=method).bound)
    assert (upper.lower, upper.upper) == (-np.inf, upper.bound)


def test_a_weibull_interval_holds_its_content_as_often_as_it_says():
    rng, law = np.random.default_rng(1), stats.weibull_min(3)
    found = [tolerance_bound(rng.weibull(3, 8), 0.9, 0.7, "both", "weibull") for _ in range(100)]
    held = np.mean([law.cdf(x.upper) - law.cdf(x.lower) >= 0.9 for x in found])
    assert held == pytest.approx(0.7, abs=2.5 * (0.7 * 0.3 / 100) ** 0.5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("side", "sign"), [("lower", -1), ("upper", 1)])
def test_the_ratio_passes_1_where_the_bound_meets_the_threshold(method, side, sign):
    bound = tolerance_bound(X, side=side, method=method).bound
    for gap in (-1, 0, 1):
        found = tolerance_bound(X, side=side, method=method, threshold=bound + sign * gap)
        assert (np.sign(found.tolerance_ratio - 1), found.passes) == (gap, gap > 0)
        assert found.k_factor.lower < found.k_factor.estimate > 0


def test_the_normal_ratio_by_hand():
    quantile = X.mean() - 2.32635 * X.std(ddof=1)
    expected = (quantile - 400) / ((3.295 - 2.32635) * X.std(ddof=1))  # The tables' factor at 20.
    assert tolerance_bound(X, threshold=400).tolerance_ratio == pytest.approx(expected, rel=5e-4)


def test_pooling_lots_that_differ_is_a_failed_assumption():
    lot = np.arange(20) % 4
    with pytest.warns(QMUWarning, match="^The lots differ, and this method pools them"):
        tolerance_bound(X + 40 * lot, method="nonparametric", lot=lot)
    by_lot, pooled = (tolerance_bound(X + 40 * lot, side="both", lot=x) for x in (lot, None))
    assert by_lot.lower < pooled.lower < pooled.upper < by_lot.upper


def test_a_drift_is_found():
    with pytest.warns(QMUWarning, match="drift"):
        tolerance_bound(X + 15 * np.arange(20))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tolerance_bound(X[:2]), "at least 3 values"),
        (lambda: tolerance_bound([4, 4, 4]), "must vary"),
        (lambda: tolerance_bound(X, 99), "content"),
        (lambda: tolerance_bound(X, conf_level=0.05), "conf_level"),
        (lambda: tolerance_bound(X, side="both", threshold=1), "threshold needs"),
        (lambda: tolerance_bound(X - 500, method="nonparametric"), "needs 299 values"),
        (lambda: tolerance_bound(X - 500, method="lognormal"), "must be positive"),
        (lambda: tolerance_bound(X, lot=[1] * 20), "at least 2 lots"),
        (lambda: tolerance_bound(stats.CensoredData(X, right=[600])), "must not be censored"),
        (lambda: units_needed(1e-3, k_factor=3), "must be above 3.09"),
        (lambda: units_needed(1e-3, failures=1, k_factor=5), "not both"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_command(qmu, tmp_path):
    plot = tmp_path / "basis.png"
    found = qmu("tolerance", FILE, "--basis", "b", "--json", "--plot", plot).json
    assert found["bound"] == pytest.approx(X.mean() - 1.926 * X.std(ddof=1), abs=0.01)
    assert (found["basis"], found["upper"], plot.exists()) == ("B", None, True)
    judged = "tolerance", FILE, "--threshold", 400, "--require-pass", "--method"
    passed, failed = qmu(*judged, "normal"), qmu(*judged, "weibull")
    assert (passed.status, failed.status) == (0, 1)
    assert "assumption that the values are normal" in passed.prose
    assert qmu("tolerance", FILE, "--basis", "A", "--content", 0.9).status == 2


def test_the_command_takes_lots_and_no_run_outs(qmu, tmp_path):
    file = tmp_path / "coupons.csv"
    file.write_text("g,strength\n" + "".join(f"{i % 5},{x}\n" for i, x in enumerate(X)))
    found = qmu("tolerance", file, "--lot", "g", "--json").json
    assert found["bound"] == tolerance_bound(X, lot=np.arange(20) % 5).bound
    file.write_text(file.read_text() + "1,>600\n")
    assert "must not be censored" in qmu("tolerance", file, "--lot", "g").err


def test_families_stand_beside_an_extrapolated_pi_and_decide_nothing(qmu, tmp_path):
    page = tmp_path / "page.html"
    done = qmu("analyze", FILE, *BELOW, "--require-pi", 0.04, "--html", page)
    weibull = qmu("analyze", FILE, *BELOW, "--require-pi", 0.04, "--method", "weibull", "--json")
    assert (done.status, weibull.status) == (1, 0)
    upper = weibull.json["components"]["strength"]["pi"]["upper"]
    assert upper < 0.04
    for text in (done.prose, page.read_text(encoding="utf-8")):
        assert "Each row is an assumption" in text
        assert f"to {upper:.3g}" in text
    assert "If assumed" not in qmu("analyze", FILE, "--threshold", 510).out


def test_a_verdict_names_its_family_and_a_size(qmu):
    done = qmu("analyze", FILE, *BELOW, "--require-pi", 1e-3, "--method", "normal")
    size = units_needed(1e-3, 0.975, k_factor=(X.mean() - 400) / X.std(ddof=1))
    assert "is not shown, if the normal family holds" in done.prose
    assert f"So would {size} measured ones" in done.prose


def test_a_verdict_says_when_its_family_does_not_fit(qmu, tmp_path):
    file = tmp_path / "loads.csv"
    np.savetxt(file, np.random.default_rng(1).lognormal(size=100))
    done = qmu("analyze", file, "--threshold", 20, "--require-pi", 1e-3, "--method", "normal")
    assert done.status == 1
    assert "is not shown: the bound rests on an assumption that the data contradict" in done.prose


def test_each_end_of_a_hanson_koopmans_interval_takes_half_of_both_risks():
    values = np.linspace(90, 110, 12)
    both = tolerance_bound(values, 0.9, 0.9, "both", "nonparametric")
    ends = [tolerance_bound(values, 0.95, 0.95, x, "nonparametric") for x in ("lower", "upper")]
    assert [both.lower, both.upper] == pytest.approx([each.bound for each in ends])


def test_a_bound_at_an_age_warns_of_its_fitted_tail():
    rng = np.random.default_rng(5)
    ages = rng.uniform(0, 10, 60)
    with pytest.warns(QMUWarning, match="extrapolated"):
        tolerance_bound(rng.normal(50 - ages), method="nonparametric", covariate=ages, at=5)
