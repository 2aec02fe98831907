"""One component's data and limits. This is the one place that forms margins and counts failures."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qmu_r.analysis.margins.covariates import Covariates
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.checks import Floats, Ints
from qmu_r.frames import Label
from qmu_r.report import pairs

# Logs are moved by at most this, which is beyond any real case and short of overflow.
MOST_LOG = 200.0

_NONE = Label()

Censoring = Literal["right", "left", "interval"]


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of measurements. A column that the user did not give is None.

    Attributes
    ----------
    lower, upper
        Each row's real value lies between these. They are equal for an exact reading, and one of
        them is infinite for a reading that is censored on that side.
    kept
        For each row that the user gave, whether it is among these.
    counts
        How many units each row stands for.
    lots, lot_names
        Each row's lot, as an index to the names.
    covariates
        The factors with which the values move.
    name
        What the user calls the values, for messages.
    has_order
        Whether the order of the rows may be that of production or test.
    label, lot_label
        The names and units that those columns came with, for plots and messages.
    """

    lower: Floats
    upper: Floats
    kept: NDArray[np.bool_]
    counts: Ints | None = None
    lots: Ints | None = None
    lot_names: tuple[str, ...] = ()
    covariates: Covariates | None = None
    name: str = "margin"
    has_order: bool = True
    label: Label = _NONE
    lot_label: Label = _NONE

    @classmethod
    def exact(cls, values: Floats, *, has_order: bool = True) -> "Sample":
        return cls(values, values, np.ones(values.size, bool), has_order=has_order)

    @property
    def size(self) -> int:
        """The number of units."""
        return self.lower.size if self.counts is None else int(self.counts.sum())

    @property
    def weights(self) -> Floats:
        """The number of units in each row."""
        return np.ones(self.lower.size) if self.counts is None else self.counts.astype(float)

    @property
    def is_censored(self) -> NDArray[np.bool_]:
        return self.lower < self.upper

    @cached_property
    def censoring(self) -> Censoring | None:
        """The kind of censoring, if any. A mix of right and left counts as "interval"."""
        if self.lower is self.upper or not (is_censored := self.is_censored).any():
            return None
        if np.isinf(self.upper[is_censored]).all():
            return "right"
        return "left" if np.isinf(self.lower[is_censored]).all() else "interval"

    @property
    def readings(self) -> Floats:
        """A finite value for each row: its one finite end, or the middle of its two."""
        if self.lower is self.upper:
            return self.lower
        lower = np.where(np.isinf(self.lower), self.upper, self.lower)
        upper = np.where(np.isinf(self.upper), lower, self.upper)
        return np.where(lower < upper, lower / 2 + upper / 2, lower)

    def rows(self, wanted: NDArray[np.bool_]) -> "Sample":
        """Return the sample of only the ``wanted`` rows."""
        kept = self.kept.copy()
        kept[kept] = wanted
        given = [x for x in ("counts", "lots") if getattr(self, x) is not None]
        columns = {name: getattr(self, name)[wanted] for name in given}
        if self.covariates is not None:
            columns["covariates"] = self.covariates.rows(wanted)
        if self.lots is not None:
            left, columns["lots"] = np.unique(columns["lots"], return_inverse=True)
            columns["lot_names"] = tuple(self.lot_names[lot] for lot in left)
        return replace(self.mapped(lambda ends: ends[wanted]), kept=kept, **columns)

    def mapped(self, change: Callable[[Floats], Floats]) -> "Sample":
        """Return these rows, with ``change`` applied to both ends of their values."""
        lower = change(self.lower)
        upper = lower if self.upper is self.lower else change(self.upper)
        return replace(self, lower=lower, upper=upper)

    def moved(self, by: Floats | float, in_logs: bool = False) -> "Sample":
        """Return these rows with ``by`` added to their values, or to their logs."""
        if in_logs:
            return self.mapped(lambda ends: ends * np.exp(np.clip(by, -MOST_LOG, MOST_LOG)))
        return self.mapped(lambda ends: ends + by)

    def logs(self) -> "Sample":
        """Return the logs of the values. An end at 0 is taken as the least positive reading."""
        least = self.readings[self.readings > 0].min()
        return self.mapped(lambda ends: np.where(np.isinf(ends), ends, np.log(ends.clip(least))))

    def scaled(self, factor: float) -> "Sample":
        with np.errstate(over="ignore"):
            readings = self.readings * factor
            if np.isfinite(readings).all() and readings.any() == self.readings.any():
                return self.mapped(lambda ends: ends * factor)
        raise ValueError(f"scale must leave the values within a float's range; got {factor:g}")


