"""Base R: random variates on every branch of their algorithms, and L'Ecuyer's generator.

A draw that took one uniform too many would move all those after it, and the next uniform too.
"""

import math
from typing import Any

from parity.case import Case, Function, Stops
from parity.cases.base_r import NOT_A_DISTRIBUTION

NAN, INF = math.nan, math.inf
LECUYER = "L'Ecuyer-CMRG"

nextRNGStream = Function("nextRNGStream", "base")


def _call(name: str, *args: Any, **kwargs: Any) -> Case:
    return Function(name, "base")(*args, **kwargs)


def _long(name: str, *args: Any, **kwargs: Any) -> Case:
    return _call(name, 5000, *args, **kwargs).at_seed(1).every(997)


def _short(name: str, *args: Any, **kwargs: Any) -> Case:
    return _call(name, 12, *args, **kwargs).at_seed(2)


def _refused(name: str, message: str, *args: Any) -> Case:
    case = _call(name, 1, *args).raises(message)
    return case.differs(r=NAN, python=Stops(), why=NOT_A_DISTRIBUTION)


CASES: list[Case] = [
    *(_long(name, 1.5, 2) for name in ("rlnorm", "rweibull", "rlogis", "rcauchy")),
    *(_short(name, [0.5, 2], [1, 0, 3]) for name in ("rlnorm", "rweibull", "rlogis", "rcauchy")),
    *(_long("rgamma", shape, 2) for shape in (0.01, 0.9, 1, 3.6, 3.7, 13, 13.1)),
    _short("rgamma", [0.5, 0, 3, 40], scale=[1, 2, 0]),
    _short("rgamma", 2, [1, INF]),
    # Algorithm BC serves a smaller shape up to 1, and BB the rest. Tiny shapes overflow.
    *(_long("rbeta", *shapes) for shapes in [(0.3, 0.5), (2, 0.5), (1, 1), (0.001, 0.002)]),
    *(_long("rbeta", *shapes) for shapes in [(2, 5), (50, 1.5), (3, 3)]),
    _short("rbeta", [0, INF, 2], [0, INF, 2, 1]),
    _short("rbeta", 2, 3, ncp=0),
    _long("rf", 3, 7),
    _short("rf", [INF, 0.5], [2, INF, 4]),
    _short("rf", 3, 7, ncp=0),
    # Inversion below a mean of 30; then the hat, with its product, its squeeze and Stirling's sum.
    *(_long("rbinom", *both) for both in [(1, 0.5), (59, 0.5), (100, 0.9), (1e6, 1e-5)]),
    *(_long("rbinom", *both) for both in [(60, 0.5), (100, 0.6), (300, 0.5), (1e4, 0.3)]),
    _long("rbinom", 2e9, 0.3).warns("R's rbinom overflows"),
    _short("rbinom", [1e10, 5], [0.3, 0.3, 0.8]),  # Too many trials for an integer.
    _short("rbinom", [0, 5, 200], [0, 1, 0.5, 0.2]),
    # Inversion below a mean of 10; then a normal, with exact masses below a count of 10.
    *(_long("rpois", mean) for mean in (0.01, 1, 9.99, 10, 37.5, 1e6, 1e12)),
    _short("rpois", lambda_=[0, 3, 12, 3, 8]),
    *(_long("rgeom", prob) for prob in (0.5, 0.01)),
    _short("rgeom", [0.2, 1, 1e-3]),
    *(_long("rnbinom", *both) for both in [(3, 0.2), (0.4, 0.5)]),
    _long("rnbinom", 2, mu=15),
    _short("rnbinom", [0.4, 20], [1, 0.5, 0.1]),
    _short("rnbinom", [2, INF, 0.5], mu=[0, 4, 40, 2]),
    _refused("rweibull", "shape must be above 0", 0),
    _refused("rgamma", "shape must be at least 0", -1),
    _refused("rbinom", "size must be a whole number", 2.5, 0.5),
    _refused("rpois", "lambda_ must be at least 0", -1),
    _refused("rgeom", "prob must be above 0", 0),
    # At seed 2071, R passes over a value that is too large for the generator.
    *(_call("runif", 3).at_seed(seed, kind=LECUYER) for seed in (0, 1, -5, 2071)),
    *(_long(name, 3).at_seed(7, kind=LECUYER) for name in ("rnorm", "rexp", "rt", "rpois")),
    *(_call("sample", 10).at_seed(3, sampler, LECUYER) for sampler in ("Rejection", "Rounding")),
    _call("sample", 1e6, 8, True).at_seed(3, kind=LECUYER),
    nextRNGStream([10407, 1, 2, 3, 4, 5, 6]),
    nextRNGStream(nextRNGStream([407, -1000, 2**31 - 1, 0, 0, -30000, 6])),
    nextRNGStream([10403, 1, 2, 3, 4, 5, 6]).raises("seed must"),
]
