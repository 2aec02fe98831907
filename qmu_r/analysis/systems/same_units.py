"""A system whose components were measured on the same units, and so is one margin, row by row."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from qmu_r.analysis.margins.component import analyze_data
from qmu_r.analysis.margins.line import covariate_line
from qmu_r.analysis.margins.methods import build
from qmu_r.analysis.margins.model import Options
from qmu_r.analysis.margins.result import Analysis, result_of
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.margins.trend import OnALine
from qmu_r.analysis.systems.components import Component
from qmu_r.analysis.systems.structure import Structure
from qmu_r.checks import Floats

_MOST_LOG = 600  # Of a factor, which soon after would overflow.
_FEWEST_NEAR = 20  # Rows near the limit, from which each component's part in MS is judged.


class SameUnits:
    """The rows in which every component has a value, and the system's ``result`` on them."""

    def __init__(
        self, components: Mapping[str, Component], structure: Structure, options: Options
    ) -> None:
        if structure.copied:
            raise ValueError(
                "copies are parts that fail independently, and with paired each row has one value "
                f"of {min(structure.copied)!r}; give each part its own column, or leave out paired"
            )
        results = {name: _with_rows(name, each) for name, each in components.items()}
        samples = {name: result._fitted.data.sample for name, result in results.items()}
        (first, sample), *_ = samples.items()
        for name, other in samples.items():
            if other.kept.size != sample.kept.size:
                raise ValueError(
                    f"paired components must have the same length; got {sample.kept.size} of "
                    f"{first!r} and {other.kept.size} of {name!r}"
                )
        complete = np.logical_and.reduce([each.kept for each in samples.values()])
        self._margins = {
            name: result._fitted.unit_margins()[complete[samples[name].kept]]
            for name, result in results.items()
        }
        rows = _shared_rows([each.rows(complete[each.kept]) for each in samples.values()])
        self._sample = replace(rows, values=structure.margin(self._margins))

        missing = int((~complete).sum()) if rows.counts is None else 0
        doubts = [f"Dropped {missing:,} rows that lack a component's value."] if missing else []
        if any(result.families for result in results.values()):
            doubts.append(
                "A paired system's margin is of no family, so the default method is used."
            )
        unchecked = next((x for r in results.values() if (x := r._fitted.options.unchecked)), "")
        options = replace(options, unchecked=options.unchecked or unchecked)
        self.result = analyze_data(Data(self._sample, upper=0.0), options, missing, doubts)
        if half_width := max(_line_error(result, options) for result in results.values()):
            fitted = self.result._fitted
            fit = partial(build, options=options, findings=fitted.findings)
            self.result = result_of(replace(fitted, model=OnALine(fit, fitted.data, half_width)))

    def shares_of_ms(self) -> dict[str, float]:
        """How often each component sets the system's margin, among the units nearest the limit.

        A shift of one component moves only those units across it, so these shares split MS.
        """
        order = np.argsort(self._sample.values)
        margins, counts = self._sample.values[order], self._sample.weights[order]
        upto = np.cumsum(counts)
        working = counts[margins < 0].sum()
        # As many units on each side, so that a trend in the shares cancels. The power is a
        # kernel estimate's.
        each_way = max(_FEWEST_NEAR / 2, min(working, upto[-1] - working) ** 0.8)
        near = np.diff(np.r_[0, upto].clip(working - each_way, working + each_way))
        rows = order[near > 0]
        sets = np.array([x[rows] == self._sample.values[rows] for x in self._margins.values()])
        shares = sets / sets.sum(axis=0) @ near[near > 0] / near.sum()
        return dict(zip(self._margins, shares.tolist(), strict=True))


def _with_rows(name: str, component: Component) -> Analysis:
    if not isinstance(component, Analysis) or component._fitted.data.threshold is not None:
        raise ValueError(f"with paired, component {name!r} must have one margin for each unit")
    if component.censored:
        raise ValueError(f"paired cannot take censored values, which component {name!r} has")
    return component


def _shared_rows(samples: list[Sample]) -> Sample:
    """The lots and counts of the units, on which the components must agree."""

    def agreed(name: str, columns: list[Floats | None]) -> None:
        given = [column for column in columns if column is not None]
        if not all(np.array_equal(column, given[0]) for column in given):
            raise ValueError(f"paired components must have the same {name}")

    agreed("counts", [each.weights for each in samples])
    with_lots = [each for each in samples if each.lots is not None]
    agreed("lots", [np.array(each.lot_names)[each.lots] for each in with_lots])
    rows = (with_lots or samples)[0]
    has_order = all(each.has_order for each in samples)
    name = "the system's margin"
    return replace(rows, covariate=None, serial=None, has_order=has_order, name=name)


def _line_error(result: Analysis, options: Options) -> float:
    data = result._fitted.data
    if data.at is None:
        return 0.0
    line = covariate_line(data.sample).allowing_for(data.sample.serial)
    half_width = line.half_width(data.at, options.conf_level)
    if data.sample.in_logs:  # It is then a factor, on values that matter near the limits.
        limit = max(abs(x) for x in (data.lower, data.upper) if math.isfinite(x))
        return limit * math.expm1(min(half_width, _MOST_LOG))
    return half_width
