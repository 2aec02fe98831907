"""The normal quantile as R computes it: Wichura (1988), Appl. Stat. 37, 477-484, algorithm AS 241.

scipy's differs in the last bit, which a fit to the draws can magnify ten million times.
"""

import math
import statistics
from collections.abc import Callable

import numpy as np

from qmu_r.checks import Floats
from qmu_r.rbase.libm import c_log

# The paper's three ratios of polynomials, from the highest power down.
# fmt: off
_A = (2509.0809287301226727, 33430.575583588128105, 67265.770927008700853, 45921.953931549871457,
      13731.693765509461125, 1971.5909503065514427, 133.14166789178437745, 3.387132872796366608)
_B = (5226.495278852854561, 28729.085735721942674, 39307.89580009271061, 21213.794301586595867,
      5394.1960214247511077, 687.1870074920579083, 42.313330701600911252, 1.0)
_C = (7.7454501427834140764e-4, 0.0227238449892691845833, 0.24178072517745061177,
      1.27045825245236838258, 3.64784832476320460504, 5.7694972214606914055,
      4.6303378461565452959, 1.42343711074968357734)
_D = (1.05075007164441684324e-9, 5.475938084995344946e-4, 0.0151986665636164571966,
      0.14810397642748007459, 0.68976733498510000455, 1.6763848301838038494,
      2.05319162663775882187, 1.0)
_E = (2.01033439929228813265e-7, 2.71155556874348757815e-5, 0.0012426609473880784386,
      0.026532189526576123093, 0.29656057182850489123, 1.7848265399172913358,
      5.4637849111641143699, 6.6579046435011037772)
_F = (2.04426310338993978564e-15, 1.4215117583164458887e-7, 1.8463183175100546818e-5,
      7.868691311456132591e-4, 0.0148753612908506148525, 0.13692988092273580531,
      0.59983220655588793769, 1.0)
# fmt: on


def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule, for coefficients from the highest power down."""
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


def plain_quantile(p: float, mean: float, sd: float) -> float:
    q = p - 0.5
    if abs(q) <= 0.425:
        r = 0.180625 - q * q
        return mean + sd * (q * polynomial(_A, r) / polynomial(_B, r))
    r = math.sqrt(-math.log(min(p, 1 - p)))
    if r <= 5:
        return mean + sd * math.copysign(polynomial(_C, r - 1.6) / polynomial(_D, r - 1.6), q)
    return mean + sd * math.copysign(polynomial(_E, r - 5) / polynomial(_F, r - 5), q)


def _quickest() -> Callable[[float, float, float], float]:
    """Return CPython's C version of the algorithm, unless its compiler changed the rounding."""
    in_c = getattr(statistics, "_normal_dist_inv_cdf", plain_quantile)
    probes = [(base**-power, 0.3, 1.7) for base in (1.1, 3.0) for power in range(1, 40)]
    return in_c if all(in_c(*each) == plain_quantile(*each) for each in probes) else plain_quantile


quantile = _quickest()


def _polynomials(coefficients: tuple[float, ...], x: Floats) -> Floats:
    total = coefficients[0] * x
    for coefficient in coefficients[1:-1]:
        total += coefficient
        total *= x
    total += coefficients[-1]
    return total


def quantiles(p: Floats) -> Floats:
    """The standard `quantile` of a vector."""
    q = p - 0.5
    r = 0.180625 - q * q
    found = q * _polynomials(_A, r) / _polynomials(_B, r)
    tails = np.flatnonzero(np.abs(q) > 0.425)
    r = np.sqrt(-c_log(np.minimum(p[tails], 1 - p[tails])))
    sizes = _polynomials(_C, r - 1.6) / _polynomials(_D, r - 1.6)
    if (far := r > 5).any():
        sizes[far] = _polynomials(_E, r[far] - 5) / _polynomials(_F, r[far] - 5)
    found[tails] = np.copysign(sizes, q[tails])
    return found
