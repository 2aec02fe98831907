"""Compares the variables of an R analysis with those of its Python twin."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qmu_r import checks
from qmu_r.files.source import FilePath
from qmu_r.migration import streams
from qmu_r.migration.causes import OUT_OF_STEP, likely_cause
from qmu_r.migration.differences import Difference, Walk
from qmu_r.migration.differences import Path as Way
from qmu_r.migration.values import Items, Opaque, Value, Vector, from_python
from qmu_r.migration.workspaces import Workspace, r_workspace
from qmu_r.rbase.spelling import python_name


@dataclass(frozen=True)
class Mismatch:
    """Where a variable differs, in R's notation, with both values and the likely cause."""

    variable: str
    element: str
    r: Any
    python: Any
    relative_difference: float | None = None
    count: int = 1
    cause: str | None = None

    def __str__(self) -> str:
        others = f", and {self.count - 1:,} more elements differ" if self.count > 1 else ""
        cause = f" Likely cause: {self.cause}." if self.cause else ""
        return (
            f"{self.element}: R has {_shown(self.r)}, Python {_shown(self.python)}{others}.{cause}"
        )


def _shown(value: Any) -> str:
    if value is None or value != value:
        return "NA"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Variable:
    """One variable that both sides have. ``passed_over`` are the parts that were not compared."""

    r_name: str
    ok: bool
    largest_relative_difference: float | None
    values: int
    mismatches: list[Mismatch]
    passed_over: list[str]


@dataclass(frozen=True)
class RComparison:
    """The outcome of `compare_with_r`. It is true if it is ``ok``, and prints its mismatches.

    Attributes
    ----------
    variables
        Those that both sides have, by their Python names, in the order of R's script.
    stream
        The same for the random stream's final position, if that was compared.
    only_in_r, only_in_python
        The names that were found on one side only. They are no mismatch.
    not_compared
        Other names of both sides, each with the reason.
    """

    variables: dict[str, Variable]
    stream: Variable | None
    only_in_r: list[str]
    only_in_python: list[str]
    not_compared: dict[str, str]
    rtol: float

    @property
    def mismatches(self) -> list[Mismatch]:
        """Every difference, in the order of R's script, and the stream's last."""
        parts = [*self.variables.values(), *([self.stream] if self.stream else [])]
        return [mismatch for part in parts for mismatch in part.mismatches]

    @property
    def ok(self) -> bool:
        """Whether everything that was compared agrees."""
        return not self.mismatches

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(map(str, self.mismatches)) or f"Agrees with R: {', '.join(self.variables)}"


@dataclass(frozen=True)
class Choice:
    """The variables to compare, in either spelling."""

    only: Collection[str] | None = None
    ignore: Collection[str] = field(default_factory=tuple)

    def takes(self, name: str) -> bool:
        is_wanted = self.only is None or python_name(name) in map(python_name, self.only)
        return is_wanted and python_name(name) not in map(python_name, self.ignore)


def compare_with_r(path: FilePath, values: Mapping[str, Any], rtol: float = 1e-9) -> RComparison:
    """Compare Python's values with the variables of the same names in R, dots as underscores.

    Parameters
    ----------
    path
        An R script, which this **runs** with ``Rscript``; or an .RData or .rds file, which needs
        no R. An .rds file holds a named list of variables, or just one.
    values
        Numbers, arrays, lists, dicts, data frames and results of the port, by name. To compare the
        random stream's position too, add ``".Random.seed": get_random_seed()``.
    rtol
        The largest difference allowed, relative to R's value. Two integers must be equal.

    Returns
    -------
    RComparison
        ``ok``, and ``mismatches``, each with the element, both values and the likely cause. Names
        that R lacks are not compared: they are in ``only_in_python``.

    Raises
    ------
    ValueError
        If the script fails, the file cannot be read, or there is nothing to compare.
    """
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise checks.bad("values", values, "a mapping from names to values")
    rtol = checks.number("rtol", rtol, at_least=0)
    python = Workspace({name: from_python(value) for name, value in values.items()})
    choice = Choice(ignore=() if streams.NAME in values else [streams.NAME])
    return compare(r_workspace(Path(path)), python, rtol, choice)


