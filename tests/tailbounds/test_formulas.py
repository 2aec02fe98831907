"""The paper's formulas, each against a derivation or a simulation that does not use them."""

import numpy as np
import pytest
from scipy import optimize, stats

from qmu_r import power_for_heaviness, tail_heaviness
from qmu_r.tailbounds import quadratic
from qmu_r.tailbounds.calibration import calibrated_t, exponential_top
from qmu_r.tailbounds.families import FAMILIES, PAPER_FAMILIES, PAPER_HEAVINESS, log_quantile
from qmu_r.tailbounds.fit import fit_tails
from qmu_r.tailbounds.power import best_power
from qmu_r.tailbounds.sizes import choose

LAWS = {
    "half-normal": stats.gamma(0.5),
    "weibull": stats.expon(),
    "gamma": stats.gamma(5),
    "lognormal": stats.lognorm(1),
    "pareto": stats.pareto(1),
}


def descending(samples):
    return np.sort(samples)[..., ::-1]


@pytest.mark.parametrize(("alpha", "beta"), [(1, 0), (0, 1), (1, 0.5)])
def test_variance_agrees_with_a_simulation_of_the_quadratic_model(alpha, beta):
    n, m, p, count = 20, 12, 0.005, 200_000
    z = descending(np.random.default_rng(1).exponential(size=(count, n)))
    y = alpha * z + beta / 2 * z**2
    estimates = fit_tails(y, choose("QT", n, m)).bound(p)
    C1, C2, C3 = quadratic.variance_terms(n, m, p)
    squares = (estimates - estimates.mean()) ** 2
    error = squares.std() / count**0.5
    assert abs(squares.mean() - (C1 * alpha**2 + C2 * alpha * beta + C3 * beta**2)) < 4 * error
    L, M = quadratic.reach(n, m, p)
    tau = estimates - y[:, m - 1]
    assert abs(tau.mean() - L * alpha - M * beta) < 4 * tau.std() / count**0.5


@pytest.mark.parametrize(("n", "m", "p"), [(10, 3, 0.01), (50, 36, 0.002), (30, 30, 0.2)])
@pytest.mark.parametrize(("alpha", "beta"), [(1, 0), (0, 1), (1, -0.3)])
def test_variance_is_that_of_a_quadratic_form_in_exponentials(n, m, p, alpha, beta):
    L, M = np.log(m / n / p), (np.log(p) ** 2 - np.log(n / m) ** 2) / 2
    order = np.triu(np.ones((n, n))) / np.arange(1, n + 1)  # Order statistics from exponentials.
    u = order.sum(axis=1)[: m - 1]
    v = np.linalg.lstsq(np.array([np.ones(m - 1), u]), [L, M])[0]  # The least-norm solution.
    w = np.zeros(n)
    w[: m - 1] += v * np.arange(1, m)
    w[1:m] -= v * np.arange(1, m)
    w[m - 1] += 1
    # With centred exponentials e, the estimate is b'e + e'Ae plus a constant.
    A = beta / 2 * order.T @ (w[:, None] * order)
    b = alpha * w @ order + 2 * A.sum(axis=1)
    expected = b @ b + 4 * b @ np.diag(A) + 6 * np.diag(A) @ np.diag(A) + 2 * (A * A).sum()
    found = np.dot(quadratic.variance_terms(n, m, p), [alpha**2, alpha * beta, beta**2])
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("size", [3, 5, 25, 250])
def test_power_maximises_the_likelihood(size):
    logs = np.log(descending(np.random.default_rng(size).lognormal(size=(60, 2 * size))))[:, :size]
    for row, found in zip(logs, best_power(logs), strict=True):
        x = row[:-1] - row[-1]
        if (x**2).mean() / x.mean() ** 2 >= 2:
            assert found == 0
            continue

        def minus_g(log_gamma, x=x):
            gamma = np.exp(log_gamma)
            log_sum = gamma * x[0] + np.log(
                (np.exp(gamma * (x - x[0])) * -np.expm1(-gamma * x)).sum()
            )
            return log_sum - log_gamma - gamma * x.mean()

        best = optimize.minimize_scalar(minus_g, bounds=(-12, 12), options={"xatol": 1e-9})
        assert found == pytest.approx(np.exp(best.x), rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9, 1e-12])
