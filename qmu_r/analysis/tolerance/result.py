"""What `tolerance_bound` returns."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from qmu_r import checks
from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.families.goodness import FamilyFit
from qmu_r.analysis.margins.families.pictures import probability_plot
from qmu_r.analysis.tolerance.methods import HANSON_KOOPMANS
from qmu_r.analysis.verdict import Assumption, Condition, Grounds, Judgement, Verdict, judge
from qmu_r.checks import Floats
from qmu_r.display import Tabular, percent
from qmu_r.estimate import Estimate
from qmu_r.plots import probability

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

BASES = {"A": (0.99, 0.95), "B": (0.90, 0.95)}  # Each has its content and its confidence.


@dataclass(frozen=True, repr=False)
class ToleranceBound(Tabular):
    """A bound, or two, that a share of all units lies within.

    Attributes
    ----------
    bound
        The one-sided bound, or None for ``side="both"``.
    lower, upper
        The ends. The open one of a one-sided bound is infinite.
    estimate
        The estimate of the quantile that ``bound`` is for, or None for ``side="both"``.
    factor
        For the normal and the lognormal, the standard deviations from the mean to the bound. For
        Hanson and Koopmans' bound, its power. Otherwise, or if the bound is widened, None.
    how
        How the bound was found, such as "exact".
    n, missing
        The values that were used, and those that were dropped.
    content, conf_level, side, method, threshold
        As given to `tolerance_bound`.
    k_factor
        With a threshold: the mean's distance from it in standard deviations, positive on the safe
        side, with a one-sided lower bound that assumes normality. For the lognormal, of the logs.
        It has no bound if the rows are not independent, and is None with a covariate.
    tolerance_ratio
        With a threshold: the margin from ``estimate`` to it, over the distance from ``estimate``
        to the bound. Above 1, the bound clears the threshold.
    passes
        With a threshold: whether the `verdict` is "met".
    lots, poolable
        With lots: their number, and whether the k-sample Anderson-Darling test lets them be pooled.
    families
        For a family, its `FamilyFit`: one, or for a Gumbel interval one for each side.
    assumptions
        What the bound rests on, each "held", "failed" or "not checked".
    warnings
        The warnings, in plain words. Those of failed assumptions come first.
    covariate
        With a covariate: the value that the bound is for. With several: a dict of those.
    """

    bound: float | None
    lower: float
    upper: float
    estimate: float | None
    factor: float | None
    how: str
    n: int
    missing: int
    content: float
    conf_level: float
    side: str
    method: str
    threshold: float | None
    k_factor: Estimate | None
    tolerance_ratio: float | None
    passes: bool | None
    lots: int | None
    poolable: bool | None
    families: tuple[FamilyFit, ...]
    assumptions: tuple[Assumption, ...]
    warnings: tuple[str, ...]
    _values: Floats = field(compare=False)
    _fits: tuple[FittedDistribution, ...] = field(compare=False)
    _grounds: Grounds | None = field(default=None, compare=False)
    _axis: str = field(default="Value", compare=False)
    covariate: float | dict[str, float] | None = field(default=None, hash=False)
    _where: str = field(default="", compare=False)

    def __repr__(self) -> str:
        ends = f"lower={self.lower:.6g}, upper={self.upper:.6g}"
        return f"ToleranceBound({ends}, {self.method}, n={self.n}, warnings: {len(self.warnings)})"

    @property
    def basis(self) -> str | None:
        """The letter of the basis value that this is, "A" or "B", if it is one."""
        levels = self.content, self.conf_level
        return next((x for x in BASES if BASES[x] == levels and self.side == "lower"), None)

    def figures(self) -> dict[str, float]:
        """Return each figure that this result has, under its label."""
        k_factor = self.k_factor
        k_lower = k_factor.lower if k_factor and k_factor.lower > -math.inf else None
        figures = {
            "Lower bound": None if self.side == "upper" else self.lower,
            "Upper bound": None if self.side == "lower" else self.upper,
            "Estimated quantile": self.estimate,
            "Factor": self.factor,
            "Threshold": self.threshold,
            "Tolerance ratio": self.tolerance_ratio,
            "k-factor": k_factor.estimate if k_factor else None,
            "k-factor's lower bound": k_lower,
        }
        return {name: value for name, value in figures.items() if value is not None}

    def to_frame(self) -> "pd.DataFrame":
        """Return a data frame with a row for each figure."""
        import pandas as pd

        return pd.DataFrame({"value": self.figures()})

    def claim(self) -> str:
        """Return a sentence on what the bound means."""
        where = {"lower": "above the bound", "upper": "below the bound"}
        units = f"units at {self._where}" if self._where else "units"
        basis = f" It is the {self.basis}-basis value." if self.basis else ""
        return (
            f"With {percent(self.conf_level)} confidence, at least {percent(self.content)} of "
            f"{units} lie {where.get(self.side, 'between the bounds')} ({self.how}).{basis}"
        )

    def facts(self) -> list[str]:
        """Return sentences on what the bound rests on."""
        assumed = [f"the values are {each.title}" for each in self.families]
        if self.how.startswith(HANSON_KOOPMANS):
            assumed.append("the logs have a log-concave distribution")
        facts = [f"It rests on the assumption that {each}." for each in assumed]
        if self.poolable is not None:
            verdict = "may be pooled" if self.poolable else "differ, and may not be pooled"
            facts.append(f"The {self.lots:,} lots {verdict} (k-sample Anderson-Darling test).")
        if self.k_factor and (self.method != "normal" or self.k_factor.lower == -math.inf):
            facts.append(f"The k-factor is {self.k_factor.method}.")
        return facts

    def _judged(self, extrapolate: bool) -> Judgement:
        if self._grounds is None:
            raise ValueError("a verdict needs a threshold: give tolerance_bound threshold=")
        return judge(self._grounds, 1 - self.content, checks.flag("extrapolate", extrapolate))

    def verdict(self, extrapolate: bool = True) -> Verdict:
        """Judge the threshold, by the rule of `Analysis.verdict`.

        Parameters
        ----------
        extrapolate
            If False, a bound that reaches beyond the data without a family does not count, as
            Hanson and Koopmans' does. Nor does one beyond the range of a covariate.

        Returns
        -------
        str
            "met" for a pass, and otherwise "not shown".
        """
        return self._judged(extrapolate).verdict

    def conditions(self) -> tuple[Condition, ...]:
        """Return what a pass rests on that the data cannot check."""
        return self._judged(True).conditions

    def outcome(self, extrapolate: bool = True) -> list[str]:
        """With a threshold, a sentence on whether the bound passes, and on what that rests.

        Parameters
        ----------
        extrapolate
            As for `verdict`.

        Returns
        -------
        list of str
        """
        if self.passes is None:
            return []
        found = self._judged(extrapolate)
        if not found.is_within:
            return ["The bound does not clear the threshold: no pass."]
        if found.verdict != "met":
            return [f"The bound clears the threshold, but that is no pass{found.reasons()}"]
        clause = found.clause() if found.conditions else "."
        return [" ".join([f"The bound clears the threshold: a pass{clause}", *found.remarks()])]

    def _notes(self) -> list[str]:
        outcome = self.outcome()
        warnings = [text for text in self.warnings if text not in " ".join(outcome)]
        return [self.claim(), *self.facts(), *warnings, *outcome]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the values on probability paper, with any fit, the bounds and the threshold.

        Parameters
        ----------
        ax
            The matplotlib Axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
        """
        tail = (1 - self.content) / (2 if self.side == "both" else 1)
        ends = ((self.lower, tail), (self.upper, 1 - tail))
        marks = probability.PlotMarks(
            limits=[] if self.threshold is None else [self.threshold],
            bounds=[end for end in ends if math.isfinite(end[0])],
            name=f"{self.basis}-basis" if self.basis else "tolerance bound",
        )
        if self._fits:
            return probability_plot(self._fits[0], self.conf_level, marks, ax, True, self._where)
        shares = (np.arange(self._values.size) + 0.5) / self._values.size
        return probability.paper(self._values, shares, marks, ax, name=self._axis)
