"""How many units a demonstration needs."""

import math
from bisect import bisect_left

from scipy import special

from qmu_r import checks
from qmu_r.analysis.margins.families.family import FEWEST
from qmu_r.analysis.tolerance.factors import normal_factor
from qmu_r.analysis.verdict import units_to_show

_MOST = 10**15


def units_needed(
    pi: float,
    conf_level: float = 0.95,
    failures: int = 0,
    k_factor: float | None = None,
    *,
    shape: float | None = None,
    missions: float = 1.0,
) -> int:
    """Return the fewest units whose test would show that at most a share ``pi`` fails.

    Parameters
    ----------
    pi
        The highest probability of failing that is allowed.
    conf_level
        The one-sided confidence. A verdict of `analyze` at 0.95 uses an end at 0.975.
    failures
        How many of the units may fail, in a pass/fail demonstration.
    k_factor
        Plans for measurements that are taken as normal instead: the sample's mean is expected this
        many of its standard deviations from the threshold. A real sample falls short of what is
        expected about half the time, so plan with a lower one.
    shape, missions
        Plans a test of Weibull lives whose shape is known, as for ``analyze(shape=)``. Each unit
        runs for so many times the mission, by the end of which at most ``pi`` may fail. Units that
        fail are given no credit for their time, so the plan holds whenever they fail.

    Returns
    -------
    int
        By the binomial bound; or with ``k_factor`` by the normal tolerance factor, and at least 3;
        or with ``shape`` by the bound of Nelson (1985).

    Examples
    --------
    >>> units_needed(0.05), units_needed(0.05, failures=1)
    (59, 93)
    >>> units_needed(1e-3), units_needed(1e-3, k_factor=4.5)
    (2995, 17)
    >>> units_needed(0.074, 0.975, shape=2, missions=2)
    12
    """
    pi, level = checks.probability("pi", pi), checks.probability("conf_level", conf_level)
    failures = checks.integer("failures", failures, at_least=0, at_most=_MOST)
    missions = checks.number("missions", missions, above=0)
    if shape is not None:
        if k_factor is not None:
            raise ValueError("give shape or k_factor, not both: they plan different tests")
        return _units_of_stated_shape(pi, level, failures, shape, missions)
    if missions != 1:
        raise ValueError("missions needs shape, which says what a longer test is worth")
    if k_factor is None:
        return units_to_show(pi, level, failures)
    if failures:
        raise ValueError("give failures or k_factor, not both: measurements count no failures")
    k, score = checks.number("k_factor", k_factor), -float(special.ndtri(pi))

    def shows(units: int) -> bool:
        return normal_factor(units, score, level) <= k

    enough = FEWEST
    while not shows(enough):
        if k <= score or enough > _MOST:
            raise ValueError(
                f"k_factor must be above {score:.6g} for any number of units to show a pi of "
                f"{pi:g}; got {k:.10g}"
            )
        enough *= 2
    return bisect_left(range(enough), True, FEWEST, key=shows)


def _units_of_stated_shape(
    pi: float, level: float, failures: int, shape: float, missions: float
) -> int:
    exposure = special.gammaincinv(failures + 1, level) / -math.log1p(-pi)
    log_units = math.log(exposure) - checks.number("shape", shape, above=0) * math.log(missions)
    if log_units > math.log(_MOST):
        raise ValueError(f"that test would need more than {_MOST:.0e} units; run each for longer")
    return failures + max(math.ceil(math.exp(log_units)), 1)
