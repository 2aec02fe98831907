"""The functions of the report's listing."""

from typing import Any

import numpy as np

from parity.case import Case, Code
from parity.cases import metrics, tail_index
from parity.cases.two_samples import Metrics2
from parity.generated.calls import evd
from parity.generated.calls.registry import generates
from parity.generated.choices import POSITIVE_SHAPES, SHAPES, Choices, significant

EITHER = (True, False)
_MARGINS = (20, 2, 1, 5, 60, 200, 1000, 5000)


def _phi(choose: Choices) -> dict[str, Any]:
    return choose.options(phi=(choose.probability(), 0.05, 1e-4)) | choose.rarely(phi=(0, 1))


@generates("Metrics1", "report")
def _metrics1(choose: Choices) -> Case:
    return metrics.Metrics1(choose.data(_MARGINS), **_phi(choose))


@generates("Metrics2", "report")
def _metrics2(choose: Choices) -> Case:
    performance = choose.sample((20, 2, 5, 60))
    threshold = choose.numbers().normal(performance.max(), performance.std(), choose.integer(2, 40))
    threshold = significant(threshold, choose.one_of(4, 2))
    both = (choose.held(choose.with_gaps(x, 30)) for x in (performance, threshold))
    return Metrics2(*both, **_phi(choose))


@generates("CI.proportion", "report")
def _proportion(choose: Choices) -> Case:
    options = choose.options(conf_level=(choose.level(), [0.8, 0.95]), Jeffreys=EITHER)
    return metrics.proportion(choose.data(_MARGINS), **options)


@generates("CI.quantile", "report", 2)
def _quantile(choose: Choices) -> Case:
    options = choose.options(conf_level=(choose.level(),), interpolate=EITHER, fix_interval=EITHER)
    p = choose.one_of(0, 1) if choose.one_in(25) else choose.probability()
    return metrics.quantile(choose.data(_MARGINS), p, **options)


@generates("CI.kde0", "report")
def _kde0(choose: Choices) -> Case:
    options = choose.options(conf_level=(choose.level(), [0.8, 0.95]), adjust=EITHER)
    return metrics.kde0(choose.data(_MARGINS), **options)


def _tail_model(choose: Choices) -> tuple[float, float, float, float]:
    """The share below the threshold, phi, the limit, and the threshold."""
    threshold = choose.size_between(0.5, 5) * choose.unit()
    limit = threshold * choose.one_of(choose.between(1, 5), choose.size_between(1, 1e3), 1, 0.8)
    phi = choose.one_of(0.01, choose.size_between(1e-9, 0.1), choose.probability())
    return choose.between(0.3, 0.98), phi, limit, threshold


@generates("Q5", "report", 2)
def _q5(choose: Choices) -> Case:
    *_, threshold = model = _tail_model(choose)
    scale = threshold * choose.size_between(0.1, 3)
    shape = choose.one_of(choose.between(0.05, 2), choose.between(-0.6, 0.2), 0, 1e-5)
    sigma = np.array([[0.02 * scale**2, -0.01 * scale], [-0.01 * scale, 0.016]])
    errors = {"std_err": True, "sigma": sigma} if choose.one_in(2) else {}
    return metrics.Q5(*model, scale, shape, **errors)


@generates("Q6", "report")
def _q6(choose: Choices) -> Case:
    errors = {"std_err": True, "sigma": choose.size_between(1e-4, 0.1)} if choose.one_in(2) else {}
    return metrics.Q6(*_tail_model(choose), choose.size_between(0.03, 3), **errors)


def _ascending(choose: Choices, *sizes: int) -> Any:
    """A sorted sample with logarithms, except that a script now and then forgets either."""
    values = choose.sample(sizes, SHAPES if choose.one_in(25) else POSITIVE_SHAPES)
    return choose.held(values if choose.one_in(40) else np.sort(values))


@generates("xiHat", "report", 0.5)
def _xi_hat(choose: Choices) -> Case:
    return tail_index.xiHat(_ascending(choose, 8, 2, 40))


@generates("miHat", "report", 0.5)
def _mi_hat(choose: Choices) -> Case:
    return tail_index.miHat(_ascending(choose, 8, 2, 40), choose.one_of(2, 1, 3, 0.5, 0))


@generates("mHat", "report", 0.5)
def _m_hat(choose: Choices) -> Case:
    return tail_index.mHat(_ascending(choose, 8, 2, 40))


def _tail(choose: Choices) -> tuple[Any, int]:
    """The T + 1 largest values, and T."""
    size = choose.one_of(8, 2, 3, 25)
    return _ascending(choose, size + 1), size


def _index(choose: Choices) -> float | None:
    return choose.one_of(None, choose.between(0.05, 2), choose.between(-0.5, 0.5))


@generates("q", "report", 0.5)
def _q(choose: Choices) -> Case:
    values, size = _tail(choose)
    j = choose.one_of(choose.integer(1, size), np.arange(1, size + 1))
    return tail_index.q(values, size, j, choose.integer(1, size - 1), _index(choose))


@generates("ks", "report", 0.5)
def _ks(choose: Choices) -> Case:
    values, size = _tail(choose)
    return tail_index.ks(values, size, choose.integer(1, size - 1), _index(choose))


@generates("Q1", "report")
def _q1(choose: Choices) -> Case:
    return tail_index.Q1(*_tail(choose), **choose.options(xik=(_index(choose),)))


@generates("xihat_ks", "report", 0.5)
def _xihat_ks(choose: Choices) -> Case:
    return tail_index.xihat_ks(*_tail(choose))


@generates("rc", "report", 0.1)
def _rc(choose: Choices) -> Case:
    field = Code("lambda held: held.x", "function(held) held$x")
    return tail_index.rc(x=_ascending(choose, 8, 2, 40)).seen_through(field)


@generates("bmHat", "report", 0.5)
def _bm_hat(choose: Choices) -> Case:
    n = choose.one_of(20, 5, 100)
    m, held = choose.integer(2, n), tail_index.rc(x=_ascending(choose, n))
    return choose.seeded(tail_index.bmHat(n, m, choose.integer(1, m), held))


@generates("Q2", "report", 0.2)
def _q2(choose: Choices) -> Case:
    eps, resamples = choose.one_of(0.1, 0.25, choose.between(0.01, 0.45)), choose.integer(1, 4)
    return choose.seeded(tail_index.Q2(_ascending(choose, 20, 8, 50), eps, resamples))


@generates("Q3", "report", 0.3)
def _q3(choose: Choices) -> Case:
    line = [choose.between(-0.2, 0.2), choose.between(0.8, 1.3)]
    options = {"gev": True, "coef_rf": [0.1, 1.1]} if choose.one_in(3) else {}
    eps, resamples = choose.between(0.75, 0.97), choose.one_of(8, 2, 20)
    return choose.seeded(
        tail_index.Q3(_ascending(choose, 80, 150), eps, resamples, line, **options)
    )


@generates("Q4", "report")
def _q4(choose: Choices) -> Case:
    size = choose.one_of(20, 5, 100)
    return tail_index.Q4(_ascending(choose, size), choose.integer(1, size))


@generates("mlgev", "report", 0.5)
def _mlgev(choose: Choices) -> Case:
    return tail_index.mlgev(choose.held(choose.with_gaps(evd.maxima(choose))))
