"""Finds the variable of R's that a printed figure comes from."""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from qmu_r.checks import Floats
from qmu_r.migration.choice import Choice, MatchTolerance
from qmu_r.migration.differences import ValueComparison, part_at
from qmu_r.migration.figure_matching import Match
from qmu_r.migration.figures import PrintedFigure
from qmu_r.migration.values import numbers_in, vectors_in
from qmu_r.migration.workspaces import Assigned, Site

# A figure this long does not equal one of a script's single numbers by chance.
_UNMISTAKABLE_DIGITS = 4
R_DIGITS = 7  # R prints this many significant digits unless it is asked for fewer.
ROUNDING_FUNCTIONS = ("round", "signif", "format", "formatC", "prettyNum")
# These match a function's name, or a format with a precision such as "%.2f" or "%.0f".
_ROUNDING = re.compile(rf"^({'|'.join(ROUNDING_FUNCTIONS)})$|%[-+ #\d]*\.[\d*]")
_TO_WHOLE = re.compile(r"^(round|signif)$|%[-+ #\d]*\.0f")


def digits_shown(figure: PrintedFigure, site: Site | None) -> int:
    """Return the number of digits to which R's figure is known.

    R drops final zeros, so a short figure is known to all of R's digits unless the script rounds.
    """
    pattern = _TO_WHOLE if figure.rounding >= 0.5 else _ROUNDING
    is_rounded = site is not None and _uses(site, pattern) and figure.rounding > 0
    return figure.digits if is_rounded else R_DIGITS


@cache
def _uses(site: Site, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.search, site.uses))


class VariableTracer:
    """Traces printed figures to R's variables.

    Of R's ``values``, those in ``agreed`` matched Python's, and ``choice`` says which ones the user
    left out.
    """

    def __init__(
        self, values: Iterable[Assigned], agreed: Mapping[Assigned, ValueComparison], choice: Choice
    ) -> None:
        self.agreed, self.choice = agreed, choice
        self.by_name: dict[str, list[Assigned]] = defaultdict(list)
        for each in values:
            self.by_name[each.name].append(each)
        self.ignored = {
            name
            for name, versions in self.by_name.items()
            if not any(choice.takes(name, each.site) for each in versions)
        }
        self.scalars = sorted(
            (vector.cells.item(), each.name)
            for each, comparison in agreed.items()
            for vector in comparison.compared
            if vector.cells.size == 1 and vector.cells.dtype == float and not np.isnan(vector.cells)
        )
        self.sizes = {len(x.cells) for comparison in agreed.values() for x in comparison.compared}
        self.scalar_values = np.array([value for value, _ in self.scalars])
        self._shows_only_agreed = cache(self.shows_only_agreed)
        self._cells = cache(self._sorted_cells)
        self._ignored_cells = cache(self._cells_left_out)

    def holding(self, figure: PrintedFigure, site: Site, tolerance: MatchTolerance) -> str | None:
        """Return the name of an agreed variable that holds ``figure``, which ``site`` printed."""
        if self._shows_only_agreed(site):
            return ", ".join(sorted(site.shown))
        for name in sorted(site.shown):
            if _holds(self._cells(name), figure, tolerance):
                return name
        # A function that is handed a variable prints it under another name.
        if figure.digits >= _UNMISTAKABLE_DIGITS and _holds(self.scalar_values, figure, tolerance):
            at = int(self.scalar_values.searchsorted(figure.value))
            beside = self.scalars[max(at - 1, 0) : at + 1]
            return min(beside, key=lambda pair: abs(pair[0] - figure.value))[1]
        return None

    def explains(self, match: Match) -> bool:
        """Whether a variable that agreed may account for the figure of this ``match``.

        It may not if Python prints an unexplained number in the figure's place.
        """
        if match.python is None or match.remark:
            return True
        return _holds(self.scalar_values, match.python, MatchTolerance(0, 0))

    def is_ignored(self, figure: PrintedFigure, site: Site, tolerance: MatchTolerance) -> bool:
        """Whether the figure comes from variables or fields that the user has left out."""
        if not self.choice.ignore and self.choice.only is None:
            return False
        return self.shows_only_ignored(site) or any(
            _holds(self._ignored_cells(name), figure, tolerance) for name in site.mentions
        )

    def shows_only_ignored(self, site: Site) -> bool:
        named = {name for name in site.mentions if name in self.by_name}
        return bool(named) and named <= self.ignored and site.is_display

    def shows_only_agreed(self, site: Site) -> bool:
        """Whether the site only lays out values that agreed in every part."""
        for name in site.shown:
            versions = self.by_name.get(name, [])
            so_far = versions[: bisect_right(versions, site.step, key=_step)]
            if not so_far:
                return False
            latest = so_far[-1]
            if _step(latest) == site.step:  # The statement that prints it also changed it.
                return False
            if latest not in self.agreed or self.agreed[latest].passed_over:
                return False
        return site.is_display

    def holds_text(self, site: Site) -> bool:
        """Whether words that the site prints can come from the variables that it shows."""
        values = (each.value for name in site.shown for each in self.by_name.get(name, ()))
        return any(x.is_text or x.names for value in values for x in vectors_in(value))

    def _cells_left_out(self, name: str) -> Floats:
        paths = [()] if name in self.ignored else self.choice.ignored_fields([name])
        parts = (part_at(each.value, path) for each in self.by_name.get(name, ()) for path in paths)
        return np.sort(np.concatenate([[], *map(numbers_in, parts)]))

    def _sorted_cells(self, name: str) -> Floats:
        """Return, sorted, the numbers of a variable that were compared and agreed."""
        versions = (each for each in self.by_name.get(name, ()) if each in self.agreed)
        vectors = [vector for each in versions for vector in self.agreed[each].compared]
        return np.sort(np.concatenate([[], *map(numbers_in, vectors)]))


def _step(each: Assigned) -> int:
    return each.site.step if each.site else 0


def _holds(ordered: Floats, figure: PrintedFigure, tolerance: MatchTolerance) -> bool:
    """Whether one of the sorted numbers would print as ``figure``."""
    if not math.isfinite(figure.value):
        return bool(ordered.size) and any(str(x) == str(figure.value) for x in ordered[[0, -1]])
    margin = figure.rounding + (tolerance.rtol + 1e-15) * abs(figure.value) + tolerance.atol
    for scale in (1, 0.01) if figure.is_percent else (1,):
        at = ordered.searchsorted(scale * (figure.value - margin))
        if at < ordered.size and ordered[at] <= scale * (figure.value + margin):
            return True
    return False
