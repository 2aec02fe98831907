"""Accounts for what R prints, by what Python prints or holds. Wording and layout may differ."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

from qmu_r.migration import pasted
from qmu_r.migration.causes import printed_cause
from qmu_r.migration.choice import MatchTolerance
from qmu_r.migration.chosen_words import compare_words
from qmu_r.migration.figure_matching import Match, match_figures
from qmu_r.migration.figures import PrintedFigure, read_figures
from qmu_r.migration.findings import (
    Mismatch,
    Pairing,
    RComparison,
    Unmatched,
    leave_out_print,
    printed_pairing,
    unmatched_at,
)
from qmu_r.migration.printed_objects import Twin, Twins, is_fit, is_object, pairing_with
from qmu_r.migration.tracing import VariableTracer, digits_shown
from qmu_r.migration.transcript import lines_of
from qmu_r.migration.workspaces import Printed, Site, Workspace

_MOST_QUOTED = 60  # A line of output with more characters than this is not quoted.


def compare_printed(
    r: Workspace, python: Workspace, tracer: VariableTracer, twins: Twins, found: RComparison
) -> None:
    """Fill in ``found`` for each of R's sites that prints: objects, then figures, then words."""
    choice = twins.choice
    objects = [x for x in r.printed if is_object(x) and choice.takes(None, x.site)]
    twin_of = {x: twin for x in objects if (twin := twins.among_printed(x))}
    printed_by_both = {each.number for each in twin_of}
    for each in objects:
        # An object that Python holds does not make up for another that it prints in its place.
        if each not in twin_of and (held := twins.among_held(each)):
            twin_of[each] = twins.rival(each) or held
    found.printed.extend(pairing_with(*pair) for pair in twin_of.items())
    # Python need not print what it holds, but may not print other figures for it.
    only_held = {each.number for each in twin_of} - printed_by_both
    in_r = read_figures(r.output, r.texts, r.sites, printed_by_both)
    in_python = read_figures(python.output, python.texts, (), twins.taken) if in_r else []
    tolerance_at = {site: choice.tolerance(site.mentions, site) for site in r.sites}
    tolerances = [tolerance_at[figure.site] for figure in in_r if figure.site]
    matches = match_figures(in_r, in_python, tolerances, (r.rounds, python.rounds))
    if extra := len(in_python) - len({match.python for match in matches} - {None}):
        noun = "numbers" if extra > 1 else "number"
        found.not_compared[f"{extra:,} {noun}"] = "printed by Python alone"
    by_site: dict[Site, list[tuple[PrintedFigure, Match]]] = defaultdict(list)
    for figure, match in zip(in_r, matches, strict=True):
        assert figure.site is not None
        if figure.value_number not in only_held or match.outcome == "differs":
            by_site[figure.site].append((figure, doubted_if_pasted(match, twins.literals)))
    without_twin = {each.site: each for each in objects if each not in twin_of}
    for site, figures in by_site.items():
        findings = _account(site, figures, tracer, tolerance_at[site], found)
        is_sound = all(isinstance(each, Pairing) and each.ok for each in findings)
        # If an object's text does not agree either, the field that differs says more.
        if not is_sound and site in without_twin and (rival := twins.rival(without_twin[site])):
            findings = [pairing_with(without_twin[site], rival)]
        for finding in findings:
            _add(finding, found)
    _account_for_words(r, python, tracer, {x: twin_of.get(x) for x in objects}, found)


def doubted_if_pasted(match: Match, literals: pasted.Literals) -> Match:
    """Turn an agreement into a doubtful match if Python's figure is a literal in its code."""
    figure = match.python
    if match.outcome != "agrees" or figure is None or figure.digits < 3:
        return match
    scales = (1, 0.01) if figure.is_percent else (1,)
    if any(literals.has(scale * figure.value, scale * figure.rounding) for scale in scales):
        return Match("doubtful", figure, f"which {pasted.REASON}")
    return match


def _add(finding: Pairing | Unmatched, found: RComparison) -> None:
    if isinstance(finding, Pairing):
        found.printed.append(finding)
    else:
        found.unmatched.append(finding)


