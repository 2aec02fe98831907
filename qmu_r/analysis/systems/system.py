"""`analyze_system`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qmu_r import checks
from qmu_r.analysis.margins.arguments import require_aligned
from qmu_r.analysis.margins.diagnostics import SWITCHED_OFF
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.result import Analysis
from qmu_r.analysis.systems.components import analysed
from qmu_r.analysis.systems.dependence import check_dependence
from qmu_r.analysis.systems.diagram import parse
from qmu_r.analysis.systems.grounds import SystemPlan
from qmu_r.analysis.systems.result import SystemAnalysis, combine
from qmu_r.analysis.systems.structure import Structure


def analyze_system(
    components: Mapping[str, Any],
    diagram: str,
    phi: float = 0.01,
    conf_level: float = 0.95,
    *,
    paired: bool = False,
    assume_independent: bool = False,
) -> SystemAnalysis:
    """Estimate the failure probability of a system, and rank its components.

    Without ``paired``, components are taken as independent, and columns of equal length are tested
    for that. Identical data under several names is one estimate, as with ``copies``.

    Parameters
    ----------
    components
        For each name: a sample of margins, a result of `analyze` or `pass_fail`, or a scipy
        distribution of the margin, which is taken as exact. A data frame of margins serves too.
    diagram
        ``series(...)`` works if all its parts do, ``parallel(...)`` if one does, and
        ``k_of_n(k, ...)`` if at least k do. Within them, ``copies(n, name)`` is n parts of one
        design, which fail independently. Quote a name that has spaces, commas or brackets. A
        component named twice is one component. A diagram may nest 100 deep, name 5,000
        components and repeat 100 of them, if it can be solved in 250,000 steps.
    phi
        The failure rate that MTF aims at, for the system and for components not yet analysed.
    conf_level
        The level of the two-sided intervals.
    paired
        Whether each row is one unit, on which all components were measured. The diagram is then
        evaluated row by row, and the system has an MTF and an MS.
    assume_independent
        Switches off the tests of the rows' order, and that between columns.

    Returns
    -------
    SystemAnalysis
        With ``pi``, ``ranking``, ``assumptions``, ``warnings``, ``verdict``,
        ``conditions`` and ``shifted``.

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
    options = Options(checks.probability("phi", phi), checks.probability("conf_level", conf_level))
    if checks.flag("assume_independent", assume_independent):
        options = replace(options, skip=SWITCHED_OFF)
    given = dict(components.items()) if hasattr(components, "items") else {}
    if not given or not all(isinstance(name, str) for name in given):
        raise checks.bad("components", components, "a mapping from names, as text, to margins")
    if len(given) < len(list(components.keys())):
        raise checks.bad("the names of components", list(components.keys()), "distinct")
    structure = Structure(parse(diagram, given))
    if paired := checks.flag("paired", paired):
        require_aligned({repr(name): given[name] for name in structure.names})
    results = analysed(given, structure.names, options)
    dependence = None if paired else check_dependence(results, structure, options)
    options = replace(options, false_alarms=options.false_alarms / 2)
    already_issued = {
        f"{name}: {x}"
        for name, each in given.items()
        if isinstance(each, Analysis)
        for x in each.warnings
    }
    return combine(results, SystemPlan(diagram, structure, options, dependence), already_issued)
