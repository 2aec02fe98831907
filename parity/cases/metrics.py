"""The report's metrics and intervals for one sample."""

from math import log, nan, sqrt

from parity.case import Case, Data, Function, Stops
from parity.cases.base_r import BEYOND_R
from parity.cases.data import (
    all_failures,
    bounded,
    dataset,
    heavy,
    integers,
    matrix,
    mostly_tied,
    no_failures,
    normal,
)

Metrics1 = Function("Metrics1", "report")
proportion = Function("CI.proportion", "report")
quantile = Function("CI.quantile", "report")
kde0 = Function("CI.kde0", "report")
Q5 = Function("Q5", "report")
Q6 = Function("Q6", "report")

TOO_FEW = "cannot bound"
fifty = dataset("fifty", normal.value[:50])
with_missing = dataset("with_missing", [*normal.value[:60], nan, nan])
sigma = Data("sigma", [[0.21845, -0.02968], [-0.02968, 0.0164]])
identity = Data("identity", [[1, 0], [0, 1]])

SAMPLES = [normal, heavy, bounded, integers, no_failures, all_failures]

CASES: list[Case] = [
    *(Metrics1(sample) for sample in SAMPLES),
    *(Metrics1(normal, phi=phi) for phi in (0, 1e-9, 0.5, 0.999, 1)),
    Metrics1([-1, 0]),
    Metrics1([-1, 0, 0, 2.5], 0.3),
    Metrics1([-1]).warns("interquartile range is 0"),
    Metrics1(mostly_tied).warns("interquartile range is 0"),
    Metrics1(with_missing).raises("M_vec must be free of missing values"),
    Metrics1(normal, 1.5).raises("phi must be"),
    *(proportion(sample) for sample in SAMPLES),
    *(proportion(sample, 0.95, Jeffreys=False) for sample in SAMPLES),
    proportion(heavy, conf_level=0.9999),
    proportion([0]),
    proportion(matrix),
    *(proportion(normal, [0.8, 0.95, 0.99], jeffreys) for jeffreys in (True, False)),
    quantile(matrix, 0.9),
    *(kde0(normal, [0.8, 0.95], adjust) for adjust in (False, True)),
    proportion(with_missing).warns("2 missing"),
    *(quantile(sample, 0.9) for sample in SAMPLES),
    *(quantile(sample, 0.5, 0.8, interpolate=False) for sample in SAMPLES),
    quantile(normal, 0.99),
    quantile(heavy, 0.99, conf_level=0.99),
    quantile(heavy, 0.01),
    quantile(heavy, 0.99, interpolate=False, fix_interval=False),
    # pbinom(1, 5, 0.5) is exactly half of 1 - 0.625.
    quantile([3, 1, 4, 1.5, 9], 0.5, 0.625),
    quantile([3, 1, 4, 1.5, 9], 0.5, 0.625, interpolate=False),
    quantile(mostly_tied, 0.5),
    quantile(fifty, 0.99).warns(TOO_FEW),
    quantile(fifty, 0.01).warns(TOO_FEW),
    quantile(fifty, 1 - 1e-6).warns(TOO_FEW),
    quantile([1, 2], 0.5).warns(TOO_FEW),
    *(quantile(fifty, p, interpolate=False).warns(TOO_FEW) for p in (0, 0.01, 0.99, 1)),
    quantile(fifty, 0.01, interpolate=False, fix_interval=False).warns(TOO_FEW),
    quantile(with_missing, 0.5).warns("Dropped 2 missing"),
    quantile([1, 2, 3], 0)
    .warns(TOO_FEW)
    .differs(r=[1.0], python=[1.0, 1.0], why="R loses the upper end when its rank is 1."),
    quantile([1, 2, 3], 1)
    .warns(TOO_FEW)
    .differs(r=[nan, 3.0], python=[3.0, 3.0], why="R's weight is 0/0 between equal values."),
    *(kde0(sample) for sample in (normal, bounded, integers, all_failures)),
    *(kde0(sample, 0.95, adjust=True) for sample in (integers, all_failures)),
    kde0(normal, adjust=True),
    kde0(heavy).warns("negative"),
    kde0(no_failures, 0.99).warns("negative"),
    kde0([-1, 0.5]),
    *(kde0([-901, -902, -904], adjust=adjust).warns("no width") for adjust in (False, True)),
    kde0(mostly_tied).warns("interquartile range is 0"),
    kde0(mostly_tied, adjust=True).raises("x"),
    kde0(with_missing).raises("x must be free of missing values"),
    kde0([1]).raises("at least 2 values"),
    *(Q5(0.736, 0.01, 10, 2.9, 3.7, shape) for shape in (1.07, 0, -0.3)),
    *(Q5(0.736, 0.01, 10, 2.9, 3.7, xi, True, sigma) for xi in (2.5, 1.07, 0.1, -0.3)),
    Q5(0.736, 0.01, 10, 2.9, 3.7, 4e-4, True, sigma).warns(BEYOND_R),
    Q5(0, 1e-6, 10, -2, 3.7, 0.5, std_err=True, sigma=sigma).warns(BEYOND_R),
    Q5(0.736, 0.01, 2, 2.9, 3.7, 1).warns("pi and MS are NaN"),
    Q5(0.736, 0.01, 2, 2.9, 3.7, 1, True, sigma).warns("pi and MS are NaN"),
    Q5(0.736, 0.3, 10, 2.9, 3.7, 1, True, sigma).warns("MTF is NaN"),
    Q5(0.736, 0, 2, 2.9, 3.7, 1, True, sigma).warns("pi and MS are NaN.*MTF is NaN"),
    Q5(0.736, 0.01, 20, 2.9, 3.7, -0.5).warns("fitted tail ends"),
    Q5(0.736, 0.01, 10, 2.9, -1, 1).raises("scale must be"),
    Q5(0.736, 0.01, 10, 2.9, 3.7, 1, std_err=True).raises("sigma must be"),
    # An exponential tail of rate 1 and share 1/2, one unit deep, with MTF at depth log 2.
    Q5(0.5, 0.25, 1, 0, 1, 0, True, identity)
    .warns(BEYOND_R)
    .differs(
        r={
            "qmu": (metrics := [(pi := 0.5 / 2.718281828459045), 1 - log(2), pi]),
            "t_qmu": (transformed := [log(pi / (1 - pi)), log(log(2)), log(pi)]),
            "se_qmu": [nan] * 3,
            "se_t_qmu": [nan] * 3,
        },
        python={
            "qmu": metrics,
            "t_qmu": transformed,
            "se_qmu": [pi * sqrt(1.25), log(2) * sqrt(1 + log(2) ** 2 / 4), pi / 2],
            "se_t_qmu": [sqrt(1.25) / (1 - pi), sqrt(1 + log(2) ** 2 / 4), 0.5],
        },
        why="R divides by the shape. The port takes the limit at 0.",
    ),
    Q5(0.5, 0.25, 1e20, 0, 1, 1)
    .warns(BEYOND_R)
    .differs(r=[0.0, 1e20, 5e-41], python=[5e-21, 1e20, 5e-41], why="1 - pgpd rounds to 0."),
    Q5(0.5, 0.5, 3, 2, 1, 1)
    .warns(BEYOND_R)
    .differs(r=Stops(), python=[0.25, 1.0, 0.125], why="qgpd refuses a probability of 0."),
    Q5(0.5, 1e-20, 3, 2, 1, 1)
    .warns(BEYOND_R)
    .differs(r=Stops(), python=[0.25, -5e19, 0.125], why="The probability rounds to 1."),
    Q5(0.5, 0.25, 2, 2, 1, 1)
    .warns(BEYOND_R)
    .differs(r=[0.5, -1.0, 0.0], python=[0.5, -1.0, 0.5], why="dgpd is 0 at the threshold itself."),
    Q6(0.736, 0.01, 10, 2.9, 1.16),
    *(Q6(0.736, 0.01, 10, 2.9, shape, True, 0.0051) for shape in (0.2, 1.16, 3)),
    Q6(0.9, 1e-6, 25, 1.4, 1.5, std_err=True, sigma=0.02),
    Q6(0.736, 0.01, 2, 2.9, 1.16, True, 0.0051).warns("pi and MS are NaN"),
    Q6(0.736, 0.3, 10, 2.9, 1.16, True, 0.0051).warns("MTF is NaN"),
    Q6(0.736, 0.01, 10, 2.9, -0.2).raises("shape must be"),
    Q6(0.5, 0.25, 1e20, 1, 1)
    .warns(BEYOND_R)
    .differs(r=[0.0, 1e20, 5e-41], python=[5e-21, 1e20, 5e-41], why="1 - pgpd rounds to 0."),
    Q6(0.5, 0.5, 2, 1, 1)
    .warns(BEYOND_R)
    .differs(r=Stops(), python=[0.25, 1.0, 0.125], why="qgpd refuses a probability of 0."),
    Q6(0.5, 0.25, 1, 1, 1)
    .warns(BEYOND_R)
    .differs(r=[0.5, -1.0, 0.0], python=[0.5, -1.0, 0.5], why="dgpd is 0 at the threshold itself."),
]