def test_power_when_the_top_is_nearly_tied(gap):
    # The threshold no longer counts. g' = 0 becomes c (1/2 - 1/(1 + e^c)) = 1 for gamma = c/gap.
    logs = np.array([[0, -gap, -1.0]])
    c = optimize.brentq(lambda c: c * (0.5 - 1 / (1 + np.exp(c))) - 1, 1, 5)
    assert best_power(logs)[0] == pytest.approx(c / gap, rel=1e-3)


@pytest.mark.parametrize("n", [12, 10**12])
def test_simulated_order_statistics_have_their_beta_laws(n):
    top = exponential_top(n, 12, 20_000, np.random.default_rng(2))
    for rank in (1, 5, 12):
        law = stats.beta(rank, n - rank + 1)
        assert stats.kstest(np.exp(-top[:, rank - 1]), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("n", "m", "p", "level"),
    [(10, 2, 0.01, 0.9), (50, 3, 0.5, 0.9), (50, 50, 1e-9, 0.99), (20, 5, 0.2, 0.2)],
)
def test_exact_t_covers_on_whole_samples(n, m, p, level):
    y = descending(np.random.default_rng(3).exponential(size=(100_000, n)))
    t = calibrated_t(choose("ET", n, m), p, level)
    scale = (y[:, : m - 1] - y[:, [m - 1]]).mean(axis=1)
    covered = y[:, m - 1] + (np.log(m / n / p) + t) * scale >= -np.log(p)
    assert abs(covered.mean() - level) < 4 * (level * (1 - level) / len(y)) ** 0.5


@pytest.mark.parametrize("level", [1e-6, 0.5, 0.9, 1 - 1e-9])
@pytest.mark.parametrize("n", [10, 10**9])
def test_exact_t_has_a_closed_form_for_two_values(n, level):
    # With U the second least uniform, far above p, the coverage is E[(p/U)^(1/(L + t))].
    p = 1e-300
    slope = calibrated_t(choose("ET", n, 2), p, level) + np.log(2 / n / p)
    miss = stats.gamma(2).expect(
        lambda g: -np.expm1(np.log(p * n / g) / slope), lb=1e-200, ub=80, epsabs=0
    )
    # U is gamma(2)/n only in the limit, which moves log(U/p) by a part in 4,000 at n = 10.
    close = 1e-2 if n == 10 else 1e-5
    assert miss == pytest.approx(1 - level, rel=close, abs=0)
    assert 1 - miss == pytest.approx(level, rel=close, abs=0)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("power", "p"), [(0.5, 0.1), (1.7, 0.1), (1, 0.001)])
def test_heaviness_is_the_ratio_of_the_quantile_derivatives(family, power, p):
    step = 1e-3
    z = -np.log(p) + step * np.array([-1, 0, 1])
    w = LAWS[family].isf(np.exp(-z))
    low, middle, high = w**power
    expected = (high - 2 * middle + low) / step**2 / ((high - low) / (2 * step))
    assert tail_heaviness(family, power, p) == pytest.approx(expected, abs=1e-5)
    np.testing.assert_allclose(np.exp(log_quantile(family, z)), w, rtol=1e-10)


@pytest.mark.parametrize("family", PAPER_FAMILIES)
def test_power_for_heaviness_is_the_inverse(family):
    found = [tail_heaviness(family, power_for_heaviness(family, h)) for h in PAPER_HEAVINESS]
    np.testing.assert_allclose(found, PAPER_HEAVINESS, atol=1e-12)


def test_families_refuse_what_does_not_exist():
    assert tail_heaviness("Half normal", 0.5) == tail_heaviness("half-normal", 0.5)
    with pytest.raises(ValueError, match=r"heaviness must be above -0\.4343 for the weibull"):
        power_for_heaviness("weibull", -0.5)
    with pytest.raises(ValueError, match="family must be one of 'half-normal'"):
        tail_heaviness("cauchy", 1)
    with pytest.raises(ValueError, match="power must be"):
        tail_heaviness("gamma", 0)
