"""From a component's description to its tolerance bounds."""

from dataclasses import replace

from qmu_r.analysis.margins.arguments import read_sample
from qmu_r.analysis.margins.diagnostics import SWITCHED_OFF
from qmu_r.analysis.tolerance.bound import ToleranceSettings, bound_of
from qmu_r.analysis.tolerance.result import ToleranceBound
from qmu_r.assessment import limits
from qmu_r.assessment.analysing import with_the_cause_of_drift
from qmu_r.assessment.loading import LoadedTable, load
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.errors import collect
from qmu_r.files.names import listed


def bounded(
    spec: ComponentSpec, settings: ToleranceSettings, is_judged: bool
) -> tuple[LoadedTable, dict[str, ToleranceBound]]:
    """The table, which must have one column of measurements, and a bound for each of its groups."""
    if isinstance(spec.threshold, str) and limits.parsed(spec.threshold) is None:
        raise ValueError(f"a limit must be a number, perhaps with a unit; got {spec.threshold!r}")
    loaded = load(spec, is_judged, lacks=("--censored", "--event"))
    table, names, results = loaded.table, loaded.measured, {}
    if len(names) > 1:
        raise ValueError(
            f"{table.name}: {len(names)} columns hold measurements ({listed(names)}); "
            "choose one with --column"
        )
    for name, part in loaded.parts.items():
        given, whose = part.arguments, f"column {names[0]!r}"
        if not isinstance(threshold := given.get("threshold"), float | None):
            raise ValueError(f"{table.name}: --threshold must be a number, and names a column")
        values = given.get("margin", given.get("performance"))
        skip = SWITCHED_OFF if spec.assume_independent else None
        try:
            with collect() as messages:
                sample, missing = read_sample(whose, values, given["columns"])
            own = replace(settings, threshold=threshold)
            result = bound_of(sample, own, missing, messages, skip, given["at"])
        except ValueError as error:
            group = "" if spec.group is None else f"{spec.group} {name!r}: "
            raise ValueError(f"{table.name}: {group}{error}") from None
        results[name] = with_the_cause_of_drift(result, loaded, part)
    return loaded, results
