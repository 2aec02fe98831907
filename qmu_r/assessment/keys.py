"""The keys of a programme file: what each may hold, and the field of a `ComponentSpec` it fills."""

import difflib
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from qmu_r import checks
from qmu_r.analysis.margins.methods import METHODS

# The checks whose failure can withhold "met", and those for which the interval is widened instead.
CHECKS = (
    *("family", "shape", "linear", "scatter", "interaction", "gathering"),
    *("drift", "lot_scatter", "lot_rates", "serial"),
)
# What people write for a key, where the spelling alone would suggest another or none.
_MEANT = {
    "margin": "column",
    "columns": "column",
    "na_values": "missing",
    "extrapolate": "no_extrapolation",
    "requirement": "require_pi",
    "pi": "require_pi",
    "confidence": "conf_level",
    "family": "method",
    "distribution": "method",
    "batch": "lot",
    "path": "file",
    "diagram": "system",
}

Reader = Callable[[str, Any], Any]


class WrittenNumber(float):
    """A number that keeps its ``spelling``, so that it can name the revision 1.10 and not 1.1."""

    def __init__(self, spelling: str) -> None:
        self.spelling = spelling


def text(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise checks.bad(key, value, "text in quotes")
    return value


def _flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise checks.bad(key, value, "true or false, without quotes")
    return value


def _number(key: str, value: Any, check: Reader = checks.number) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise checks.bad(key, value, "a number, without quotes")
    return check(key, value)


def _text_or_number(key: str, value: Any) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or value != value:
        raise checks.bad(key, value, "a number, or text in quotes")
    return value


def _several(key: str, value: Any, read: Reader = text) -> tuple[Any, ...]:
    if value in ([], ()):
        raise checks.bad(key, value, "one or more values")
    return tuple(
        read(key, each) for each in (value if isinstance(value, list | tuple) else [value])
    )


def _label(key: str, value: Any) -> str:
    """A cell's value. TOML's dates and true or false stand for the text that spells them."""
    if isinstance(value, Mapping | list) or not str(value).strip():
        raise checks.bad(key, value, "a cell's value")
    return value.spelling if isinstance(value, WrittenNumber) else str(value)


def _table(key: str, value: Any, read: Reader, example: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise checks.bad(key, value, f"a table, as in {example}")
    return {name: read(f"{key}.{name}", each) for name, each in value.items()}


def _limits(key: str, value: Any) -> tuple[str | float, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise checks.bad(key, value, "a lower and an upper limit, as in [8, 12]")
    return _several(key, value, _text_or_number)


def _at(key: str, value: Any) -> dict[str, float]:
    return (
        _table(key, value, _number, "") if isinstance(value, Mapping) else {"": _number(key, value)}
    )


def _event(key: str, value: Any) -> str:
    if isinstance(value, Mapping) and len(value) == 1:
        [(name, mode)] = value.items()
        return f"{name}={_label(key, mode)}"
    return text(key, value)


def _waivers(key: str, value: Any) -> dict[str, str]:
    reasons = _table(key, value, text, '{ family = "The reason." }')
    for name, reason in reasons.items():
        if name not in CHECKS:
            raise ValueError(f"{key} names no check: {unknown(name, CHECKS, 'check')}")
        if not reason.strip():
            raise checks.bad(f"{key}.{name}", reason, "a reason")
    return reasons


def _sheet(key: str, value: Any) -> str | int:
    return text(key, value) if isinstance(value, str) else _count(key, value)


_probability = partial(_number, check=checks.probability)
_count = partial(_number, check=partial(checks.integer, at_least=0))
OF_A_COMPONENT: dict[str, Reader] = {
    **dict.fromkeys(("file", "delimiter", "decimal", "encoding", "group", "lot"), text),
    **dict.fromkeys(("censored", "upper_end", "counts"), text),
    **dict.fromkeys(("column", "covariate", "pass_fail"), _several),
    **dict.fromkeys(("performance", "threshold"), _text_or_number),
    **dict.fromkeys(("header", "paired", "assume_independent", "no_extrapolation"), _flag),
    **dict.fromkeys(("phi", "conf_level", "require_pi"), _probability),
    **dict.fromkeys(("skip", "k", "failures", "trials"), _count),
    **dict.fromkeys(("shape", "tail_fraction"), _number),
    "sheet": _sheet,
    "missing": partial(_several, read=_label),
    "where": partial(_table, read=partial(_several, read=_label), example='{ plant = "A" }'),
    "limits": _limits,
    "fail_when": partial(checks.choice, options=("above", "below")),
    "event": _event,
    "at": _at,
    "method": partial(checks.choice_in_any_case, options=METHODS),
    "waive": _waivers,
}
OF_THE_PROGRAMME: dict[str, Reader] = {
    **dict.fromkeys(
        ("title", "part", "reference", "analyst"), lambda key, x: x if x == "" else text(key, x)
    ),
    "system": text,
    "format": _count,
    "require_pi": _probability,
    "paired": _flag,
}


def unknown(name: str, known: Collection[str], what: str = "key") -> str:
    """A message for a name that is not ``known``, with the one that was probably meant."""
    spelled = str(name).lower().replace("-", "_")
    meant = [x for x in [_MEANT.get(spelled, "")] if x in known]
    if meant := meant or difflib.get_close_matches(spelled, known, 1):
        return f"there is no {what} {name!r}; did you mean {meant[0]!r}?"
    return f"there is no {what} {name!r}; the {what}s are {', '.join(sorted(known))}"
