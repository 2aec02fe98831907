import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from qmu_r import QMUWarning, get_random_seed, quantile_bound, set_seed
from qmu_r.tailbounds.calibration import calibrated_t
from qmu_r.tailbounds.diagnostics import heaviness_score
from qmu_r.tailbounds.fit import fit_tails
from qmu_r.tailbounds.sizes import METHODS, choose


def reference(n):
    i = np.arange(1, n + 1)
    return (-np.log((i - 0.3) / (n + 0.4))) ** 1.3 * (1 + 0.05 * np.sin(7 * i))


Y = reference(50)


# From an independent implementation: tail sizes, t at 1/n and 0.1/n, and the figures at 0.1/n.
@pytest.mark.parametrize(
    ("n", "method", "sizes", "ts", "estimate", "upper", "gamma"),
    [
        (50, "ET", (3, None), (2.7719, 8.8037), 10.2365, 25.7, None),
        (50, "QT", (36, None), (2.32, 2.39), 10.9671, 22.8, None),
        (50, "ETP", (5, 25), (2.41, 8.03), 10.6627, 27.2, 0.9501),
        (50, "QTP", (22, 25), (2.67, 2.89), 10.5502, 25.9, 0.9501),
        (500, "ET", (3, None), (2.8194, 8.8421), 15.9465, 34.2, None),
        (500, "QT", (45, None), (2.30, 2.35), 16.3137, 28.4, None),
        (500, "ETP", (7, 250), (1.79, 3.99), 17.5597, 29.8, 0.7834),
        (500, "QTP", (130, 250), (1.82, 1.76), 16.2354, 24.3, 0.7834),
    ],
)
@pytest.mark.slow
def test_reference_values(n, method, sizes, ts, estimate, upper, gamma):
    near, far = (quantile_bound(reference(n), 1 / (k * n), method=method) for k in (1, 10))
    assert (far.m, far.m1) == sizes
    assert far.estimate == pytest.approx(estimate, abs=5e-5)
    assert far.upper == pytest.approx(upper, rel=0.02)
    assert far.gamma == pytest.approx(gamma, abs=5e-5)
    close = {"abs": 5e-5} if method == "ET" else {"rel": 0.02}
    assert (near.t, far.t) == pytest.approx(ts, **close)


@pytest.mark.parametrize("method", ["ETP", "QTP"])
@pytest.mark.parametrize(("n", "count"), [(30, 40_000), (200, 10_000), (2000, 4000)])
@pytest.mark.slow
def test_power_methods_cover_on_whole_weibull_samples(method, n, count):
    rng, p, design = np.random.default_rng(n), 0.1 / n, choose(method, n)
    shapes = np.geomspace(0.2, 20, count)
    top = np.sort(rng.weibull(shapes[:, None], (count, n)))[:, ::-1]
    bounds = fit_tails(top, design).bound(p, calibrated_t(design, p, 0.9))
    covered = bounds >= stats.weibull_min(shapes).isf(p)
    assert abs(covered.mean() - 0.9) < 3.5 * (0.09 / count + 0.001**2) ** 0.5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-250, 1e-9, 1e9, 1e250])
def test_units_and_order_do_not_matter(method, unit):
    plain, scaled = (quantile_bound(y, 0.002, method=method) for y in (Y, unit * Y[::-1]))
    assert scaled.upper / unit == pytest.approx(plain.upper, rel=1e-9)
    assert scaled.estimate / unit == pytest.approx(plain.estimate, rel=1e-9)


@pytest.mark.parametrize("method", ["ETP", "QTP"])
def test_a_huge_power_does_not_overflow(method):
    plain, flat = (quantile_bound(y, 0.002, method=method) for y in (Y, 1e9 * Y**1e-6))
    assert flat.gamma == pytest.approx(1e6 * plain.gamma, rel=1e-6)
    assert (flat.upper / 1e9) ** 1e6 == pytest.approx(plain.upper, rel=1e-6)


@pytest.mark.parametrize("method", ["ET", "QT"])
def test_plain_methods_follow_a_shift_below_zero(method):
    plain, moved = (quantile_bound(y, 0.002, method=method) for y in (Y, Y - 1000))
    assert moved.upper + 1000 == pytest.approx(plain.upper, rel=1e-9)


def test_only_the_tail_must_be_positive():
    y = np.where(np.sort(Y)[25] > Y, -5, Y)
    assert quantile_bound(y, 0.002).upper == quantile_bound(Y, 0.002).upper


def test_logs_are_taken_where_no_power_fits():
    y = np.exp(0.1 * reference(50) ** 1.5)
    with pytest.warns(QMUWarning, match="heavier"):
        powered, logged = [
            quantile_bound(data, 0.002, method=method, m=22, t=2)
            for data, method in ((y, "QTP"), (np.log(y), "QT"))
        ]
    assert powered.gamma == 0
    assert np.log(powered.upper) == pytest.approx(logged.upper, rel=1e-10)


