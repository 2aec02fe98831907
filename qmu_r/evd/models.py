"""evd's likelihoods and starting values, with the rounding and cut-offs that steer R's search."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.rbase.libm import c_exp, c_log
from qmu_r.rbase.sums import r_mean, r_var

Parameters = dict[str, float]

OUTSIDE = 1e6  # evd's negative log-likelihood outside the support.
ZERO_SHAPE = sys.float_info.epsilon**0.3  # Up to this shape, fpot uses the formula for shape 0.
_EULER = 0.58  # Euler's constant, as evd rounds it for the Gumbel's mean.
# Where a parameter is an end of the support, evd's first fit puts a far quantile in its place.
_NEAR_THE_END = 0.001  # For the GEV, the quantile has this probability beyond it.
_FAR_EXCEEDANCES = 100  # For the GPD, one in this many exceedances passes it.
_MAX_BATCHED_EXCESSES = 2000  # Sixteen rows of this many excesses fit the processor's cache.


def sum_in_order(values: Floats) -> float:
    """Sum from first to last, as R does. The search magnifies any difference in rounding."""
    return np.add.accumulate(values).item(-1)


@np.errstate(all="ignore")
def _power(base: float, exponent: float) -> float:
    """Return base ** exponent, which is infinite or NaN where Python would raise an error."""
    return float(np.float_power(base, exponent))


def _gumbel_by_moments(values: Floats) -> tuple[float, float]:
    """Return the mean, and the Gumbel scale that matches the variance."""
    return r_mean(values), math.sqrt(6 * r_var(values)) / math.pi


class EvdModel(ABC):
    """A negative log-likelihood. Its methods take the parameters in the order of `start`."""

    @property
    @abstractmethod
    def start(self) -> Parameters:
        """Each parameter, with the value at which evd starts it."""

    @abstractmethod
    def loss(self, *parameters: float) -> float: ...

    @abstractmethod
    def scale(self, *parameters: float) -> float:
        """The scale of the GEV, or of the excesses' GPD."""

    def with_finite_quantile(self) -> "EvdModel":
        """Return the model, with a far quantile in place of a parameter that is an endpoint.

        evd starts at the shape 0, where the support has no end. So it first fits this model, to get
        starting values. A model without such a parameter returns itself.
        """
        return self

    def losses(self, points: Sequence[Sequence[float]]) -> list[float]:
        return [self.loss(*point) for point in points]

    def units(self, parameters: Parameters) -> Parameters:
        """Return a step for each parameter, such that all steps matter about equally."""
        scale = abs(self.scale(*(parameters[name] for name in self.start)))
        return dict.fromkeys(self.start, scale) | {"shape": 1.0}


@dataclass(frozen=True, eq=False)
class GevModel(EvdModel):
    """The GEV, with a location linear in ``trends``. With ``prob``, a quantile replaces loc."""

    values: Floats
    trends: dict[str, Floats] = field(default_factory=dict)
    prob: float | None = None

    @cached_property
    def start(self) -> Parameters:
        mean, scale = _gumbel_by_moments(self.values)
        first = {"loc": mean - _EULER * scale}
        if self.prob is not None:
            prob = self.with_finite_quantile().prob or 0.0
            first = {"quantile": first["loc"] - scale * math.log(-math.log(1 - prob))}
        return first | {f"loc{x}": 0.0 for x in self.trends} | {"scale": scale, "shape": 0.0}

    def with_finite_quantile(self) -> "GevModel":
        inner = {0: _NEAR_THE_END, 1: 1 - _NEAR_THE_END}
        return replace(self, prob=inner[int(self.prob)]) if self.prob in inner else self

    def scale(self, *parameters: float) -> float:
        return parameters[-2]

    def units(self, parameters: Parameters) -> Parameters:
        spreads = {f"loc{name}": float(x.std()) or 1.0 for name, x in self.trends.items()}
        return super().units(parameters) | {
            name: parameters["scale"] / sd for name, sd in spreads.items()
        }

    def intercept(self, first: float, scale: float, shape: float) -> float:
        """Return the location where the trends are 0, given the ``first`` parameter.

        That parameter is loc or a quantile. The result is infinite if the quantile is an end of the
        support that does not exist at this shape.
        """
        if self.prob is None:
            return first
        hazard = -math.log(1 - self.prob) if self.prob < 1 else math.inf
        if shape == 0:
            return first + scale * float(c_log(hazard))
        return first + scale / shape * (1 - _power(hazard, -shape))

    def loss(self, *parameters: float) -> float:
        first, *slopes, scale, shape = parameters
        if scale <= 0 or not math.isfinite(loc := self.intercept(first, scale, shape)):
            return OUTSIDE
        terms: list[Any] = [
            slope * x for slope, x in zip(slopes, self.trends.values(), strict=True)
        ]
        locs: Any = reduce(add, [loc, *terms] if self.prob is None else [*terms, loc])
        z = (self.values - locs) / scale
        log_rate = float(c_log(1 / scale))
        if shape == 0:
            return sum_in_order(z - log_rate + c_exp(-z))
        bases = 1 + shape * z
        if bases.min() <= 0:
            return OUTSIDE
        hazards = np.float_power(bases, -1 / shape)
        return sum_in_order(hazards - log_rate + (1 / shape + 1) * c_log(bases))