def _account_for_words(
    r: Workspace,
    python: Workspace,
    tracer: VariableTracer,
    objects: dict[Printed, Twin | None],
    found: RComparison,
) -> None:
    """Compare the printed words that depend on the data, and add the results to ``found``."""
    of_packages = {x.number for x, twin in objects.items() if twin or is_fit(x)}
    taken = {twin.number for twin in objects.values() if twin}
    in_r, in_python = (
        [*lines_of(r.output, r.sites, of_packages)],
        [*lines_of(python.output, (), taken)],
    )
    printed_in_python = {each.line for each in found.printed if each.paired_by == "print"}
    for outcome in compare_words(r, in_r, in_python, python.texts):
        site, finding = outcome.site, outcome.finding
        if not tracer.choice.takes(None, site) or tracer.shows_only_ignored(site):
            leave_out_print(found, site)
        elif isinstance(finding, Pairing):
            _add(finding, found)
        elif outcome.is_label:  # Its figures show that Python took the branch too.
            if site.lines.start not in printed_in_python:
                _add(finding, found)
        elif not (site.shown and tracer.shows_only_agreed(site) and tracer.holds_text(site)):
            _add(finding, found)


def _account(
    site: Site,
    figures: list[tuple[PrintedFigure, Match]],
    tracer: VariableTracer,
    tolerance: MatchTolerance,
    found: RComparison,
) -> list[Pairing | Unmatched]:
    """Return the findings for the figures that one ``site`` prints."""
    differing, unmatched, digits, shown = [], [], [], []
    held: list[str] = []
    is_taken = tracer.choice.takes(None, site)
    for figure, match in figures:
        if is_taken and match.outcome == "agrees":
            digits.append(min(match.digits, digits_shown(figure, site)))
        elif not is_taken or tracer.is_ignored(figure, site, tolerance):
            leave_out_print(found, site)
        elif match.outcome == "differs":
            differing.append((figure, match))
        elif (holder := tracer.holding(figure, site, tolerance)) and tracer.explains(match):
            held.append(holder)
            if match.python and match.remark:
                shown.append(match.python.digits)
        else:
            unmatched.append((figure, match))
    findings: list[Pairing | Unmatched] = [unmatched_figures(unmatched, site)] if unmatched else []
    if count := len(digits) + len(held) + len(differing):
        sources = ["printed"] if digits or differing else []
        where = f"Line {site.lines.start}, `{site.code}`"
        pairing = printed_pairing(
            site,
            count,
            figure_mismatches(differing, where, tracer.sizes),
            differing=len(differing),
            python_name=", ".join([*sources, *dict.fromkeys(held)]),
            paired_by="variable" if held else "print",
            digits=int(min(digits + shown)) if digits or shown else None,
        )
        findings.append(pairing)
    return findings


def _quoted(figure: PrintedFigure) -> str:
    """Return a figure's text, with its line if that is short and has more than the figure."""
    line = " ".join(figure.line.split())
    is_short = figure.text != line.removeprefix("[1] ") and len(line) <= _MOST_QUOTED
    return f'{figure.text} in "{line}"' if is_short else figure.text


def figure_mismatches(
    differing: Sequence[tuple[PrintedFigure, Match]], where: str, sizes: Collection[int] = ()
) -> list[Mismatch]:
    """Return one mismatch for all the differing figures. ``sizes`` are R's vectors' lengths."""
    if not differing:
        return []
    figure, match = differing[0]
    if not match.python:
        return []
    relative = abs(match.python.value / figure.value - 1) if figure.value else math.inf
    cause = match.remark or printed_cause(match.python, figure, sizes)
    shown = _quoted(figure), _quoted(match.python)
    return [Mismatch(where, where, *shown, relative, len(differing), cause)]


def unmatched_figures(
    unmatched: Sequence[tuple[PrintedFigure, Match]], site: Site | None, file: str | None = None
) -> Unmatched:
    """Return one entry for the unmatched figures that ``site`` prints, or writes to ``file``."""
    figure, match = unmatched[0]
    others = f" and {len(unmatched) - 1:,} more" if len(unmatched) > 1 else ""
    reason = "Python does not, in R's order"
    if match.python:
        reason = f"Python has {_quoted(match.python)} there"
        reason += f", {match.remark}" if match.remark else ""
    if file:
        return unmatched_at(site, f"writes {_quoted(figure)}{others} to {file}", reason)
    return unmatched_at(site, f"prints {_quoted(figure)}{others}", reason, len(unmatched))
