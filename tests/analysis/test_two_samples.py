import numpy as np
import pytest
from scipy import stats

from qmu_r import Metrics2, QMUWarning, analyze
from qmu_r.analysis.margins.estimators.two_samples import Placements

RNG = np.random.RandomState(1)
LOAD, STRENGTH = RNG.normal(10, 1, 600), RNG.normal(13, 1, 400)


def figures(result):
    return [x for e in (result.pi, result.mtf, result.ms) for x in (e.lower, e.estimate, e.upper)]


def equation_19(p, t, *, as_printed):
    fails = p[:, None] >= t
    pi, shares = fails.mean(), ~fails if as_printed else fails
    v1, v2 = (shares.mean(axis=0) ** 2).mean(), (shares.mean(axis=1) ** 2).mean()
    return (pi + (p.size - 1) * v1 + (t.size - 1) * v2 - (p.size + t.size - 1) * pi**2) / fails.size


def test_equation_19_is_right_only_as_corrected():
    rng = np.random.default_rng(1)
    draws = [(np.sort(rng.normal(0, 1, 150)), np.sort(rng.normal(2.3, 1, 100))) for _ in range(600)]
    truth = np.std([np.mean(p[:, None] >= t) for p, t in draws])
    ours = [Placements(p, t, 0).variance for p, t in draws]
    assert ours[0] == pytest.approx(equation_19(*draws[0], as_printed=False), rel=1e-10)
    assert np.sqrt(np.mean(ours)) == pytest.approx(truth, rel=0.1)
    assert np.sqrt(equation_19(*draws[0], as_printed=True)) > 8 * truth


def test_the_reports_method_has_its_estimates_and_its_interval():
    result = analyze(performance=LOAD, threshold=STRENGTH, method="nonparametric")
    assert figures(result)[1::3] == pytest.approx(Metrics2(LOAD, STRENGTH), rel=1e-12)
    half_width = stats.norm.ppf(0.975) * np.sqrt(equation_19(LOAD, STRENGTH, as_printed=False))
    assert result.pi.upper - result.pi.estimate == pytest.approx(half_width)


def test_large_samples_give_the_law_of_the_difference():
    grid = stats.norm.ppf(np.arange(0.5, 20_000) / 20_000)
    result = analyze(performance=0.6 * grid, threshold=2 + 0.8 * grid[1::3])
    law = stats.norm(-2, 1)
    assert figures(result)[1::3] == pytest.approx([law.sf(0), -law.isf(0.01), law.pdf(0)], rel=0.01)
    assert (result.n, result.n_threshold) == (20_000, 6667)


def test_mtfs_ends_are_the_shifts_at_which_pis_ends_reach_phi():
    result = analyze(performance=LOAD, threshold=STRENGTH)
    assert result.shifted(result.mtf.lower).pi.upper == pytest.approx(0.01, rel=5e-3)
    assert result.shifted(result.mtf.upper).pi.lower == pytest.approx(0.01, rel=5e-3)


@pytest.mark.parametrize("method", ["auto", "nonparametric"])
def test_order_units_and_direction_do_not_matter(method):
    expected = figures(analyze(performance=LOAD, threshold=STRENGTH, method=method))
    flipped = analyze(performance=STRENGTH[::-1], threshold=LOAD, fail_when="below", method=method)
    assert figures(flipped) == pytest.approx(expected, rel=1e-7)
    scaled = analyze(performance=LOAD * 1e-9, threshold=STRENGTH * 1e-9, method=method)
    assert figures(scaled) * np.repeat([1, 1e9, 1e-9], 3) == pytest.approx(expected, rel=1e-7)


def test_a_number_a_constant_column_and_pairs_reduce_to_margins():
    assert analyze(performance=LOAD, threshold=12) == analyze(LOAD - 12)
    assert analyze(performance=LOAD, threshold=[12] * 3) == analyze(LOAD - 12)
    assert analyze(performance=8, threshold=LOAD) == analyze(8 - LOAD)
    assert analyze(performance=LOAD, threshold=8, fail_when="below") == analyze(8 - LOAD)
    paired = analyze(performance=LOAD[:400], threshold=STRENGTH, paired=True)
    assert paired == analyze(LOAD[:400] - STRENGTH)


