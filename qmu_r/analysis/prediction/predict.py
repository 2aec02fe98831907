"""`predict_failures`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.analysis.prediction.failure_log import (
    LARGEST_STRESS,
    MOST_COMPONENTS,
    System,
    misspelt,
    read_systems,
)
from qmu_r.analysis.prediction.result import FailurePrediction
from qmu_r.checks import Floats
from qmu_r.errors import warn_all
from qmu_r.estimate import Estimate
from qmu_r.files.names import find_name
from qmu_r.files.records import label
from qmu_r.loadshare import intervals, model
from qmu_r.loadshare.centred import CentredFit

_MOST_COMPONENTS_AHEAD = 10_000


def predict_failures(
    table: Any,
    stress: float | None = None,
    components: int | None = None,
    failures: ArrayLike | None = None,
    method: str = "3depth",
    conf_level: float = 0.9,
    system: object = None,
) -> FailurePrediction:
    """Predict when the components of a load-sharing system will fail, in any units.

    Parameters
    ----------
    table
        A data frame with a row for each observed failure, and the columns ``system``, ``stress``,
        ``components``, and ``time``, which is cumulative, or ``wait``. With a column ``failed``, a
        system's last row may have 0 there: it is then time survived without a failure.
    stress, components
        Those of a new system. The stress is that on each component before any has failed.
    failures
        The numbers of the failures to predict, from the system's first. By default, the next.
    method
        "3depth" resists outliers. "wald", "LR" and "delta" are shorter where there are none.
        "naive" takes the estimates for the truth, so it covers too seldom.
    conf_level
        The level of each interval.
    system
        The name of a system in the table, to continue from its last row.

    Returns
    -------
    FailurePrediction
        Its ``failures`` maps each number to an `Estimate` of that failure's time.

    References
    ----------
    Leckey et al. (2019), section 2. Unlike `predfail`, this has no grid that could cut a set.

    Examples
    --------
    >>> table = {"system": [*"aaabbb"], "stress": [200] * 3 + [80] * 3, "components": [10] * 6}
    >>> table["wait"] = [9e4, 3e5, 1e5, 1e6, 3e6, 7e5]
    >>> found = predict_failures(table, 100, 10, [1, 5], method="wald")
    >>> round(found.failures[5].upper / 1e6)
    23
    """
    method = checks.choice_in_any_case("method", method, intervals.METHODS)
    conf_level = checks.probability("conf_level", conf_level)
    systems = read_systems(table)
    name = None if system is None else find_name(label(system), systems, "system")
    subject = _new(stress, components) if name is None else systems[name]
    for option, given in (("stress", stress), ("components", components)):
        own = getattr(subject, option)
        if given is not None and not math.isclose(checks.number(option, given), own):
            raise checks.bad(option, given, f"left out or {own:g}, as system {name!r} has")
    numbers = _numbers(failures, subject)
    seen = np.cumsum(subject.waits)
    # A wait has no memory, so the next one starts afresh from the time survived.
    start = float(np.r_[0, np.cumsum(subject.exposures)][-1])
    target = intervals.checked_target(
        subject.components, subject.stress, seen.size + 1, numbers, start
    )

    fit = _fit([*systems.values()], method, conf_level)
    rows = fit.predict(target)
    messages = [
        f"{a!r} and {b!r} are taken as two systems. If they are one, spell them alike."
        for a, b in misspelt(systems)[:3]
    ]
    messages += _fit_warnings(fit)
    warn_all(messages)
    return FailurePrediction(
        failures={
            int(k): Estimate(x[0], x[1], x[2], method) for k, x in zip(numbers, rows, strict=True)
        },
        theta=(float(fit.theta[0]), float(fit.theta[1])),
        method=method,
        conf_level=conf_level,
        stress=subject.stress,
        components=subject.components,
        system=name,
        observed=tuple(seen.tolist()),
        n=int(fit.failed.sum()),
        n_systems=len(systems),
        extrapolated=bool(
            target.loads[0] < fit.loads[fit.failed].min() * (1 - model.SAME_LOAD)
            or target.loads[-1] > fit.loads[fit.failed].max() * (1 + model.SAME_LOAD)
        ),
        warnings=tuple(messages),
        _fit=fit,
        survived=None if subject.run_out is None else start,
        n_run_outs=int((~fit.failed).sum()),
    )


def _fit(systems: list[System], method: str, conf_level: float) -> CentredFit:
    stresses, components = [x.stress for x in systems], [x.components for x in systems]
    model.design(stresses, [x.waits.size for x in systems], components).require_two_loads()
    loads = model.design(stresses, [x.exposures.size for x in systems], components).loads
    waits = np.concatenate([x.exposures for x in systems])
    failed = np.concatenate([np.arange(x.exposures.size) < x.waits.size for x in systems])
    return CentredFit(waits, loads, failed, method, conf_level)


def _new(stress: float | None, components: int | None) -> System:
    if stress is None or components is None:
        raise ValueError("give the stress and components of a new system, or a system to continue")
    checks.number("stress", stress, above=0)
    return System(
        checks.number("stress", stress, at_least=1 / LARGEST_STRESS, at_most=LARGEST_STRESS),
        checks.integer("components", components, at_least=1, at_most=MOST_COMPONENTS),
        np.empty(0),
    )


def _numbers(failures: ArrayLike | None, subject: System) -> checks.Ints:
    seen, count = subject.waits.size, subject.components
    if seen == count:
        raise ValueError(f"all {count} components of that system have failed already")
    numbers = model.counts("failures", seen + 1 if failures is None else failures, 1)
    allowed = f"at least {seen + 1}: they count from the system's start, and {seen} have happened"
    checks.require("failures", numbers, numbers > seen, allowed)
    allowed = f"at most {count}, as there are no more failures than components"
    checks.require("failures", numbers, numbers <= count, allowed)
    limit = seen + _MOST_COMPONENTS_AHEAD
    checks.require("failures", numbers, numbers <= limit, f"at most {limit:,}")
    return np.unique(numbers)


def _fit_warnings(fit: CentredFit) -> Iterator[str]:
    if fit.is_empty:
        yield (
            "No value of theta passes the 3depth test, so there are no limits. Basquin's model "
            "does not fit these data: plot the waits against the load."
        )
    elif fit.is_unbounded:
        yield (
            "There are too few failures, or too few loads, for 3depth to bound theta, so a limit "
            "may be open. Method 'LR' needs fewer, but does not resist outliers."
        )
    if fit.method == "naive":
        yield "Method 'naive' ignores the error of the estimates, so its intervals are too short."
    if fit.theta[1] <= 0:
        yield "In these data a higher load does not shorten the waits, which the model expects."
    # In units of the mean wait, failures are a Poisson process, so a run-out joins the next wait.
    exposure = np.cumsum(fit.waits * model.h_basq(fit.theta, fit.loads))
    if _is_not_exponential(np.diff(exposure[fit.failed], prepend=0)):
        advice = (
            "The limits of 3depth resist outliers in the data, but the estimates do not, and the "
            "waits to come are still taken as exponential."
            if fit.method == "3depth"
            else "If the cause is outliers, use method '3depth'."
        )
        yield f"The waits scatter otherwise than exponentials do. {advice}"


def _is_not_exponential(standard: Floats) -> bool:
    """Return whether the maximum, or Kolmogorov's distance, rejects Exp(1) at about 0.1%."""
    from scipy import stats

    too_large = standard.size * math.exp(-standard.max())
    return min(too_large, stats.kstest(standard, "expon").pvalue) < 0.001
