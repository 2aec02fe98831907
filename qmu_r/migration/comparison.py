"""Compares what an R analysis delivers with what its Python twin does."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from qmu_r import checks
from qmu_r.files.source import FilePath
from qmu_r.migration import causes, pasted, streams
from qmu_r.migration.choice import Choice, selects
from qmu_r.migration.differences import part_at
from qmu_r.migration.file_results import compare_files
from qmu_r.migration.findings import Mismatch, Pairing, RComparison
from qmu_r.migration.printed import compare_printed
from qmu_r.migration.printed_objects import Twins
from qmu_r.migration.processes import RunSettings
from qmu_r.migration.running import r_workspace
from qmu_r.migration.strict_lines import compare_lines
from qmu_r.migration.tracing import VariableTracer
from qmu_r.migration.values import from_python
from qmu_r.migration.variables import compare_variables
from qmu_r.migration.workspaces import Assigned, Workspace


def compare_with_r(
    path: FilePath,
    values: Mapping[str, Any],
    rtol: float = 1e-9,
    *,
    atol: float = 0.0,
    seed: int | None = None,
) -> RComparison:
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
    atol
        A difference this small counts as none, as is needed where the right value is 0.
    seed
        Given to ``set.seed`` before the script runs, for a script that sets none.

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
    choice = Choice(
        ignore=() if streams.NAME in values else [streams.NAME],
        rtol=checks.number("rtol", rtol, at_least=0),
        atol=checks.number("atol", atol, at_least=0),
    )
    given = {name: from_python(value) for name, value in values.items()}
    stream = given.pop(streams.NAME, None)
    python = Workspace([Assigned(name, value) for name, value in given.items()], stream)
    settings = RunSettings(None if seed is None else streams.checked_seed("seed", seed))
    return compare(r_workspace(Path(path), settings), python, choice, is_seeded=seed is not None)


def compare(
    r: Workspace, python: Workspace, choice: Choice, *, is_seeded: bool, is_trial: bool = False
) -> RComparison:
    """Compare two workspaces. If both are scripts, every result of R's is accounted for."""
    found = RComparison(stream=_stream(python, r, choice), rtol=choice.rtol)
    literals = pasted.Literals(r, python)
    agreed = compare_variables(r, python, choice, literals, found)
    if r.is_script and python.is_script:
        tracer, twins = VariableTracer(r.values, agreed, choice), Twins(python, choice, literals)
        if choice.is_strict:
            found.printed_by_python_alone.extend(compare_lines(r, python, tracer, twins, found))
        else:
            compare_printed(r, python, tracer, twins, found)
            found.unmatched.extend(pasted.unread_data(r, python, choice))
        compare_files(r, python, choice, literals, found)
        found.unmatched.sort(key=lambda each: each.line or 0)
    _add_causes(found, r, is_unseeded=not is_seeded and causes.is_unseeded(r))
    if is_trial:  # The options were chosen for the first run, and a trial may take other branches.
        return found
    found.ignored_nothing.extend(_ignoring_nothing(choice, r, python))
    _check_choice(choice, r, found)
    has_evidence = any(
        x.values or x.results or not x.ok for x in found.pairings if x is not found.stream
    )
    if not has_evidence and not found.unmatched:
        raise ValueError(
            "there is nothing to compare, as no chosen variable holds data on both sides. "
            f"Only R has: {', '.join(found.only_in_r) or 'none'}. "
            f"Only Python has: {', '.join(found.only_in_python) or 'none'}."
        )
    return found


def _check_choice(choice: Choice, r: Workspace, found: RComparison) -> None:
    """Raise an error if an option names something that is absent, as a misspelt name would."""
    compared = [([x.r_name.partition(" (")[0], x.python_name], x._site) for x in found.pairings]
    absent = [x for x in choice.only or () if not any(selects(x, *each) for each in compared)]
    if absent:
        raise ValueError(f"{', '.join(absent)} cannot be compared, as one side or both lack it")
    names = [each.name for each in r.values] + [path.name for path in r.files]
    for entry in [*choice.rtols, *choice.atols]:
        known = [*compared, (names, None), *(([], site) for site in r.sites)]
        if not any(selects(entry, *each) for each in known):
            raise ValueError(f"a tolerance is given for {entry}, which R does not have")


def _ignoring_nothing(choice: Choice, r: Workspace, python: Workspace) -> Iterator[str]:
    """Yield the entries of --ignore that match no variable, field, file or line."""
    values = [*r.values, *python.values]
    files = [path for side in (r, python) for path in (*side.files, *side.inputs)]
    names = [streams.NAME, *(each.name for each in values), *(path.name for path in files)]
    with_fields = {
        entry
        for each in values
        for path_to_field, entry in choice.ignored_fields([each.name]).items()
        if part_at(each.value, path_to_field) is not None
    }
    for entry in choice.ignore:
        is_met = selects(entry, names, None) or any(selects(entry, (), x) for x in r.sites)
        if not is_met and entry not in with_fields:
            yield entry


def _stream(python: Workspace, r: Workspace, choice: Choice) -> Pairing | None:
    """Compare the final states of the random streams. Return None if they are not compared."""
    # A file need not hold the stream, but a script that has none has drawn nothing.
    is_unknown = r.stream is None and (python.stream is None or not r.is_script)
    if is_unknown or not choice.takes(streams.NAME):
        return None
    found = []
    if explanation := streams.difference(python.stream, r.stream):
        cause = f"{causes.OUT_OF_STEP}: {explanation}"
        found.append(Mismatch(streams.NAME, streams.NAME, "one state", "another", cause=cause))
    return Pairing(streams.NAME, not found, None, 1, found, [], streams.NAME)


def _add_causes(found: RComparison, r: Workspace, *, is_unseeded: bool) -> None:
    """Add the causes that the values do not show: the seed, the stream, a search or R's version."""
    out_of_step = found.stream.mismatches[0].cause if found.stream and not found.stream.ok else None
    for pairing in [each for each in found.pairings if each.mismatches][: causes.MOST_EXPLAINED]:
        first = pairing.mismatches[0]
        in_code = causes.cause_in_code(pairing._site, r, first.relative_difference)
        # A function that is known to differ says more than "only the last digits differ".
        in_values = None if in_code and first.cause == causes.LAST_DIGITS_DIFFER else first.cause
        in_stream = out_of_step if first.count > 1 else None
        cause = causes.UNSEEDED if is_unseeded else in_values or in_stream or in_code
        pairing.mismatches[0] = replace(first, cause=cause)
