"""What `analyze_system` returns, from its components' results."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from qmu_r import checks
from qmu_r.analysis.margins.pass_fail import PassFail
from qmu_r.analysis.margins.result import Analysis, data_of
from qmu_r.analysis.systems.components import Component, Exact, at_one_level, sources
from qmu_r.analysis.systems.diagram import Block, DiagramPart
from qmu_r.analysis.systems.grounds import SystemPlan, grounds, unpaired_pi
from qmu_r.analysis.systems.same_units import SameUnits
from qmu_r.analysis.verdict import Assumption, Grounds, Judged, failed_first
from qmu_r.display import Tabular
from qmu_r.errors import discard_warnings, warn_all
from qmu_r.estimate import Estimate
from qmu_r.plots import comparison

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

INDEPENDENCE = "Components are taken as independent."
SAME_UNITS = "Each row is taken as one unit, so components may fail together."
_AXES = {
    "sensitivity": "Change in system pi per unit of shift",
    "share": "Share of the system's pi",
}
_UNKNOWN_MS = Estimate(math.nan, 0, math.inf, "not identified")


@dataclass(frozen=True)
class Importance:
    """One component's part in the system.

    ``birnbaum`` is the rise in the system's pi for each unit of the component's. ``sensitivity``
    is that times MS: the rise for each unit that the component's margin shifts. It is NaN for a
    component that is known only by counts. ``share`` is the part of the system's pi that would go
    if the component never failed, which is its criticality importance.
    """

    name: str
    sensitivity: float
    birnbaum: float
    ms: Estimate
    pi: Estimate
    share: float = 0.0


@dataclass(frozen=True, repr=False)
class SystemAnalysis(Tabular, Judged):
    """A system's failure probability, and whose margin matters most.

    Attributes
    ----------
    pi
        The probability that the system fails.
    ranking
        The components, starting with the one that matters most.
    ranked_by
        "sensitivity" if all the margins have one unit, so that equal shifts can be compared.
        Otherwise "share". Values without a unit are taken to agree if they have the same limit.
    components
        Each component's own result.
    diagram, conf_level
        As given to `analyze_system`.
    warnings
        The warnings, in plain words. Those of failed assumptions come first.
    assumption
        A sentence on how the components are taken to be related.
    assumptions
        What the interval rests on, each "held", "failed" or "not checked".
    margin
        With ``paired``, the result for the system's own margin, and otherwise None.
    """

    pi: Estimate
    ranking: tuple[Importance, ...]
    components: Mapping[str, Component] = field(repr=False)
    diagram: str
    conf_level: float
    warnings: tuple[str, ...]
    _plan: SystemPlan = field(repr=False, compare=False)
    assumption: str = INDEPENDENCE
    assumptions: tuple[Assumption, ...] = field(default=(), compare=False)
    margin: Analysis | None = field(default=None, repr=False)
    ranked_by: str = "sensitivity"

    @cached_property
    def _grounds(self) -> Grounds:
        components = at_one_level(self.components, self.conf_level)
        return grounds(components, self._plan, self.pi, self.assumptions, self.margin)

    @property
    def mtf(self) -> Estimate | None:
        """With ``paired``: how far all margins could shift together before a share phi fails."""
        return self.margin.mtf if self.margin else None

    @property
    def ms(self) -> Estimate | None:
        """With ``paired``: the rise in pi for each unit that all margins shift together."""
        return self.margin.ms if self.margin else None

    def shifted(self, shifts: Mapping[str, float]) -> "SystemAnalysis":
        """The system if some components' margins were shifted.

        Parameters
        ----------
        shifts
            For each name, what is added to its margin. A negative shift is safer.

        Returns
        -------
        SystemAnalysis
        """
        if not isinstance(shifts, Mapping):
            raise checks.bad("shifts", shifts, "a mapping from names to numbers")
        components = dict(self.components)
        with discard_warnings(because="combine issues them below, under each component's name"):
            for name, shift in shifts.items():
                component = components[checks.choice("a name in shifts", name, components)]
                if isinstance(component, PassFail):
                    raise ValueError(
                        f"{name!r} is known only by counts, and has no margin to shift"
                    )
                components[name] = component.shifted(checks.number(f"shift of {name!r}", shift))
        return combine(components, self._plan, self.warnings)

    def to_frame(self) -> "pd.DataFrame":
        """Return the ranking, with a row for each component."""
        import pandas as pd

        rows = {
            row.name: (row.sensitivity, row.birnbaum, row.ms.estimate, row.pi.estimate, row.share)
            for row in self.ranking
        }
        return pd.DataFrame.from_dict(
            rows, "index", columns=["sensitivity", "birnbaum", "ms", "pi", "share"]
        )

    def __repr__(self) -> str:
        counts = f"components: {len(self.components)}, warnings: {len(self.warnings)}"
        return f"SystemAnalysis(pi={self.pi.brief()}, {counts})"

    def _notes(self) -> list[str]:
        more = [f"System MTF: {self.mtf}.", f"System MS: {self.ms}."] if self.margin else []
        stated = {
            x.title for each in self.components.values() for x in getattr(each, "families", ())
        }
        if stated and not self.margin:
            more.append(f"The figures rest on the stated families: {', '.join(sorted(stated))}.")
        return [f"System pi: {self.pi}. {self.assumption}", *more, *self.warnings]

    def plot(self, ax: "Axes | None" = None, top: int = 20) -> "Axes":
        """Draw the ranking.

        Parameters
        ----------
        ax
            The matplotlib Axes to draw on. By default, those of a new figure.
        top
            The most components to show.

        Returns
        -------
        Axes
        """
        rows = self.ranking[: checks.integer("top", top, at_least=1)]
        values = [getattr(row, self.ranked_by) for row in rows]
        return comparison.ranking([row.name for row in rows], values, _AXES[self.ranked_by], ax)


def combine(
    components: dict[str, Component], plan: SystemPlan, already_issued: Collection[str]
) -> SystemAnalysis:
    """Combine the components' results into the system's, and issue its warnings.

    Those that were ``already_issued`` are in the result, but are not issued again.
    """
    estimated = {name: each for name, each in components.items() if not isinstance(each, Exact)}
    ms = {name: getattr(each, "ms", _UNKNOWN_MS) for name, each in components.items()}
    margin, at_its_level = None, at_one_level(components, plan.options.conf_level)
    theirs = [(name, x) for name, each in estimated.items() for x in each.assumptions]
    if plan.dependence is None:
        units = SameUnits(components, plan.structure, plan.options)
        margin = units.result
        pi, messages = units.pi(at_its_level), list(margin.warnings)
        own = units.assumptions(components)
        inherited = [units.inherited(name, each) for name, each in theirs]
        rises = [share * margin.ms.estimate for share in units.shares_of_ms().values()]
        birnbaum = [
            min(rise / each.estimate, 1.0) if each.estimate else share
            for rise, share, each in zip(
                rises, units.shares_of_ms().values(), ms.values(), strict=True
            )
        ]
    else:
        pi, birnbaum = unpaired_pi(at_its_level, plan)
        rises = [
            x * each.estimate if x else 0.0 for x, each in zip(birnbaum, ms.values(), strict=True)
        ]
        own, inherited = [plan.dependence.assumption], [each.of(name) for name, each in theirs]
        messages = [each.detail for each in own if each.status == "failed"] + [*_shared(estimated)]

    ranking = [
        Importance(name, rise, weight, ms[name], each.pi, _share(weight, each.pi, pi))
        for (name, each), rise, weight in zip(components.items(), rises, birnbaum, strict=True)
    ]
    units_in_use = {*map(_unit, components.values())}
    ranked_by = "sensitivity" if len(units_in_use) == 1 and None not in units_in_use else "share"
    if ranked_by == "share":
        ranking.sort(key=lambda x: (-x.share, -x.birnbaum * x.pi.upper))
    else:  # Beyond the fitted end of a tail MS is 0, and only its upper end tells components apart.
        ranking.sort(key=lambda x: (-x.sensitivity, -x.birnbaum * min(x.ms.upper, 1e300)))
    assumptions = failed_first([*own, *inherited])
    messages += [f"{name}: {text}" for name, each in estimated.items() for text in each.warnings]
    failed = [each.detail for each in assumptions if each.status == "failed"]
    warnings = tuple(dict.fromkeys([*failed, *messages]))
    warn_all([text for text in warnings if text not in already_issued])
    return SystemAnalysis(
        pi=pi,
        ranking=tuple(ranking),
        components=components,
        diagram=plan.diagram,
        conf_level=plan.options.conf_level,
        warnings=warnings,
        _plan=plan,
        assumption=INDEPENDENCE if margin is None else SAME_UNITS,
        assumptions=assumptions,
        margin=margin,
        ranked_by=ranked_by,
    )


def _share(birnbaum: float, own: Estimate, whole: Estimate) -> float:
    return min(birnbaum * own.estimate / whole.estimate, 1.0) if whole.estimate else 0.0


def _unit(component: Component) -> object:
    """Return a key that is equal for margins in the same unit, or None for counts."""
    if isinstance(component, PassFail):
        return None
    if isinstance(component, Exact):
        return ""
    data = data_of(component)
    return data.sample.label.unit or (data.limits if data.is_performance else "")


def with_components(system: SystemAnalysis, components: dict[str, Component]) -> SystemAnalysis:
    """Return the same system with other components. Its warnings are listed, but not issued."""
    with discard_warnings(because="the returned system lists them"):
        return combine(components, system._plan, ())  # noqa: SLF001


def tree_of(system: SystemAnalysis) -> Block | DiagramPart:
    return system._plan.structure.tree  # noqa: SLF001


def _shared(components: Mapping[str, Component]) -> Iterator[str]:
    names: dict[object, list[str]] = defaultdict(list)
    for name, source in sources(components).items():
        names[source].append(name)
    for alike in (each for each in names.values() if len(each) > 1):
        shown = ", ".join(alike[:6]) + (", ..." if len(alike) > 6 else "")
        yield (
            f"{shown} have identical data. They are taken as one estimate, for parts of one design "
            "that fail independently, as copies() says in a diagram. If they fail together, give "
            "paired=True (--paired)."
        )
