"""What `predict_failures` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from qmu_r import checks
from qmu_r.display import Tabular, percent
from qmu_r.estimate import Estimate
from qmu_r.loadshare.centred import CentredFit
from qmu_r.loadshare.intervals import Target
from qmu_r.loadshare.model import h_basq
from qmu_r.plots.predictions import failures_plot, waits_plot

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class FailurePrediction(Tabular):
    """The predicted times of one system's ``failures``, by their number, since its start.

    Each is an `Estimate`: the median under ``theta``, the maximum-likelihood estimate, and the
    prediction interval. ``observed`` has the times of the failures that a continued ``system``
    has had. The fit rests on ``n`` failures of ``n_systems`` systems, and is ``extrapolated`` if
    the predicted system meets loads outside theirs. It also counts ``n_run_outs`` times survived
    without a failure. If the continued system has one, it ``survived`` until that time.
    """

    failures: dict[int, Estimate]
    theta: tuple[float, float]
    method: str
    conf_level: float
    stress: float
    components: int
    system: str | None
    observed: tuple[float, ...]
    n: int
    n_systems: int
    extrapolated: bool
    warnings: tuple[str, ...]
    _fit: CentredFit = field(repr=False, compare=False)
    survived: float | None = None
    n_run_outs: int = 0

    plot_kinds = ("failures", "waits")

    def to_frame(self) -> "pd.DataFrame":
        """The predictions as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each failure, with ``estimate``, ``lower`` and ``upper``.
        """
        import pandas as pd

        rows = [(each.estimate, each.lower, each.upper) for each in self.failures.values()]
        index = pd.Index([*self.failures], name="failure")
        return pd.DataFrame(rows, index, ["estimate", "lower", "upper"])

    def __repr__(self) -> str:
        (number, first), *rest = self.failures.items()
        more = f", and {len(rest)} more" if rest else ""
        return f"<FailurePrediction: failure {number} at {first}{more}>"

    def _notes(self) -> list[str]:
        return [f"Medians and {self._label()}s.", *self.warnings]

    def _label(self) -> str:
        return f"{percent(self.conf_level)} {self.method} interval"

    def plot(self, ax: "Axes | None" = None, kind: str = "failures") -> "Axes":
        """Draw the prediction, or the fit that it rests on.

        Parameters
        ----------
        ax
            Where to draw; by default, in a new figure.
        kind
            "failures" for those predicted, in time; or "waits" for the data against their load.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if checks.choice_in_any_case("kind", kind, self.plot_kinds) == "failures":
            predicted = self.to_frame().to_numpy()
            numbers = np.array([*self.failures])
            return failures_plot(
                np.array(self.observed), self.survived, numbers, predicted, self._label(), ax
            )
        fit = self._fit
        last = self.stress * self.components / (self.components - max(self.failures) + 1)
        along = np.geomspace(min(fit.loads.min(), self.stress), max(fit.loads.max(), last), 60)
        limits = [fit.predict(Target(np.array([x]), np.array([1]), 0.0))[0, 1:] for x in along]
        curves = np.array([1 / h_basq(self.theta, along), *np.transpose(limits)])
        return waits_plot(fit.loads, fit.waits, fit.failed, along, curves, self._label(), ax)
