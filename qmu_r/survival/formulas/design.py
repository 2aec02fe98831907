"""Makes a formula's variables into the columns of a design matrix, with R's coding and names.

Source: Chambers and Hastie (1992), Statistical Models in S, section 2.4.1.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.survival.formulas.scope import Scope
from qmu_r.survival.formulas.syntax import Node, deparse, names_in
from qmu_r.survival.formulas.terms import FormulaTerms, Term
from qmu_r.survival.formulas.vectors import (
    MISSING_CODE,
    Columns,
    Logical,
    TextVector,
    Vector,
    as_labels,
    is_missing,
    is_vector,
    length,
)

INTERCEPT = "(Intercept)"
# A relative tolerance, since a transform may round differently for one row than for many.
_SAME_VALUE = 1e-9
_LOGICAL_LEVELS = ("FALSE", "TRUE")


def columns_in(name: str, data: Any) -> dict[str, Any]:
    """Return the columns of a data frame or a dict, in their order. Any index is ignored."""
    if not (isinstance(data, Mapping) or hasattr(data, "columns")):
        raise checks.bad(name, data, "a data frame, or a dict of columns")
    keys = [*(data if isinstance(data, Mapping) else data.columns)]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise ValueError(f"{name} has two columns named {repeated[0]!r}")
    columns = {str(key): data[key] for key in keys}
    size = max((len(column) for column in columns.values() if np.ndim(column)), default=1)
    return {key: _as_column(key, column, size) for key, column in columns.items()}


def _as_column(name: str, column: Any, size: int) -> Any:
    """Return a Series or a matrix. As in R's ``data.frame``, a single value fills all rows."""
    if np.ndim(column) > 1:
        return column
    series = (
        column
        if isinstance(column, pd.Series)
        else pd.Series(column if np.ndim(column) else [column])
    )
    if len(series) not in (1, size):
        raise ValueError(f"the column {name!r} must have {size} values; got {len(series)}")
    return series if len(series) == size else series.repeat(size)


def evaluate_variables(terms: FormulaTerms, scope: Scope, size: int) -> list[Vector]:
    """Evaluate each variable on all ``size`` rows. R too transforms before it selects rows."""
    vectors = [scope.evaluate(node) for node in terms.variables]
    for node, vector in zip(terms.variables, vectors, strict=True):
        if not is_vector(vector):
            kind = getattr(vector, "dtype", type(vector).__name__)
            raise ValueError(
                f"the formula's {deparse(node)} must be a column of numbers, logicals or labels; "
                f"got {kind}"
            )
        if length(vector) != size:
            raise ValueError(
                f"the formula's {deparse(node)} must have {size} values, one for each row; got "
                f"{length(vector)}"
            )
    return vectors


@dataclass(frozen=True, eq=False)
class Factor:
    """A variable's levels in the fit, and formulaic's contrasts if it was given any."""

    levels: tuple[str, ...]
    contrasts: Any = None

    def coding(self, by_contrasts: bool) -> tuple[Floats, list[str]]:
        """Return the coding matrix, with a row for each level, and its columns' name suffixes."""
        if not by_contrasts:
            return np.eye(len(self.levels)), [*self.levels]
        if self.contrasts is None:  # Each level against the first.
            return np.eye(len(self.levels))[:, 1:], [*self.levels[1:]]
        levels = [_NumberLikeLevel(level) for level in self.levels]
        table = self.contrasts.get_coding_matrix(levels, reduced_rank=True)
        form = self.contrasts.get_factor_format(levels, reduced_rank=True)
        names = [form.format(name="", field=field) for field in table.columns]
        return table.to_numpy(float), [re.sub(r"^\[(?:T\.)?(.*)\]$", r"\1", x) for x in names]


class _NumberLikeLevel(str):
    """A level that also equals its number, so that formulaic's ``base=30`` finds "30"."""

    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return str(self) == (f"{other:g}" if isinstance(other, float) else str(other))


