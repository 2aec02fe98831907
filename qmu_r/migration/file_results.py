"""Accounts for each file of data that R writes, by a file of Python's with the same content."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from qmu_r.migration import pasted
from qmu_r.migration.causes import likely_cause
from qmu_r.migration.choice import Choice
from qmu_r.migration.chosen_words import compare_words_of_file
from qmu_r.migration.contents import lost_code, read_content
from qmu_r.migration.differences import Difference, Walk, element_name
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
from qmu_r.migration.line_matching import first_fault
from qmu_r.migration.names import is_named_after
from qmu_r.migration.pasted import Literals
from qmu_r.migration.printed import doubted_if_pasted, figure_mismatches, unmatched_figures
from qmu_r.migration.values import Items, Opaque, Value, vectors_in
from qmu_r.migration.workspaces import Workspace
from qmu_r.rbase.spelling import python_name


def compare_files(
    r: Workspace, python: Workspace, choice: Choice, literals: Literals, found: RComparison
) -> None:
    """Python's file has the same path, or else the same stem, or else the same content.

    Under --strict the content alone is not enough, and each side's files are the other's.
    """
    spare = [path for path in python.files if path not in r.files]
    for path in sorted(r.files, key=lambda x: r.file_sites[x].step if x in r.file_sites else 0):
        site = r.file_sites.get(path)
        if not choice.takes(path.name, site):
            found.not_compared[path.name] = "left out"
            spare = [other for other in spare if other.stem != path.stem]
            continue
        theirs = read_content(path, r.files[path])
        namesakes = [path] if path in python.files else [x for x in spare if x.stem == path.stem]
        strangers = [] if path in python.files or choice.is_strict else spare
        strangers = [x for x in strangers if not _is_named_after_another(x, path, r)]
        outcome: Pairing | Unmatched | None = None
        for other in [*namesakes, *strangers]:
            attempt = _compare(path, other, theirs, r, python, choice, literals)
            if isinstance(attempt, Pairing) and attempt.ok:
                outcome, namesakes = attempt, [other]
                break
            outcome = outcome or (attempt if other in namesakes else None)
        spare = [other for other in spare if other not in namesakes[:1]]
        outcome = outcome or _saved_variables(path, theirs, r, python, choice)
        if isinstance(outcome, Pairing):
            found.written.append(outcome)
        else:
            reason = (
                f"Python writes no file of that name{'' if choice.is_strict else ' or content'}"
            )
            found.unmatched.append(outcome or unmatched_at(site, f"writes {path.name}", reason))
    if choice.is_strict:
        found.written.extend(_one_sided(r, python, spare, choice))


def _is_named_after_another(ours: Path, theirs: Path, r: Workspace) -> bool:
    """Python's rejected_py.csv is not R's accepted.csv, whatever it holds."""
    named = [path for path in r.files if is_named_after(ours.stem, path.stem)]
    return bool(named) and theirs not in named


def _one_sided(
    r: Workspace, python: Workspace, spare: list[Path], choice: Choice
) -> Iterator[Pairing]:
    """A difference for each file that only one side reads, or that only Python writes."""
    cases = [(path, "not written it", "has") for path in spare]
    cases += [(x, "read it", "has not") for x in r.inputs if x not in python.inputs]
    cases += [(x, "not read it", "has") for x in python.inputs if x not in r.inputs]
    for path, in_r, in_python in cases:
        site = r.inputs[path].site if path in r.inputs else r.file_sites.get(path)
        if choice.takes(path.name, site):
            cause = "under --strict, both sides must read and write the same files"
            mismatch = Mismatch(path.name, path.name, in_r, in_python, cause=cause)
            yield Pairing(path.name, False, None, 0, [mismatch], [], path.name, results=1)


def _compare(
    path: Path,
    other: Path,
    theirs: Value | str,
    r: Workspace,
    python: Workspace,
    choice: Choice,
    literals: Literals,
) -> Pairing | Unmatched:
    site, names = r.file_sites.get(path), (path.name, other.name)
    writes = f"writes {path.name}"
    how = "name" if path.stem == other.stem else "value"
    walk = choice.walk([path.name], site)
    is_same = r.files[path] == python.files[other]
    ours = theirs
    if not is_same:
        ours = read_content(other, python.files[other], is_table=isinstance(theirs, Items))
    if not isinstance(ours, str) and (number := literals.first_in(ours)) is not None:
        return unmatched_at(site, writes, f"Python's {number:.15g} there {pasted.REASON}")
    if is_same and not isinstance(theirs, str):
        return pairing_of(Walk(0, cells=_count(theirs)), names, True, site, how)
    for side in (theirs, ours):
        if isinstance(side, Opaque):
            return unmatched_at(site, writes, f"the bytes differ, and one is {side.description}")
    if not isinstance(theirs, str) and not isinstance(ours, str):
        walk.compare(ours, theirs)
        if not walk.differences and (code := lost_code(r.files[path], python.files[other])):
            walk.differences.append(
                Difference((), f"a number in place of {code}", f"the text {code}")
            )
        if walk.lacking and not walk.differences:
            return unmatched_at(site, writes, f"Python's lacks {element_name('', walk.lacking[0])}")
        if walk.cells or walk.differences or not walk.passed_over:
            return pairing_of(walk, names, True, site, how, lambda x: likely_cause(x, {}))
    if not isinstance(theirs, str):
        return unmatched_at(site, writes, f"Python's {other.name} is not of the same kind")
    text = theirs if is_same else python.files[other].decode(errors="replace")
    found = _compare_texts(path, theirs, text, r, python, choice, literals)
    if isinstance(found, Unmatched):
        return found
    walk.cells, mismatches = found
    pairing, ok = pairing_of(walk, names, True, site, how), not mismatches
    return replace(
        pairing, ok=ok, mismatches=mismatches, agreeing=int(ok), largest_relative_difference=None
    )


def _compare_texts(
    path: Path,
    theirs: str,
    ours: str,
    r: Workspace,
    python: Workspace,
    choice: Choice,
    literals: Literals,
) -> tuple[int, list[Mismatch]] | Unmatched:
    """A report in words, or the bare numbers of R's write, follows the rules of printed output.

    Return how many figures R's has and how the two differ, unless that is not shown.
    """
    site, name = r.file_sites.get(path), path.name
    limit, figures = choice.tolerance([name], site), read_figures(theirs, r.texts)
    if choice.is_strict:
        fault = first_fault(theirs, ours, r.rounds, literals, limit)
        return len(figures), [Mismatch(name, name, *fault)] if fault else []
    written = read_figures(ours, python.texts)
    matches = match_figures(figures, written, [limit] * len(figures), (r.rounds, python.rounds))
    matches = [doubted_if_pasted(match, literals) for match in matches]
    faults = [pair for pair in zip(figures, matches, strict=True) if pair[1].outcome != "agrees"]
    mismatches = figure_mismatches([x for x in faults if x[1].outcome == "differs"], name)
    if not figures and theirs.split() != ours.split():
        mismatches = [Mismatch(name, name, "one text", "another")]
    if not mismatches and len(written) > len(figures) and not any(x.words for x in figures):
        counts = (f"{len(side):,} numbers" for side in (figures, written))
        mismatches = [Mismatch(name, name, next(counts), next(counts))]
    if faults and not mismatches:
        return unmatched_figures(faults, site, name)
    for finding in compare_words_of_file(r, site, theirs, ours, python.texts):
        if isinstance(finding, Pairing):
            mismatches += [replace(x, variable=name, element=name) for x in finding.mismatches]
        elif not mismatches:
            return replace(finding, what=finding.what.replace("prints", f"writes to {name}", 1))
    return len(figures), mismatches


def _count(content: Value | str) -> int:
    return 0 if isinstance(content, str) else sum(x.cells.size for x in vectors_in(content))


def _saved_variables(
    path: Path, theirs: Value | str, r: Workspace, python: Workspace, choice: Choice
) -> Pairing | None:
    """Python writes no .RData, so what R's ``save`` wrote goes with the variables so named."""
    if path.suffix.lower() not in (".rdata", ".rda") or not isinstance(theirs, Items):
        return None
    saved = dict(zip(theirs.names or (), theirs.values, strict=True))
    saved = {name: value for name, value in saved.items() if not isinstance(value, Opaque)}
    variables = python.variables
    if not saved or any(python_name(name) not in variables for name in saved):
        return None
    walk = choice.walk([path.name], r.file_sites.get(path))
    for name, value in saved.items():
        walk.compare(variables[python_name(name)], value, (name,))
    names = path.name, ", ".join(map(python_name, saved))
    return pairing_of(walk, names, True, r.file_sites.get(path), "variable")
