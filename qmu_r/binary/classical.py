"""The staircase and the continual reassessment method, which test ordinary specimens."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.binary.campaign import Campaign, StrengthEstimate
from qmu_r.binary.response import RESPONSES, NoEstimate, Response
from qmu_r.binary.stages import Counts, Stage
from qmu_r.checks import Floats


@lru_cache(maxsize=8)
def fitted(model: str, stages: tuple[Stage, ...]) -> Response:
    return RESPONSES[model](Counts.of(stages).by_level())


class _Classical(Campaign):
    models = ("exponential", "normal")

    def _estimate(self, conf_level: float, model: str) -> StrengthEstimate:
        fit, alpha = fitted(model, self.stages), self.alpha
        estimate = fit.quantile(alpha)
        lower, upper = fit.interval(alpha, conf_level)
        method = f"{self.name}, {model}, profile likelihood"
        return StrengthEstimate(
            estimate, lower, upper, method, model, alpha, conf_level, fit.fit_p_value()
        )

    def _warnings(self, found: StrengthEstimate) -> list[str]:
        if found.lower > 0:
            return []
        return [
            "The interval reaches below a stress of 0, so under the normal model these trials "
            "show no stress to be safe."
        ]

    def _plot_data(self, conf_level: float) -> tuple[Floats, Floats]:
        from statsmodels.stats.proportion import proportion_confint

        fit = fitted(self.model, self.stages)
        levels, failures, trials = fit.counts
        ends = proportion_confint(failures, trials, 1 - conf_level, "beta")
        along = self._plot_probabilities(failures / trials)
        rows = [(x, fit.quantile(x), *fit.interval(x, conf_level)) for x in along]
        return np.transpose([levels, failures / trials, *ends]), np.array(rows)


class StaircaseDesign(_Classical):
    """Dixon and Mood's (1948) design: one ``step`` down after a failure, and one up after a pass.

    It tests near the median, so a small ``alpha`` is reached by the model alone. A stage of
    several specimens goes by their majority, and a step to 0 or below repeats the level instead.

    Parameters
    ----------
    alpha
        The share of parts that may fail at the stress sought.
    first_level, step
        Best near the mean strength, and its standard deviation.
    model
        The distribution of strength: "exponential" or "normal".
    trials
        The number of specimens in all.

    Examples
    --------
    >>> design = StaircaseDesign(1e-3, first_level=60, step=7, model="normal")
    >>> design.record(1, 1)
    >>> design.next_level()
    53.0
    """

    name = "staircase"

    def __init__(
        self, alpha: float, first_level: float, step: float, model: str, trials: int = 100
    ) -> None:
        super().__init__(alpha, first_level, model)
        self.step = checks.number("step", step, above=0)
        self.trials = checks.integer("trials", trials, at_least=1)

    @property
    def progress(self) -> tuple[int, int, str]:
        return sum(stage.trials for stage in self.stages), self.trials, "trials"

    def _propose(self) -> tuple[float, str]:
        level, failures, trials = self.stages[-1]
        seen = f"At {level:.6g}, {failures} of {trials} failed"
        if 2 * failures < trials:
            return level + self.step, f"{seen}, so go one step up."
        if 2 * failures == trials:
            return level, f"{seen}, so stay there."
        if level <= self.step * (1 + 1e-9):
            return level, f"{seen}, but a step down would not be a positive stress, so stay there."
        return level - self.step, f"{seen}, so go one step down."


class CRMDesign(_Classical):
    """The continual reassessment method of O'Quigley, Pepe and Fisher (1990).

    Each stage is at the one of ``levels`` whose fitted chance of failure is nearest to ``alpha``.
    Until the likelihood has a maximum, it moves by one level toward an even chance instead.

    Parameters
    ----------
    alpha
        The share of parts that may fail at the stress sought.
    levels, first_level
        The stresses that can be tested, and the first to try.
    model
        The distribution of strength: "exponential" or "normal".
    stages
        The number of stages, kept as ``n_stages``.

    Examples
    --------
    >>> design = CRMDesign(0.1, [1, 2, 4, 8], first_level=8, model="exponential")
    >>> design.record(17, 50)
    >>> design.next_level()
    2.0
    """

    name = "crm"

    def __init__(
        self, alpha: float, levels: ArrayLike, first_level: float, model: str, stages: int = 10
    ) -> None:
        super().__init__(alpha, first_level, model)
        given = checks.vector("levels", levels)
        checks.require("levels", given, given > 0, "positive stresses")
        self.levels = np.unique(given)
        if self.levels.size < 2:
            raise checks.bad("levels", levels, "at least 2 different stresses")
        self.n_stages = checks.integer("stages", stages, at_least=1)

    @property
    def progress(self) -> tuple[int, int, str]:
        return len(self.stages), self.n_stages, "stages"

    def _propose(self) -> tuple[float, str]:
        try:
            chances = fitted(self.model, self.stages).chance(self.levels)
        except NoEstimate as error:
            return self._explore(), f"So far {error}. This level moves toward an even chance."
        # Where chances round to the same distance from alpha, take the one on alpha's side.
        gaps = abs(chances - self.alpha)
        nearest = np.flatnonzero(gaps == gaps.min())
        best = nearest[-1] if chances[nearest[0]] < self.alpha else nearest[0]
        reason = f"Its fitted chance of failure, {chances[best]:.3g}, is the nearest to alpha."
        return float(self.levels[best]), reason

    def _explore(self) -> float:
        """Return the neighbouring level that moves toward an even chance of failure."""
        level, failures, trials = self.stages[-1]
        others = [x for x in self.levels.tolist() if not math.isclose(x, level)]
        above = min((x for x in others if x > level), default=None)
        below = max((x for x in others if x < level), default=None)
        toward, away = (above, below) if 2 * failures < trials else (below, above)
        if toward is not None:
            return toward
        # At an end of the levels, only a mixed outcome makes it worth turning back.
        if away is not None and 0 < failures < trials:
            return away
        return level
