"""A component that is known only by how many units failed a test."""

from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from qmu_r import checks
from qmu_r.analysis.margins.sample import Sample
from qmu_r.analysis.margins.units import Units
from qmu_r.analysis.verdict import Assumption, Grounds, Judged
from qmu_r.checks import Floats
from qmu_r.display import Tabular, percent
from qmu_r.estimate import Estimate
from qmu_r.report.intervals import binomial_interval

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class PassFail(Tabular, Judged):
    """The result of `pass_fail`. Without margins there is no MTF and no MS.

    Attributes
    ----------
    pi
        The probability of failing.
    n, failures
        The trials, and how many failed.
    conf_level
        The level of the two-sided interval.
    missing
        The rows of a file that had no outcome.
    warnings, assumptions
        As in `Analysis`.
    """

    pi: Estimate
    n: int
    failures: int
    conf_level: float
    missing: int = 0
    warnings: tuple[str, ...] = ()
    assumptions: tuple[Assumption, ...] = (
        Assumption("independent trials", "not checked", "counts have no order", check="serial"),
    )
    _units: Units | None = field(default=None, repr=False, compare=False)

    @property
    def _grounds(self) -> Grounds:
        return self._grounds_at(self.conf_level)

    def _grounds_at(self, conf_level: float) -> Grounds:
        pi = pass_fail(self.failures, self.n, conf_level).pi
        return Grounds(
            pi.lower,
            pi.upper,
            self.assumptions,
            upper_without=lambda kinds: pi.upper,
            conf_level=conf_level,
            at_level=self._grounds_at,
        )

    def describe_data(self) -> str:
        """Return what was seen in words, such as "0 of 59 failed"."""
        return f"{self.failures:,} of {self.n:,} failed"

    def to_frame(self) -> "pd.DataFrame":
        """Return a data frame with one row, for pi."""
        import pandas as pd

        return pd.DataFrame([asdict(self.pi)], index=["pi"])

    def __repr__(self) -> str:
        return f"PassFail(pi={self.pi.brief()}, {self.describe_data()})"

    def _notes(self) -> list[str]:
        return [f"{self.describe_data()}; {percent(self.conf_level)} interval."]


def pass_fail(failures: int, trials: int, conf_level: float = 0.95) -> PassFail:
    """A component that is known only by counts, such as 0 failures in 59 trials.

    Parameters
    ----------
    failures, trials
        How many units failed, and how many were tested.
    conf_level
        The level of Clopper and Pearson's two-sided interval. Its upper end at 0.9 is the
        customary one-sided 95% bound.

    Returns
    -------
    PassFail
        With ``pi`` and ``verdict``. It can be a component of `analyze_system`.

    Examples
    --------
    >>> pass_fail(0, 59, conf_level=0.9).verdict(0.05)
    'met'
    """
    trials = checks.integer("trials", trials, at_least=1, at_most=10**15)
    failures = checks.integer("failures", failures, at_least=0, at_most=trials)
    conf_level = checks.probability("conf_level", conf_level)
    lower, upper = binomial_interval(failures, trials, conf_level, jeffreys=False)
    pi = Estimate(failures / trials, lower, upper, "Clopper-Pearson")
    return PassFail(pi, trials, failures, conf_level)


def with_outcomes(result: PassFail, failed: Floats, counts: Floats | None) -> PassFail:
    """Return the result with each row's outcome, so that a system can find joint failures."""
    known = ~np.isnan(failed) & (True if counts is None else counts > 0)
    margins = failed[known] - 0.5
    sample = Sample(margins, margins, known, None if counts is None else counts[known].astype(int))
    return replace(result, _units=Units(sample, 0.0, is_sorted=False, skip=None))


def outcomes_of(result: PassFail) -> Units | None:
    return result._units
