"""The chance that an ordinary specimen fails, against stress: a binomial GLM (section 3.2)."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from qmu_r.binary.stages import Counts, log_complement
from qmu_r.checks import Floats


class NoEstimate(ValueError):
    """The likelihood has no maximum."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"there is no maximum-likelihood estimate, as {cause}")


class Response(ABC):
    """A fit to ``counts``, which has one stage for each level, ascending."""

    parameters: dict[str, float]
    log_likelihood: float

    def __init__(self, counts: Counts) -> None:
        self.counts = counts
        if not counts.failures.any():
            raise NoEstimate("no specimen has failed")
        if (counts.failures == counts.trials).all():
            raise NoEstimate("every specimen has failed")

    @abstractmethod
    def chance(self, levels: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, alpha: float) -> float: ...

    @abstractmethod
    def interval(self, alpha: float, conf_level: float) -> tuple[float, float]:
        """Return the profile-likelihood interval of `quantile`."""

    def fit_p_value(self) -> float:
        return self.counts.fit_p_value(self.log_likelihood, len(self.parameters))

    def _cutoff(self, conf_level: float) -> float:
        """Return the log-likelihood at the ends of a profile-likelihood interval."""
        return self.log_likelihood - special.chdtri(1, 1 - conf_level) / 2

    def _glm(self, link: str, terms: Floats, start: Any, offset: Floats | None = None) -> Floats:
        from statsmodels.genmod import families
        from statsmodels.genmod.generalized_linear_model import GLM

        outcomes = np.transpose([self.counts.failures, self.counts.trials - self.counts.failures])
        family = families.Binomial(getattr(families.links, link)())
        # statsmodels warns of separation at any exact fit, but the callers have ruled that out.
        with warnings.catch_warnings(action="ignore"):
            return GLM(outcomes, terms, family, offset).fit(start, tol=1e-11, maxiter=200).params


class ExponentialResponse(Response):
    """An exponential strength: the complementary log-log link, with the log stress as offset."""

    def __init__(self, counts: Counts) -> None:
        super().__init__(counts)
        levels, failures, trials = counts
        # Statsmodels clips chances, which bends the fit if a specimen survives a very high level.
        start = -math.log(levels @ (trials - failures / 2) / failures.sum())
        found = self._glm("CLogLog", np.ones((levels.size, 1)), [start], np.log(levels))[0]
        self._log_rate = _true_maximum(lambda x: self._loglik(x[0]), [found], [start])[0]
        self.log_likelihood = self._loglik(self._log_rate)
        self.parameters = {"rate": math.exp(self._log_rate)}

    def _loglik(self, log_rate: float) -> float:
        hazards = np.exp(np.minimum(log_rate + np.log(self.counts.levels), 600))
        return float(self.counts.log_likelihood(log_complement(hazards), -hazards))

    def chance(self, levels: Floats) -> Floats:
        return -np.expm1(-self.parameters["rate"] * levels)

    def quantile(self, alpha: float) -> float:
        return -math.log1p(-alpha) / self.parameters["rate"]

    def interval(self, alpha: float, conf_level: float) -> tuple[float, float]:
        cutoff = self._cutoff(conf_level)
        ends = [
            _crossing(lambda x: self._loglik(self._log_rate + x) - cutoff, direction)
            for direction in (1, -1)
        ]
        lower, upper = self.quantile(alpha) * np.exp(np.negative(ends))
        return lower, upper


class NormalResponse(Response):
    """A normal strength: the probit link. Internally, stress is scaled to run from -1 to 1."""

    def __init__(self, counts: Counts) -> None:
        super().__init__(counts)
        levels, failures, trials = counts
        if levels.size < 2:
            raise NoEstimate("one level cannot give both a mean and a standard deviation")
        if levels[failures < trials].max() <= levels[failures > 0].min():
            raise NoEstimate("no specimen passed at a level above one at which another failed")
        self._centre, self._unit = (levels[0] + levels[-1]) / 2, (levels[-1] - levels[0]) / 2
        self._x = (levels - self._centre) / self._unit
        # The likelihood is concave, so its slope at a flat response settles the sign.
        if (failures - trials * failures.sum() / trials.sum()) @ self._x <= 1e-9:
            raise NoEstimate("failures are no commoner at higher levels")
        found = self._glm("Probit", np.transpose([np.ones_like(self._x), self._x]), None)
        self._a, self._b = _true_maximum(
            lambda x: self._loglik(x[0] + x[1] * self._x), found, [0, 0]
        )
        self.log_likelihood = self._loglik(self._a + self._b * self._x)
        self.parameters = {"mean": self.quantile(0.5), "sd": self._unit / self._b}

    def _loglik(self, z: Floats) -> float:
        return float(self.counts.log_likelihood(special.log_ndtr(z), special.log_ndtr(-z)))

    def chance(self, levels: Floats) -> Floats:
        return special.ndtr((levels - self.parameters["mean"]) / self.parameters["sd"])

    def quantile(self, alpha: float) -> float:
        return float(self._centre + self._unit * (special.ndtri(alpha) - self._a) / self._b)

    def interval(self, alpha: float, conf_level: float) -> tuple[float, float]:
        z, cutoff, estimate = special.ndtri(alpha), self._cutoff(conf_level), self.quantile(alpha)

        def surplus(shift: float) -> float:
            gaps = self._x - (z - self._a) / self._b - shift
            gaps /= abs(gaps).max()
            best = optimize.minimize_scalar(lambda b: -self._loglik(z + abs(b) * gaps), (1, 2))
            return -best.fun - cutoff

        lower, upper = (
            estimate + self._unit * _crossing(surplus, direction) for direction in (-1, 1)
        )
        return lower, upper


RESPONSES: dict[str, Callable[[Counts], Response]] = {
    "exponential": ExponentialResponse,
    "normal": NormalResponse,
}


def _true_maximum(log_likelihood: Any, found: Any, start: Any) -> Floats:
    """Return ``found`` if it maximises the concave function, and otherwise search anew."""
    point = np.array(found, float)
    steps = 1e-4 * np.r_[np.eye(point.size), -np.eye(point.size)]
    if all(log_likelihood(point + step) <= log_likelihood(point) for step in steps):
        return point
    return optimize.minimize(lambda x: -log_likelihood(x), start, method="Powell", tol=1e-12).x


def _crossing(surplus: Any, direction: float) -> float:
    """Return where ``surplus``, positive at 0, falls to 0 in a direction, or else infinity."""
    near, far = 0.0, direction / 4
    while surplus(far) > 0:
        near, far = far, 4 * far
        if abs(far) > 1e9:
            return direction * math.inf
    return optimize.brentq(surplus, near, far, xtol=1e-10) if surplus(near) > 0 else near
