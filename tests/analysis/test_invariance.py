"""What must not change a result: the order of things, their units, and how rows are counted."""

import numpy as np
import pytest

from qmu_r import analyze, analyze_system

pytestmark = pytest.mark.filterwarnings("ignore::qmu_r.errors.QMUWarning")

RNG = np.random.default_rng(3)
LOT, AGE, COUNTS = np.arange(90) // 10, RNG.random(90) * 10, RNG.integers(1, 4, 90)
LIVES = 100 * np.exp((RNG.normal(size=90) + RNG.normal(size=9)[LOT] / 2 - AGE / 8) / 10)
STOPPED = {"performance": LIVES.clip(max=97), "censored": LIVES > 97}
RECORDS = [
    ("auto", {"lot": LOT}),
    ("auto", {"covariate": AGE}),
    ("auto", {"lot": LOT, "covariate": AGE}),
    ("auto", STOPPED),
    ("normal", {"lot": LOT}),
    ("lognormal", {"lot": LOT, "covariate": AGE}),
    ("weibull", {"covariate": AGE}),
    ("weibull", STOPPED | {"covariate": AGE}),
    ("weibull", STOPPED | {"covariate": AGE, "lot": LOT}),
    ("lognormal", {"upper_end": LIVES + 4, "lot": LOT}),
]
records = pytest.mark.parametrize(
    ("method", "columns"),
    [
        pytest.param(method, {"performance": LIVES} | columns, id=f"{method}-{'-'.join(columns)}")
        for method, columns in RECORDS
    ],
)


def figures(method, columns, unit=1.0):
    found = analyze(
        **columns, threshold=78 * unit, fail_when="below", method=method, assume_independent=True
    )
    scaled = (found.pi, 1), (found.mtf, 1 / unit), (found.ms, unit)
    ends = [x * factor for each, factor in scaled for x in (each.lower, each.estimate, each.upper)]
    return [*ends, found.n, found.failures, found.censored]


@records
def test_the_order_of_the_rows_does_not_matter(method, columns):
    order = np.random.default_rng(4).permutation(90)
    shuffled = {name: column[order] for name, column in columns.items()}
    assert figures(method, shuffled) == pytest.approx(figures(method, columns), rel=1e-5)


@records
def test_units_do_not_matter(method, columns):
    other = columns | {x: columns[x] * 1e-6 for x in ("performance", "upper_end") if x in columns}
    if "covariate" in columns:
        other["covariate"] = 1990 + 8760 * AGE
    assert figures(method, other, 1e-6) == pytest.approx(figures(method, columns), rel=1e-5)


@records
def test_counts_are_repeated_rows(method, columns):
    repeated = {name: column.repeat(COUNTS) for name, column in columns.items()}
    counted = figures(method, columns | {"counts": COUNTS})
    assert counted == pytest.approx(figures(method, repeated), rel=1e-5)


def parts():
    rng = np.random.default_rng(5)
    age = rng.random(200) * 10
    strength = 100 * np.exp(rng.normal(size=200) / 10 - age / 50)
    below = {"performance": strength, "threshold": 65, "fail_when": "below"}
    return {
        "a": analyze(**below, method="lognormal", covariate=age),
        "b": analyze(rng.normal(-20, 10, 200) + np.linspace(-8, 8, 200)),
        "c": analyze(rng.normal(-15, 10, 200)),
    }


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(
    "diagrams",
    [
        ("series(a, b)", "series(b, a)"),
        ("series(a, parallel(b, c))", "series(parallel(c, b), a)"),
        ("k_of_n(2, a, b, c)", "k_of_n(2, c, a, b)"),
    ],
)
def test_the_order_of_a_diagram_or_of_its_components_does_not_matter(diagrams, paired):
    given = parts()
    one = analyze_system(given, diagrams[0], paired=paired).pi
    other = analyze_system(dict(reversed(given.items())), diagrams[1], paired=paired).pi
    assert (other.lower, other.estimate, other.upper) == pytest.approx(
        (one.lower, one.estimate, one.upper), rel=1e-6
    )
