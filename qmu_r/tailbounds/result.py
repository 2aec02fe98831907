"""What `quantile_bound` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.checks import Floats
from qmu_r.display import Tabular, percent
from qmu_r.estimate import Estimate
from qmu_r.plots.tailbounds import ReturnLevelCurve, bound_plot
from qmu_r.tailbounds.fit import TailBoundFit

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd
    from matplotlib.axes import Axes

RETURN_PERIOD = "A return period counts values, not years, unless each value is one year's largest."


@dataclass(frozen=True)
class QuantileBound(Tabular, Estimate):
    """An ``estimate`` of the level exceeded with probability ``p``, and its ``upper`` bound.

    The bound is one-sided, so ``lower`` is minus infinity. It lies ``t`` standard errors above
    the estimate, on the scale of y^``gamma``. A ``gamma`` of 0 means logs. The tail is fitted to
    the ``m`` largest of ``n`` values, and the power to the ``m1`` largest; ET and QT have None
    for ``gamma`` and ``m1``. ``conf_level`` is None if the caller chose ``t``.
    """

    p: float
    conf_level: float | None
    t: float
    gamma: float | None
    m: int
    m1: int | None
    n: int
    missing: int
    warnings: tuple[str, ...]
    _top: Floats = field(repr=False, compare=False)
    _fit: TailBoundFit = field(repr=False, compare=False)

    def to_frame(self) -> "pd.DataFrame":
        """One row, named after the method."""
        import pandas as pd

        row = {name: getattr(self, name) for name in ("estimate", "upper", "t", "gamma", "m", "m1")}
        return pd.DataFrame({k: x for k, x in row.items() if x is not None}, index=[self.method])

    def _notes(self) -> list[str]:
        dropped = f" ({self.missing} missing dropped)" if self.missing else ""
        return [
            f"{self._bound_name()} for the level exceeded with probability {self.p:.4g}, "
            f"from {self.n} values{dropped}.",
            RETURN_PERIOD,
            *self.warnings,
        ]

    def _bound_name(self) -> str:
        if self.conf_level is None:
            return "Upper bound at the given t"
        return f"{percent(self.conf_level)} upper bound"

    def _curve(self) -> ReturnLevelCurve:
        # The whole fitted tail is drawn, even if the quantile lies among the data.
        start = self.m / self.n
        chances = np.geomspace(max(start, self.p), min(self.p, 1 / (self.n + 1)), 100)
        levels = np.concatenate([self._fit.bound(chance) for chance in chances])
        return ReturnLevelCurve(self.method, chances, levels, self.estimate, self.upper)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the fitted tail through the largest values, out to the bound.

        Parameters
        ----------
        ax
            The matplotlib Axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
        """
        return plot_bounds([self], ax)


def plot_bounds(
    bounds: "Sequence[QuantileBound]", ax: "Axes | None" = None, label: str = "Value"
) -> "Axes":
    """Draw several methods' bounds for the same data, p and level."""
    first = bounds[0]
    curves = [bound._curve() for bound in bounds]
    return bound_plot(first._top, first.n, first.p, curves, first._bound_name(), label, ax)
