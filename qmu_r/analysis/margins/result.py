"""What `analyze` returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from qmu_r import checks
from qmu_r.analysis.margins.model import Model, Tail
from qmu_r.display import Tabular, percent
from qmu_r.errors import collect, warn_all
from qmu_r.estimate import Estimate
from qmu_r.evd.gpd import log_survival
from qmu_r.evd.hill import hill_path
from qmu_r.plots import comparison
from qmu_r.plots.margin import histogram, shift_curve
from qmu_r.plots.tail import hill_plot, tail_fit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

METRICS = {
    "pi": "Failure probability, pi",
    "mtf": "Margin to failure rate, MTF",
    "ms": "Margin sensitivity, MS",
}


@dataclass(frozen=True)
class Fitted:
    """A method fitted to data, from which results follow at any shift of the margin."""

    model: Model
    method: str
    phi: float
    n: int
    n_threshold: int | None
    missing: int
    doubts: tuple[str, ...]
    shift: float = 0.0

    def result(self) -> "Analysis":
        model, shift = self.model, self.shift
        with collect() as doubts, np.errstate(over="ignore"):  # An end may be infinite.
            found = {"pi": model.pi(-shift), "mtf": model.mtf(self.phi), "ms": model.ms(-shift)}
        mtf = found["mtf"].estimate
        tail = next((each.tail for each in found.values() if each.tail), None)
        result = Analysis(
            pi=found["pi"].estimate,
            mtf=Estimate(mtf.estimate - shift, mtf.lower - shift, mtf.upper - shift, mtf.method),
            ms=found["ms"].estimate,
            n=self.n,
            n_threshold=self.n_threshold,
            failures=model.failures(-shift),
            missing=self.missing,
            tail=tail and replace(tail, threshold=tail.threshold + shift),
            extrapolated=tuple(name for name, each in found.items() if each.extrapolated),
            warnings=tuple(dict.fromkeys([*self.doubts, *doubts])),
            method=self.method,
            phi=self.phi,
            conf_level=model.conf_level,
            _fitted=self,
        )
        warn_all(result.warnings)
        return result


@dataclass(frozen=True)
class Analysis(Tabular):
    """One component's three metrics.

    Attributes
    ----------
    pi
        The probability of failing.
    mtf
        The shift of the margin at which a share ``phi`` would fail. Negative means that more than
        ``phi`` fail now.
    ms
        The rise in pi for each unit of shift.
    n, n_threshold
        The number of margins. For independent samples, the sizes of performance and threshold.
    failures
        The failures seen. For independent samples, the failing pairs among all pairs.
    missing
        The number of missing values, or of incomplete pairs, that were dropped.
    tail
        The upper tail that a figure rests on, if any does.
    extrapolated
        The names of the figures that reach beyond the data.
    warnings
        Reasons for doubt, in plain words.
    """

    pi: Estimate
    mtf: Estimate
    ms: Estimate
    n: int
    n_threshold: int | None
    failures: int
    missing: int
    tail: Tail | None
    extrapolated: tuple[str, ...]
    warnings: tuple[str, ...]
    method: str
    phi: float
    conf_level: float
    _fitted: Fitted = field(repr=False, compare=False)

    def shifted(self, shift: float) -> "Analysis":
        """The result if ``shift`` were added to every margin. A negative shift is safer."""
        total = self._fitted.shift + checks.number("shift", shift)
        return replace(self._fitted, shift=total).result()

    def to_frame(self) -> "pd.DataFrame":
        """A row for each of pi, mtf and ms, with its estimate, its ends and its method."""
        import pandas as pd

        return pd.DataFrame([asdict(getattr(self, name)) for name in METRICS], index=list(METRICS))

    def describe_data(self) -> str:
        """What was seen, such as "18 of 1,000 failed"."""
        if self.n_threshold is None:
            return f"{self.failures:,} of {self.n:,} failed"
        return f"{self.failures:,} of {self.n:,} x {self.n_threshold:,} pairs failed"

    def _notes(self) -> list[str]:
        settings = f"{percent(self.conf_level)} intervals; MTF is for phi = {self.phi:g}"
        return [f"{self.describe_data()}; {settings}.", *self.warnings]

    @property
    def plot_kinds(self) -> tuple[str, ...]:
        """The kinds that `plot` can draw for this result."""
        if self.tail is None:
            return "margin", "shift"
        has_hill = self.tail.k < self._fitted.model.hill_data().size
        return ("margin", "shift", "tail", "hill")[: 3 + has_hill]

    def plot(self, ax: "Axes | None" = None, kind: str = "margin") -> "Axes":
        """Draw the result on ``ax``, or on a new figure.

        Parameters
        ----------
        kind
            "margin" is the data with its limit, and "shift" is pi against a shift, with MTF.
            If a tail was fitted, "tail" is that fit against the data, and "hill" the Hill plot.
        """
        kind = checks.choice("kind", kind, self.plot_kinds)
        model = self._fitted.model
        margins = model.margins() + self._fitted.shift
        if kind == "shift":
            return self._plot_shift(margins, ax)
        if kind == "margin" or (tail := self.tail) is None:
            return histogram(margins, ax)
        if kind == "hill":
            return hill_plot(hill_path(model.hill_data()), tail.k, ax)
        end = max(margins[-1 - tail.censored], 0) - tail.threshold
        excesses = np.union1d(np.linspace(0, end, 100), np.geomspace(end / 1e9, end, 200))
        survival = tail.k / tail.n * np.exp(log_survival(excesses / tail.scale, tail.shape))
        return tail_fit(margins, tail.threshold, tail.threshold + excesses, survival, ax)

    def _plot_shift(self, margins: checks.Floats, ax: "Axes | None") -> "Axes":
        n, mtf = margins.size, self.mtf
        ranks = np.geomspace(1, max(n // 2, min(n, self.phi * n * 1.5)), 80).astype(int)
        marks = np.r_[-margins[n - ranks], 0, mtf.estimate, mtf.upper]
        if mtf.lower > marks.min() - 3 * (mtf.upper - marks.min()):
            marks = np.r_[marks, mtf.lower]
        marks = marks[np.isfinite(marks)]
        pad = (np.ptp(np.quantile(margins, [0.25, 0.75])) or np.ptp(margins)) / 4
        shifts = np.union1d(marks, np.linspace(marks.min() - pad, marks.max() + pad, 60))
        with collect():
            pis = [self._fitted.model.pi(-self._fitted.shift - s).estimate for s in shifts]
        return shift_curve(shifts, pis, margins, self.phi, mtf, self.conf_level, ax)


def plot_components(
    results: Mapping[str, Analysis], metric: str = "pi", ax: "Axes | None" = None
) -> "Axes":
    """Draw one ``metric``, "pi", "mtf" or "ms", for several components, with its intervals.

    Examples
    --------
    >>> from qmu_r import analyze
    >>> results = {"a": analyze(np.linspace(-9, 1, 500)), "b": analyze(np.linspace(-4, 1, 500))}
    >>> plot_components(results).get_xlabel()
    'Failure probability, pi'
    """
    metric = checks.choice("metric", metric, METRICS)
    if not isinstance(results, Mapping) or not results:
        raise checks.bad("results", results, "a mapping from names to results of analyze")
    estimates = [getattr(result, metric) for result in results.values()]
    return comparison.intervals(list(results), estimates, METRICS[metric], ax)
