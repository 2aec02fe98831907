"""A method fitted to a component's data, from which its figures follow at any shift."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qmu_r.analysis.margins.assumptions import SORTED, Findings, check
from qmu_r.analysis.margins.clustering import OneWay
from qmu_r.analysis.margins.line import covariate_line, residuals_of
from qmu_r.analysis.margins.methods import build, choose
from qmu_r.analysis.margins.model import Model, Options, around
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.margins.searches import edge
from qmu_r.analysis.margins.trend import worse_end
from qmu_r.checks import Floats
from qmu_r.errors import collect, warn
from qmu_r.estimate import Estimate
from qmu_r.row_order import is_sorted

_ALARM_TOLERANCE = 1e-4  # Each try is a new fit, and pi moves in far coarser steps.
_FEW_LOTS = 5  # The fewest for which coverage was measured.
# A crossing is sought up to these multiples of the covariate's range from its centre.
_DISTANCES = np.r_[0, 2.0 ** np.arange(-1, 11)]


@dataclass(frozen=True)
class Fitted:
    """``findings`` has the checks of each sample, and ``doubts`` what was noticed on the way."""

    model: Model
    data: Data
    options: Options
    findings: tuple[Findings, ...]
    missing: int
    doubts: tuple[str, ...] = ()
    shift: float = 0.0

    @classmethod
    def of(cls, data: Data, options: Options, missing: int) -> "Fitted":
        data = choose(options.method, data).prepare(data)
        findings = _check(data, options)
        sample = data.sample
        if findings[0].serial is not None:
            data = replace(data, sample=replace(sample, serial=findings[0].serial))
        if sample.covariate is not None:
            line = covariate_line(data.sample)
            if line.error == 0:
                raise ValueError(f"{sample.name} lies exactly on a line, and shows no scatter")
            if data.at is None:
                data = replace(data, at=worse_end(data, sample.covariate, line))
        if sample.lots is not None and len(sample.lot_names) < _FEW_LOTS:
            warn(f"{len(sample.lot_names)} lots say little of a new one, so intervals are wide.")
        return cls(build(data, options, findings), data, options, findings, missing)

    def with_data(self, **changes: float) -> "Fitted":
        """The same rows at another ``at``, or with another limit."""
        data = replace(self.data, **changes)  # type: ignore[arg-type]
        with collect():
            return replace(self, data=data, model=build(data, self.options, self.findings))

    def under(self, method: str) -> "Fitted":
        """The same rows by another method."""
        data, options = self.data, replace(self.options, method=method)
        if not any(x.status == "failed" for each in self.findings for x in each.assumptions):
            options = replace(options, unchecked="the default method has checked them")
        with collect():
            return replace(Fitted.of(data, options, self.missing), shift=self.shift)

    def scaled(self, factor: float) -> "Fitted":
        """The fit of margins that are ``factor`` times these."""
        of_lines = 1 if self.data.sample.in_logs else factor
        findings = tuple(
            replace(x, drift=x.drift and x.drift.scaled(of_lines)) for x in self.findings
        )
        scaled = replace(self, data=self.data.scaled(factor), findings=findings)
        return replace(scaled.with_data(), shift=self.shift * factor)

    def pi(self) -> Estimate:
        with collect(), np.errstate(over="ignore"):
            return self.model.pi(-self.shift).estimate

    def unit_margins(self) -> Floats:
        """Each row's margin as the figures take it: shifted, and moved along any line."""
        sample = residuals_of(self.data.sample, self.data.at)
        return replace(self.data, sample=sample).margins + self.shift

    def hides_outcome(self) -> NDArray[np.bool_]:
        """For each row, whether its real value could lie on the other side of a limit."""
        data, sides = self.data, self.data.sample.censoring
        if sides is None:
            return np.zeros(data.sample.values.size, bool)
        values = residuals_of(data.sample, data.at).values
        ends = data.lower + self.shift, data.upper - self.shift
        # The limits that lie between a reading and the infinity on its censored side.
        crossed = [np.isfinite(end) & (sides * np.sign(end - values) > 0) for end in ends]
        return crossed[0] | crossed[1]

    def failures(self) -> int:
        """Those that were seen, each unit at its own covariate."""
        if self.data.sample.covariate is None:
            return self.model.failures(-self.shift)
        return int(self.data.sample.weights[self.data.margins >= -self.shift].sum())

    @cached_property
    def between_lots(self) -> float | None:
        """The share of the values' variance that lies between lots, after any line."""
        sample = self.data.sample
        if sample.lots is None:
            return None
        values = residuals_of(sample).straightened().values
        fitted = 0.0 if sample.covariate is None else covariate_line(sample).between_lots
        return OneWay(values / np.abs(values).max(), sample.lots, sample.weights, fitted).icc

    def alarm(self, pi: float) -> Estimate:
        """The covariate at which each of pi's figures reaches ``pi``, on its way to worse."""
        data, x = self.data, self.data.sample.covariate
        assert x is not None
        assert data.at is not None
        line, span = covariate_line(data.sample), float(np.ptp(x))

        def crossing(figure: str, direction: int) -> float:
            def excess(at: float) -> float:
                return getattr(self.with_data(at=at).pi(), figure) - pi

            starts = line.centre - direction * span * _DISTANCES
            if data.side == 0 and line.slope:  # Between two limits, the best place is the middle.
                middle, now = data.lower / 2 + data.upper / 2, residuals_of(data.sample)
                if now.in_logs:
                    middle = math.log(
                        middle if data.lower <= 0 else (data.lower * data.upper) ** 0.5
                    )
                middle -= np.median(now.straightened().values)
                starts = line.centre + middle / line.slope * np.linspace(0, 1, 5)
            start = next((at for at in starts if excess(at) <= 0), None)
            if start is None:
                return -direction * math.inf
            for end in start + direction * span * _DISTANCES[1:]:
                if excess(end) > 0:
                    return edge(lambda at: excess(at) <= 0, start, end, _ALARM_TOLERANCE)
                start = end
            return direction * math.inf

        directions = [1 if data.side * line.slope >= 0 else -1] if data.side else [1, -1]
        values = {direction: crossing("estimate", direction) for direction in directions}
        direction = min(directions, key=lambda each: abs(values[each] - (data.at or 0)))
        ends = crossing("upper", direction), crossing("lower", direction)
        return around(values[direction], min(ends), max(ends), "pi, inverted over the covariate")


def _check(data: Data, options: Options) -> tuple[Findings, ...]:
    if data.threshold is None:
        return (check(data.sample, options.false_alarms, options.unchecked),)
    samples, unchecked = (data.sample, data.threshold), options.unchecked
    # Samples of one length may be the columns of a table, which was sorted by one of them.
    if data.sample.kept.size == data.threshold.kept.size and any(
        is_sorted(each.values) for each in samples
    ):
        unchecked = unchecked or SORTED
    return tuple(
        check(each, options.false_alarms / 2, unchecked, f" of the {each.name}") for each in samples
    )
