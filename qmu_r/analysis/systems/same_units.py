"""A system whose components were measured on the same units, and so is one margin, row by row."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pipeline import answer, prepare
from qmu_r.analysis.margins.result import Analysis, result_of, units_of
from qmu_r.analysis.margins.rounding import ROUNDING
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.margins.units import Units
from qmu_r.analysis.systems.components import Component
from qmu_r.analysis.systems.structure import Structure
from qmu_r.analysis.verdict import Assumption
from qmu_r.checks import Floats
from qmu_r.estimate import Estimate
from qmu_r.frames import Label

_SAME_BOUND = 1e-9  # Bounds that differ by a smaller share differ only by rounding.
_LEVEL_OF_INCOMPLETE_ROWS = 0.025  # That of one end of a 95% interval.
_NOTABLE_RISE = 1.1  # A smaller rise of an upper end is within the error of its second digit.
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
        units = {name: _units(name, each) for name, each in components.items()}
        samples = {name: each.margins for name, each in units.items()}
        (first, sample), *_ = samples.items()
        for name, other in samples.items():
            if other.kept.size != sample.kept.size:
                raise ValueError(
                    f"paired components must have the same length; got {sample.kept.size} of "
                    f"{first!r} and {other.kept.size} of {name!r}"
                )
        complete = np.logical_and.reduce([each.kept for each in samples.values()])
        self._incomplete_rows = _check_incomplete_rows(samples, complete)
        self._in_series = structure.in_series()
        samples = {name: each.rows(complete[each.kept]) for name, each in samples.items()}
        self._margins = {name: each.readings for name, each in samples.items()}
        rows, margins = _shared_rows([*samples.values()]), structure.margin(self._margins)
        self._sample = replace(rows, lower=margins, upper=margins)

        missing = int((~complete).sum()) if rows.counts is None else 0
        warnings = [f"Dropped {missing:,} rows that lack a component's value."] if missing else []
        if any(isinstance(each, Analysis) and each.families for each in components.values()):
            warnings.append(
                "A paired system's margin is of no family, so the default method is used."
            )
        reasons = [each.skip for each in units.values() if each.skip]
        options = replace(options, skip=options.skip or min(reasons, default=None))
        question = prepare(Data(self._sample, missing=missing), options, None, warnings)
        error = max(each.trend_error for each in units.values())
        self.result = result_of(answer(replace(question, inherited_error=error)))

    def pi(self, components: Mapping[str, Component]) -> Estimate:
        """Return the system's pi, whose upper end is at least that of any component in series.

        The system's margin is each row's worst, so it can hide one component's drift or tail.
        """
        found = self.result.pi
        name = max(self._in_series, key=lambda x: components[x].pi.upper, default=None)
        if name is None or components[name].pi.upper <= found.upper * (1 + _SAME_BOUND):
            return found
        method = f"{found.method}, widened to the bound of {name}"
        return replace(found, upper=components[name].pi.upper, method=method)

    def assumptions(self, components: Mapping[str, Component]) -> list[Assumption]:
        """Return the system's own assumptions, and any that its margin hides from the checks."""
        found = [*self.result.assumptions, *self._incomplete_rows]
        rounded = [x for x in components if x not in self._in_series and _is_rounded(components[x])]
        if rounded and not _is_rounded(self.result):
            detail = (
                f"Readings of {rounded[0]} may be rounded across its limit, and the system's "
                "interval does not allow for that. Give finer readings, or leave out paired."
            )
            what = "no rounding across a limit"
            found.append(Assumption(what, "failed", detail, check="rounding"))
        return found

    def inherited(self, name: str, found: Assumption) -> Assumption:
        """Return a component's assumption as the system's, whose interval may not allow for it."""
        own = {each.check for each in self.result.assumptions if each.status == "failed"}
        is_hidden = found.check in ("drift", "serial") and found.check not in own
        if found.allowed_for and is_hidden and name not in self._in_series:
            detail = f"{found.detail} The system's interval does not allow for it."
            found = replace(found, allowed_for=False, detail=detail)
        return found.of(name)

    def shares_of_ms(self) -> dict[str, float]:
        """Return how often each component sets the system's margin, among units near the limit.

        A shift of one component moves only those units across it, so these shares split MS.
        """
        order = np.argsort(self._sample.readings)
        margins, counts = self._sample.readings[order], self._sample.weights[order]
        upto = np.cumsum(counts)
        working = counts[margins < 0].sum()
        # Take as many units on each side, so that a trend in the shares cancels. Their number grows
        # with the power 4/5, as for a kernel estimate.
        each_way = max(_FEWEST_NEAR / 2, min(working, upto[-1] - working) ** 0.8)
        near = np.diff(np.r_[0, upto].clip(working - each_way, working + each_way))
        rows = order[near > 0]
        sets = np.array([x[rows] == self._sample.readings[rows] for x in self._margins.values()])
        shares = sets / sets.sum(axis=0) @ near[near > 0] / near.sum()
        return dict(zip(self._margins, shares.tolist(), strict=True))


def _check_incomplete_rows(samples: Mapping[str, Sample], complete: Any) -> list[Assumption]:
    """Return a failed check if a component fails more often in the rows that must be dropped.

    That is so where a test stops at the first failure, and leaves the other readings blank.
    """
    for name, sample in samples.items():
        dropped = np.where(complete[sample.kept], 0, sample.weights)
        failed = sample.readings >= 0
        if not (lost := int(dropped @ failed)):
            continue
        from scipy.stats import hypergeom

        chance = hypergeom.sf(lost - 1, sample.size, sample.weights @ failed, dropped.sum())
        if chance < _LEVEL_OF_INCOMPLETE_ROWS / len(samples):
            detail = (
                f"{name} failed in {lost:,} of the rows that lack another component's value. "
                "Without them the system's pi is too low. Fill them in, or leave out paired."
            )
            what = "rows that lack a value are like the others"
            return [Assumption(what, "failed", detail, check="incomplete_rows")]
    return []


def _is_rounded(component: Component) -> bool:
    """Whether its allowance for rounding notably raises the component's upper end."""
    steps = component.steps if isinstance(component, Analysis) else {}
    uppers = pairwise((reason, each.upper) for reason, each in steps.items())
    return any(
        x == ROUNDING and upper > _NOTABLE_RISE * before for (_, before), (x, upper) in uppers
    )


def _units(name: str, component: Component) -> Units:
    if isinstance(component, Analysis) and component.censored:
        raise ValueError(f"paired cannot take censored values, which component {name!r} has")
    if not isinstance(component, Analysis) or (units := units_of(component)) is None:
        raise ValueError(f"with paired, component {name!r} must have one margin for each unit")
    return units


def _shared_rows(samples: list[Sample]) -> Sample:
    """Return a sample with the units' lots and counts, on which the components must agree."""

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
    return replace(rows, has_order=has_order, name=name, label=Label())
