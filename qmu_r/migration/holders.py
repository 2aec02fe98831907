"""Finds the variable of R's that a printed figure comes from."""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np

from qmu_r.checks import Floats
from qmu_r.migration.choice import Choice, Tolerance
from qmu_r.migration.differences import Walk, part_at
from qmu_r.migration.figure_matching import Match
from qmu_r.migration.figures import Figure
from qmu_r.migration.values import numbers_in, vectors_in
from qmu_r.migration.workspaces import Assigned, Site

# A figure this long does not equal one of a script's single numbers by chance.
_UNMISTAKABLE_DIGITS = 4
R_DIGITS = 7  # What R prints unless it is asked for fewer.
_ROUNDING = re.compile(r"^(round|signif|format|formatC|prettyNum)$|%[-+ #\d]*\.[\d*]")
_TO_WHOLE = re.compile(r"^(round|signif)$|%[-+ #\d]*\.0f")


def digits_shown(figure: Figure, site: Site | None) -> int:
    """To how many digits R's figure is known. R drops final zeros unless the script rounds."""
    pattern = _TO_WHOLE if figure.rounding >= 0.5 else _ROUNDING
    is_rounded = site is not None and _uses(site, pattern) and figure.rounding > 0
    return figure.digits if is_rounded else R_DIGITS


@cache
def _uses(site: Site, pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.search, site.uses))


class Holders:
    """R's ``values``, of which some ``agreed`` with Python's, and some the user left out."""

    def __init__(
        self, values: Iterable[Assigned], agreed: Mapping[Assigned, Walk], choice: Choice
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
        self.singles = sorted(
            (vector.cells.item(), each.name)
            for each, walk in agreed.items()
            for vector in walk.compared
            if vector.cells.size == 1 and vector.cells.dtype == float and not np.isnan(vector.cells)
        )
        self.sizes = {len(x.cells) for walk in agreed.values() for x in walk.compared}
        self.single_values = np.array([value for value, _ in self.singles])
        self._is_whole = cache(self.shows_only_agreed)
        self._cells = cache(self._sorted_cells)
        self._ignored_cells = cache(self._cells_left_out)

    def of(self, figure: Figure, site: Site, tolerance: Tolerance) -> str | None:
        """The name of an agreed variable that holds ``figure``, which ``site`` printed."""
        if self._is_whole(site):
            return ", ".join(sorted(site.shown))
        for name in sorted(site.shown):
            if _holds(self._cells(name), figure, tolerance):
                return name
        # A function that is handed a variable prints it under another name.
        if figure.digits >= _UNMISTAKABLE_DIGITS and _holds(self.single_values, figure, tolerance):
            at = int(self.single_values.searchsorted(figure.value))
            beside = self.singles[max(at - 1, 0) : at + 1]
            return min(beside, key=lambda pair: abs(pair[0] - figure.value))[1]
        return None

    def explains(self, match: Match) -> bool:
        """Whether what Python prints in a figure's place, if anything, casts no doubt on it."""
        if match.python is None or match.remark:
            return True
        return _holds(self.single_values, match.python, Tolerance(0, 0))

    def is_ignored(self, figure: Figure, site: Site, tolerance: Tolerance) -> bool:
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
            until_then = versions[: bisect_right(versions, site.step, key=_step)][-1:]
            if not until_then or _step(until_then[0]) == site.step:  # It changed meanwhile.
                return False
            if until_then[0] not in self.agreed or self.agreed[until_then[0]].passed_over:
                return False
        return site.is_display

    def holds_text(self, site: Site) -> bool:
        """Whether words that the site prints can come from the variables that it shows."""
        values = (each.value for name in site.shown for each in self.by_name.get(name, ()))
        return any(x.is_text or x.names for value in values for x in vectors_in(value))

    def _cells_left_out(self, name: str) -> Floats:
        ways = [()] if name in self.ignored else self.choice.ignored_fields([name])
        parts = (part_at(each.value, way) for each in self.by_name.get(name, ()) for way in ways)
        return np.sort(np.concatenate([[], *map(numbers_in, parts)]))

    def _sorted_cells(self, name: str) -> Floats:
        """The numbers of a variable that were compared and agreed."""
        versions = (each for each in self.by_name.get(name, ()) if each in self.agreed)
        vectors = [vector for each in versions for vector in self.agreed[each].compared]
        return np.sort(np.concatenate([[], *map(numbers_in, vectors)]))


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
