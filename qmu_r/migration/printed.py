"""Accounts for each number that R prints: by what Python prints, or by a variable that agreed."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache

import numpy as np

from qmu_r.checks import Floats
from qmu_r.migration.causes import printed_cause
from qmu_r.migration.choice import Choice, Tolerance
from qmu_r.migration.differences import Walk
from qmu_r.migration.figure_matching import Match, match_figures
from qmu_r.migration.figures import Figure, read_figures
from qmu_r.migration.findings import Mismatch, Pairing, RComparison, Unmatched, unmatched_at
from qmu_r.migration.values import Vector, vectors_in
from qmu_r.migration.workspaces import Assigned, Site, Workspace

# A figure this long does not equal one of a script's single numbers by chance.
_UNMISTAKABLE_DIGITS = 4
_MOST_QUOTED = 60  # Characters of a line of output.


def compare_printed(
    r: Workspace,
    python: Workspace,
    agreed: Mapping[Assigned, Walk],
    choice: Choice,
    found: RComparison,
) -> None:
    """Fill in ``found`` for each of R's sites that prints. ``agreed`` are R's values that agree."""
    theirs = read_figures(r.output, r.texts, r.sites)
    by_site: dict[Site, list[int]] = defaultdict(list)
    for at, figure in enumerate(theirs):
        assert figure.site is not None
        by_site[figure.site].append(at)
    tolerance_at = {site: choice.tolerance(site.mentions, site) for site in by_site}
    tolerances = [tolerance_at[figure.site] for figure in theirs if figure.site]
    ours = read_figures(python.output, python.texts) if theirs else []
    matches = match_figures(theirs, ours, tolerances, (r.rounds, python.rounds))
    if extra := len(ours) - len({match.python for match in matches} - {None}):
        found.not_compared[f"{extra:,} number{'s' * (extra > 1)}"] = "printed by Python alone"
    holders = _Holders(r.values, agreed, choice)
    for site, positions in by_site.items():
        figures = [(theirs[at], matches[at]) for at in positions]
        _account(site, figures, holders, tolerance_at[site], choice, found)


def _account(
    site: Site,
    figures: list[tuple[Figure, Match]],
    holders: "_Holders",
    tolerance: Tolerance,
    choice: Choice,
    found: RComparison,
) -> None:
    left_out, differing, unmatched = 0, [], []
    printed: list[Match] = []
    held: list[str] = []
    is_taken = choice.takes(None, site)
    for figure, match in figures:
        if is_taken and match.outcome == "agrees":
            printed.append(match)
        elif not is_taken or holders.is_ignored(figure, site, tolerance):
            left_out += 1
        elif match.outcome == "differs":
            differing.append((figure, match))
        elif (holder := holders.of(figure, site, tolerance)) and holders.explains(match):
            held.append(holder)
        else:
            unmatched.append((figure, match))
    line = site.lines.start
    if left_out:
        found.not_compared[f"what line {line} prints"] = "left out"
    if unmatched:
        found.unmatched.append(unmatched_figures(unmatched, site))
    if count := len(printed) + len(held) + len(differing):
        digits = min((match.digits for match in printed), default=math.inf)
        sources = ["printed"] * bool(printed or differing) + [*dict.fromkeys(held)]
        pairing = Pairing(
            site.code,
            ok=not differing,
            largest_relative_difference=None,
            values=count,
            mismatches=figure_mismatches(differing, f"Line {line}, `{site.code}`", holders.sizes),
            passed_over=[],
            python_name=", ".join(sources),
            paired_by="variable" if held else "print",
            line=line,
            results=count,
            agreeing=count - len(differing),
            digits=int(digits) if digits < math.inf else None,
            _site=site,
        )
        found.printed.append(pairing)


def _quoted(figure: Figure) -> str:
    """A figure, and the line that it stands in if that has more to say."""
    line = " ".join(figure.line.split())
    is_short = figure.text != line.removeprefix("[1] ") and len(line) <= _MOST_QUOTED
    return f'{figure.text} in "{line}"' if is_short else figure.text


def figure_mismatches(
    differing: Sequence[tuple[Figure, Match]], where: str, sizes: Collection[int] = ()
) -> list[Mismatch]:
    """One mismatch for all the figures that differ. ``sizes`` are the lengths of R's vectors."""
    return [
        Mismatch(
            where,
            where,
            _quoted(figure),
            _quoted(match.python),
            abs(match.python.value / figure.value - 1) if figure.value else math.inf,
            len(differing),
            match.remark or printed_cause(match.python, figure, sizes),
        )
        for figure, match in differing[:1]
        if match.python
    ]