def test_a_call_repeats_and_disturbs_nothing():
    set_seed(1)
    state, y = get_random_seed(), Y.copy()
    first = quantile_bound(y, 0.003)
    assert calibrated_t.__wrapped__(choose("QTP", 50), 0.003, 0.9) == first.t
    assert quantile_bound(y, 0.003) == first
    np.testing.assert_array_equal(get_random_seed(), state)
    np.testing.assert_array_equal(y, Y)


def test_missing_values_are_dropped_and_counted():
    found = quantile_bound([None, *Y, np.nan], 0.002)
    assert (found.n, found.missing, found.upper) == (50, 2, quantile_bound(Y, 0.002).upper)
    assert "2 missing" in str(found)


def test_a_given_t_claims_no_level():
    found = quantile_bound(Y, 0.002, method="qt", t=0)
    assert (found.upper, found.conf_level, found.method) == (found.estimate, None, "QT")
    assert "90%" not in str(found)


def test_default_tail_sizes_are_valid_at_every_n():
    for n in [*range(10, 600), 10**9]:
        assert all(2 < choose(method, n).depth <= min(n, 250) for method in METHODS)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y - 2, {}, "must be positive; got -1.* ET and QT"),
        (np.minimum(Y, 0.1), {}, "all ties: the 22 largest"),
        (np.minimum(Y, 3), {"method": "ET"}, "all ties: the 3 largest"),
        ([0.3, 0.1 + 0.2] * 10, {"method": "QT"}, "all ties"),
        ([2] * 9 + [1] * 11, {"m": 10}, "all ties: the 9 largest .* m1 = 10"),
        (Y, {"m": 51}, "m must be .* at most 50"),
        (Y, {"m": 2}, "m must be .* at least 3"),
        (Y, {"m1": 2}, "m1 must be .* at least 3"),
        (Y, {"m1": 20, "method": "QT"}, "m1 must be left out"),
        (Y[:9], {}, "at least 10 values; got 9"),
        ([*Y, np.inf], {}, "finite"),
        (Y, {"p": 100}, "p must be"),
        (Y, {"conf_level": 90}, "conf_level must be"),
        (Y, {"conf_level": 0.999999}, "conf_level must be .* simulated"),
        (Y, {"method": "GPD"}, "method must be one of"),
        (Y, {"t": np.nan}, "t must be"),
    ],
)
def test_bad_input_names_its_cause(y, options, message):
    with pytest.raises(ValueError, match=message):
        quantile_bound(y, **{"p": 0.002, **options})


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y, {"p": 1e-6}, "far below 0.1/n"),
        (Y, {"p": 0.99}, "below the 22 values"),
        (Y, {"conf_level": 0.1}, "more often below"),
        (Y, {"conf_level": 0.9999}, "rests on 10 simulated"),
        (51 / np.arange(1, 51) ** 1.5, {}, "heavier"),
        (np.minimum(Y, 2.5), {}, "many ties"),
        (np.arange(1, 51), {"method": "QT"}, "turns down"),
    ],
)
def test_doubts_give_one_warning(y, options, message):
    with pytest.warns(QMUWarning, match=message) as caught:
        found = quantile_bound(y, **{"p": 0.002, **options})
    assert [str(each.message) for each in caught] == [" ".join(found.warnings)]
    assert not np.isnan([found.estimate, found.upper]).any()


def test_the_order_statistic_that_serves_is_named():
    assert not quantile_bound(Y, 0.045, t=2).warnings  # The maximum covers just under 90%.
    with pytest.warns(QMUWarning, match="the largest value"):
        quantile_bound(Y, 0.0451, t=2)
    rank = int(stats.binom(50, 0.2).ppf(0.1))
    with pytest.warns(QMUWarning, match=f"number {rank} from the top, {np.sort(Y)[-rank]:.10g},"):
        quantile_bound(Y, 0.2, t=2)


def test_heaviness_score_is_standard_at_the_edge_of_the_range():
    samples = stats.genpareto(0.4).rvs((500, 1000), random_state=np.random.default_rng(4))
    scores = np.array([heaviness_score(np.sort(sample)[::-1], 1000) for sample in samples])
    assert abs(scores.mean()) < 0.25
    assert scores.std() == pytest.approx(1, abs=0.15)


def test_plot_runs_from_the_data_to_the_bound():
    found = quantile_bound(Y, 0.002)
    data, curve, stem, *_ = found.plot(Figure().subplots()).lines
    assert data.get_ydata()[0] == Y.max()
    assert curve.get_xydata()[0] == pytest.approx([50 / 22, np.sort(Y)[-22]])
    assert curve.get_xydata()[-1] == pytest.approx([500, found.estimate])
    assert stem.get_ydata()[1] == found.upper
