"""Compares two values part by part, for both `compare_with_r` and the parity suite.

Numbers are compared relatively to R's, integers exactly, and NaN only with NaN.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.migration.values import Items, Names, Opaque, Value, Vector, describe, numbers_in
from qmu_r.rbase.spelling import make_name, python_name

# The path to a part of a value is made of names and positions in lists, and may end in the index of
# a cell. Positions count from 0.
Path = tuple[str | int | tuple[int, ...], ...]

# Steps in a `Path` that lead to labels, and not to values.
ROW_NAMES, NAMES = "<row names>", "<names>"

# This is the largest relative tolerance for a time. Times count from 1970, so it allows 2
# milliseconds, where the default tolerance would allow seconds.
_TIME_RTOL = 1e-12
DEFAULT_RTOL = 1e-9
# These fields of a result may differ: the number of steps that a search took, the gradient that
# rounding left at its end, and a test's name for its data, which is the code of an argument.
_INCIDENTAL_FIELDS = ("counts", "iter", "iterations", "gradient", "data_name")
# A looser tolerance lets a search take another path to its result, so these may then differ too.
_SEARCH_FIELDS = (*_INCIDENTAL_FIELDS, "message", "code", "estim_prec")
_NUMBER = re.compile(r"-?[\d.]+ ?%?")


@dataclass(frozen=True, eq=False)
class ValueDifference:
    """The first cell that differs in a vector, or a part whose form differs."""

    path: Path
    python: Any
    r: Any
    relative: float | None = None
    count: int = 1  # The number of the vector's cells that differ.
    vectors: tuple[Vector, Vector] | None = None  # Python's and R's.


def relative_differences(python: Any, r: Any) -> Floats:
    """Return |python - r| / |r| for each cell. A difference from 0, Inf or NaN is infinite."""
    with np.errstate(all="ignore"):
        same = (python == r) | (np.isnan(python) & np.isnan(r))
        ratios = np.abs(python - r) / np.abs(r)
    return np.where(same, 0.0, np.where(np.isnan(ratios), np.inf, ratios))


@dataclass
class ValueComparison:
    """The options and the findings of a comparison. Each call of `compare` adds to the findings.

    Attributes
    ----------
    rtol, atol
        The largest relative difference allowed, and an absolute difference that counts as none.
    is_strict
        Whether the forms must match too. A vector then equals no list and no matrix, names must
        keep their order, and an integer on either side must be met exactly.
    largest, cells
        The largest relative difference, and the number of cells compared.
    passed_over
        The parts that could not be compared.
    compared
        R's vectors that have been compared.
    ignored, left_out
        The paths of the fields that the user leaves out, in Python's spelling, and those of them
        that were met.
    holds_labels
        Whether two vectors that both have names must have the same ones.
    lacking
        R's numeric fields that are missing from a list which the Python script built itself. They
        are also in ``passed_over``, but they prevent a match.
    """

    rtol: float
    is_strict: bool = False
    atol: float = 0.0
    differences: list[ValueDifference] = field(default_factory=list)
    largest: float = 0.0
    cells: int = 0
    passed_over: list[Path] = field(default_factory=list)
    compared: list[Vector] = field(default_factory=list)
    ignored: Collection[Path] = ()
    holds_labels: bool = False
    left_out: list[Path] = field(default_factory=list)
    lacking: list[Path] = field(default_factory=list)

    @property
    def is_match(self) -> bool:
        """Whether something was compared, and nothing differs or is lacking."""
        is_empty = not self.cells and bool(self.passed_over)
        return not (self.differences or self.lacking or is_empty)

    def _leaves_out(self, path: Path) -> bool:
        if self.ignored and tuple(python_name(make_name(str(x))) for x in path) in self.ignored:
            self.left_out.append(path)
            return True
        return False

    def compare(self, python: Value, r: Value, path: Path = ()) -> None:
        if self._leaves_out(path):
            return
        if not self.is_strict:
            if isinstance(r, Items) and r.is_result and not _has_fields(python):
                self._compare_model(python, r, path)
                return
            python, r = _in_one_form(self._in_order_of_rows(python, r, path), r)
        if isinstance(python, Vector) and isinstance(r, Vector):
            self._compare_vectors(python, r, path)
        elif isinstance(python, Items) and isinstance(r, Items):
            self._compare_lists(python, r, path)
        elif isinstance(python, Opaque) and isinstance(r, Opaque) and not self.is_strict:
            self.passed_over.append(path)
        elif python is not None or r is not None:
            self.differences.append(ValueDifference(path, describe(python), describe(r)))

    def _agrees(self, python: Value, r: Value) -> bool:
        trial = ValueComparison(self.rtol, atol=self.atol)
        trial.compare(python, r)
        return not trial.differences

    def _compare_model(self, python: Value, r: Items, path: Path) -> None:
        """Compare R's fitted model with a value that has no fields, such as numpy's polyfit."""
        coefficients = dict(zip(r.names or (), r.values, strict=False)).get("coefficients")
        if (
            isinstance(python, Vector)
            and isinstance(coefficients, Vector)
            and python.cells.shape == coefficients.cells.shape
        ):
            backwards = Vector(python.cells[::-1], python.kind)
            in_python = backwards if self._agrees(backwards, coefficients) else python
            self._compare_lists(Items([in_python], ["coefficients"], is_result=True), r, path)
        else:
            self.passed_over.append(path)

    def _in_order_of_rows(self, python: Value, r: Value, path: Path) -> Value:
        """Return Python's table with its rows in R's order, and compare the row labels."""
        in_python, in_r = _row_labels(python), _row_labels(r)
        if in_r is None or in_python == in_r:
            return python
        index, wanted = _by_name(in_python), _by_name(in_r)
        if index and wanted and index.keys() == wanted.keys():
            moved = _rows_at(python, [index[label][1] for label in wanted])
            # If the values agree only where they stand, it is the labels that are wrong.
            if self._agrees(moved, r) or not self._agrees(_rows_at(python, slice(None)), r):
                return moved
        # Labels that are numbers are mostly the positions that the rows had before a selection.
        elif in_python is None or any(
            all(map(_NUMBER.fullmatch, side)) for side in (in_python, in_r)
        ):
            if not all(map(_NUMBER.fullmatch, in_r)):
                self.passed_over.append((*path, ROW_NAMES))
            return python
        if in_python and len(in_python) == len(in_r):
            wrong = [at for at, label in enumerate(in_r) if label != in_python[at]]
            where, at = (*path, ROW_NAMES, (wrong[0],)), wrong[0]
            self.differences.append(
                ValueDifference(where, in_python[at], in_r[at], np.inf, len(wrong))
            )
        return python

    def _compare_lists(self, python: Items, r: Items, path: Path) -> None:
        in_python, in_r = _by_name(python.names), _by_name(r.names)
        if in_python is None or in_r is None:
            if len(python.values) != len(r.values) or (self.is_strict and in_python != in_r):
                self.differences.append(ValueDifference(path, describe(python), describe(r)))
                return
            for at, pair in enumerate(zip(python.values, r.values, strict=True)):
                self.compare(*pair, (*path, r.names[at] if in_r and r.names else at))
            return
        if self.is_strict and list(in_python) != list(in_r):
            self.differences.append(
                ValueDifference(path, f"the names {[*in_python]}", str([*in_r]))
            )
            return
        # Two results must have a field in common, or they are not of one kind.
        are_alike = in_python.keys() & in_r.keys() if python.is_result else r.is_result
        may_lack = bool(are_alike) and not self.is_strict
        may_differ = _SEARCH_FIELDS if self.rtol > DEFAULT_RTOL else _INCIDENTAL_FIELDS
        only_in_python = {key: entry for key, entry in in_python.items() if key not in in_r}
        for key, (name, _) in (in_r | only_in_python).items():
            sides = [
                x.values[at[key][1]] if key in at else None
                for x, at in ((python, in_python), (r, in_r))
            ]
            if may_lack and key in may_differ and not self._agrees(*sides):
                self.passed_over.append((*path, name))
            elif key in in_python and key in in_r:
                self.compare(sides[0], sides[1], (*path, name))
            elif not self._leaves_out((*path, name)):
                # A library's fit may have fewer fields than R's, but a script's own list may not.
                is_excused = python.is_result and r.is_result
                self._record_lone_field(sides[0], sides[1], (*path, name), may_lack, is_excused)

    def _record_lone_field(
        self, python: Value, r: Value, path: Path, may_lack: bool, is_excused: bool
    ) -> None:
        """Record a field that only one side has. The other side's argument is None."""
        alone = r if python is None else python
        if may_lack or alone is None or isinstance(alone, Opaque):
            self.passed_over.append(path)
            if not is_excused and numbers_in(r).size:
                self.lacking.append(path)
        else:
            in_python, in_r = (
                "nothing" if side is None else describe(side) for side in (python, r)
            )
            self.differences.append(ValueDifference(path, in_python, in_r))

    def _compare_vectors(self, python: Vector, r: Vector, path: Path) -> None:
        in_python, in_r = python.cells, r.cells
        if not self.is_strict:
            in_python = _aligned(python, r)
            misplaced = _misplaced_name(python.names, r.names)
            if self.holds_labels:
                misplaced = misplaced or _other_name(python.names, r.names)
            if misplaced:
                self.differences.append(ValueDifference((*path, NAMES), *misplaced))
                return
        if in_python.shape != in_r.shape or (
            in_python.size and (in_python.dtype == object) != r.is_text
        ):
            found = ValueDifference(path, describe(python), describe(r), vectors=(python, r))
            self.differences.append(found)
            return
        if r.is_text:
            relative, limit = np.where(in_python == in_r, 0.0, np.inf), 0.0
        else:
            are_exact = [side.kind in ("integer", "logical") for side in (python, r)]
            is_exact = any(are_exact) if self.is_strict else all(are_exact)
            is_time = r.kind in ("Date", "POSIXct")
            relative = relative_differences(in_python, in_r)
            atol = self.atol
            if path[-1:] == ("residuals",) and not self.is_strict:
                # A residual may be 0 but for rounding, so the largest one sets the scale.
                atol += self.rtol * np.abs(in_r[np.isfinite(in_r)]).max(initial=0)
            if atol and not is_exact:
                with np.errstate(invalid="ignore"):
                    relative[np.abs(in_python - in_r) <= atol] = 0.0
            rtol = min(self.rtol, _TIME_RTOL) if is_time else self.rtol
            limit = 0.0 if is_exact else rtol
        self.cells += relative.size
        self.compared.append(r)
        self.largest = max(self.largest, float(relative.max(initial=0)))
        if (wrong := np.flatnonzero(relative.ravel(order="F") > limit)).size:
            at = tuple(map(int, np.unravel_index(wrong[0], relative.shape, order="F")))
            where = (*path, at) if relative.size > 1 or self.is_strict else path
            both = Vector(in_python, python.kind), r
            shown = in_python.item(at), in_r.item(at)
            self.differences.append(
                ValueDifference(where, *shown, relative.item(at), wrong.size, both)
            )