def unmatched_figures(
    unmatched: Sequence[tuple[Figure, Match]], site: Site | None, file: str | None = None
) -> Unmatched:
    """One entry for all the figures that ``site`` prints, or writes to ``file``, in vain."""
    figure, match = unmatched[0]
    others = f" and {len(unmatched) - 1:,} more" if len(unmatched) > 1 else ""
    reason = "Python does not, in R's order"
    if match.python:
        reason = f"Python has {_quoted(match.python)} there"
        reason += f", {match.remark}" if match.remark else ""
    if file:
        return unmatched_at(site, f"writes {_quoted(figure)}{others} to {file}", reason)
    return unmatched_at(site, f"prints {_quoted(figure)}{others}", reason, len(unmatched))


class _Holders:
    """Finds the variable that a printed figure comes from."""

    def __init__(
        self, values: Iterable[Assigned], agreed: Mapping[Assigned, Walk], choice: Choice
    ) -> None:
        self.agreed = agreed
        self.by_name: dict[str, list[Assigned]] = defaultdict(list)
        for each in values:
            self.by_name[each.name].append(each)
        self.ignored = {
            name
            for name, versions in self.by_name.items()
            if not any(choice.takes(name, each.site) for each in versions)
        }
        self.singles = [
            (each.name, vector.cells.item())
            for each, walk in agreed.items()
            for vector in walk.compared
            if vector.cells.size == 1 and vector.cells.dtype == float
        ]
        self.sizes = {len(x.cells) for walk in agreed.values() for x in walk.compared}
        self.single_values = np.sort([value for _, value in self.singles])
        self._is_whole = cache(self._shows_only_agreed)
        self._cells = cache(self._sorted_cells)

    def of(self, figure: Figure, site: Site, tolerance: Tolerance) -> str | None:
        """The name of an agreed variable that holds ``figure``, which ``site`` printed."""
        if self._is_whole(site):
            return ", ".join(sorted(site.shown))
        for name in sorted(site.shown):
            if _holds(self._cells(name), figure, tolerance):
                return name
        # A function that is handed a variable prints it under another name.
        if figure.digits >= _UNMISTAKABLE_DIGITS and _holds(self.single_values, figure, tolerance):
            return min(self.singles, key=lambda pair: abs(pair[1] - figure.value))[0]
        return None

    def explains(self, match: Match) -> bool:
        """Whether what Python prints in a figure's place, if anything, casts no doubt on it."""
        if match.python is None or match.remark:
            return True
        return _holds(self.single_values, match.python, Tolerance(0, 0))

    def is_ignored(self, figure: Figure, site: Site, tolerance: Tolerance) -> bool:
        """Whether the figure comes from variables that the user has left out."""
        if not (ignored := site.mentions & self.ignored):
            return False
        is_all = ignored == site.mentions & self.by_name.keys() and site.is_display
        return is_all or any(_holds(self._cells(name), figure, tolerance) for name in ignored)

    def _shows_only_agreed(self, site: Site) -> bool:
        """Whether the site only lays out values that agreed in every part."""
        for name in site.shown:
            until_then = [x for x in self.by_name.get(name, ()) if _step(x) <= site.step]
            if not until_then or _step(until_then[-1]) == site.step:  # It changed meanwhile.
                return False
            if until_then[-1] not in self.agreed or self.agreed[until_then[-1]].passed_over:
                return False
        return site.is_display

    def _sorted_cells(self, name: str) -> Floats:
        """The numbers of a variable that were compared and agreed, or all if it is ignored."""
        vectors: list[Vector] = []
        for each in self.by_name.get(name, ()):
            if name in self.ignored:
                vectors += vectors_in(each.value)
            elif each in self.agreed:
                vectors += self.agreed[each].compared
        numbers = [vector.cells.ravel() for vector in vectors if vector.cells.dtype == float]
        return np.sort(np.concatenate([[], *numbers]))


def _step(each: Assigned) -> int:
    return each.site.step if each.site else 0


def _holds(ordered: Floats, figure: Figure, tolerance: Tolerance) -> bool:
    """Whether one of the sorted numbers would print as ``figure``."""
    if not math.isfinite(figure.value):
        return bool(ordered.size) and any(str(x) == str(figure.value) for x in ordered[[0, -1]])
    reach = figure.rounding + (tolerance.rtol + 1e-15) * abs(figure.value) + tolerance.atol
    for scale in (1, 0.01) if figure.is_percent else (1,):
        at = ordered.searchsorted(scale * (figure.value - reach))
        if at < ordered.size and ordered[at] <= scale * (figure.value + reach):
            return True
    return False
