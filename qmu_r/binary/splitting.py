"""`SplittingDesign`, which reaches a rare failure through a series of commoner ones."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from qmu_r import checks
from qmu_r.binary.campaign import POOR_FIT, Campaign, StrengthEstimate, other_of
from qmu_r.binary.distributions import SPLITTING_DISTRIBUTIONS
from qmu_r.binary.divergence import DIVERGENCES, MinimumDivergence
from qmu_r.binary.pooled import Posterior
from qmu_r.binary.stages import Counts, Stage
from qmu_r.binary.stagewise import Stagewise
from qmu_r.checks import Floats

METHODS = ("pooled", "ml", "enhanced", *DIVERGENCES)

_DEEPEST = 200.0  # The log of the largest ratio of levels, which keeps every hazard finite.
_LEAST_FALL = 1e-9  # Each proposed level is below the last by at least this share.


@lru_cache(maxsize=8)
def _posterior(model: str, stages: tuple[Stage, ...]) -> Posterior:
    return Posterior(SPLITTING_DISTRIBUTIONS[model], Counts.of(stages))


class SplittingDesign(Campaign):
    """A campaign that reaches a rare failure in stages, each at a lower stress.

    **Each stage after the first needs specimens drawn from those that would fail at the level
    before it.** With ordinary specimens the result is wrong.

    Parameters
    ----------
    alpha
        The share of parts that may fail at the stress sought.
    first_level
        The first stress, at which about a share ``p`` should fail.
    model
        The distribution of 1/strength: "gpd" or "weibull".
    p
        About the share that each stage should fail. There are ``n_stages`` = ceil(log alpha /
        log p) stages, and the attribute ``p`` is then alpha^(1 / n_stages).
    method
        "pooled" is the median of a posterior from all stages. The others are the estimators of
        Broniatowski and Miranda (2019). "ml" fits the latest stage alone, and "enhanced" the latest
        two. "kl", "hellinger" and "l1" take the fit nearest to all stages' shares of failures, by
        Kullback and Leibler's divergence, or by the Hellinger or L1 distance.

    Examples
    --------
    >>> design = SplittingDesign(1e-3, first_level=400, model="weibull")
    >>> design.record(13, 50)
    >>> design.n_stages, design.next_level() < 400, design.done
    (5, True, False)
    """

    name = "splitting"
    models = ("gpd", "weibull")

    def __init__(
        self, alpha: float, first_level: float, model: str, p: float = 0.25, method: str = "pooled"
    ) -> None:
        super().__init__(alpha, first_level, model)
        p = checks.number("p", p, above=self.alpha, at_most=0.9)
        self.method = checks.choice_in_any_case("method", method, METHODS)
        # The allowance keeps alpha = 0.001 and p = 0.1 at three stages.
        self.n_stages = max(2, math.ceil(math.log(self.alpha) / math.log(p) - 1e-9))
        self.p = self.alpha ** (1 / self.n_stages)

    @property
    def progress(self) -> tuple[int, int, str]:
        return len(self.stages), self.n_stages, "stages"

    def _check_level(self, level: float) -> None:
        if not self.stages:
            return
        if level >= (last := self.stages[-1].level):
            raise ValueError(
                f"splitting levels must fall: {level:.15g} is not below {last:.15g}. Put all the "
                "specimens of one level in one stage"
            )
        if math.log(self.stages[0].level) - math.log(level) > _DEEPEST:
            raise checks.bad("level", level, "within a factor of 1e86 of the first")

    def _point_fit(self, model: str) -> Stagewise | MinimumDivergence:
        distribution, counts = SPLITTING_DISTRIBUTIONS[model], Counts.of(self.stages)
        if self.method in DIVERGENCES:
            return MinimumDivergence(distribution, counts, self.method)
        return Stagewise(distribution, counts, self.method == "enhanced")

    def _stress(self, depth: Floats | float) -> Floats:
        with np.errstate(over="ignore"):
            return self.stages[0].level * np.exp(-depth)

    def _propose(self) -> tuple[float, str]:
        if self.method == "pooled":
            depth = _posterior(self.model, self.stages).next_depth(self.p)
        else:
            depth = self._point_fit(self.model).depth_after(-math.log(self.p))
        last = self.stages[-1].level
        level = min(float(self._stress(depth)), last * (1 - _LEAST_FALL))
        reason = (
            f"Test specimens drawn from those that would fail at {last:.6g}. Under the "
            f"{self.model} model, about {self.p:.0%} of them should fail at this level."
        )
        if len(self.stages) == 1:
            reason += " One stage says nothing of the tail's shape, so this step is a guess."
        return level, reason

    def _estimate(self, conf_level: float, model: str) -> StrengthEstimate:
        posterior, hazard = _posterior(model, self.stages), -math.log(self.alpha)
        levels = 0.5 + np.array([0, conf_level, -conf_level]) / 2
        estimate, lower, upper = self._stress(posterior.depths_at(hazard, levels))
        method = f"splitting, {model}, pooled"
        if self.method != "pooled":
            fit = self._point_fit(model)
            estimate = self._stress(fit.depth_after(hazard - fit.reached))
            lower, upper = min(lower, estimate), max(upper, estimate)
            method = f"splitting, {model}, {self.method} with the pooled interval"
        return StrengthEstimate(
            estimate, lower, upper, method, model, self.alpha, conf_level, posterior.fit_p_value()
        )

    def _warnings(self, found: StrengthEstimate) -> list[str]:
        warnings = []
        other = self._estimate(found.conf_level, other_of(self.models, found.model))
        # Disagreement does not matter if the stages reject the other model, and fit this one
        # better.
        is_rival = other.fit_p_value >= min(POOR_FIT, found.fit_p_value)
        if is_rival and not found.lower <= other.estimate <= found.upper:
            warnings.append(
                f"The two models disagree: {other.model} gives {other.estimate:.4g}, outside the "
                f"{found.model} interval. Unless the model is known, design to the lower of their "
                "lower limits."
            )
        if (posterior := _posterior(found.model, self.stages)).has_weight_at_edge():
            low, high = posterior.shapes
            warnings.append(
                f"The stages do not confine the {found.model} shape to the range searched, "
                f"{low:g} to {high:g}, so the interval depends on that range."
            )
        return warnings

    def _plot_data(self, conf_level: float) -> tuple[Floats, Floats]:
        levels, failures, trials = Counts.of(self.stages)
        # By equation 5, the chance at a level is the product of the shares so far.
        shares = (failures + 0.5) / (trials + 1)
        chances = shares.cumprod()
        errors = np.sqrt(((1 - shares) / (failures + 0.5)).cumsum())
        reach = np.exp(special.ndtri(0.5 + conf_level / 2) * errors)
        data = np.transpose([levels, chances, chances / reach, np.minimum(chances * reach, 1)])
        posterior, along = _posterior(self.model, self.stages), self._plot_probabilities(chances)
        cuts = 0.5 + np.array([0, conf_level, -conf_level]) / 2
        fit = [self._stress(posterior.depths_at(-math.log(x), cuts)) for x in along]
        return data, np.column_stack([along, fit])