def _by_name(names: Names) -> dict[str, tuple[str, int]] | None:
    """Map each name in Python's spelling to (name, position). Return None unless all differ."""
    if names is None or "" in names:
        return None
    for spell in (lambda name: python_name(make_name(name)).rstrip("_"), python_name):
        index = {spell(name): (name, at) for at, name in enumerate(names)}
        if len(index) == len(names):
            return index
    return None


def _misplaced_name(python: Names, r: Names) -> tuple[str, str] | None:
    """If two vectors share only some names, describe a shared name whose positions differ."""
    in_python, in_r = _by_name(python), _by_name(r)
    if in_python and in_r and in_python.keys() != in_r.keys():
        for key, (name, at) in in_r.items():
            if key in in_python and in_python[key][1] != at and not _NUMBER.fullmatch(name):
                return f"{name} at position {in_python[key][1] + 1}", f"{name} at position {at + 1}"
    return None


def _other_name(python: Names, r: Names) -> tuple[str, str] | None:
    """Return Python's and R's name at the first position where R's name is unknown to Python.

    Names that are all numbers are not compared, and nor are case and punctuation.
    """
    if not python or not r or len(python) != len(r):
        return None
    if any(all(map(_NUMBER.fullmatch, side)) for side in (python, r)):
        return None
    in_python = {re.sub(r"[\W_]", "", name).casefold() for name in python}
    for own, name in zip(python, r, strict=True):
        if name and re.sub(r"[\W_]", "", name).casefold() not in in_python:
            return own, name
    return None


