"""A system's pi along a covariate that its components share, and its alarm age."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from qmu_r.analysis.margins.covariates import Covariates
from qmu_r.analysis.margins.metrics import around
from qmu_r.analysis.margins.result import Analysis, data_of, point_in_use, with_pi_at
from qmu_r.analysis.margins.searches import edge
from qmu_r.analysis.systems.result import SystemAnalysis, with_components
from qmu_r.checks import Floats
from qmu_r.estimate import Estimate
from qmu_r.frames import Label
from qmu_r.plots import canvas, factors

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 17  # The points span twice the tested range, so a step is an eighth of that range.
_TOLERANCE = 1e-3  # Each try analyses every component anew.


@dataclass(frozen=True, eq=False)
class Ageing:
    """A ``system`` as a function of the covariate ``label``, which several components share.

    ``sharing`` has each such component, with that covariate's position among its own. Other
    components and covariates stay as they are.
    """

    system: SystemAnalysis
    label: Label
    sharing: dict[str, tuple[Analysis, int]]
    _found: dict[float, SystemAnalysis] = field(default_factory=dict)

    @property
    def in_use(self) -> dict[str, float]:
        """The value at which each of those components was analysed."""
        return {name: point_in_use(each)[place] for name, (each, place) in self.sharing.items()}

    def at(self, value: float) -> SystemAnalysis:
        """Return the system at that value. Only its pi and its verdict are recomputed for it."""
        if value not in self._found:
            components = dict(self.system.components)
            for name, (each, place) in self.sharing.items():
                point = [*point_in_use(each)]
                point[place] = value
                components[name] = with_pi_at(each, tuple(point))
            self._found[value] = with_components(self.system, components)
        return self._found[value]

    @cached_property
    def _tested(self) -> tuple[float, float]:
        values = np.concatenate([x.values[place] for x, place in self._covariates])
        return float(values.min()), float(values.max())

    @property
    def _covariates(self) -> list[tuple[Covariates, int]]:
        found = ((data_of(each).sample.covariates, place) for each, place in self.sharing.values())
        return [(covariates, place) for covariates, place in found if covariates]

    def _allowed(self, values: Floats) -> Floats:
        for covariates, place in self._covariates:
            for term in covariates.terms_of(place):
                values = values[covariates.terms[term].allows(values)]
        return values

    @cached_property
    def values(self) -> Floats:
        """A grid from one end of the tested and used values, to twice their range.

        It rises if any component gets worse with the covariate, and otherwise falls.
        """
        least, most = np.quantile([*self._tested, *self.in_use.values()], [0, 1])
        first, last = self._allowed(np.linspace(least, most, _POINTS))[[0, -1]]
        pis = ([self.at(x).components[name].pi for x in (first, last)] for name in self.sharing)
        if all((low.estimate, low.upper) > (high.estimate, high.upper) for low, high in pis):
            first, last = last, first
        return self._allowed(np.linspace(first, 2 * last - first, _POINTS))

    def met_from(self, pi: float, extrapolate: bool) -> float | None:
        """Return where "met" begins, if that is after the first of the `values`; or else None."""
        is_met = partial(_is_met, pi=pi, extrapolate=extrapolate)
        if not (run := self._run(is_met)) or not run.start:
            return None
        met, unmet = self.values[[run.start, run.start - 1]]
        return float(edge(lambda x: is_met(self.at(float(x))), met, unmet, _TOLERANCE)[0])

    def alarm(self, pi: float, extrapolate: bool) -> Estimate:
        """Return the covariate at which the system's failure probability reaches ``pi``.

        Up to the near end of the interval, the verdict is "met". An end is infinite if it lies
        outside the `values`.
        """
        is_met = partial(_is_met, pi=pi, extrapolate=extrapolate)
        near, unmet = self._stretch(is_met)
        if near != unmet:
            near = float(edge(lambda x: is_met(self.at(float(x))), near, unmet, _TOLERANCE)[0])
        estimate, far = self._crossing("estimate", pi), self._crossing("lower", pi)
        return around(estimate, min(near, far), max(near, far), "pi, inverted over the covariate")

    def _run(self, holds: Callable[[SystemAnalysis], bool]) -> range:
        """Return the positions of a run of the `values` that ``holds``, which may be empty.

        It is the first run that reaches the value in use, or else the last.
        """
        in_use = np.abs(self.values - max(self.in_use.values())).argmin()
        run = range(0)
        for at, value in enumerate(self.values.tolist()):
            if holds(self.at(value)):
                run = range(run.start if run.stop == at else at, at + 1)
            elif run.stop > in_use:
                break
        return run

    def _stretch(self, holds: Callable[[SystemAnalysis], bool]) -> tuple[float, float]:
        """Return the last value of the `_run`, and the next.

        Both are infinite if it holds nowhere, or to the end.
        """
        beyond, run = math.copysign(math.inf, self.values[-1] - self.values[0]), self._run(holds)
        if not run:
            return -beyond, -beyond
        if run.stop == self.values.size:
            return beyond, beyond
        return float(self.values[run.stop - 1]), float(self.values[run.stop])

    def _crossing(self, figure: str, pi: float) -> float:
        """Return the covariate at which that ``figure`` of the system's pi reaches ``pi``.

        It is interpolated in normal scores, which are nearly linear over one step.
        """
        ends = self._stretch(lambda system: getattr(system.pi, figure) <= pi)
        if ends[0] == ends[1]:
            return ends[0]
        figures = np.clip([getattr(self.at(end).pi, figure) for end in ends], 1e-12, 1 - 1e-12)
        return float(np.interp(special.ndtri(pi), special.ndtri(figures), ends))

    def plot(self, ax: "Axes | None" = None, required: float | None = None) -> "Axes":
        values, in_use = np.sort(self.values), max(self.in_use.values())
        pis = [self.at(value).pi for value in values.tolist()]
        size = round(1 / (required or 0.01))
        ax = factors.pi_plot(values, pis, self._tested, in_use, size, self.system.conf_level, ax)
        if required is not None:
            ax.axhline(required, color=canvas.FAILING, label="requirement")
            ax.legend(loc="best", fontsize="small")
        return canvas.named(ax, self.label.axis(""), "The system's failure probability")


def _is_met(system: SystemAnalysis, pi: float, extrapolate: bool) -> bool:
    return system.verdict(pi, extrapolate) == "met"


def shared_covariates(system: SystemAnalysis) -> list[Ageing]:
    """Return each covariate that two or more components have under one name and in one unit."""
    return [
        Ageing(system, labels[0], sharing)
        for labels, sharing in _by_name(system)
        if len(sharing) > 1 and len({label.unit for label in labels}) == 1
    ]


def in_several_units(system: SystemAnalysis) -> list[str]:
    """Return the names of the covariates whose unit differs from one component to another."""
    return [x[0].name for x, _ in _by_name(system) if len({label.unit for label in x}) > 1]


def _by_name(system: SystemAnalysis) -> list[tuple[list[Label], dict[str, tuple[Analysis, int]]]]:
    """Return, for each name of a covariate, its labels and the components that have it."""
    sharing: dict[str, dict[str, tuple[Analysis, int]]] = defaultdict(dict)
    labels: dict[str, list[Label]] = defaultdict(list)
    for name, each in system.components.items():
        if isinstance(each, Analysis) and (covariates := data_of(each).sample.covariates):
            for place, label in enumerate(covariates.labels):
                sharing[label.name.casefold()][name] = each, place
                labels[label.name.casefold()].append(label)
    return [(labels[key], sharing[key]) for key in sharing]