@dataclass(frozen=True, eq=False)
class ModelDesign:
    """How a fit made its columns, so that `predict` can make them again for other rows.

    Attributes
    ----------
    factors
        For each of the terms' variables, its `Factor`, or None if it is numeric.
    states, variables
        What transforms learnt from the fit's data, and the caller's constants and functions.
    probes
        A few rows of the fit, each as its data and its row of the matrix. Evaluating them again,
        one at a time, reveals a variable that depends on other rows, such as ``x - mean(x)``.
    """

    terms: FormulaTerms
    factors: tuple[Factor | None, ...]
    states: dict[str, dict[str, Any]]
    variables: dict[str, Any]
    probes: tuple[tuple[dict[str, Any], Floats], ...] = ()

    @classmethod
    def of(cls, terms: FormulaTerms, vectors: list[Vector], rows: Any, scope: Scope) -> ModelDesign:
        """Build the design from the selected ``rows`` of the variables."""
        factors = [
            _factor_of(node, vector, rows)
            for node, vector in zip(terms.variables, vectors, strict=True)
        ]
        # Only constants are kept. A variable with a value for each row must come from newdata.
        constants = {name: x for name, x in scope.used.items() if _rows_of(x) != rows.size}
        design = cls(terms, tuple(factors), scope.states, constants)
        named = {name for node in terms.variables for name in _possible_columns(node)}
        columns = {
            name: x for name, x in (scope.used | dict(scope.columns)).items() if name in named
        }
        probes = []
        for row in np.flatnonzero(rows)[[0, rows.sum() // 2, -1]]:
            own = {name: _row_of(x, row) for name, x in columns.items() if _rows_of(x) == rows.size}
            probes.append((own, design.matrix(vectors, np.array([row]))[0]))
        return replace(design, probes=tuple(probes))

    def matrix(self, vectors: list[Vector], rows: Any) -> tuple[Floats, list[str], Ints]:
        """Return the matrix, its columns' names, and their term numbers. The intercept is 0."""
        size = int(rows.sum()) if rows.dtype == bool else rows.size
        blocks = [(np.ones((size, 1)), [INTERCEPT], 0)] if self.terms.has_intercept else []
        for number, term in enumerate(self.terms.terms, 1):
            block, names = np.ones((size, 1)), [""]
            for at in sorted(term):  # The first variable's columns vary fastest.
                values, suffixes = self._columns(at, term, vectors[at], rows)
                label = deparse(self.terms.variables[at])
                block = (values[:, :, None] * block[:, None, :]).reshape(size, -1)
                names = [f"{name}:{label}{suffix}" for suffix in suffixes for name in names]
            blocks.append((block, [name.removeprefix(":") for name in names], number))
        if not blocks:
            raise ValueError("the formula has no terms, and no intercept")
        return (
            np.hstack([block for block, _, _ in blocks]),
            [name for _, names, _ in blocks for name in names],
            np.array([number for _, names, number in blocks for _ in names]),
        )

    def _columns(self, at: int, term: Term, vector: Vector, rows: Any) -> tuple[Floats, Any]:
        """Return the columns that variable ``at`` gives to a term, and their name suffixes."""
        if (factor := self.factors[at]) is not None:
            coding, suffixes = factor.coding(self._has_contrasts(at, term))
            with_missing = np.vstack([coding, np.full(len(suffixes), np.nan)])
            return with_missing[self._codes(at, vector, rows)], suffixes
        if isinstance(vector, TextVector):
            name = deparse(self.terms.variables[at])
            raise ValueError(f"{name} was numeric in the fit, and is text in newdata")
        if isinstance(vector, Columns):
            return vector.values[rows], vector.suffixes
        return (vector.values if isinstance(vector, Logical) else vector)[rows, None], [""]

    def _codes(self, at: int, vector: Vector, rows: Any) -> Any:
        """Return each row's position among the fit's levels, or None for a numeric variable."""
        if (factor := self.factors[at]) is None:
            return None
        if factor.levels == _LOGICAL_LEVELS and isinstance(vector, np.ndarray):
            vector = Logical(vector) if np.isin(vector[~np.isnan(vector)], (0, 1)).all() else vector
        labels = as_labels(vector)
        chosen = TextVector(labels.codes[rows], labels.levels)
        codes = chosen.codes_among(factor.levels)
        if (is_new := (codes == MISSING_CODE) & ~is_missing(chosen)).any():
            raise ValueError(
                f"{deparse(self.terms.variables[at])} has the level {chosen.text()[is_new][0]!r}, "
                f"which the fit has not seen. Its levels are {list(factor.levels[:20])}"
            )
        return codes

    def _has_contrasts(self, at: int, term: Term) -> bool:
        """Return whether a factor is coded by contrasts in a term, or by a column for each level.

        It is coded by contrasts if the rest of its term is already in the model. Without an
        intercept, the model's first factor has a column for each level, which replace the
        intercept.
        """
        terms = self.terms.terms
        places = ((x, y) for x in terms for y in sorted(x) if self.factors[y] is not None)
        if not self.terms.has_intercept and next(places) == (term, at):
            return False
        rest = term - {at}
        return not rest or any(rest <= earlier for earlier in terms[: terms.index(term)])

    def for_new(self, data: Any) -> tuple[Floats, list[str]]:
        """Return the matrix for new data, with NaN where a value is missing, and any warnings."""
        columns = columns_in("newdata", data)
        size = max(map(len, columns.values()), default=len(data) or 1)
        scope = Scope(columns, self.variables, self.states)
        vectors = evaluate_variables(self.terms, scope, size)
        every = np.ones(size, bool)
        # As in R, a new level is an error even in a factor whose terms were all removed.
        for at, vector in enumerate(vectors):
            self._codes(at, vector, every)
        matrix = self.matrix(vectors, every)[0]
        warnings = [
            f"{name} depends on the other rows, as a mean does. As in R, it is taken from newdata "
            "and not from the data of the fit, so put the fit's own value in the formula"
            for name in self._columns_that_mix_rows()
        ]
        whole_variables = {*map(deparse, self.terms.variables)}
        warnings += [
            f"{call} repeats the fit's own transform. R would take it from newdata, as it stands "
            "inside another call"
            for call in self.states
            if call not in whole_variables
        ]
        return matrix, warnings + scope.warnings

    def _columns_that_mix_rows(self) -> list[str]:
        """Return the names of the columns whose values change when a row is evaluated alone."""
        mixing: list[str] = []
        for columns, expected in self.probes:
            try:
                vectors = evaluate_variables(
                    self.terms, Scope(columns, self.variables, self.states), 1
                )
                alone, names, _ = self.matrix(vectors, np.ones(1, bool))
            except ValueError:  # For example, relevel fails if the one row lacks its level.
                continue
            is_same = np.isclose(alone, expected, rtol=_SAME_VALUE, atol=0)
            mixing += np.compress(~is_same[0], names).tolist()
        return [*dict.fromkeys(mixing)]


def _possible_columns(node: Node) -> set[str]:
    """Return the names in an expression, including the x of an attribute like ``x.mean()``."""
    return {*names_in(node), *re.findall(r"(\w+)\.", deparse(node))}


def _row_of(column: Any, row: int) -> Any:
    return column.iloc[[row]] if hasattr(column, "iloc") else column[row : row + 1]


def _rows_of(value: Any) -> int | None:
    """Return the number of rows of a column or a table, or None for any other value."""
    is_column = isinstance(value, np.ndarray | pd.Series | pd.DataFrame | pd.Categorical | list)
    return len(value) if is_column and np.ndim(value) else None


def _factor_of(node: Node, vector: Vector, rows: Any) -> Factor | None:
    """Return a variable's levels in the selected ``rows``, or None if it is numeric."""
    if isinstance(vector, Logical):
        return Factor(_LOGICAL_LEVELS)
    if not isinstance(vector, TextVector):
        return None
    chosen = TextVector(vector.codes[rows], vector.levels)
    keeps_unused = vector.is_factor and not deparse(node).startswith("C(")
    levels = vector.levels if keeps_unused else chosen.used_levels()
    return Factor(levels, vector.contrasts)