def _has_fields(value: Value) -> bool:
    return isinstance(value, Items) and value.names is not None and value.rows is None


def _row_labels(value: Value) -> Names:
    rows = value.rows if isinstance(value, Vector | Items) else None
    return rows if isinstance(rows, list) else None


def _rows_at(table: Value, order: list[int] | slice) -> Value:
    """Return the rows ``order`` of a data frame or a matrix, without their labels."""
    if isinstance(table, Items):
        return replace(table, values=[_rows_at(column, order) for column in table.values], rows=0)
    return (
        replace(table, cells=table.cells[order], rows=None) if isinstance(table, Vector) else table
    )


def _aligned(python: Vector, r: Vector) -> Any:
    """Return Python's cells in R's order of names, shape and type, where these are equivalent."""
    cells, in_python, in_r = python.cells, _by_name(python.names), _by_name(r.names)
    if in_python and in_r and in_python.keys() == in_r.keys():
        cells = cells[..., [in_python[name][1] for name in in_r]]
    # A single row or column is as good as a vector, but not as its own transpose.
    shapes = cells.shape, r.cells.shape
    if min(map(len, shapes)) == 1 and all(
        max(shape) == cells.size == r.cells.size for shape in shapes
    ):
        cells = cells.reshape(r.cells.shape)
    if (python.kind, r.kind) in (("POSIXct", "Date"), ("Date", "POSIXct")):
        return cells / 86400 if r.kind == "Date" else cells * 86400
    if r.kind == "factor" and not python.is_text:  # The factor's levels are numbers.
        return np.vectorize(lambda x: None if x != x else f"{x:.15g}", otypes=[object])(cells)
    return cells


