"""Which of R's functions are ported, and which literal arguments the port refuses.

No list of refusals is kept. A call's literal arguments are tried on the port itself, with made-up
values for the others, and an `UnsupportedError` is how the port says that it lacks an option.
"""

import ast
import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import qmu_r
from qmu_r.errors import UnsupportedError
from qmu_r.rbase.spelling import python_name
from qmu_r.rbase.stream import get_random_seed, set_random_seed

# This maps each part of qmu_r that keeps R's names to the R package that it ports. The functions of
# the report's listing belong to no package.
_PACKAGES = {
    "rbase": "base",
    "evd": "evd",
    "fitting.fitdistr": "MASS",
    "fitting": "boot",
    "survival.predict": "base",
    "survival": "survival",
    "loadshare": "loadshare",
    "plots.loadshare": "loadshare",
    "plots.steps": "loadshare",
    "studies.batch": "loadshare",
    "report": "",
}
_ELSEWHERE = {"nextRNGStream": "parallel", "profile": "base"}
_OUR_OWN = ("RStream", "get_random_seed", "set_random_seed")
_LARGEST_TRIED = 3  # A count of draws or resamples must not make the trial slow.
# These arguments name parts of the script's own data, which the made-up data do not have.
_NAMING_DATA = ("parm", "which", "weights", "subset")


class Port(NamedTuple):
    python: str
    function: Callable[..., Any]
    package: str


class Refusal(NamedTuple):
    """An ``argument`` that the port refuses, as R's script writes it, with the port's message."""

    argument: str
    reason: str


@cache
def port_of(name: str) -> Port | None:
    """Return the port of R's function ``name``, or None if there is none."""
    spelt = name if name.startswith("CI.") else python_name(name)
    first, _, member = spelt.partition(".")
    if first not in _public_names() or first in _OUR_OWN:
        return None
    found = getattr(getattr(qmu_r, first), member, None) if member else getattr(qmu_r, first)
    if not callable(found) or isinstance(found, type):
        return None
    module = found.__module__.removeprefix("qmu_r.")
    package = next((x for part, x in _PACKAGES.items() if module.startswith(part)), None)
    return None if package is None else Port(spelt, found, _ELSEWHERE.get(name, package))


@cache
def _public_names() -> frozenset[str]:
    return frozenset(dir(qmu_r))


def possible_names() -> set[str]:
    """Return every name of R's that may be ported, without loading any of the port."""
    names = {*_public_names(), "CI.quantile", "CI.kde0", "CI.Jeffreys", "RNGkind"}
    return names | {name.replace("_", ".") for name in names}


@cache
def refusals(name: str, literals: str) -> list[Refusal]:
    """Return the arguments that the port refuses, given the ``literals`` that r/scan.R wrote."""
    try:
        given: list[tuple[str, Any]] = ast.literal_eval(literals)
    except (ValueError, SyntaxError):
        return []
    if name == "RNGkind":  # Its arguments are those that set.seed takes after the seed.
        name, given = "set.seed", [("seed", ...), *given]
    port = port_of(name)
    assert port is not None
    arguments, unknown = _matched(port.function, given)
    found = [Refusal(f"{each}=", "The port has no such argument.") for each in unknown]
    for parameter, value in arguments.items():
        if parameter not in _NAMING_DATA:
            for tried, shown in _values_to_try(parameter, value):
                if reason := _refusal(name, repr({parameter: tried})):
                    found.append(Refusal(shown, reason))
    # Some arguments are refused whatever they hold, or only together.
    if not found and all(x in _dummy_values() or y is not ... for x, y in arguments.items()):
        whole = {x: ... if x in _dummy_values() else _small(y) for x, y in arguments.items()}
        if reason := _refusal(name, repr(whole).replace("Ellipsis", "...")):
            found.append(Refusal(", ".join(arguments), reason))
    return found


