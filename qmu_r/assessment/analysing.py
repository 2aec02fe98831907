"""Analyses the components of a loaded table, and says what was probably meant where one is odd."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from qmu_r.analysis.margins.analyze import analyze_arguments, check_options
from qmu_r.analysis.margins.diagnostics import SWITCHED_OFF
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pass_fail import PassFail, pass_fail, with_outcomes
from qmu_r.analysis.margins.result import Analysis
from qmu_r.analysis.tolerance.result import ToleranceBound
from qmu_r.assessment.loading import LoadedComponent, LoadedTable
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.checks import Floats
from qmu_r.progress import track
from qmu_r.row_order import is_sorted

_Checked = TypeVar("_Checked", Analysis, ToleranceBound)


def options_of(spec: ComponentSpec) -> Options:
    options = check_options(
        spec.phi,
        spec.conf_level,
        spec.method,
        spec.k,
        spec.tail_fraction,
        spec.fail_when,
        spec.shape,
    )
    skip = SWITCHED_OFF if spec.assume_independent else None
    return replace(options, skip=skip, waivers=tuple(spec.waive.items()))


def analysed(
    loaded: LoadedTable, options: Options
) -> tuple[dict[str, Analysis | PassFail], list[str]]:
    """Each component's result, and further warnings about what was probably meant."""
    results: dict[str, Analysis | PassFail] = {}
    messages = []
    with track("Analysing", len(loaded.parts)) as advance:
        for name, part in loaded.parts.items():
            try:
                if part.failed is not None:
                    results[name] = _counted(part.failed, part.counts, options.conf_level)
                else:
                    own = replace(options, skip=options.skip or part.skip)
                    result = analyze_arguments(own, **part.arguments)
                    results[name] = with_the_cause_of_drift(result, loaded, part)
                    messages += _likely_slips(name, part.arguments, result)
            except ValueError as error:
                hint = "; choose others with --column" if len(loaded.measured) > 1 else ""
                raise ValueError(
                    f"{loaded.table.name}: component {name!r}: {error}{hint}"
                ) from None
            advance(1)
    return results, messages


def with_the_cause_of_drift(
    result: _Checked, loaded: LoadedTable, part: LoadedComponent
) -> _Checked:
    """If the values drift along a sorted column that is not in use, the finding names it."""
    drifts = [x.detail for x in result.assumptions if x.check == "drift" and x.status == "failed"]
    if not drifts:
        return result
    table = loaded.table
    for name in (x for x in table.all_names if x not in loaded.in_use):
        values = table.glance(name)[part.index]
        values = values[np.isfinite(values)]
        is_graded = values.size > part.index.size / 2 and np.unique(values).size > 2
        if is_graded and is_sorted(values) and not (np.diff(values) == 1).all():
            option = f"--covariate {name}" if name.isidentifier() else "--covariate"
            hint = f" The rows are sorted by {name!r}, which is the likely cause: give {option}."
            named = {detail: detail + hint for detail in drifts}
            found = tuple(
                replace(x, detail=named.get(x.detail, x.detail)) for x in result.assumptions
            )
            messages = tuple(named.get(text, text) for text in result.warnings)
            return replace(result, assumptions=found, warnings=messages)
    return result


def _counted(failed: Floats, counts: Floats | None, conf_level: float) -> PassFail:
    known = ~np.isnan(failed)
    units = (np.ones(failed.size) if counts is None else counts)[known]
    if not ((units >= 0) & (units % 1 == 0)).all():
        raise ValueError("counts must be whole numbers, 0 or more, and given for every outcome")
    result = pass_fail(int(failed[known] @ units), int(units.sum()), conf_level)
    missing = int((~known).sum())
    messages = (f"Dropped {missing:,} rows without an outcome.",) if missing else ()
    return replace(with_outcomes(result, failed, counts), missing=missing, warnings=messages)


def _likely_slips(name: str, data: dict[str, Any], result: Analysis) -> list[str]:
    """What was probably meant, where the data do not look like margins."""
    values = np.asarray(data.get("margin", data.get("performance")), dtype=float)
    if "margin" in data and np.isin(values[~np.isnan(values)], (0, 1)).all():
        return [
            f"{name} holds only 0 and 1, and was taken as margins, of which 0 fails. If it marks "
            "outcomes, give --pass-fail; if groups, choose the measurements with --column."
        ]
    if result.pi.estimate < 1 and result.failures != result.n:
        return []
    if "limits" in data:
        return [f"Every unit of {name} fails. Check --limits, and choose columns with --column."]
    other = "below" if data["fail_when"] == "above" else "above"
    side = f"--fail-when {other} if {'low' if other == 'below' else 'high'} values fail"
    if "margin" in data:
        return [
            f"Every unit of {name} fails. If these are measurements and not margins, give their "
            f"limit with --threshold, and {side}. If they are neither, see --column."
        ]
    return [f"Every unit of {name} fails. Check --threshold, and give {side}."]
