"""The user's choice of what to compare, and how closely."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qmu_r.migration.differences import DEFAULT_RTOL, Path, ValueComparison
from qmu_r.migration.workspaces import Site
from qmu_r.rbase.spelling import make_name, python_name

_LINES = re.compile(r"(\d+)(?:-(\d+))?")


class MatchTolerance(NamedTuple):
    rtol: float
    atol: float


@dataclass(frozen=True)
class Choice:
    """The options that say what to compare, and to what tolerances.

    Each entry of ``only``, ``ignore``, ``rtols`` and ``atols`` names a variable in either
    language's spelling, a file, or lines of R such as 12 or 12-15. An entry of ``ignore`` may also
    name a field, as in fit$source. ``is_strict`` is the option --strict.
    """

    only: Collection[str] | None = None
    ignore: Collection[str] = ()
    rtol: float = DEFAULT_RTOL
    atol: float = 0.0
    rtols: Mapping[str, float] = field(default_factory=dict)
    atols: Mapping[str, float] = field(default_factory=dict)
    is_strict: bool = False

    def takes(self, name: str | None, site: Site | None = None) -> bool:
        """Whether to compare what has this ``name``, or comes from this ``site``."""
        names = [name] if name else []
        is_wanted = self.only is None or any(selects(x, names, site) for x in self.only)
        return is_wanted and not any(selects(x, names, site) for x in self.ignore)

    def tolerance(self, names: Iterable[str], site: Site | None = None) -> MatchTolerance:
        """Return the loosest tolerance given for the ``names`` or ``site``, or the general one."""
        names = [*names]
        rtols, atols = (
            [value for entry, value in given.items() if selects(entry, names, site)]
            for given in (self.rtols, self.atols)
        )
        return MatchTolerance(max(rtols, default=self.rtol), max(atols, default=self.atol))

    def ignored_fields(self, names: Iterable[str]) -> dict[Path, str]:
        """Map the path of each ignored field of these variables to its entry in ``ignore``."""
        wanted = {*map(python_name, names)}
        steps = {entry: re.split("[$@]", entry) for entry in self.ignore}
        return {
            tuple(python_name(make_name(step)) for step in fields): entry
            for entry, (name, *fields) in steps.items()
            if fields and python_name(name) in wanted
        }

    def new_comparison(self, names: Collection[str], site: Site | None = None) -> ValueComparison:
        """Start a comparison with the options that apply to these ``names`` or this ``site``."""
        rtol, atol = self.tolerance(names, site)
        ignored = self.ignored_fields(names)
        return ValueComparison(rtol, atol=atol, ignored=ignored, holds_labels=self.is_strict)

    def looser_tolerances(self) -> list[str]:
        """Describe each tolerance that is looser than the default."""
        given = [("rtol", "", self.rtol), ("atol", "", self.atol)]
        given += [("rtol", f" for {entry}", value) for entry, value in self.rtols.items()]
        given += [("atol", f" for {entry}", value) for entry, value in self.atols.items()]
        return [
            f"{kind} {value:g}{scope}"
            for kind, scope, value in given
            if value > (DEFAULT_RTOL if kind == "rtol" else 0)
        ]


def selects(entry: str, names: Iterable[str], site: Site | None) -> bool:
    """Whether an option's ``entry`` names one of the ``names``, or lines that include ``site``."""
    if lines := _LINES.fullmatch(entry):
        first, last = int(lines[1]), int(lines[2] or lines[1])
        return site is not None and (
            first <= site.statement_line <= last
            or (first < site.lines.stop and site.lines.start <= last)
        )
    # A file may be given with its folder.
    return python_name(re.split(r"[/\\]", entry)[-1]) in map(python_name, names)
