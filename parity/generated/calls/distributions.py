"""The d, p, q and r functions of base R and of evd."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import qmu_r
from parity.case import Case, Code, Function
from parity.generated.calls.registry import generates
from parity.generated.choices import INF, NAN, Choices, significant
from qmu_r.errors import collect

Parameter = Callable[[Choices], float]


def _location(choose: Choices) -> float:
    return choose.one_of(0, 1, choose.between(-10, 10)) * choose.unit()


def _log_location(choose: Choices) -> float:
    return choose.between(-8, 15)


def _scale(choose: Choices) -> float:
    return choose.one_of(1, 2, choose.size_between(0.1, 10)) * choose.unit()


def _shape(choose: Choices) -> float:
    if choose.one_in(8):
        return choose.size_between(1e-3, 1e6)
    return choose.one_of(1, 2, 0.5, *[choose.size_between(0.2, 150)] * 3)


def _degrees(choose: Choices) -> float:
    return choose.integer(1, 120) if choose.one_in(2) else _shape(choose)


def _trials(choose: Choices) -> float:
    return round(choose.size_between(1, 1e9)) if choose.one_in(4) else choose.integer(1, 120)


def _chance(choose: Choices) -> float:
    return choose.size_between(1e-9, 0.5) if choose.one_in(8) else choose.probability()


def _mean_count(choose: Choices) -> float:
    return choose.size_between(1e-6, 1e9) if choose.one_in(6) else choose.size_between(0.1, 150)


def _noncentrality(choose: Choices) -> float:
    return choose.one_of(0, choose.between(-4, 10), choose.between(0, 60))


def _tail_shape(choose: Choices) -> float:
    if choose.one_in(12):
        return choose.one_of(1, -1) * choose.size_between(1e-12, 1e-3)
    return choose.one_of(0, choose.between(-0.5, 0.6), choose.between(-1.5, 2))


_EXTREME = {"loc": _location, "scale": _scale, "shape": _tail_shape}
# Each family's ways of giving its parameters. A way that stands twice is twice as likely.
FAMILIES: dict[str, list[Any]] = {
    "norm": [{"mean": _location, "sd": _scale}] * 3 + [{}],
    "lnorm": [{"meanlog": _log_location, "sdlog": lambda c: c.size_between(0.01, 5)}] * 3 + [{}],
    "unif": [{"min": lambda c: -_scale(c), "max": _scale}, {"max": _scale}, {}],
    "exp": [{"rate": _scale}] * 3 + [{}],
    "weibull": [{"shape": _shape, "scale": _scale}] * 3 + [{"shape": _shape}],
    "logis": [{"location": _location, "scale": _scale}] * 3 + [{}],
    "cauchy": [{"location": _location, "scale": _scale}] * 3 + [{}],
    "gamma": [{"shape": _shape, "rate": _scale}, {"shape": _shape, "scale": _scale}],
    "chisq": [{"df": _degrees}] * 29 + [{"df": _degrees, "ncp": lambda c: c.one_of(0, 2.5)}],
    "beta": [{"shape1": _shape, "shape2": _shape}] * 29
    + [{"shape1": _shape, "shape2": _shape, "ncp": lambda c: c.one_of(0, 2.5)}],
    "t": [{"df": _degrees}] * 3 + [{"df": _degrees, "ncp": _noncentrality}],
    "f": [{"df1": _degrees, "df2": _degrees}] * 29
    + [{"df1": _degrees, "df2": _degrees, "ncp": lambda c: c.one_of(0, 2.5)}],
    "binom": [{"size": _trials, "prob": _chance}],
    "pois": [{"lambda_": _mean_count}],
    "geom": [{"prob": _chance}],
    "nbinom": [{"size": _shape, "prob": _chance}, {"size": _shape, "mu": _mean_count}],
    "gev": [_EXTREME] * 3 + [{"shape": _tail_shape}],
    "gpd": [_EXTREME] * 3 + [{"shape": _tail_shape}],
    "gumbel": [{"loc": _location, "scale": _scale}] * 3 + [{}],
}
_OF_EVD = ("gev", "gpd", "gumbel")
_CELLS = Code("lambda x: np.ravel(x, 'F')", "as.vector")


def _levels(choose: Choices, count: int) -> Any:
    """Probabilities in the body, and now and then far into a tail."""
    levels = [choose.probability() for _ in range(count)]
    if choose.one_in(5):
        levels[-1] = choose.one_of(choose.size_between(1e-15, 1e-3), choose.size_between(1e-300, 1))
    return np.array(levels)


def _varied(choose: Choices, name: str, parameter: Parameter, family: str) -> Any:
    """One value; or a vector to recycle; or a value at the edge of its range, or beyond."""
    if choose.one_in(8) and not (family in _OF_EVD and name == "shape"):
        values = [parameter(choose) for _ in range(choose.one_of(2, 3, 1))]
        return choose.held(np.array(values, dtype=float))
    return choose.one_of(0, 1, -1, INF, NAN) if choose.one_in(30) else parameter(choose)


def _parameters(choose: Choices, family: str) -> dict[str, Any]:
    way = choose.one_of(*FAMILIES[family])
    return {name: _varied(choose, name, parameter, family) for name, parameter in way.items()}


def _points(choose: Choices, family: str, parameters: dict[str, Any]) -> Any:
    """Points in the body and the tails. The port only says where to look."""
    levels = _levels(choose, choose.one_of(1, 2, 3, 6))
    central = {name: np.ravel(value)[0] for name, value in parameters.items() if name != "ncp"}
    try:
        with collect():  # Its warnings are not about the call that is being made up.
            points = getattr(qmu_r, f"q{family}")(levels, **central, lower_tail=choose.one_in(2))
    except ValueError:
        points = levels
    points = significant(points + np.ravel(parameters.get("ncp", 0))[0], choose.one_of(3, 7, 17))
    if choose.one_in(5):
        points[0] = choose.one_of(0, 1, -1, 0.5, NAN, INF, -INF, choose.size_between(1e-9, 1e9))
    return points


def _first_argument(choose: Choices, values: Any) -> Any:
    if values.size == 1 and not choose.one_in(3):
        return float(values[0])
    if choose.one_in(60):
        return values[:0]
    return values.reshape(-1, 2) if values.size == 6 and choose.one_in(4) else choose.held(values)


def _call(kind: str, family: str, choose: Choices) -> Case:
    function = Function(kind + family, "evd" if family in _OF_EVD else "base")
    parameters, either = _parameters(choose, family), (True, False)
    if kind == "r":
        count = choose.one_of(5, 1, 2, 40, 300, 0, [7, 7, 7])
        return choose.seeded(function(2.5 if choose.one_in(100) else count, **parameters))
    if kind == "d":
        options = choose.options(log=either)
    elif family in _OF_EVD:
        options = choose.options(lower_tail=either[::-1])
    else:
        options = choose.options(lower_tail=either[::-1], log_p=either)
    if kind != "q":
        values = _points(choose, family, parameters)
    else:
        values = _levels(choose, choose.one_of(1, 2, 3, 6))
        if choose.one_in(10):
            values[0] = choose.one_of(0, 1, NAN, 1.5)
        if options.get("log_p"):
            with np.errstate(divide="ignore"):
                values = significant(np.log(values) * choose.one_of(1, 1, 1, 1e-9, 1e3), 7)
    case = function(_first_argument(choose, values), **parameters, **options)
    # evd's dgev drops the rows and columns of a matrix, unless the shape is 0.
    return case.seen_through(_CELLS) if function.name == "dgev" else case


for _family in FAMILIES:
    for _kind in "dpqr":
        _package = "evd" if _family in _OF_EVD else "base"
        generates(_kind + _family, _package)(partial(_call, _kind, _family))
