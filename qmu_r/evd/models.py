"""evd's likelihoods, with the rounding and the cut-offs that steer R's search, and its starts."""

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

# evd's negative log-likelihood outside the support, and the shape up to which fpot takes the limit.
OUTSIDE = 1e6
ZERO_SHAPE = sys.float_info.epsilon**0.3
_EULER = 0.58  # His constant, as evd rounds it for the Gumbel's mean.
# In place of an end of the support, evd's first fit has the quantile with this chance beyond it,
# or the level that one in so many exceedances passes.
_NEAR_THE_END, _FAR_EXCEEDANCES = 0.001, 100
_MOST_AT_ONCE = 2000  # Excesses. Up to this many, sixteen rows of them fit the processor's cache.


def sum_in_order(values: Floats) -> float:
    """The sum from first to last. The search's path magnifies any other rounding."""
    return np.add.accumulate(values).item(-1)


@np.errstate(all="ignore")
def _power(base: float, exponent: float) -> float:
    """Infinite or NaN where Python's own would raise an error."""
    return float(np.float_power(base, exponent))


def _gumbel_by_moments(values: Floats) -> tuple[float, float]:
    """The mean, and the scale."""
    return r_mean(values), math.sqrt(6 * r_var(values)) / math.pi


class Model(ABC):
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

    def short_of_the_end(self) -> "Model":
        """If a parameter is an end of the support, the model with a far quantile in its place.

        evd starts at the shape 0, which has no end. So it first fits this model, for a start.
        """
        return self

    def losses(self, points: Sequence[Sequence[float]]) -> list[float]:
        return [self.loss(*point) for point in points]

    def units(self, parameters: Parameters) -> Parameters:
        """For each parameter, a move that matters about as much as the others."""
        scale = abs(self.scale(*(parameters[name] for name in self.start)))
        return dict.fromkeys(self.start, scale) | {"shape": 1.0}


@dataclass(frozen=True, eq=False)
class Gev(Model):
    """The location is linear in the ``trends``. With ``prob``, a quantile takes its place."""

    values: Floats
    trends: dict[str, Floats] = field(default_factory=dict)
    prob: float | None = None

    @cached_property
    def start(self) -> Parameters:
        mean, scale = _gumbel_by_moments(self.values)
        first = {"loc": mean - _EULER * scale}
        if self.prob is not None:
            prob = self.short_of_the_end().prob or 0.0
            first = {"quantile": first["loc"] - scale * math.log(-math.log(1 - prob))}
        return first | {f"loc{x}": 0.0 for x in self.trends} | {"scale": scale, "shape": 0.0}

    def short_of_the_end(self) -> "Gev":
        inner = {0: _NEAR_THE_END, 1: 1 - _NEAR_THE_END}
        return replace(self, prob=inner[int(self.prob)]) if self.prob in inner else self

    def scale(self, *parameters: float) -> float:
        return parameters[-2]

    def units(self, parameters: Parameters) -> Parameters:
        spreads = {f"loc{name}": float(x.std()) or 1.0 for name, x in self.trends.items()}
        return super().units(parameters) | {x: parameters["scale"] / y for x, y in spreads.items()}

    def intercept(self, first: float, scale: float, shape: float) -> float:
        """The location where the trends are 0, from the first parameter.

        It is infinite if that parameter is an end which the support lacks at this shape.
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
class Gpd(Model):
    """Of the ``exceedances`` of a ``threshold``."""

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
        """All at once. For a small sample, numpy's overhead is half the time of one."""
        excesses, largest = self.excesses, self.largest
        if excesses.size > _MOST_AT_ONCE or not all(
            0 < scale < math.inf and abs(shape) > ZERO_SHAPE and shape * (largest / scale) > -1
            for scale, shape in points
        ):
            return super().losses(points)
        columns = [(scale, shape, 1 / shape + 1, math.log(1 / scale)) for scale, shape in points]
        scales, shapes, powers, log_rates = np.array(columns).T[:, :, None]
        terms = powers * c_log(1 + shapes * (excesses / scales)) - log_rates
        return np.add.accumulate(terms, axis=1)[:, -1].tolist()


@dataclass(frozen=True, eq=False)
class ReturnLevel(Model):
    """A GPD whose scale gives way to the level that one in so many ``exceedances`` passes."""

    gpd: Gpd
    exceedances: float
    # The shapes on the search's way that were too small for evd's formula, at which R stops.
    vanishing_shapes: list[float] = field(default_factory=list)

    @cached_property
    def start(self) -> Parameters:
        rise = self.gpd.start["scale"] * math.log(self.short_of_the_end().exceedances)
        return {"rlevel": self.gpd.threshold + rise, "shape": 0.0}

    def short_of_the_end(self) -> "ReturnLevel":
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
class PointProcess(Model):
    """The parameters are those of the GEV of a period's largest value.

    The ``values`` span so many ``periods``. See Coles (2001), equation 7.9.
    """

    gpd: Gpd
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
