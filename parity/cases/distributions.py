"""Base R: every d, p and q function, in both tails and on both scales."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from parity.case import Case, Function, Stops
from parity.cases.base_r import BEYOND_R, NOT_A_DISTRIBUTION
from parity.cases.data import dataset

NAN, INF = math.nan, math.inf
FAR = "R loses this tail in a sum with 1, or in an underflow."

points = dataset("points", [-INF, -40, -1, 0, 1e-9, 0.3, 0.99, 1, 7, 900, 1e5, NAN])
counts = dataset("counts", [-1, 0, 1, 2, 7, 30, 100, 900, 1e5, INF, NAN])
levels = dataset("levels", [0, 1e-30, 0.001, 0.25, 0.6, 0.75, 0.9999, 1, NAN])
log_levels = dataset("log_levels", [-INF, -600, -30, -1, -1e-5, 0])
# R's qf takes its result from 1, and so keeps few digits of a small one.
central = dataset("central", [0, 0.01, 0.25, 0.6, 0.9999, 1])
log_central = dataset("log_central", [-4, -1, -0.01])

# Each parameter is a vector, so one call has several distributions and R's recycling too.
PARAMETERS: dict[str, list[tuple[Any, ...]]] = {
    "norm": [(), ([1, -2], [2, 0, 5])],
    "lnorm": [(), ([1, -2], [2, 0.1, 5])],
    "unif": [(-1, 1), ([-2, 0.5], [1, 8, 1000])],
    "exp": [(), ([0.01, 3],)],
    "weibull": [(1,), ([0.5, 3], [2, 1, 100])],
    "logis": [(), ([1, -2], [2, 0.1, 5])],
    "cauchy": [(), ([1, -2], [2, 0.1, 5])],
    "gamma": [(1,), (2.5, 0.1), ([0.9, 30, 1e5], [2, 1])],
    "chisq": [(2,), ([3, 1.9, 500],)],
    "beta": [(1, 3), (2.5, 4), ([1.5, 40], [2, 0.7, 300])],
    "t": [(1,), (INF,), ([2, 7.5, 1e6],)],
    "f": [(3, 7), ([1, 30, INF], [5, 12])],
    "binom": [(2, 0.5), (1000, 0.9), ([0, 10, 1e6], [0.3, 1e-4, 0, 1])],
    "pois": [(3,), ([0, 0.01, 100, 1e5],)],
    "geom": [(0.5,), ([1, 0.2, 1e-4],)],
    "nbinom": [(3, 0.2), ([0.4, 100], [0.5, 0.9, 1])],
}
# Their far logs are near the limits of R's own functions, of which the port warns.
OF_INCOMPLETE_BETA = ("beta", "t", "binom", "nbinom")
COUNTS = ("binom", "pois", "geom", "nbinom")
FUNCTIONS = {kind + name: Function(kind + name, "base") for name in PARAMETERS for kind in "dpq"}


def _family(name: str, *args: Any, **kwargs: Any) -> Iterator[Case]:
    d, p, q = (FUNCTIONS[kind + name] for kind in "dpq")
    x = counts if name in COUNTS else points
    plain, logs = (central, log_central) if name == "f" else (levels, log_levels)
    yield from (d(x, *args, **kwargs, log=log) for log in (False, True))
    for lower_tail, log_p in product((True, False), (False, True)):
        for function, values in ((p, x), (q, logs if log_p else plain)):
            case = function(values, *args, **kwargs, lower_tail=lower_tail, log_p=log_p)
            # An upper tail of exp(-30) is in the narrow band where R's qgamma is rough.
            is_rough = function is q and not lower_tail and name in ("gamma", "chisq")
            may_differ = log_p and (is_rough or name in OF_INCOMPLETE_BETA)
            yield case.may_warn(BEYOND_R) if may_differ else case


def _call(name: str, *args: Any, **kwargs: Any) -> Case:
    return FUNCTIONS[name](*args, **kwargs)


def _refused(name: str, message: str, *args: Any) -> Case:
    return _call(name, *args).raises(message).differs(r=NAN, python=Stops(), why=NOT_A_DISTRIBUTION)


CASES: list[Case] = [
    *(case for name, sets in PARAMETERS.items() for args in sets for case in _family(name, *args)),
    *_family("gamma", 3, scale=[2, 50]),
    *_family("nbinom", [2, 0.5, INF], mu=[5, 40]),
    _call("pnorm", [[1, 2, 3], [4, 5, 6]], [0, 1]),
    _call("qnorm", []),
    _call("df", 0, [1, 2, 3], 7),
    _call("punif", 1e-20, lower_tail=False, log_p=True),
    _call("pweibull", 1e-100, 7, log_p=True)
    .differs(r=-INF, python=-700 * math.log(10), why=FAR)
    .warns(BEYOND_R),
    # F(2, 7) starts with a density of 1.
    _call("qf", 1e-20, 2, 7).differs(r=0.0, python=1e-20, why=FAR).warns(BEYOND_R),
    _call("qbinom", 0.01, 15623, 0.999)
    .differs(r=15623.0, python=15598.0, why="R's search strides past the count, and stays at size.")
    .warns(BEYOND_R)
    .changed_after_4_2(),
    _call("pt", 4e-9, 1),
    _call("pnbinom", 5e7, 2, 3.82e-9),
    _call("qnorm", 0.9, NAN),
    _call("pchisq", 3, 2, 0, False),
    _call("pgamma", [9.97e6, 1.003e7], 1e7),
    _call("dpois", 1e12 + 1e6, 1e12),
    _call("dpois", [1.5, 2], 3).warns("not whole"),
    _call("pbinom", [2.5, 3 - 1e-9, -1e-9], 10, 0.3),
    _call("qbinom", _call("pbinom", list(range(12)), 11, 0.3), 11, 0.3),
    _call("qpois", _call("ppois", list(range(12)), 4), 4),
    _call("qbeta", [0.025, 0.975], [0, 10], [10, 0]),  # Clopper and Pearson's ends.
    *(_call("pt", [-0.5, 0, 1, 4], [3, 10.5], 1.5, lower) for lower in (1, 0)),
    _call("pt", [-2, 1], 10, -1, log_p=True),
    *(_call("qt", [0, 0.05, 0.5, 0.95], 19, [0, 5.7, -2], lower) for lower in (1, 0)),
    _call("dt", [-1, 0, 2], 5, 1),
    _refused("qnorm", "p must be from 0 to 1", 1.5),
    _refused("pnorm", "sd must be at least 0", 1, 0, -1),
    _refused("punif", "max must be at least min", 1, 2, 1),
    _refused("pweibull", "shape must be above 0", 1, 0),
    _refused("pbinom", "size must be a whole number", 1, 2.5, 0.5),
    _refused("dgeom", "prob must be above 0", 1, 0),
    _call("pgamma", 1, 2, 3, 4).raises("rate or scale, not both"),
    _call("pnbinom", 1, 2, 0.5, 4).raises("either prob or mu"),
]
