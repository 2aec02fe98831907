"""`quantile_bound`, an upper confidence bound for a quantile beyond the data."""

import math
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import collect, warn_all
from qmu_r.frames import columns_of
from qmu_r.missing_codes import warn_of_codes
from qmu_r.tailbounds import diagnostics
from qmu_r.tailbounds.calibration import FEWEST_TRIALS, calibrated_t
from qmu_r.tailbounds.fit import fit_tails
from qmu_r.tailbounds.result import QuantileBound
from qmu_r.tailbounds.sizes import FEWEST_VALUES, TailSizes, choose, method_name

_KEPT = 500  # The plot and the check of heaviness use this many of the largest values.
_TIED = 1e-14  # Values that agree to this share differ only by rounding.


def quantile_bound(
    y: Any,
    p: float,
    conf_level: float = 0.9,
    method: str = "QTP",
    m: int | None = None,
    m1: int | None = None,
    t: float | None = None,
    assume_independent: bool = False,
    *,
    data: Any = None,
) -> QuantileBound:
    """An upper confidence bound for a quantile that lies beyond the data.

    The methods are those of Breiman, Stone and Kooperberg (1990), "Robust confidence bounds for
    extreme upper quantiles". They suit tails from the half-normal's to a heavy lognormal's. The
    same call always gives the same bound, and R's stream is left alone.

    Parameters
    ----------
    y
        At least 10 independent values from one distribution. Missing values are dropped.
    p
        The probability of exceeding the quantile: 0.001 for the 1,000-year flood, if each value is
        a year's largest. The return period 1 / p counts values, not years.
    conf_level
        The one-sided confidence level.
    method
        "ET" fits an exponential tail, and "QT" a quadratic one. "ETP" and "QTP" first raise the
        data to a fitted power, so the values in their tail must be positive.
    m, m1
        How many of the largest values fit the tail, and the power. The defaults depend on n.
    t
        The number of standard errors to add, in place of the one that gives ``conf_level`` on
        the exponential distribution.
    assume_independent
        Switches off the tests of the values' order, for serial correlation and for drift.
    data
        A data frame. ``y`` may then be the name of one of its columns.

    Returns
    -------
    QuantileBound
        With ``estimate``, ``upper``, ``t``, ``gamma``, ``m``, ``m1``, ``warnings`` and ``plot``.

    Examples
    --------
    >>> i = np.arange(1, 51)
    >>> y = (-np.log((i - 0.3) / 50.4)) ** 1.3 * (1 + 0.05 * np.sin(7 * i))
    >>> found = quantile_bound(y, p=0.002)
    >>> round(found.estimate, 2), round(found.upper), found.m, found.m1
    (10.55, 26, 22, 25)
    """
    (y,) = columns_of("quantile_bound", data, p, y=y)
    p = checks.probability("p", p)
    conf_level = checks.probability("conf_level", conf_level)
    method = method_name("method", method)
    given = None if t is None else checks.number("t", t)
    values, dropped = checks.observations("y", y, min_size=FEWEST_VALUES)
    design = choose(method, values.size, m, m1)
    below = max(values.size - max(design.depth, _KEPT), 0)
    top = np.sort(np.partition(values, below)[below:])[::-1]
    _check_tail(top, design)

    fit = fit_tails(top[None], design)
    t = calibrated_t(design, p, conf_level) if given is None else given
    upper = fit.bound(p, t)[0]
    with collect() as messages:
        warn_of_codes("sample", values)
    if not checks.flag("assume_independent", assume_independent):
        messages += diagnostics.about_order(values)
    messages += diagnostics.about_request(values, design, p, conf_level)
    messages += diagnostics.about_tail(top, fit, p)
    misses = FEWEST_TRIALS * min(conf_level, 1 - conf_level)
    if given is None and method != "ET" and misses < 99:
        messages.append(f"At this level t rests on {misses:.0f} simulated samples, so it is rough.")
    if math.isinf(upper):
        messages.append("The data cannot bound a quantile this far out.")
    warn_all(messages)
    return QuantileBound(
        estimate=fit.bound(p)[0],
        lower=-math.inf,
        upper=upper,
        method=method,
        p=p,
        conf_level=conf_level if given is None else None,
        t=t,
        gamma=None if fit.gamma is None else float(fit.gamma[0]),
        m=design.m,
        m1=design.m1,
        n=design.n,
        missing=dropped,
        warnings=tuple(messages),
        _top=top,
        _fit=fit,
    )


def _check_tail(top: Floats, design: TailSizes) -> None:
    """Raise if the largest values cannot be fitted: not positive, all tied, or too far apart."""
    largest, lowest = float(top[0]), float(top[design.depth - 1])
    if design.m1 is not None and lowest <= 0:
        raise ValueError(
            f"{design.method} takes a power of the {design.depth} largest values, so they must be "
            f"positive; got {lowest:g} among them. ET and QT take any sign"
        )
    # The power is infinite if all the values above its threshold are equal.
    for name, size, skipped in (("m", design.m, 0), ("m1", design.m1, 1)):
        if size and largest - float(top[size - 1 - skipped]) <= _TIED * abs(largest):
            raise ValueError(
                f"the tail is all ties: the {size - skipped} largest values all equal "
                f"{largest:g}, so {design.method} has nothing to fit with {name} = {size}"
            )
    has_power = design.m1 is not None
    if math.isinf(largest / lowest if has_power else largest - float(top[-1])):
        raise ValueError(f"the tail spans more than a float can hold, up to {largest:g}")
