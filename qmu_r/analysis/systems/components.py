"""What a system can be made of: samples, results, counts and known distributions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.analysis.margins.analyze import analyze_arguments
from qmu_r.analysis.margins.diagnostics import sorted_by
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pass_fail import PassFail, pass_fail
from qmu_r.analysis.margins.result import Analysis, data_of, one_of_several, with_pi_at_level
from qmu_r.checks import Floats
from qmu_r.estimate import Estimate


@dataclass(frozen=True)
class Exact:
    """A component whose margin has a known distribution. Its intervals have no width."""

    pi: Estimate
    mtf: Estimate
    ms: Estimate
    _distribution: Any = field(repr=False, compare=False)
    _phi: float = field(repr=False)
    _shift: float = field(repr=False)

    @classmethod
    def of(cls, distribution: Any, phi: float, shift: float = 0.0) -> "Exact":
        """Build the component from a frozen distribution or a random variable of scipy's."""
        is_discrete = any("Discrete" in kind.__name__ for kind in type(distribution).__mro__)
        if callable(distribution) or is_discrete or not hasattr(distribution, "pdf"):
            raise ValueError("a distribution must be continuous and frozen, as norm(-2, 1) is")
        if hasattr(distribution, "sf"):
            survival, inverse = distribution.sf, distribution.isf
        else:
            survival, inverse = distribution.ccdf, distribution.iccdf
        figures = survival(-shift), -inverse(phi) - shift, distribution.pdf(-shift)
        if np.ndim(figures[0]) or np.isnan(figures).any():
            raise ValueError("a distribution must have one valid value for each parameter")
        pi, mtf, ms = (Estimate(figure, figure, figure, "exact") for figure in figures)
        return cls(pi, mtf, ms, distribution, phi, shift)

    def shifted(self, shift: float) -> "Exact":
        return Exact.of(self._distribution, self._phi, self._shift + shift)


Component = Analysis | PassFail | Exact


def options_in_a_system(options: Options, samples: int) -> Options:
    """Return a component's options, with its share of the false alarms.

    Half of them go to the system's own test, and its ``samples`` share the rest.
    """
    return replace(options, false_alarms=options.false_alarms / 2 / max(samples, 1))


def analysed(given: Mapping[str, Any], names: list[str], options: Options) -> dict[str, Component]:
    """Return the components that ``names`` lists, with each raw sample analysed."""
    columns = {name: _column(each) for name, each in given.items()}
    tables: dict[int, dict[str, Floats]] = {}
    for name, column in columns.items():
        tables.setdefault(column.size, {})[name] = column
    reasons = {size: sorted_by(table) for size, table in tables.items()}
    options = options_in_a_system(options, sum(columns[name].size > 0 for name in names))
    components: dict[str, Component] = {}
    for name in names:
        each = given[name]
        try:
            if isinstance(each, Component):
                components[name] = each
            elif hasattr(each, "sf") or hasattr(each, "ccdf"):
                components[name] = Exact.of(each, options.phi)
            else:
                skip = options.skip or reasons[columns[name].size]
                components[name] = analyze_arguments(replace(options, skip=skip), margin=each)
        except ValueError as error:
            raise ValueError(f"component {name!r}: {error}") from None
    tests = sum(len(each.families) for each in components.values() if isinstance(each, Analysis))
    return {
        name: one_of_several(each, tests) if isinstance(each, Analysis) else each
        for name, each in components.items()
    }


def at_one_level(components: Mapping[str, Component], conf_level: float) -> dict[str, Component]:
    """Return the components with each pi's interval at the system's level.

    An interval cannot be rescaled from another level: that of no failures would come out too short.
    """
    found: dict[int, Component] = {}  # By identity, since one object is one estimate.
    for each in components.values():
        if isinstance(each, Exact) or each.conf_level == conf_level:
            found[id(each)] = each
        elif isinstance(each, Analysis):
            found[id(each)] = with_pi_at_level(each, conf_level)
        else:
            pi = pass_fail(each.failures, each.n, conf_level).pi
            found[id(each)] = replace(each, pi=pi, conf_level=conf_level)
    return {name: found[id(each)] for name, each in components.items()}


def _column(given: Any) -> Floats:
    """Return a raw sample's values, or an empty array for anything else, valid or not."""
    try:
        return checks.vector("margin", given, missing=True)
    except ValueError:
        return np.empty(0)


def sources(components: Mapping[str, Component]) -> dict[str, object]:
    """Return a key for each name. Components that rest on one estimate have equal keys."""
    return {
        name: data_of(each).fingerprint() if isinstance(each, Analysis) else id(each)
        for name, each in components.items()
    }