@dataclass(frozen=True)
class Limits:
    """A unit fails when its value is at or below ``lower``, or at or above ``upper``."""

    lower: float = -math.inf
    upper: float = math.inf

    @property
    def side(self) -> int:
        """1 if high values fail, -1 if low ones do, and 0 if both do."""
        has_lower, has_upper = math.isfinite(self.lower), math.isfinite(self.upper)
        if has_lower == has_upper:
            return 0
        return 1 if has_upper else -1

    @property
    def edge(self) -> float:
        """The limit, if there is only one."""
        return self.upper if self.side > 0 else self.lower

    def margins(self, values: Any) -> Floats:
        """Return the distance of each of the ``values`` beyond the nearer limit."""
        with np.errstate(invalid="ignore"):  # An infinite value at an absent limit gives NaN.
            return np.fmax(values - self.upper, self.lower - values)

    def margins_of(self, sample: Sample) -> Sample:
        """Return the sample's margins, each as the interval in which it must lie."""
        if sample.censoring is None:
            return sample.mapped(self.margins)
        with np.errstate(invalid="ignore"):  # An open end at an absent limit gives NaN.
            least = np.fmax(sample.lower - self.upper, self.lower - sample.upper)
            most = np.fmax(sample.upper - self.upper, self.lower - sample.lower)
        midway = self.lower / 2 - self.upper / 2  # No value has a lower margin.
        return replace(sample, lower=np.minimum(np.fmax(least, midway), most), upper=most)


@dataclass(frozen=True, eq=False)
class Data:
    """All that the user gave of one component.

    Attributes
    ----------
    threshold
        An independent sample of thresholds. One limit is then 0, and applies to the difference of
        a value and a threshold.
    is_performance
        Whether the values are as measured, and not margins or differences.
    missing
        The number of units that were dropped for a missing value.
    """

    sample: Sample
    limits: Limits = Limits(upper=0.0)
    threshold: Sample | None = None
    is_performance: bool = False
    missing: int = 0

    @property
    def samples(self) -> tuple[Sample, ...]:
        return (self.sample,) if self.threshold is None else (self.sample, self.threshold)

    @property
    def has_one_fixed_limit(self) -> bool:
        return self.threshold is None and self.limits.side != 0

    @property
    def margins(self) -> Floats:
        """The margin of each row's reading."""
        return self.limits.margins(self.sample.readings)

    def failures(self, limit: float) -> int:
        """Return the number of units, or of pairs, whose margin is known to reach ``limit``.

        A censored unit that may have a lower margin is not counted.
        """
        least = self.limits.margins_of(self.sample).lower
        if self.threshold is None:
            return int(self.sample.weights @ (least >= limit))
        finite, thresholds = np.isfinite(least), self.ascending_pair()[1]
        failing = pairs.counts_at_least(least[finite], thresholds, limit)
        return int(self.sample.weights[finite] @ failing)

    def outlasts_the_test(self, limit: float) -> bool:
        """Return whether units were censored, and none was seen to get past ``limit``."""
        return self.sample.censoring is not None and self.least_margin_seen() > limit

    def least_margin_seen(self) -> float:
        """Return the lowest margin that a unit is known to have, against the hardest threshold."""
        least = float(self.limits.margins_of(self.sample).upper.min())
        return least if self.threshold is None else least - float(self.ascending_pair()[1][0])

    def ranked(self) -> Ranked:
        return Ranked.of(self.margins, self.sample.counts, restore=True)

    def ascending_pair(self) -> tuple[Floats, Floats]:
        """Return two sorted samples, of which the first minus the second gives the margins."""
        first, second = (np.sort(self.limits.side * each.readings) for each in self.samples)
        return first, second

    def scaled(self, factor: float) -> "Data":
        return replace(
            self,
            sample=self.sample.scaled(factor),
            limits=Limits(self.limits.lower * factor, self.limits.upper * factor),
            threshold=self.threshold and self.threshold.scaled(factor),
        )

    def fingerprint(self) -> bytes:
        """Return a key that is equal for identical data under the same limits."""
        digest = sha256(repr(self.limits).encode())
        for sample in self.samples:
            for column in (sample.lower, sample.upper, sample.counts):
                digest.update(b"|" if column is None else column.tobytes())
        return digest.digest()
