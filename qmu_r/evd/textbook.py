"""The textbook formulas of the GPD and the GEV, for the quick way through d, p and q."""

import math
from typing import Any

from qmu_r.rbase.distributions.body import Body

_LEAST_SHAPE = 1e-100  # A smaller one could underflow in a product.


def _hazard(m: Any, x: Any, loc: float, scale: float, shape: float) -> Any:
    """Minus the log of (1 + shape z)^(-1/shape). It is NaN or infinite outside the support."""
    z = (x - loc) / scale
    return m.log1p(shape * z) / shape if shape else z


def _point(m: Any, hazard: Any, loc: float, scale: float, shape: float) -> Any:
    return loc + scale * (m.expm1(shape * hazard) / shape if shape else hazard)


def _support(low: float, loc: float, scale: float, shape: float) -> tuple[float, float] | None:
    if 0 < abs(shape) < _LEAST_SHAPE:
        return None
    end = loc - scale / shape if shape else 0.0
    return (max(low, end), math.inf) if shape > 0 else (low, end if shape else math.inf)


GPD = Body(
    lambda loc, scale, shape: _support(loc, loc, scale, shape),
    lambda m, x, loc, scale, shape: (
        -(1 + shape) * _hazard(m, x, loc, scale, shape) - math.log(scale)
    ),
    lambda m, x, lower, *rest: (
        -m.expm1(-_hazard(m, x, *rest)) if lower else m.exp(-_hazard(m, x, *rest))
    ),
    lambda m, p, lower, *rest: _point(m, -(m.log1p(-p) if lower else m.log(p)), *rest),
)


def _gev_log_density(m: Any, x: Any, loc: float, scale: float, shape: float) -> Any:
    power = -_hazard(m, x, loc, scale, shape)
    return (1 + shape) * power - m.exp(power) - math.log(scale)


def _gev_tail(m: Any, x: Any, lower: bool, *parameters: float) -> Any:
    log_lower = -m.exp(-_hazard(m, x, *parameters))
    return m.exp(log_lower) if lower else -m.expm1(log_lower)


GEV = Body(
    lambda *parameters: _support(-math.inf, *parameters),
    _gev_log_density,
    _gev_tail,
    lambda m, p, lower, *rest: _point(m, -m.log(-(m.log(p) if lower else m.log1p(-p))), *rest),
)
