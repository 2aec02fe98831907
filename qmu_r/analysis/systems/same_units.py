"""A system whose components were measured on the same units, and so is one margin, row by row."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pipeline import answer, prepare
from qmu_r.analysis.margins.result import Analysis, result_of, units_of
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.margins.units import Units
from qmu_r.analysis.systems.components import Component
from qmu_r.analysis.systems.structure import Structure
from qmu_r.checks import Floats
from qmu_r.frames import Label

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
