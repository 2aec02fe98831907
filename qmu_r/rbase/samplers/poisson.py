"""Poisson variates, and the geometric and negative binomial, which are mixtures of them.

Sources: Ahrens and Dieter (1982), ACM Trans. Math. Softw. 8, 163-179, algorithm PD; Devroye
(1986), Non-Uniform Random Variate Generation, chapter 10.
"""

import math

from qmu_r.rbase.samplers.gamma import gamma
from qmu_r.rbase.samplers.normal_quantile import polynomial
from qmu_r.rbase.samplers.standard import (
    Constants,
    Uniforms,
    normal,
    standard_exponential,
)

# Algorithm PD's coefficients a7 to a0.
_A = (0.125006, -0.1384794, 0.1421878, -0.1661269, 0.2000118, -0.2500068, 0.3333333, -0.5)
_FACTORIALS = tuple(float(math.factorial(k)) for k in range(10))
_NORMAL_PEAK = 1 / math.sqrt(2 * math.pi)
INVERTED_BELOW = 10  # Smaller means are drawn by inversion,
LARGEST_INVERTED = 35  # which starts again if it passes this count.
_ALL_WHOLE = 2.0**52  # From here on every float is a whole number.


def poisson_setup(mu: float, unused: float) -> Constants:
    return mu, math.exp(-mu) if mu < INVERTED_BELOW else math.sqrt(mu)


def poisson(uniforms: Uniforms, constants: Constants) -> float:
    mu, prepared = constants
    if mu >= INVERTED_BELOW:
        return _from_normal(uniforms, mu, prepared) if mu < math.inf else math.nan
    while mu:
        u, k = next(uniforms), 0.0
        mass = total = prepared
        while u > total and k < LARGEST_INVERTED:
            k += 1.0
            mass *= mu / k
            total += mass
        if u <= total:
            return k
    return 0.0


def _floor(x: float) -> float:
    return float(math.floor(x)) if x < _ALL_WHOLE else x


def _from_normal(uniforms: Uniforms, mu: float, s: float) -> float:
    """Draw a normal's floor, which is usually accepted, or else draw from under a Laplace hat."""
    g = normal(uniforms, (mu, s))
    if g >= 0:
        k = _floor(g)
        if k >= _floor(mu - 1.1484):
            return k
        u, gap = next(uniforms), mu - k
        if 6 * mu * mu * u >= gap * gap * gap:
            return k
        px, py, fx, fy = _masses(k, mu, s)
        if fy - u * fy <= py * math.exp(px - fx):
            return k
    while True:
        e = standard_exponential(uniforms)
        u = 2 * next(uniforms) - 1
        t = 1.8 + math.copysign(e, u)
        if t > -0.6744:
            k = _floor(mu + s * t)
            px, py, fx, fy = _masses(k, mu, s)
            if 0.1069 / mu * abs(u) <= py * math.exp(px + e) - fy * math.exp(fx + e):
                return k


def _masses(k: float, mu: float, s: float) -> Constants:
    """Procedure F: the Poisson's mass at k is py exp(px), and the discrete normal's fy exp(fx)."""
    gap = mu - k
    if k < 10:
        px, py = -mu, math.pow(mu, k) / _FACTORIALS[int(k)]
    else:
        delta = 1 / 12 / k
        delta -= 4.8 * delta * delta * delta
        v = gap / k
        px = k * v * v * polynomial(_A, v) if abs(v) <= 0.25 else k * math.log(1 + v) - gap
        px, py = px - delta, _NORMAL_PEAK / math.sqrt(k)
    b1 = 1 / 24 / mu
    b2 = 0.3 * b1 * b1
    c3 = b1 * b2 / 7
    c = (c3, b2 - 15 * c3, b1 - 6 * b2 + 45 * c3, 1 - b1 + 3 * b2 - 15 * c3)
    x = (0.5 - gap) / s
    return px, py, -0.5 * x * x, _NORMAL_PEAK / s * polynomial(c, x * x)


def geometric(uniforms: Uniforms, constants: Constants) -> float:
    # The exponential is drawn even where the odds of failure are 0.
    return poisson(uniforms, poisson_setup(standard_exponential(uniforms) * constants[1], 0.0))


def negative_binomial(uniforms: Uniforms, constants: Constants) -> float:
    return poisson(uniforms, poisson_setup(gamma(uniforms, constants), 0.0))