@dataclass(frozen=True, eq=False)
class GpdModel(EvdModel):
    """The GPD of the ``exceedances`` of a ``threshold``."""

    exceedances: Floats
    threshold: float

    @cached_property
    def excesses(self) -> Floats:
        return self.exceedances - self.threshold

    @cached_property
    def largest(self) -> float:
        return float(self.excesses.max())

    @cached_property
    def start(self) -> Parameters:
        return {"scale": r_mean(self.exceedances) - self.threshold, "shape": 0.0}

    def scale(self, *parameters: float) -> float:
        return parameters[0]

    def loss(self, *parameters: float) -> float:
        scale, shape = parameters
        if not scale > 0:
            return OUTSIDE
        terms = self.excesses / scale
        if abs(shape) > ZERO_SHAPE:
            if 1 + shape * (self.largest / scale) <= 0:
                return OUTSIDE
            terms *= shape
            terms += 1.0
            terms = c_log(terms)
            terms *= 1 / shape + 1
        terms -= math.log(1 / scale) if scale < math.inf else -math.inf
        return sum_in_order(terms)

    def losses(self, points: Sequence[Sequence[float]]) -> list[float]:
        """Return all losses at once, since numpy's overhead is half the time for a small sample."""
        excesses, largest = self.excesses, self.largest
        if excesses.size > _MAX_BATCHED_EXCESSES or not all(
            0 < scale < math.inf and abs(shape) > ZERO_SHAPE and shape * (largest / scale) > -1
            for scale, shape in points
        ):
            return super().losses(points)
        columns = [(scale, shape, 1 / shape + 1, math.log(1 / scale)) for scale, shape in points]
        scales, shapes, powers, log_rates = np.array(columns).T[:, :, None]
        terms = powers * c_log(1 + shapes * (excesses / scales)) - log_rates
        return np.add.accumulate(terms, axis=1)[:, -1].tolist()


@dataclass(frozen=True, eq=False)
class ReturnLevelModel(EvdModel):
    """The GPD with a return level in place of its scale. One in ``exceedances`` passes it."""

    gpd: GpdModel
    exceedances: float
    # The shapes that the search tried which were too small for evd's formula. R stops at them.
    vanishing_shapes: list[float] = field(default_factory=list)

    @cached_property
    def start(self) -> Parameters:
        rise = self.gpd.start["scale"] * math.log(self.with_finite_quantile().exceedances)
        return {"rlevel": self.gpd.threshold + rise, "shape": 0.0}

    def with_finite_quantile(self) -> "ReturnLevelModel":
        return replace(self, exceedances=_FAR_EXCEEDANCES) if math.isinf(self.exceedances) else self

    def scale(self, *parameters: float) -> float:
        rise, shape = parameters[0] - self.gpd.threshold, parameters[1]
        growth = _power(self.exceedances, shape) - 1
        if shape and not growth:
            self.vanishing_shapes.append(shape)
        return shape * rise / growth if growth else rise / math.log(self.exceedances)

    def loss(self, *parameters: float) -> float:
        return self.gpd.loss(self.scale(*parameters), parameters[1])


@dataclass(frozen=True, eq=False)
class PointProcessModel(EvdModel):
    """The point process, whose parameters are those of the GEV of a period's largest value.

    ``periods`` is the number of periods that the ``values`` span. See Coles (2001), equation 7.9.
    """

    gpd: GpdModel
    values: Floats
    periods: float

    @cached_property
    def start(self) -> Parameters:
        mean, scale = _gumbel_by_moments(self.values)
        return {
            "loc": mean + (math.log(self.periods) - _EULER) * scale,
            "scale": scale,
            "shape": 0.0,
        }

    def scale(self, *parameters: float) -> float:
        loc, scale, shape = parameters
        return scale + shape * (self.gpd.threshold - loc)

    def loss(self, *parameters: float) -> float:
        loc, scale, shape = parameters
        if scale <= 0:
            return OUTSIDE
        z, start = (self.gpd.exceedances - loc) / scale, (self.gpd.threshold - loc) / scale
        log_rate = float(c_log(1 / scale))
        if abs(shape) <= ZERO_SHAPE:
            return sum_in_order(np.append(self.periods * c_exp(-start), z - log_rate))
        bases, base = 1 + shape * z, 1 + shape * start
        if bases.min() <= 0 or base <= 0:
            return OUTSIDE
        expected = self.periods * _power(base, -1 / shape)
        return sum_in_order(np.append(expected, (1 / shape + 1) * c_log(bases) - log_rate))