def _in_one_form(python: Value, r: Value) -> tuple[Value, Value]:
    """If one side is a list and the other an array, convert one so that both have one form."""
    if isinstance(python, Items) and isinstance(r, Vector):
        stacked = _stacked(python)
        return (python, _split(r, python)) if stacked is None else (stacked, r)
    if isinstance(python, Vector) and isinstance(r, Items):
        return _split(python, r), r
    return python, r


def _stacked(items: Items) -> Vector | None:
    """Return a list of rows or of single values as an array, or None if they are not alike."""
    parts = [part for part in items.values if isinstance(part, Vector)]
    forms = {(part.cells.shape, part.is_text) for part in parts}
    if items.names is not None or len(parts) < len(items.values) or len(forms) != 1:
        return None
    kinds = {part.kind for part in parts}
    return Vector(np.stack([x.cells for x in parts]), kinds.pop() if len(kinds) == 1 else "double")


def _split(vector: Vector, like: Items) -> Items:
    """Split an array by columns if ``like`` has names, and otherwise by rows or elements."""
    cells = vector.cells
    if like.rows is not None and len(like.values) == 1 and cells.ndim == 1:
        return Items([vector])
    by_column = cells.ndim == 1 or (cells.ndim == 2 and like.names is not None)
    parts = cells.T if by_column else cells
    values: list[Value] = [
        Vector(np.array(part, dtype=cells.dtype, ndmin=1), vector.kind) for part in parts
    ]
    names = vector.names if by_column else None
    # Names that the other side lacks altogether, such as quantile's "25%", are dropped.
    is_shared = {*(_by_name(names) or ())} & {*(_by_name(like.names) or ())}
    return Items(values, names if is_shared else None)


def element_name(name: str, path: Path) -> str:
    """Return R's notation for the part of the variable ``name`` at ``path``."""
    for step in path:
        if step in (ROW_NAMES, NAMES):
            name = f"{'rownames' if step == ROW_NAMES else 'names'}({name})"
        elif isinstance(step, tuple):
            name += f"[{', '.join(str(at + 1) for at in step)}]"
        else:
            name += f"${step}" if isinstance(step, str) else f"[[{step + 1}]]"
    return name


def part_at(value: Value, fields: Path) -> Value:
    """Return the part at the path ``fields``, in Python's spelling, or None if there is none."""
    for step in fields:
        index = _by_name(value.names) if isinstance(value, Items) else None
        if not isinstance(value, Items) or not index or (key := str(step).rstrip("_")) not in index:
            return None
        value = value.values[index[key][1]]
    return value
