"""Accounts for each file of data that R writes, by a file of Python's with the same content."""

from dataclasses import replace
from pathlib import Path

from qmu_r.migration.causes import likely_cause
from qmu_r.migration.choice import Choice, Tolerance
from qmu_r.migration.contents import read_content
from qmu_r.migration.differences import Walk
from qmu_r.migration.figure_matching import match_figures
from qmu_r.migration.figures import read_figures
from qmu_r.migration.findings import (
    Mismatch,
    Pairing,
    RComparison,
    Unmatched,
    pairing_of,
    unmatched_at,
)
from qmu_r.migration.printed import figure_mismatches, unmatched_figures
from qmu_r.migration.values import Items, Opaque, Value, vectors_in
from qmu_r.migration.workspaces import Workspace
from qmu_r.rbase.spelling import python_name


def compare_files(r: Workspace, python: Workspace, choice: Choice, found: RComparison) -> None:
    """Python's file has the same path, or else the same stem, or else the same content."""
    spare = [path for path in python.files if path not in r.files]
    for path in sorted(r.files, key=lambda x: r.file_sites[x].step if x in r.file_sites else 0):
        site = r.file_sites.get(path)
        if not choice.takes(path.name, site):
            found.not_compared[path.name] = "left out"
            continue
        tolerance = choice.tolerance([path.name], site)
        theirs = read_content(path, r.files[path])
        namesakes = [path] if path in python.files else [x for x in spare if x.stem == path.stem]
        outcome: Pairing | Unmatched | None = None
        for other in [*namesakes, *(() if path in python.files else spare)]:
            trial = _compare(path, other, theirs, r, python, tolerance)
            if isinstance(trial, Pairing) and trial.ok:
                outcome, spare = trial, [x for x in spare if x != other]
                break
            outcome = outcome or (trial if other in namesakes else None)
        outcome = outcome or _saved_variables(path, theirs, r, python, tolerance)
        if isinstance(outcome, Pairing):
            found.written.append(outcome)
        else:
            reason = "Python writes no file of that name or content"
            found.unmatched.append(outcome or unmatched_at(site, f"writes {path.name}", reason))


def _compare(
    path: Path, other: Path, theirs: Value | str, r: Workspace, python: Workspace, limit: Tolerance
) -> Pairing | Unmatched:
    site, names = r.file_sites.get(path), (path.name, other.name)
    writes = f"writes {path.name}"
    how = "name" if path.stem == other.stem else "value"
    walk = Walk(limit.rtol, atol=limit.atol)
    if r.files[path] == python.files[other]:
        return pairing_of(Walk(0, cells=_count(theirs)), names, True, site, how)
    ours = read_content(other, python.files[other], is_table=isinstance(theirs, Items))
    for side in (theirs, ours):
        if isinstance(side, Opaque):
            return unmatched_at(site, writes, f"the bytes differ, and one is {side.description}")
    if not isinstance(theirs, str) and not isinstance(ours, str):
        walk.compare(ours, theirs)
        if walk.cells or walk.differences or not walk.passed_over:
            return pairing_of(walk, names, True, site, how, lambda x: likely_cause(x, {}))
    if not isinstance(theirs, str):
        return unmatched_at(site, writes, f"Python's {other.name} is not of the same kind")

    # A report in words, or the bare numbers of R's write, follows the rules of printed output.
    text = python.files[other].decode(errors="replace")
    figures = read_figures(theirs, r.texts)
    written = read_figures(text, python.texts)
    matches = match_figures(figures, written, [limit] * len(figures), (r.rounds, python.rounds))
    faults = [pair for pair in zip(figures, matches, strict=True) if pair[1].outcome != "agrees"]
    mismatches = figure_mismatches([x for x in faults if x[1].outcome == "differs"], path.name)
    if not figures and theirs.split() != text.split():
        mismatches = [Mismatch(path.name, path.name, "one text", "another")]
    if not mismatches and len(written) > len(figures) and not any(x.words for x in figures):
        counts = (f"{len(side):,} numbers" for side in (figures, written))
        mismatches = [Mismatch(path.name, path.name, next(counts), next(counts))]
    if faults and not mismatches:
        return unmatched_figures(faults, site, path.name)
    walk.cells = len(figures)
    pairing = pairing_of(walk, names, True, site, how)
    ok = not mismatches
    return replace(
        pairing, ok=ok, mismatches=mismatches, agreeing=int(ok), largest_relative_difference=None
    )


def _count(content: Value | str) -> int:
    return 0 if isinstance(content, str) else sum(x.cells.size for x in vectors_in(content))


def _saved_variables(
    path: Path, theirs: Value | str, r: Workspace, python: Workspace, limit: Tolerance
) -> Pairing | None:
    """Python writes no .RData, so what R's ``save`` wrote goes with the variables so named."""
    if path.suffix.lower() not in (".rdata", ".rda") or not isinstance(theirs, Items):
        return None
    saved = dict(zip(theirs.names or (), theirs.values, strict=True))
    saved = {name: value for name, value in saved.items() if not isinstance(value, Opaque)}
    variables = python.variables
    if not saved or any(python_name(name) not in variables for name in saved):
        return None
    walk = Walk(limit.rtol, atol=limit.atol)
    for name, value in saved.items():
        walk.compare(variables[python_name(name)], value, (name,))
    names = path.name, ", ".join(map(python_name, saved))
    return pairing_of(walk, names, True, r.file_sites.get(path), "variable")
