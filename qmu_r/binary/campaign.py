"""What all designs share: a record of stages, a next level and a result."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from qmu_r import checks
from qmu_r.binary.stages import Stage
from qmu_r.checks import Floats
from qmu_r.errors import warn_all
from qmu_r.estimate import Estimate
from qmu_r.files.records import Records
from qmu_r.plots.binary import campaign_plot

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

COLUMNS = Stage._fields
POOR_FIT = 0.05

_MOST_TRIALS = 10**9


@dataclass(frozen=True, repr=False)
class Quantile(Estimate):
    """An estimate of a quantile, which prints in a line."""

    def to_frame(self) -> "pd.DataFrame":
        """The estimate as a table.

        Returns
        -------
        pandas.DataFrame
            One row, with a column for each attribute but the warnings.
        """
        import pandas as pd

        return pd.DataFrame([{key: x for key, x in asdict(self).items() if key != "warnings"}])

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"


@dataclass(frozen=True, repr=False)
class StrengthEstimate(Quantile):
    """The stress at which a share ``alpha`` of parts fail, under one ``model``.

    ``fit_p_value`` is the p-value of the stages' deviance. A small one means a poor fit.
    """

    model: str
    alpha: float
    conf_level: float
    fit_p_value: float
    warnings: tuple[str, ...] = ()


def other_of(models: tuple[str, str], model: str) -> str:
    return models[1] if model == models[0] else models[0]


class Campaign(ABC):
    """A sequential design. ``stages`` has a (level, failures, trials) for each `record`."""

    name: ClassVar[str]
    models: ClassVar[tuple[str, str]]

    def __init__(self, alpha: float, first_level: float, model: str) -> None:
        self.alpha = checks.number("alpha", alpha, at_least=1e-30, below=1)
        self.first_level = checks.number("first_level", first_level, above=0)
        self.model = self._model(model)
        self.stages: tuple[Stage, ...] = ()

    def _model(self, model: str | None) -> str:
        return checks.choice_in_any_case("model", model, self.models)

    @property
    def other_model(self) -> str:
        """The model that was not chosen."""
        return other_of(self.models, self.model)

    @property
    @abstractmethod
    def progress(self) -> tuple[int, int, str]:
        """The number recorded, the number planned, and what they count: "stages" or "trials"."""

    @property
    def done(self) -> bool:
        """Whether all stages are in."""
        return self.progress[0] >= self.progress[1]

    @abstractmethod
    def _propose(self) -> tuple[float, str]:
        """Return the next level and the reason for it. At least one stage is recorded."""

    @abstractmethod
    def _estimate(self, conf_level: float, model: str) -> StrengthEstimate: ...

    @abstractmethod
    def _warnings(self, found: StrengthEstimate) -> list[str]: ...

    @abstractmethod
    def _plot_data(self, conf_level: float) -> tuple[Floats, Floats]:
        """Return the rows that `plot` draws for the data, and those for the fit.

        The first are (level, probability, lower, upper), and the second (probability, level, lower,
        upper).
        """

    def _check_level(self, level: float) -> None:  # noqa: B027 (most designs take any level)
        """Raise if the next stage cannot be at this level."""

    def _require_open(self) -> None:
        if self.done:
            _, planned, what = self.progress
            raise ValueError(f"the campaign is complete: all its {planned} {what} are recorded")

    def _proposal(self) -> tuple[float, str]:
        self._require_open()
        return self._propose() if self.stages else (self.first_level, "It is the first level.")

    def next_level(self) -> float:
        """The stress for the next stage.

        Returns
        -------
        float
        """
        return self._proposal()[0]

    def next_reason(self) -> str:
        """Why `next_level` is that stress.

        Returns
        -------
        str
        """
        return self._proposal()[1]

    def record(self, failures: int, trials: int, level: float | None = None) -> None:
        """Take a stage's outcome. An error leaves the design as it was.

        Parameters
        ----------
        failures, trials
            How many specimens failed, of how many.
        level
            The stress used, if it was not the one proposed.

        Returns
        -------
        None
        """
        self._require_open()
        trials = checks.integer("trials", trials, at_least=1, at_most=_MOST_TRIALS)
        failures = checks.integer("failures", failures, at_least=0)
        if failures > trials:
            raise ValueError(f"there are more failures than trials: {failures} of {trials}")
        if level is None:
            level = self.next_level()
        elif (level := checks.number("level", level)) <= 0:
            raise checks.bad("level", level, "a positive stress")
        self._check_level(level)
        self.stages += (Stage(level, failures, trials),)

    def record_table(self, table: Any) -> Self:
        """`record` all rows of a table, or none.

        Parameters
        ----------
        table
            A data frame, or a mapping of columns. It has a row for each stage, with ``level``,
            ``failures`` and ``trials``. Or it has a row for each specimen, with ``level`` and a
            column of X/O, 1/0, fail/pass or failure/run-out. Except in a staircase, successive
            specimens at one level are then one stage.

        Returns
        -------
        Campaign
            This design.
        """
        before = self.stages
        for row, level, failures, trials in self._stages_in(Records(table)):
            try:
                self.record(failures, trials, level)
            except ValueError as error:
                self.stages = before
                raise ValueError(f"data row {row}: {error}") from None
        return self

    def _stages_in(self, records: Records) -> list[tuple[Any, ...]]:
        """Return each stage's first row, counted from 1, its level, failures and trials."""
        levels = records.numbers("level")
        starts = np.arange(levels.size)
        if records.has("trials"):
            failures, trials = records.numbers("failures"), records.numbers("trials")
        elif not levels.size:
            return []
        else:
            if self.progress[2] == "stages":
                starts = np.flatnonzero(np.diff(levels, prepend=np.nan) != 0)
            failures = np.add.reduceat(records.outcomes(besides=["level"])[1], starts)
            trials = np.diff(starts, append=levels.size).astype(float)
        columns = starts + 1, levels[starts], failures, trials
        return list(zip(*(column.tolist() for column in columns), strict=True))

    def _checked_estimate(self, conf_level: float, model: str | None) -> StrengthEstimate:
        conf_level = checks.probability("conf_level", conf_level)
        if not self.stages:
            raise ValueError("no stage is recorded yet, so there is nothing to estimate")
        return self._estimate(conf_level, self.model if model is None else self._model(model))

    def result(self, conf_level: float = 0.9, model: str | None = None) -> StrengthEstimate:
        """The ``alpha`` quantile of strength, with a two-sided interval, in the user's units.

        Parameters
        ----------
        conf_level
            The interval's level.
        model
            The other model's name, for its answer to the same stages.

        Returns
        -------
        StrengthEstimate
        """
        found = self._checked_estimate(conf_level, model)
        messages = self._warnings(found)
        if found.fit_p_value < POOR_FIT:
            messages.insert(
                0,
                f"The stages fit the {found.model} model badly (p = {found.fit_p_value:.2g}), so "
                "do not rely on its interval.",
            )
        if not self.done:
            messages.insert(0, "The campaign is not complete: {} of {} {}.".format(*self.progress))
        warn_all(messages)
        return replace(found, warnings=tuple(messages))

    def plot(self, ax: "Axes | None" = None, conf_level: float = 0.9) -> "Axes":
        """Draw the stages and the fitted tail.

        Parameters
        ----------
        ax
            Where to draw; by default, in a new figure.
        conf_level
            The level of the band and of the bars.

        Returns
        -------
        matplotlib.axes.Axes
        """
        found = self._checked_estimate(conf_level, None)
        level = found.conf_level
        return campaign_plot(*self._plot_data(level), self.alpha, found, level, ax)

    def __repr__(self) -> str:
        shown = "{} of {} {}".format(*self.progress)
        return f"<{type(self).__name__}: alpha {self.alpha:g}, {self.model}, {shown}>"

    def _plot_probabilities(self, seen: Floats) -> Floats:
        """Return probabilities for the fitted curve, which span ``alpha`` and those ``seen``."""
        shown = np.r_[seen[seen > 0], self.alpha]
        return np.geomspace(shown.min() / 3, min(1.5 * shown.max(), 0.99), 40)
