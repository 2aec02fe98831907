"""Gamma variates, and the t and F that are made of them.

Sources: Ahrens and Dieter (1974), Computing 12, 223-246, algorithm GS, for shapes below 1; and
(1982), Commun. ACM 25, 47-54, algorithm GD, for the rest.
"""

import math

from qmu_r.rbase.samplers.normal_quantile import polynomial
from qmu_r.rbase.samplers.standard import (
    STANDARD,
    Constants,
    Uniforms,
    normal,
    standard_exponential,
)

# Algorithm GD's coefficients q7 to q1 and a7 to a1.
_Q = (2.424e-4, 2.4511e-4, -7.388e-5, 0.00144121, 0.00801191, 0.02083148, 0.04166669)
_A = (0.1233795, -0.1367177, 0.1423657, -0.1662921, 0.2000062, -0.250003, 0.3333333)
_INVERSE_E = math.exp(-1)


def gamma_setup(shape: float, scale: float) -> Constants:
    if shape < 1:
        return shape, scale, 0.0, 0.0
    return shape, scale, math.sqrt(shape - 0.5), polynomial(_Q, 1 / shape) * (1 / shape)


def gamma(uniforms: Uniforms, constants: Constants) -> float:
    """Draw a gamma variate. From shape 1 on it is (s + t/2)^2, where t is nearly normal."""
    shape, scale, s, q0 = constants
    if shape < 1 or scale == 0:
        return scale * _small_gamma(uniforms, shape) if shape and scale else 0.0
    t = normal(uniforms, STANDARD)
    x = s + 0.5 * t
    if t < 0:
        u = next(uniforms)
        squeezed = (5.656854 - 12 * s) * u <= t * t * t
        if not (squeezed or (x > 0 and math.log(1 - u) <= _log_ratio(t, shape, s, q0))):
            x = s + 0.5 * _from_laplace_hat(uniforms, shape, s, q0)
            return scale * x * x  # Here R rounds in this order.
    return scale * (x * x)


def _small_gamma(uniforms: Uniforms, shape: float) -> float:
    """Draw by rejection from a power law below 1 and an exponential above it."""
    area = 1 + _INVERSE_E * shape
    while True:
        p = area * next(uniforms)
        if p < 1:
            x = threshold = math.exp(math.log(p) / shape)
        else:
            x = -math.log((area - p) / shape)
            threshold = (1 - shape) * math.log(x)
        if standard_exponential(uniforms) >= threshold:
            return x


def _log_ratio(t: float, shape: float, s: float, q0: float) -> float:
    """The log of the ratio of t's density to the normal one."""
    v = t / (2 * s)
    if abs(v) <= 0.25:
        return q0 + 0.5 * t * t * (polynomial(_A, v) * v)
    return q0 - s * t + 0.25 * t * t + 2 * (shape - 0.5) * math.log(1 + v)


def _from_laplace_hat(uniforms: Uniforms, shape: float, s: float, q0: float) -> float:
    # The hat's centre b, spread sigma and height c.
    if shape <= 3.686:
        b, sigma, c = 0.463 + s + 0.178 * (shape - 0.5), 1.235, 0.195 / s - 0.079 + 0.16 * s
    elif shape <= 13.022:
        b, sigma, c = 1.654 + 0.0076 * (shape - 0.5), 1.68 / s + 0.275, 0.062 / s + 0.024
    else:
        b, sigma, c = 1.77, 0.75, 0.1515 / s
    while True:
        e = standard_exponential(uniforms)
        u = 2 * next(uniforms) - 1
        t = b + math.copysign(sigma * e, u)
        if t >= -0.71874483771719:
            q = _log_ratio(t, shape, s, q0)
            if q > 0 and c * abs(u) <= math.expm1(q) * math.exp(e - 0.5 * t * t):
                return t


def t_setup(df: float, unused: float) -> tuple[float, Constants]:
    return df, gamma_setup(df / 2, 2.0)


def t(uniforms: Uniforms, constants: tuple[float, Constants]) -> float:
    df, chi_squared = constants
    z = normal(uniforms, STANDARD)
    if df == math.inf:
        return z
    # With df near 0 the chi-squared can underflow, and R's draw is infinite too.
    root = math.sqrt(gamma(uniforms, chi_squared) / df)
    return z / root if root else z * math.inf


def f_setup(df1: float, df2: float) -> tuple[float, Constants, float, Constants]:
    return df1, gamma_setup(df1 / 2, 2.0), df2, gamma_setup(df2 / 2, 2.0)


def f(uniforms: Uniforms, constants: tuple[float, Constants, float, Constants]) -> float:
    df1, first, df2, second = constants
    above = gamma(uniforms, first) / df1 if df1 < math.inf else 1.0
    below = gamma(uniforms, second) / df2 if df2 < math.inf else 1.0
    return above / below if below else above * math.inf
