"""`assess`: from a programme to its components' results, its system and its verdict."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from qmu_r.analysis.margins.pass_fail import pass_fail
from qmu_r.analysis.margins.terms import readings_of
from qmu_r.analysis.systems.diagram import mentions, parse
from qmu_r.analysis.systems.result import SystemAnalysis
from qmu_r.analysis.systems.system import analyze_system
from qmu_r.assessment import limits
from qmu_r.assessment.analysing import analysed, options_of
from qmu_r.assessment.declared import Declared
from qmu_r.assessment.loading import load
from qmu_r.assessment.programme import Programme, programme_of, read_programme
from qmu_r.assessment.reading import read
from qmu_r.assessment.result import Assessed, Assessment, RecordedInput
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.display import counted
from qmu_r.errors import Faults, discard_warnings, warn_all
from qmu_r.files.names import listed, matching
from qmu_r.files.source import FilePath, name_of
from qmu_r.files.spelling import in_a_programme
from qmu_r.progress import track


def assess(path: FilePath | Mapping[str, Any]) -> Assessment:
    """Assess a whole system from a programme file, as ``qmu-r assess`` does.

    Parameters
    ----------
    path
        The programme, in TOML; the manual's page on programmes has its keys. Its paths are relative
        to it. Or give what such a file would hold, as a dict.

    Returns
    -------
    Assessment
        With ``components``, ``system``, ``verdict`` and ``record``. `write_html` writes its page.

    Raises
    ------
    ValueError
        It lists all the faults of the file and of the data, each with its component.

    Examples
    --------
    >>> igniter = {"failures": 0, "trials": 120, "require_pi": 0.05}
    >>> assess({"format": 1, "components": {"igniter": igniter}}).verdict()
    'met'
    """
    if isinstance(path, Mapping):
        programme, name = programme_of(path), "the programme"
    else:
        programme, name = read_programme(path), name_of(path)
    parts, faults = _components(programme)
    faults, system = [*programme.faults, *faults], None
    if programme.system is not None:
        try:
            system = _system(programme, programme.system, parts, is_whole=not faults)
        except ValueError as error:
            faults.append(f"system: {error}")
    if faults:
        raise Faults(f"{name} has {counted(len(faults), 'fault')}:", faults)
    found = Assessment(programme, parts, system)
    warn_all(found.warnings)
    return found


def _components(programme: Programme) -> tuple[dict[str, Assessed], list[str]]:
    """Each component that can be analysed, and the faults of the others."""
    parts: dict[str, Assessed] = {}
    faults = []
    specs = {name: spec for name, spec in programme.components.items() if spec is not None}
    with track("Analysing", len(specs)) as advance:
        for name, spec in specs.items():
            located = replace(spec, file=programme.folder / spec.file) if spec.file else spec
            is_judged = spec.require_pi is not None or programme.require_pi is not None
            try:
                found = _assessed(name, spec, located, is_judged, programme.paired)
            except ValueError as error:
                said = [*_unknown_columns(located)] or [in_a_programme(str(error))]
                faults += [f"component {name!r}: {each}" for each in said]
            else:
                taken = [x for x in found if x in parts or (x != name and x in specs)]
                faults += [f"component {name!r}: the name {x!r} is taken twice" for x in taken]
                parts |= found
            advance(1)
    return parts, faults


def _assessed(
    name: str, spec: ComponentSpec, located: ComponentSpec, is_judged: bool, is_paired: bool
) -> dict[str, Assessed]:
    """Return the component, or one for each of its groups or of its columns."""
    if spec.failures is not None and spec.trials is not None:
        return {name: Assessed(spec, pass_fail(spec.failures, spec.trials, spec.conf_level))}
    options, loaded = options_of(spec), load(located, is_judged)
    (results, messages), found = analysed(loaded, options), {}
    for own, result in results.items():
        rows = loaded.parts[own].index.size
        left_out = len(loaded.table.frame) + loaded.table.left_out - rows
        found[name if len(results) == 1 and spec.group is None else f"{name}: {own}"] = Assessed(
            spec,
            result,
            RecordedInput(Path(spec.file or "").as_posix(), loaded.table.sha256, rows, left_out),
            loaded.margin,
            tuple(map(in_a_programme, loaded.notes)),
            tuple(map(in_a_programme, [*loaded.warnings, *messages])),
            frozenset(loaded.table.places[loaded.parts[own].index].tolist() if is_paired else ()),
        )
    return found


def _unknown_columns(spec: ComponentSpec) -> Iterator[str]:
    """Each key that names a column which the file lacks, if the file can be read at all."""
    if spec.file is None:
        return
    try:
        names = read(replace(spec, where={}), columns=[]).all_names
    except ValueError as error:
        yield f"file: {in_a_programme(str(error))}"
        return
    readings: list[tuple[str, list[str]]] = [
        *((key, [x]) for key in ("column", "pass_fail", "where") for x in getattr(spec, key)),
        *(("covariate", [each.column for each in readings_of(x)]) for x in spec.covariate),
        ("event", [name for name, _ in Declared(event=spec.event).events]),
    ]
    for key in ("group", "lot", "censored", "upper_end", "counts", "performance", "threshold"):
        if isinstance(text := getattr(spec, key), str) and not limits.parsed(text):
            readings.append((key, [text]))
    for key, wanted in readings:
        if wanted and not any(matching(each, names) for each in wanted):
            yield f"{key}: there is no column {wanted[-1]!r}; the columns are {listed(names)}"


def _system(
    programme: Programme, diagram: str, parts: dict[str, Assessed], is_whole: bool
) -> SystemAnalysis | None:
    """Unless the programme ``is_whole``, only the diagram itself can be checked."""
    if not is_whole:
        if ": " not in diagram:  # Otherwise it may name the groups of a component that is at fault.
            parse(diagram, [*programme.components])
        return None
    defaults = programme.defaults
    _refuse_misaligned({x.name: parts[x.name] for x in mentions(parse(diagram, parts))})
    with discard_warnings(because="the result lists its own warnings"):
        return analyze_system(
            {name: each.result for name, each in parts.items()},
            diagram,
            defaults.phi,
            defaults.conf_level,
            paired=programme.paired,
            assume_independent=defaults.assume_independent,
        )


def _refuse_misaligned(parts: Mapping[str, Assessed]) -> None:
    """Stop if paired components take some of the same rows of one table, but not all the same.

    Rows are paired by position, so each would then be paired with another unit's.
    """
    paired = {name: each for name, each in parts.items() if each.rows}
    for (name, one), (other_name, other) in combinations(paired.items(), 2):
        tables = {(x.input and x.input.sha256, x.spec.sheet) for x in (one, other)}
        if len(tables) == 1 and one.rows != other.rows and one.rows & other.rows:
            raise ValueError(
                f"with paired, {name!r} and {other_name!r} must take the same rows of their file; "
                "give them the same where"
            )
