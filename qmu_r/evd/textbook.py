"""The d, p and q functions of the GPD and the GEV, from one set of formulas.

Each formula takes ``m``, which supplies the elementary functions for a number or for arrays.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.errors import warn
from qmu_r.rbase.distributions import body
from qmu_r.rbase.distributions.body import OF_ARRAYS, Body, for_parameter
from qmu_r.rbase.distributions.r_limits import LOST_IN_A_SUM, WARNING
from qmu_r.rbase.recycling import float_if_scalar, recycle

# A smaller shape acts as 0 to the last digit, and could underflow in a product.
_LEAST_SHAPE = 1e-100
# evd computes 1 + shape z, which keeps fewer than nine digits of a shape below this.
CANCELLING_SHAPE = 1e-4


def _hazard(m: Any, x: Any, loc: Any, scale: Any, shape: float) -> Any:
    """Return -log((1 + shape z)^(-1/shape)), which is NaN or infinite outside the support."""
    z = (x - loc) / scale
    return m.log1p(shape * z) / shape if abs(shape) > _LEAST_SHAPE else z


def _value_at_hazard(m: Any, hazard: Any, loc: Any, scale: Any, shape: float) -> Any:
    """Return the x at which `_hazard` equals ``hazard``."""
    return loc + scale * (m.expm1(shape * hazard) / shape if abs(shape) > _LEAST_SHAPE else hazard)


def _gev_support(loc: Any, scale: Any, shape: float) -> tuple[Any, Any]:
    if shape == 0:
        return -math.inf, math.inf
    return (loc - scale / shape, math.inf) if shape > 0 else (-math.inf, loc - scale / shape)


def _gpd_log_density(m: Any, x: Any, loc: Any, scale: Any, shape: float) -> Any:
    return -(1 + shape) * _hazard(m, x, loc, scale, shape) - for_parameter(scale).log(scale)


def _gpd_tail(m: Any, x: Any, lower: bool, *parameters: Any) -> Any:
    log_upper = -_hazard(m, x, *parameters)
    return -m.expm1(log_upper) if lower else m.exp(log_upper)


def _gev_log_density(m: Any, x: Any, loc: Any, scale: Any, shape: float) -> Any:
    power = -_hazard(m, x, loc, scale, shape)
    return (1 + shape) * power - m.exp(power) - for_parameter(scale).log(scale)


def _gev_tail(m: Any, x: Any, lower: bool, *parameters: Any) -> Any:
    log_lower = -m.exp(-_hazard(m, x, *parameters))
    return m.exp(log_lower) if lower else -m.expm1(log_lower)


def _is_accurate_in_r(loc: Any, scale: Any, shape: float) -> bool:
    """Return whether evd's formulas keep their digits at this shape."""
    return not 0 < abs(shape) < CANCELLING_SHAPE


@dataclass(frozen=True)
class ExtremeValueFamily:
    """A distribution's ``formulas``, and the tails for which evd subtracts from 1.

    ``subtracted_in_p`` and ``subtracted_in_q`` list the values of ``lower_tail`` at which evd's p
    and q functions do so. evd loses the digits of such a tail where it is small, so the port warns
    there that its own accurate value differs from R's.
    """

    formulas: Body
    subtracted_in_p: tuple[bool, ...]
    subtracted_in_q: tuple[bool, ...]

    def d(self, x: Any, log: bool, parameters: tuple[Any, Any, float]) -> Any:
        formula = body.log_density if checks.flag("log", log) else body.density
        if (found := self.formulas.of_all(formula, "x", x, True, parameters)) is not None:
            return found
        *_, shape = parameters
        points, *own = recycle(x=checks.array("x", x), loc=parameters[0], scale=parameters[1])
        with np.errstate(all="ignore"):
            low, high = self.formulas.support(*own, shape)
            logs = self.formulas.log_density(OF_ARRAYS, points, *own, shape)
            # Just inside an end, the formula's base may still round to 0 or below.
            is_outside = (points <= low) | (points >= high) | ~(logs < np.inf)
            logs = np.where(is_outside & ~np.isnan(points), -np.inf, logs)
            # At an infinite point, evd may subtract one infinity from another.
            if not _is_accurate_in_r(*parameters) or (shape <= 0 and np.isinf(points).any()):
                warn(WARNING)
            return float_if_scalar(logs if log else OF_ARRAYS.exp(logs))

    def p(self, q: Any, lower_tail: bool, parameters: tuple[Any, Any, float]) -> Any:
        lower, shape = checks.flag("lower_tail", lower_tail), parameters[2]
        found = self.formulas.of_all(body.tail, "q", q, lower, parameters)
        if found is not None and not (lower in self.subtracted_in_p and is_lost(found, shape)):
            return found
        points, *own = recycle(q=checks.array("q", q), loc=parameters[0], scale=parameters[1])
        with np.errstate(all="ignore"):
            low, high = self.formulas.support(*own, shape)
            found = self.formulas.tail(OF_ARRAYS, points, lower, *own, shape)
        is_inside = (points > low) & (points < high) & ~np.isnan(found)
        found = np.where(is_inside | np.isnan(points), found, (points > own[0]) == lower)
        is_small = lower in self.subtracted_in_p and is_lost(found[is_inside], shape)
        if is_small or not _is_accurate_in_r(*parameters):
            warn(WARNING)
        return float_if_scalar(found)

    def q(self, p: Any, lower_tail: bool, parameters: tuple[Any, Any, float]) -> Any:
        lower, shape = checks.flag("lower_tail", lower_tail), parameters[2]
        found = self.formulas.of_all(body.quantile, "p", p, lower, parameters)
        if found is None:
            p = checks.array("p", p)
            checks.require("p", p, ~((p <= 0) | (p >= 1)), "above 0 and below 1")
            levels, *own = recycle(p=p, loc=parameters[0], scale=parameters[1])
            assert self.formulas.quantile is not None
            with np.errstate(all="ignore"):
                found = float_if_scalar(
                    self.formulas.quantile(OF_ARRAYS, levels, lower, *own, shape)
                )
        is_small = lower in self.subtracted_in_q and is_lost(p, shape)
        if is_small or not _is_accurate_in_r(*parameters):
            warn(WARNING)
        return found


def is_lost(tails: Any, shape: float) -> bool:
    """Return whether one of these probabilities is too small to keep its digits in a sum with 1."""
    least = LOST_IN_A_SUM / min(abs(shape) or 1, 1)
    return tails < least if type(tails) is float else bool(np.count_nonzero(np.less(tails, least)))


GPD = ExtremeValueFamily(
    Body(
        _is_accurate_in_r,
        lambda loc, scale, shape: (loc, _gev_support(loc, scale, shape)[1]),
        _gpd_log_density,
        _gpd_tail,
        lambda m, p, lower, *rest: _value_at_hazard(
            m, -(m.log1p(-p) if lower else m.log(p)), *rest
        ),
    ),
    subtracted_in_p=(True, False),
    subtracted_in_q=(True,),
)
GEV = ExtremeValueFamily(
    Body(
        _is_accurate_in_r,
        _gev_support,
        _gev_log_density,
        _gev_tail,
        lambda m, p, lower, *rest: _value_at_hazard(
            m, -m.log(-(m.log(p) if lower else m.log1p(-p))), *rest
        ),
    ),
    subtracted_in_p=(False,),
    subtracted_in_q=(False,),
)
