"""A system of independent components, joined by a block diagram."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from qmu_r import checks
from qmu_r.analysis.margins.component import analyze
from qmu_r.analysis.margins.model import around
from qmu_r.analysis.margins.result import Analysis
from qmu_r.analysis.systems.diagram import parse
from qmu_r.analysis.systems.structure import Structure
from qmu_r.checks import Floats
from qmu_r.display import Tabular
from qmu_r.errors import collect, warn_all
from qmu_r.estimate import Estimate
from qmu_r.plots import comparison

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

INDEPENDENCE = "Components are taken as independent."
_MOST_ROUNDS = 40


@dataclass(frozen=True)
class Exact:
    """A component whose margin has a known law. Its intervals have no width."""

    pi: Estimate
    mtf: Estimate
    ms: Estimate
    _law: Any = field(repr=False, compare=False)
    _phi: float = field(repr=False)
    _shift: float = field(repr=False)

    @classmethod
    def of(cls, law: Any, phi: float, shift: float = 0.0) -> "Exact":
        figures = law.sf(-shift), -law.isf(phi) - shift, law.pdf(-shift)
        if np.ndim(figures[0]) or np.isnan(figures).any():
            raise ValueError("a distribution must have one valid value for each parameter")
        pi, mtf, ms = (Estimate(figure, figure, figure, "exact") for figure in figures)
        return cls(pi, mtf, ms, law, phi, shift)

    def shifted(self, shift: float) -> "Exact":
        return Exact.of(self._law, self._phi, self._shift + shift)


@dataclass(frozen=True)
class Importance:
    """One component's part in the system.

    ``birnbaum`` is the rise in the system's pi for each unit of the component's. ``sensitivity``
    is that times MS: the rise for each unit that the component's margin shifts.
    """

    name: str
    sensitivity: float
    birnbaum: float
    ms: Estimate
    pi: Estimate


@dataclass(frozen=True)
class SystemAnalysis(Tabular):
    """A system's failure probability ``pi``, and the ``ranking`` of its ``components``.

    The ranking starts with the component whose shift matters most. It compares equal shifts, so
    it means most when the margins have the same units.
    """

    pi: Estimate
    ranking: tuple[Importance, ...]
    components: Mapping[str, Analysis | Exact] = field(repr=False)
    diagram: str
    conf_level: float
    warnings: tuple[str, ...]
    _structure: Structure = field(repr=False, compare=False)
    assumption: str = INDEPENDENCE

    def shifted(self, shifts: Mapping[str, float]) -> "SystemAnalysis":
        """The system if each named margin were shifted, by equation 3 of the report."""
        if not isinstance(shifts, Mapping):
            raise checks.bad("shifts", shifts, "a mapping from names to numbers")
        components = dict(self.components)
        with collect():
            for name, shift in shifts.items():
                checks.choice("a name in shifts", name, components)
                components[name] = components[name].shifted(
                    checks.number(f"shift of {name!r}", shift)
                )
        return _combine(components, self.diagram, self._structure, self.conf_level)

    def to_frame(self) -> "pd.DataFrame":
        """The ranking, with a row for each component."""
        import pandas as pd

        rows = {
            row.name: (row.sensitivity, row.birnbaum, row.ms.estimate, row.pi.estimate)
            for row in self.ranking
        }
        return pd.DataFrame.from_dict(
            rows, "index", columns=["sensitivity", "birnbaum", "ms", "pi"]
        )

    def _notes(self) -> list[str]:
        return [f"System pi: {self.pi}. {self.assumption}", *self.warnings]

    def plot(self, ax: "Axes | None" = None, top: int = 20) -> "Axes":
        """Draw the ``top`` of the ranking."""
        rows = self.ranking[: checks.integer("top", top, at_least=1)]
        return comparison.ranking([row.name for row in rows], [r.sensitivity for r in rows], ax)


def analyze_system(
    components: Mapping[str, Any], diagram: str, phi: float = 0.01, conf_level: float = 0.95
) -> SystemAnalysis:
    """Estimate the failure probability of a system of independent components, and rank them.

    Parameters
    ----------
    components
        For each name, a sample of margins, a result of `analyze`, or a frozen scipy distribution
        of the margin, which is taken as exact. A data frame of margins serves too.
    diagram
        ``series(...)`` works if all its parts do, ``parallel(...)`` if one does, and
        ``k_of_n(k, ...)`` if at least k do. Quote a name that has spaces, commas or brackets. A
        component named twice is one component. A diagram may nest 100 deep, name 5,000
        components and repeat 100 of them, if it can be solved in 250,000 steps.
    phi
        The failure rate for the MTF of components given as samples or distributions.
    conf_level
        The level of the interval.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, section 2.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> system = analyze_system({"a": norm(-2, 1), "b": norm(-3, 1.6)}, "parallel(a, b)")
    >>> round(system.pi.estimate, 4), system.ranking[0].name
    (0.0007, 'a')
    """
    phi = checks.probability("phi", phi)
    conf_level = checks.probability("conf_level", conf_level)
    given = dict(components.items()) if hasattr(components, "items") else {}
    if not given or not all(isinstance(name, str) for name in given):
        raise checks.bad("components", components, "a mapping from names, as text, to margins")
    if len(given) < len(list(components.keys())):
        raise checks.bad("the names of components", list(components.keys()), "distinct")
    structure = Structure(*parse(diagram, given))
    results = {name: _component(name, given[name], phi, conf_level) for name in structure.names}
    return _combine(results, diagram, structure, conf_level)


def _component(name: str, given: Any, phi: float, conf_level: float) -> Analysis | Exact:
    if isinstance(given, Analysis | Exact):
        return given
    try:
        if hasattr(given, "sf"):
            if callable(given) or not hasattr(given, "pdf"):
                raise ValueError("a distribution must be continuous and frozen, as norm(-2, 1) is")
            return Exact.of(given, phi)
        with collect():  # The result keeps its warnings.
            return analyze(given, phi, conf_level)
    except ValueError as error:
        raise ValueError(f"component {name!r}: {error}") from None


def _combine(
    components: dict[str, Analysis | Exact], diagram: str, structure: Structure, conf_level: float
) -> SystemAnalysis:
    parts = list(components.values())
    value, importances = structure.evaluate(np.array([part.pi.estimate for part in parts]))
    ranking = [
        Importance(name, weight * part.ms.estimate if weight else 0.0, weight, part.ms, part.pi)
        for (name, part), weight in zip(components.items(), importances.tolist(), strict=True)
    ]
    # Beyond the fitted end of a tail MS is 0, and only its upper end tells components apart.
    ranking.sort(key=lambda row: (-row.sensitivity, -row.birnbaum * min(row.ms.upper, 1e300)))
    if all(isinstance(part, Exact) for part in parts):
        pi = Estimate(value, value, value, "exact, independent components")
    else:
        lower, upper = (_end(structure, parts, side, conf_level) for side in (-1, 1))
        pi = around(value, lower, upper, "profile over independent components")
    doubts = tuple(
        f"{name}: {message}"
        for name, part in components.items()
        if isinstance(part, Analysis)
        for message in part.warnings
    )
    warn_all(doubts)
    return SystemAnalysis(pi, tuple(ranking), components, diagram, conf_level, doubts, structure)


def _end(
    structure: Structure, parts: list[Analysis | Exact], side: int, conf_level: float
) -> float:
    """One end of the system's interval, as a profile likelihood would give it.

    Each component moves z standard errors toward that end of its own interval, on the arcsine
    scale, where a proportion's errors are about even. The end is the most extreme pi for which
    the squares of the z's sum to one chi-squared quantile.
    """
    figures = [(part.pi.estimate, part.pi.upper if side > 0 else part.pi.lower) for part in parts]
    centres, ends = np.arcsin(np.sqrt(figures)).T
    levels = np.array([getattr(part, "conf_level", conf_level) for part in parts])
    reaches = (
        (ends - centres) * special.ndtri((1 + conf_level) / 2) / special.ndtri((1 + levels) / 2)
    )

    def climb(direction: Floats) -> float:
        """Turn a unit vector of z's toward the gradient until the two agree."""
        best = -math.inf
        for _ in range(_MOST_ROUNDS):
            angles = np.clip(centres + reaches * direction, 0, np.pi / 2)
            pi, importances = structure.evaluate(np.sin(angles) ** 2)
            best = max(best, side * pi)
            gradient = importances * np.sin(2 * angles) * np.abs(reaches)
            if not gradient.any():
                break
            turned = _unit(direction + _unit(gradient))
            if np.abs(turned - direction).max() < 1e-5:
                break
            direction = turned
        return best

    # Components with no failures give separate peaks, so the search starts from two places.
    everywhere = _unit(np.ones(len(parts)) * (reaches != 0))
    at_ends = np.clip(centres + reaches, 0, np.pi / 2)
    importances = structure.evaluate(np.sin(centres) ** 2)[1]
    alone = importances * np.abs(np.sin(at_ends) ** 2 - np.sin(centres) ** 2)
    return side * max(climb(everywhere), climb(np.eye(1, len(parts), int(alone.argmax()))[0]))


def _unit(vector: Floats) -> Floats:
    scaled = vector / (vector.max() or 1)  # Its squares could underflow.
    return scaled / (np.linalg.norm(scaled) or 1)
