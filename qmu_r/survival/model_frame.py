"""The rows that `survreg` fits: its formula and its data, as times, weights and a design matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.rbase.caller import callers_variables
from qmu_r.survival.formulas.design import ModelDesign, columns_in, evaluate_variables
from qmu_r.survival.formulas.scope import Scope
from qmu_r.survival.formulas.syntax import deparse, names_in, parse_formula
from qmu_r.survival.formulas.terms import expand
from qmu_r.survival.formulas.vectors import Logical, TextVector, Vector, as_labels, is_missing
from qmu_r.survival.surv import SurvivalTimes


@dataclass(frozen=True, eq=False)
class ModelFrame:
    """The rows that were chosen and have no missing value.

    Attributes
    ----------
    right_side
        That side of the formula, as R prints it.
    names, term_numbers
        Each column's name, and its term. The intercept is term 0.
    groups
        The factors in the terms. An error uses them to name a group without failures.
    """

    times: SurvivalTimes
    weights: Floats
    matrix: Floats
    names: list[str]
    term_numbers: Ints
    design: ModelDesign
    right_side: str
    groups: dict[str, TextVector]
    has_missing_covariates: bool


def model_frame(formula: Any, data: Any, weights: Any, subset: Any) -> tuple[ModelFrame, list[str]]:
    """Return the model frame and any warnings. As in R, rows are dropped after evaluation."""
    left, right = parse_formula(formula)
    columns = {} if data is None else columns_in("data", data)
    variables = callers_variables()
    response = Scope(columns, variables, is_response=True)
    if not isinstance(times := response.evaluate(left), SurvivalTimes):
        allowed = "a call of Surv, such as Surv(hours)"
        raise checks.bad("the formula's left side", deparse(left), allowed)
    size, scope = len(times), Scope(columns, variables)
    others = [name for name in columns if name not in {*names_in(left)}]
    terms = expand(right, None if data is None else others)
    vectors = evaluate_variables(terms, scope, size)

    counts = _column("weights", weights, columns, size)
    chosen = _column("subset", subset, columns, size)
    is_logical = np.isin(chosen, (0, 1)) | np.isnan(chosen)
    checks.require("subset", chosen, is_logical, "True or False for each row")
    is_incomplete = np.any([*map(is_missing, [times.ends()[0], counts, chosen, *vectors])], axis=0)
    if not (rows := (chosen != 0) & ~is_incomplete).any():
        raise ValueError("there is no row with all the values that the formula needs")
    checks.require("weights", counts, (counts > 0) | ~rows, "above 0")

    design = ModelDesign.of(terms, vectors, rows, scope)
    matrix, names, term_numbers = design.matrix(vectors, rows)
    for name, column in zip(names, matrix.T, strict=True):
        checks.require(name, column, np.isfinite(column), "finite")
    labels = [*map(deparse, terms.variables)]
    groups = {
        label: TextVector(as_labels(vector).codes[rows], as_labels(vector).levels)
        for at, (label, vector) in enumerate(zip(labels, vectors, strict=True))
        if isinstance(vector, TextVector | Logical) and any(at in term for term in terms.terms)
    }
    frame = ModelFrame(
        times[rows],
        counts[rows],
        matrix,
        names,
        term_numbers,
        design,
        deparse(right),
        groups,
        has_missing_covariates=any((is_missing(x) & (chosen == 1)).any() for x in vectors),
    )
    warnings = response.warnings + scope.warnings
    if dropped := int((is_incomplete & (chosen != 0)).sum()):
        warnings.append(f"rows with a missing value were dropped ({dropped})")
    return frame, warnings + _factor_warnings(labels, vectors, design)


def _column(name: str, given: Any, columns: dict[str, Any], size: int) -> Floats:
    """Return a number for each row. ``given`` is the numbers, a column's name, or None for 1s."""
    if isinstance(given, str):
        given = columns[checks.choice(name, given, columns)]
    values = np.ones(size) if given is None else checks.vector(name, given, missing=True)
    if values.size != size:
        raise ValueError(f"{name} must have {size} values, one for each row; got {values.size}")
    return values


def _factor_warnings(labels: list[str], vectors: list[Vector], design: ModelDesign) -> list[str]:
    warnings = []
    for label, vector, factor in zip(labels, vectors, design.factors, strict=True):
        if factor is not None and len(factor.levels) < 2:
            warnings.append(f"{label} has only one level, so it explains nothing. R stops there")
        elif isinstance(vector, TextVector) and vector.is_ordered:
            # pandas' cut makes an ordered factor where R's does not, so neither coding is safe.
            warnings.append(
                f"{label} is an ordered factor, to which R gives polynomial contrasts. Here each "
                "level is against the first"
            )
    return warnings
