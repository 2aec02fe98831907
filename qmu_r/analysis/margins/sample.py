"""One component's data: its rows, kept together and in their order, and its limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.checks import Floats, Ints
from qmu_r.row_order import Autocorrelation

_MOST_LOG = 200.0  # Of a factor that moves values: past any meaning, and short of overflow.


@dataclass(frozen=True, eq=False)
class Sample:
    """Measured ``values``, and what else is known of each row. None means "not given".

    Attributes
    ----------
    kept
        For each row that the user gave, whether it is among these.
    censoring
        1 where the real value is higher than the reading, -1 where it is lower, and else 0.
    ceilings
        With interval censoring, what a real value that is higher stays below.
    counts
        How many units each row stands for.
    lots, lot_names
        Each row's lot, as an index to the names.
    covariate
        A factor with which the values move.
    name
        What the user calls the values, for messages.
    has_order
        Whether the rows stand as the user gave them.
    serial
        Their serial correlation, once the checks have found some.
    in_logs
        Whether lines are straight in the values' logs, which are then what moves.
    line_of
        A method's own way to fit the `Line` against the covariate.
    """

    values: Floats
    kept: NDArray[np.bool_]
    censoring: NDArray[np.int8] | None = None
    ceilings: Floats | None = None
    counts: Ints | None = None
    lots: Ints | None = None
    lot_names: tuple[str, ...] = ()
    covariate: Floats | None = None
    name: str = "margin"
    has_order: bool = True
    serial: Autocorrelation | None = None
    in_logs: bool = False
    line_of: Callable[["Sample"], Any] | None = None
    # What was fitted to these rows, so that a result at another covariate need not repeat it.
    memo: dict[Any, Any] = field(init=False, default_factory=dict, repr=False)

    @cached_property
    def size(self) -> int:
        """The number of units."""
        return self.values.size if self.counts is None else int(self.counts.sum())

    @property
    def weights(self) -> Floats:
        return np.ones(self.values.size) if self.counts is None else self.counts.astype(float)

    def rows(self, wanted: NDArray[np.bool_]) -> "Sample":
        """The ``wanted`` ones of these rows."""
        kept = self.kept.copy()
        kept[kept] = wanted
        names = "values", "censoring", "ceilings", "counts", "lots", "covariate"
        columns = {x: getattr(self, x)[wanted] for x in names if getattr(self, x) is not None}
        if self.lots is not None:
            left, columns["lots"] = np.unique(columns["lots"], return_inverse=True)
            columns["lot_names"] = tuple(self.lot_names[lot] for lot in left)
        return replace(self, kept=kept, **columns)

    def moved(self, by: Floats | float) -> "Sample":
        """These rows with ``by`` added to their values, or to their logs."""
        return self._mapped(lambda values: self.move(values, by))

    def move(self, values: Any, by: Floats | float) -> Floats:
        return values * np.exp(np.clip(by, -_MOST_LOG, _MOST_LOG)) if self.in_logs else values + by

    def straightened(self) -> "Sample":
        """These rows on the scale of their lines."""
        if not self.in_logs:
            return self
        least = self.values[self.values > 0].min()  # A unit may be censored at 0.
        return replace(self._mapped(lambda values: np.log(values.clip(least))), in_logs=False)

    def _mapped(self, change: Callable[[Floats], Floats]) -> "Sample":
        ceilings = None if self.ceilings is None else change(self.ceilings)
        return replace(self, values=change(self.values), ceilings=ceilings)

    def scaled(self, factor: float) -> "Sample":
        with np.errstate(over="ignore"):
            scaled = self._mapped(lambda values: values * factor)
        if not np.isfinite(scaled.values).all() or (self.values.any() and not scaled.values.any()):
            raise ValueError(f"scale must leave the values within a float's range; got {factor:g}")
        return scaled


@dataclass(frozen=True, eq=False)
class Data:
    """A unit fails when its value is at or below ``lower``, or at or above ``upper``.

    With an independent sample of ``threshold``, one of the limits is 0, and applies to a value
    minus a threshold. ``at`` is the covariate for which figures are wanted. ``is_performance``
    says that the values are as measured, and not margins or differences.
    """

    sample: Sample
    lower: float = -math.inf
    upper: float = math.inf
    threshold: Sample | None = None
    at: float | None = None
    is_performance: bool = False

    @property
    def side(self) -> int:
        """1 if high values fail, -1 if low ones do, and 0 if both do."""
        return math.isfinite(self.upper) - math.isfinite(self.lower)

    @property
    def features(self) -> frozenset[str]:
        """What a method must be able to take, in the words of the user's arguments."""
        sample = self.sample
        sides = set() if sample.censoring is None else set(np.unique(sample.censoring)) - {0}
        present = {
            "two samples": self.threshold is not None,
            "limits": self.side == 0,
            "censored": bool(sides),
            "censoring on both sides": len(sides) == 2 or sample.ceilings is not None,
            "counts": sample.counts is not None,
            "lot": sample.lots is not None,
            "covariate": sample.covariate is not None,
        }
        return frozenset(name for name, is_present in present.items() if is_present)

    @property
    def margins(self) -> Floats:
        """Each row's distance beyond the nearer limit."""
        return np.maximum(self.sample.values - self.upper, self.lower - self.sample.values)

    def ranked(self) -> Ranked:
        return Ranked.of(self.margins, self.sample.counts, restore=True)

    def ascending_pair(self) -> tuple[Floats, Floats]:
        """Two samples whose differences are the margins."""
        assert self.threshold is not None
        return np.sort(self.side * self.sample.values), np.sort(self.side * self.threshold.values)

    def moved(self, by: Floats | float) -> "Data":
        return replace(self, sample=self.sample.moved(by))

    def scaled(self, factor: float) -> "Data":
        return replace(
            self,
            sample=self.sample.scaled(factor),
            lower=self.lower * factor,
            upper=self.upper * factor,
            threshold=self.threshold and self.threshold.scaled(factor),
        )

    def fingerprint(self) -> bytes:
        """Equal for identical data under the same limits."""
        digest = sha256(repr((self.lower, self.upper)).encode())
        for sample in filter(None, (self.sample, self.threshold)):
            for column in (sample.values, sample.censoring, sample.counts):
                digest.update(b"|" if column is None else column.tobytes())
        return digest.digest()