def compare(r: Workspace, python: Workspace, rtol: float, choice: Choice) -> RComparison:
    """Compare two workspaces. It is an error if no value is compared."""
    ours, theirs = dict(python.variables), _variables(r, python)
    stream = _stream(ours.pop(streams.NAME, None), theirs.pop(streams.NAME, None), r, choice)
    pairs = _pairs(theirs, ours)
    if not r.is_in_order:
        pairs = dict(sorted(pairs.items(), key=lambda pair: list(ours).index(pair[1])))
    found = {python_name(name) for name in [*pairs, *([streams.NAME] if stream else [])]}
    if absent := [name for name in choice.only or () if python_name(name) not in found]:
        raise ValueError(f"{', '.join(absent)} cannot be compared, as one side or both lack it")

    variables, not_compared = {}, {}
    for r_name, name in pairs.items():
        if not choice.takes(name):
            not_compared[name] = "left out"
        elif isinstance(ours[name], Opaque) and isinstance(theirs[r_name], Opaque):
            not_compared[name] = "not data"
        elif name in python.counters and _counts_from_zero(ours[name], theirs[r_name]):
            not_compared[name] = "a loop's counter, from 1 in R and from 0 in Python"
        else:
            variables[name] = _variable(name, r_name, ours[name], theirs, rtol, stream)
    only_r = _data([name for name in theirs if name not in pairs], theirs, choice)
    only_python = _data([name for name in ours if name not in pairs.values()], ours, choice)
    if not any(each.values or each.mismatches for each in variables.values()):
        raise ValueError(
            "there is nothing to compare, as no chosen variable holds data on both sides. "
            f"Only R has: {', '.join(only_r) or 'none'}. "
            f"Only Python has: {', '.join(only_python) or 'none'}."
        )
    return RComparison(variables, stream, only_r, only_python, not_compared, rtol)


def _data(names: list[str], values: Mapping[str, Value], choice: Choice) -> list[str]:
    return [name for name in names if choice.takes(name) and not isinstance(values[name], Opaque)]


def _variables(r: Workspace, python: Workspace) -> dict[str, Value]:
    """R's variables. An .rds file's one value has no name, so Python's names say what it is."""
    if not r.is_one_value:
        return dict(r.variables)
    ((stem, value),) = r.variables.items()
    names = [name for name, each in python.variables.items() if not isinstance(each, Opaque)]
    if python_name(stem) in names:
        return {stem: value}
    parts = {}
    if isinstance(value, Items) and value.names:
        parts = dict(zip(value.names, value.values, strict=True))
    if len(names) == 1 and not _pairs(parts, python.variables):
        return {names[0]: value}
    return parts or {stem: value}


def _pairs(r_names: Collection[str], names: Collection[str]) -> dict[str, str]:
    """Python's name for each of R's. If R has both a.b and a_b, Python's a_b is the latter."""
    spelt = {x: x if x in names else python_name(x) for x in r_names}
    return {
        x: name for x, name in spelt.items() if name in names and (x == name or name not in spelt)
    }


def _counts_from_zero(python: Value, r: Value) -> bool:
    if not (isinstance(python, Vector) and isinstance(r, Vector)) or python.is_text or r.is_text:
        return False
    return python.cells.size == r.cells.size == 1 and python.cells.item() + 1 == r.cells.item()


def _stream(python: Value, r: Value, source: Workspace, choice: Choice) -> Variable | None:
    # A file need not hold the stream, but a script that has none has drawn nothing.
    if not choice.takes(streams.NAME) or (r is None and (python is None or not source.is_in_order)):
        return None
    found = []
    if said := streams.difference(python, r):
        cause = f"{OUT_OF_STEP}: {said}"
        found.append(Mismatch(streams.NAME, streams.NAME, "one state", "another", cause=cause))
    return Variable(streams.NAME, not found, None, 1, found, [])


def _variable(
    name: str, r_name: str, python: Value, r: dict[str, Value], rtol: float, stream: Variable | None
) -> Variable:
    walk = Walk(rtol)
    walk.compare(python, r[r_name])

    def mismatch(found: Difference, is_first: bool) -> Mismatch:
        cause = likely_cause(found, r) if is_first else None
        if is_first and cause is None and found.count > 1 and stream and stream.mismatches:
            cause = stream.mismatches[0].cause
        shown = [found.r, found.python]
        if found.relative is not None:
            shown = [repr(x) if isinstance(x, str | complex) else x for x in shown]
        element = _element(r_name, found.path)
        return Mismatch(name, element, shown[0], shown[1], found.relative, found.count, cause)

    mismatches = [mismatch(found, at == 0) for at, found in enumerate(walk.differences)]
    is_measured = walk.cells > 0 and all(x.relative is not None for x in walk.differences)
    passed_over = [_element(r_name, path) for path in walk.passed_over]
    largest = walk.largest if is_measured else None
    return Variable(r_name, not mismatches, largest, walk.cells, mismatches, passed_over)


def _element(name: str, path: Way) -> str:
    """A part of a variable as R would write it."""
    for step in path:
        if isinstance(step, tuple):
            name += f"[{', '.join(str(at + 1) for at in step)}]"
        else:
            name += f"${step}" if isinstance(step, str) else f"[[{step + 1}]]"
    return name