def _matched(
    function: Callable[..., Any], given: list[tuple[str, Any]]
) -> tuple[dict[str, Any], list[str]]:
    """Match arguments to parameters as R does. Return them, and the names that match none."""
    parameters = inspect.signature(function).parameters.values()
    known = [x.name for x in parameters if x.kind not in (x.VAR_KEYWORD, x.VAR_POSITIONAL)]
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    matched, unknown = {}, []
    for label, value in given:
        spelt = python_name(label)
        # R accepts the start of a parameter's name in place of the whole name.
        started = [spelt] if spelt in known else [x for x in known if x.startswith(spelt)]
        if label and (started or takes_any):
            matched[started[0] if started and not takes_any else spelt] = value
        elif label:
            unknown.append(label)
    free = [
        x.name for x in parameters if x.kind is x.POSITIONAL_OR_KEYWORD and x.name not in matched
    ]
    return dict(zip(free, (x for label, x in given if not label), strict=False)) | matched, unknown


def _values_to_try(parameter: str, value: Any) -> Iterator[tuple[Any, str]]:
    """Yield each value to try, with its text in R. A formula is tried one term at a time."""
    name = parameter.replace("_", ".")
    if isinstance(value, tuple):
        terms, variables = value
        yield from (((term, variables), term) for term in terms)
    elif isinstance(value, dict) and parameter == "control":
        yield from (({x: _small(y)}, f"control${x}") for x, y in value.items())
    elif isinstance(value, str | list) and _small(value) == value:
        yield value, f"{name}={value!r}".replace("'", '"')
    elif isinstance(value, bool) or (isinstance(value, int | float) and parameter == "ncp"):
        yield value, f"{name}={str(value).upper()}"


def _small(value: Any) -> Any:
    """Return a literal that is quick to try: numbers are capped, and non-literals become 1."""
    if isinstance(value, dict):
        return {key: _small(item) for key, item in value.items()}
    if isinstance(value, list):
        return [*map(_small, value)]
    if value is ...:
        return 1
    return min(value, _LARGEST_TRIED) if type(value) in (int, float) else value


@cache
def _dummy_values() -> dict[str, Any]:
    """Return made-up values by parameter name. Any other required parameter gets 1."""
    values = qmu_r.qweibull((np.arange(30) + 0.5) / 30, 2, 3)

    def objective(point: Any, *args: Any, **kwargs: Any) -> Any:
        return np.sum((np.asarray(point) - 0.5) ** 2)

    def mean(x: Any, *args: Any, **kwargs: Any) -> Any:
        return x[args[0]].mean() if args else x.mean()

    found: dict[str, Any] = dict.fromkeys(["x", "data", "time", "time2", "weights"], values)
    found |= {"event": np.ones(30), "densfun": "normal", "par": [1.0, 1.0], "R": 40}
    found |= {"f": objective, "fn": objective, "statistic": mean, "formula": ("1", [])}
    found["boot_out"] = qmu_r.boot(values, mean, 40, rng=qmu_r.RStream(1))
    found["object"] = qmu_r.survreg("Surv(time) ~ 1", {"time": values})
    return found


@cache
def _refusal(name: str, written: str) -> str | None:
    """Return the port's message if it refuses the arguments, which are ``written`` as a dict."""
    port, dummies = port_of(name), _dummy_values()
    assert port is not None
    parameters = inspect.signature(port.function).parameters.values()
    required = [
        x.name for x in parameters if x.default is x.empty and x.kind is x.POSITIONAL_OR_KEYWORD
    ]
    given = dict.fromkeys(required, ...) | ast.literal_eval(written)
    arguments = {x: dummies.get(x, 1) if y is ... else y for x, y in given.items()}
    if isinstance(arguments.get("formula"), tuple):
        term, variables = arguments["formula"]
        arguments["formula"] = f"Surv(.time) ~ {term}"
        arguments["data"] = dict.fromkeys([".time", *variables], dummies["x"])
    state = get_random_seed()
    # The made-up values may not suit the call in other ways, which says nothing about the script.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        try:
            port.function(**arguments)
        except UnsupportedError as error:
            return f"The port says: {error}."
        finally:
            set_random_seed(state)
    return None
