"""Accounts for each file of data that R writes, by a file of Python's with the same content."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from qmu_r.migration import pasted
from qmu_r.migration.causes import likely_cause
from qmu_r.migration.choice import Choice
from qmu_r.migration.chosen_words import compare_words_of_file
from qmu_r.migration.contents import lost_code, read_content
from qmu_r.migration.differences import ValueComparison, ValueDifference, element_name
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
    """Compare each file that R wrote with one of Python's, and add the results to ``found``.

    Python's file is the one with the same path, or else the same stem, or else the same content.
    Under --strict the content alone is not enough, and both sides must use the same files.
    """
    unpaired = [path for path in python.files if path not in r.files]
    for path in sorted(r.files, key=lambda x: r.file_sites[x].step if x in r.file_sites else 0):
        site = r.file_sites.get(path)
        if not choice.takes(path.name, site):
            found.not_compared[path.name] = "left out"
            unpaired = [other for other in unpaired if other.stem != path.stem]
            continue
        in_r = read_content(path, r.files[path])
        same_name = [path] if path in python.files else [x for x in unpaired if x.stem == path.stem]
        other_names = [] if path in python.files or choice.is_strict else unpaired
        other_names = [x for x in other_names if not _is_named_after_another(x, path, r)]
        outcome: Pairing | Unmatched | None = None
        for other in [*same_name, *other_names]:
            attempt = _compare(path, other, in_r, r, python, choice, literals)
            if isinstance(attempt, Pairing) and attempt.ok:
                outcome, same_name = attempt, [other]
                break
            outcome = outcome or (attempt if other in same_name else None)
        unpaired = [other for other in unpaired if other not in same_name[:1]]
        outcome = outcome or _saved_variables(path, in_r, r, python, choice)
        if isinstance(outcome, Pairing):
            found.written.append(outcome)
        else:
            reason = (
                f"Python writes no file of that name{'' if choice.is_strict else ' or content'}"
            )
            found.unmatched.append(outcome or unmatched_at(site, f"writes {path.name}", reason))
    if choice.is_strict:
        found.written.extend(_one_sided(r, python, unpaired, choice))


def _is_named_after_another(in_python: Path, in_r: Path, r: Workspace) -> bool:
    """Whether Python's file is named after another of R's files than ``in_r``.

    Python's rejected_py.csv is not R's accepted.csv, whatever it holds.
    """
    named = [path for path in r.files if is_named_after(in_python.stem, path.stem)]
    return bool(named) and in_r not in named


def _one_sided(
    r: Workspace, python: Workspace, unpaired: list[Path], choice: Choice
) -> Iterator[Pairing]:
    """Yield a difference for each file that only one side reads, or that only Python writes."""
    cases = [(path, "not written it", "has") for path in unpaired]
    cases += [(x, "read it", "has not") for x in r.inputs if x not in python.inputs]
    cases += [(x, "not read it", "has") for x in python.inputs if x not in r.inputs]
    for path, r_did, python_did in cases:
        site = r.inputs[path].site if path in r.inputs else r.file_sites.get(path)
        if choice.takes(path.name, site):
            cause = "under --strict, both sides must read and write the same files"
            mismatch = Mismatch(path.name, path.name, r_did, python_did, cause=cause)
            yield Pairing(path.name, False, None, 0, [mismatch], [], path.name, results=1)


def _compare(
    path: Path,
    other: Path,
    in_r: Value | str,
    r: Workspace,
    python: Workspace,
    choice: Choice,
    literals: Literals,
) -> Pairing | Unmatched:
    """Compare R's file ``path``, whose content is ``in_r``, with Python's file ``other``."""
    site, names = r.file_sites.get(path), (path.name, other.name)
    writes = f"writes {path.name}"
    how = "name" if path.stem == other.stem else "value"
    comparison = choice.new_comparison([path.name], site)
    is_same = r.files[path] == python.files[other]
    in_python = in_r
    if not is_same:
        in_python = read_content(other, python.files[other], is_table=isinstance(in_r, Items))
    if not isinstance(in_python, str) and (number := literals.first_in(in_python)) is not None:
        return unmatched_at(site, writes, f"Python's {number:.15g} there {pasted.REASON}")
    if is_same and not isinstance(in_r, str):
        return pairing_of(ValueComparison(0, cells=_count(in_r)), names, True, site, how)
    for side in (in_r, in_python):
        if isinstance(side, Opaque):
            return unmatched_at(site, writes, f"the bytes differ, and one is {side.description}")
    if not isinstance(in_r, str) and not isinstance(in_python, str):
        comparison.compare(in_python, in_r)
        if not comparison.differences and (code := lost_code(r.files[path], python.files[other])):
            comparison.differences.append(
                ValueDifference((), f"a number in place of {code}", f"the text {code}")
            )
        if comparison.lacking and not comparison.differences:
            return unmatched_at(
                site, writes, f"Python's lacks {element_name('', comparison.lacking[0])}"
            )
        if comparison.cells or comparison.differences or not comparison.passed_over:
            return pairing_of(comparison, names, True, site, how, lambda x: likely_cause(x, {}))
    if not isinstance(in_r, str):
        return unmatched_at(site, writes, f"Python's {other.name} is not of the same kind")
    text = in_r if is_same else python.files[other].decode(errors="replace")
    found = _compare_texts(path, in_r, text, r, python, choice, literals)
    if isinstance(found, Unmatched):
        return found
    comparison.cells, mismatches = found
    pairing, ok = pairing_of(comparison, names, True, site, how), not mismatches
    return replace(
        pairing, ok=ok, mismatches=mismatches, agreeing=int(ok), largest_relative_difference=None
    )


def _compare_texts(
    path: Path,
    in_r: str,
    in_python: str,
    r: Workspace,
    python: Workspace,
    choice: Choice,
    literals: Literals,
) -> tuple[int, list[Mismatch]] | Unmatched:
    """Compare two text files by the rules of printed output.

    This serves a report in words, and the bare numbers of R's write(). Return the number of R's
    figures and the mismatches, or `Unmatched` if the files neither agree nor clearly differ.
    """
    site, name = r.file_sites.get(path), path.name
    limit, figures = choice.tolerance([name], site), read_figures(in_r, r.texts)
    if choice.is_strict:
        fault = first_fault(in_r, in_python, r.rounds, literals, limit)
        return len(figures), [Mismatch(name, name, *fault)] if fault else []
    written = read_figures(in_python, python.texts)
    matches = match_figures(figures, written, [limit] * len(figures), (r.rounds, python.rounds))
    matches = [doubted_if_pasted(match, literals) for match in matches]
    faults = [pair for pair in zip(figures, matches, strict=True) if pair[1].outcome != "agrees"]
    mismatches = figure_mismatches([x for x in faults if x[1].outcome == "differs"], name)
    if not figures and in_r.split() != in_python.split():
        mismatches = [Mismatch(name, name, "one text", "another")]
    if not mismatches and len(written) > len(figures) and not any(x.words for x in figures):
        counts = (f"{len(side):,} numbers" for side in (figures, written))
        mismatches = [Mismatch(name, name, next(counts), next(counts))]
    if faults and not mismatches:
        return unmatched_figures(faults, site, name)
    for finding in compare_words_of_file(r, site, in_r, in_python, python.texts):
        if isinstance(finding, Pairing):
            mismatches += [replace(x, variable=name, element=name) for x in finding.mismatches]
        elif not mismatches:
            return replace(finding, what=finding.what.replace("prints", f"writes to {name}", 1))
    return len(figures), mismatches


def _count(content: Value | str) -> int:
    return 0 if isinstance(content, str) else sum(x.cells.size for x in vectors_in(content))


def _saved_variables(
    path: Path, in_r: Value | str, r: Workspace, python: Workspace, choice: Choice
) -> Pairing | None:
    """Compare what R's ``save`` wrote with Python's variables, since Python writes no .RData."""
    if path.suffix.lower() not in (".rdata", ".rda") or not isinstance(in_r, Items):
        return None
    saved = dict(zip(in_r.names or (), in_r.values, strict=True))
    saved = {name: value for name, value in saved.items() if not isinstance(value, Opaque)}
    variables = python.variables
    if not saved or any(python_name(name) not in variables for name in saved):
        return None
    comparison = choice.new_comparison([path.name], r.file_sites.get(path))
    for name, value in saved.items():
        comparison.compare(variables[python_name(name)], value, (name,))
    names = path.name, ", ".join(map(python_name, saved))
    return pairing_of(comparison, names, True, r.file_sites.get(path), "variable")