def test_a_pair_with_a_missing_value_is_dropped_whole():
    with pytest.warns(QMUWarning, match="Dropped 1 incomplete pair"):
        result = analyze(performance=[np.nan, *LOAD[:400]], threshold=[1, *STRENGTH], paired=True)
    assert result.ms == analyze(LOAD[:400] - STRENGTH).ms


def test_samples_that_do_not_overlap_are_extrapolated():
    with pytest.warns(QMUWarning, match="pi is extrapolated"):
        result = analyze(performance=LOAD, threshold=STRENGTH + 5)
    assert result.failures == 0
    assert result.pi.lower <= stats.norm.sf(8 / 2**0.5) < result.pi.upper


def test_tail_methods_pair_at_random_whatever_the_order():
    heavy = stats.genpareto(1.5).rvs(1500, random_state=1)
    limits = np.random.RandomState(2).normal(50, 0.1, 1200)
    one = analyze(performance=heavy, threshold=limits, method="gpd", k=300)
    assert one == analyze(performance=np.sort(heavy), threshold=limits[::-1], method="gpd", k=300)
    assert one.n == 1200


@pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
@pytest.mark.parametrize(
    ("loads", "strengths", "sd", "digits"),
    [(20_000, 12, 0.1, 9), (2000, 12, 3, 9), (15, 400, 1, 9), (300, 200, 1, 0)],
)
def test_a_safer_shift_never_raises_an_end(loads, strengths, sd, digits):
    rng = np.random.default_rng(1)
    load, strength = (
        rng.normal(0, 1, loads).round(digits),
        rng.normal(0, sd, strengths).round(digits),
    )
    result = analyze(performance=load, threshold=strength)
    last, first = load.max() - strength.min(), load.min() - strength.max()
    near = np.r_[-1e-6, 1e-6, np.linspace(-1.5, 1, 14)]
    pis = [
        result._answer.metrics.pi(x).estimate for x in np.sort(np.r_[first - near, 0, last + near])
    ]
    assert (np.diff([(pi.lower, pi.upper) for pi in pis], axis=0) <= 0).all()


@pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
def test_one_failing_pair_is_no_small_risk_if_the_few_strengths_scatter():
    grid = stats.norm.ppf(np.arange(0.5, 20_000) / 20_000)
    load, strength = 0.1 * grid, grid[833::1667]
    limit = load.max() - strength.min()
    truth = stats.norm.sf(limit / np.hypot(1, 0.1))
    result = analyze(performance=load, threshold=strength + limit - 1e-9)
    assert (result.failures, result.verdict(truth)) == (1, "not shown")


def test_the_far_end_adds_half_a_unit_like_the_worst():
    # One of 100 loads fails against all 1,000 strengths: a share of 0.01, with variance pq/100.
    at = Placements(np.r_[np.zeros(99), 9], np.linspace(1, 2, 1000), 0)
    share = 0.01 + 0.01 / 2
    error = np.sqrt(0.01 * 0.99 / 100 + 0.01**2 / 2) / (share * (1 - share))
    odds = share / (1 - share) * np.exp(1.959964 * error)
    assert at.interval(0.95)[1] == pytest.approx(odds / (1 + odds), rel=1e-5)


def test_a_small_sample_with_most_of_the_scatter_says_so():
    with pytest.warns(QMUWarning, match="A sample of only 50 has most of the scatter"):
        analyze(performance=LOAD, threshold=STRENGTH[:50] - 1, phi=0.2)


@pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")
def test_no_single_pair_lowers_the_bound_by_failing():
    # One outlying load fails against every strength before any other pair does.
    load, strength = np.r_[np.linspace(0, 1, 19), 5], np.linspace(0, 1, 12) ** 1.1
    model = analyze(performance=load, threshold=strength)._answer.metrics
    limits = np.unique(np.subtract.outer(load, strength))[::-1][:80]
    assert (np.diff([Placements(load, strength, x).interval(0.95)[1] for x in limits]) < 0).any()
    assert (np.diff([model.pi(limit).estimate.upper for limit in limits]) >= 0).all()
