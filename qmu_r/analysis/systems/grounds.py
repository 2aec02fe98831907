"""A system's interval of pi, what it assumes, and how high it is without each assumption."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

from qmu_r.analysis.margins.advice import on_few_lots
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.result import Analysis, data_of
from qmu_r.analysis.systems.components import Component
from qmu_r.analysis.systems.dependence import Dependence, row_by_row
from qmu_r.analysis.systems.interval import independent_pi
from qmu_r.analysis.systems.redundancy import redundant_blocks, without_redundancy
from qmu_r.analysis.systems.structure import Structure
from qmu_r.analysis.verdict import Assumption, Condition, Grounds, Kind, grounds_of, merged
from qmu_r.errors import discard_warnings
from qmu_r.estimate import Estimate

_OF_A_LINE: frozenset[Kind] = frozenset(("line", "pooling"))
_INDEPENDENCE = Condition("independence", "the redundant parts fail independently")
_TAIL = Condition("tail", "the tail of the system's margin keeps its shape beyond the data")


@dataclass(frozen=True)
class SystemPlan:
    """A system's set-up, apart from its components. ``dependence`` is None for paired rows."""

    diagram: str
    structure: Structure
    options: Options
    dependence: Dependence | None


def unpaired_pi(
    components: Mapping[str, Component], plan: SystemPlan, without: frozenset[Kind] = frozenset()
) -> tuple[Estimate, list[float]]:
    """Return the system's pi, and each component's Birnbaum importance."""
    pi, birnbaum = independent_pi(components, plan.structure)
    if plan.dependence is None or not plan.dependence.tables:
        return pi, birnbaum
    with discard_warnings(because="each component's result has the warnings on these rows"):
        lower, upper = row_by_row(
            components, plan.structure, plan.dependence, plan.options, without
        )
    method = "spans independent components and the same units"
    return Estimate(pi.estimate, min(pi.lower, lower), max(pi.upper, upper), method), birnbaum


def grounds(
    components: Mapping[str, Component],
    plan: SystemPlan,
    pi: Estimate,
    assumptions: tuple[Assumption, ...],
    margin: Analysis | None,
) -> Grounds:
    """Return the grounds of a system's verdict. ``margin`` is a paired system's own result."""
    own = {name: grounds_of(x) for name, x in components.items() if isinstance(x, Analysis)}
    structure, tables = plan.structure, plan.dependence.tables if plan.dependence else ()
    # Where the interval spans each row as one unit, it does not rest on independence.
    spanned = [{*table} for table in tables if not structure.copied]
    is_redundant = any(redundant_blocks(structure.tree)) and {*components} not in spanned

    @cache
    def without_tails() -> float:
        """Return the highest bound, without a tail, of a component in series that has no family."""
        results = {name: components[name] for name in structure.in_series()}
        free = [
            x for x, each in results.items() if isinstance(each, Analysis) and not each.families
        ]
        return max((own[name].upper_without(frozenset(["tail"])) for name in free), default=0)

    @cache
    def candidates() -> list[Condition]:
        found = merged({name: each.candidates() for name, each in own.items()})
        if margin is not None:  # A paired system takes only their trends from its components.
            lines = [each for each in found if each.kind in _OF_A_LINE]
            has_tail = grounds_of(margin).candidates() or pi.upper < without_tails()
            return [*lines, _TAIL] if has_tail else lines
        has_tail = any(each.kind == "tail" for each in found)
        if tables and not has_tail:
            found.append(_TAIL)
        if is_redundant:
            found.append(_INDEPENDENCE)
        return found

    @cache
    def upper_without(kinds: frozenset[Kind]) -> float:
        if margin is not None:
            is_lost = any(each.kind in kinds & _OF_A_LINE for each in candidates())
            least = max(pi.upper, without_tails() if "tail" in kinds else 0)
            return 1.0 if is_lost else max(grounds_of(margin).upper_without(kinds), least)
        weaker = dict(components)
        for name, each in own.items():
            component, upper = components[name], each.upper_without(kinds)
            if upper > each.upper and isinstance(component, Analysis):
                weaker[name] = replace(component, pi=replace(component.pi, upper=upper))
        if "independence" not in kinds:
            return max(unpaired_pi(weaker, plan, kinds)[0].upper, pi.upper)
        uppers = {name: each.pi.upper for name, each in weaker.items()}
        series = Structure(without_redundancy(structure.tree, uppers))
        parts = {name: weaker[name] for name in series.names}
        return max(independent_pi(parts, series)[0].upper, pi.upper)

    def advice(required: float) -> str:
        # No running time is advised, as that depends on each component's share of the requirement.
        results = (each for each in components.values() if isinstance(each, Analysis))
        return next(filter(None, (on_few_lots(data_of(x), x.method) for x in results)), "")

    level = plan.options.conf_level
    return Grounds(
        pi.lower, pi.upper, assumptions, candidates, upper_without, advice, conf_level=level
    )
