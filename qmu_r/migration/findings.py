"""What a comparison finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from qmu_r.migration.differences import ValueComparison, ValueDifference, element_name
from qmu_r.migration.workspaces import Site


@dataclass(frozen=True)
class Mismatch:
    """Where the sides differ, in R's notation, with both values and the likely cause."""

    variable: str
    element: str
    r: Any
    python: Any
    relative_difference: float | None = None
    count: int = 1
    cause: str | None = None

    def __str__(self) -> str:
        others = f", and {self.count - 1:,} more differ" if self.count > 1 else ""
        cause = f" Likely cause: {self.cause}." if self.cause else ""
        return (
            f"{self.element}: R has {_shown(self.r)}, Python {_shown(self.python)}{others}.{cause}"
        )


def _shown(value: Any) -> str:
    if value is None or value != value:
        return "NA"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Pairing:
    """A variable, a file or printed output of R's, and how it compared with Python's.

    Attributes
    ----------
    r_name, python_name
        A variable or a file on each side. For printed numbers, R's code, and "printed" or the
        variables that hold them.
    values
        How many numbers and strings were compared.
    passed_over
        The parts that were not compared.
    paired_by
        "name", "value", "print" or "variable".
    line
        In the R script.
    results, agreeing
        How many of R's results it stands for, and how many of those agree. A working variable
        is no result, and each printed number is one.
    digits
        For printed numbers, the fewest digits that were compared, if rounding limits them.
    """

    r_name: str
    ok: bool
    largest_relative_difference: float | None
    values: int
    mismatches: list[Mismatch]
    passed_over: list[str]
    python_name: str = ""
    paired_by: str = "name"
    line: int | None = None
    results: int = 0
    agreeing: int = 0
    digits: int | None = None
    _site: Site | None = field(default=None, repr=False)


def pairing_of(
    comparison: ValueComparison,
    names: tuple[str, str],
    is_result: bool,
    site: Site | None = None,
    paired_by: str = "name",
    explain: Callable[[ValueDifference], str | None] = lambda difference: None,
) -> Pairing:
    """Summarise a comparison. ``names`` are R's and Python's. ``explain`` gives the first cause."""
    r_name, name = names

    def mismatch(found: ValueDifference, is_first: bool) -> Mismatch:
        shown = [found.r, found.python]
        if found.relative is not None:
            shown = [repr(x) if isinstance(x, str | complex) else x for x in shown]
        element, cause = element_name(r_name, found.path), explain(found) if is_first else None
        return Mismatch(name, element, shown[0], shown[1], found.relative, found.count, cause)

    is_measured = comparison.cells > 0 and all(
        x.relative is not None for x in comparison.differences
    )
    return Pairing(
        r_name,
        ok=not comparison.differences,
        largest_relative_difference=comparison.largest if is_measured else None,
        values=comparison.cells,
        mismatches=[mismatch(found, at == 0) for at, found in enumerate(comparison.differences)],
        passed_over=[element_name(r_name, path) for path in comparison.passed_over],
        python_name=name,
        paired_by=paired_by,
        line=site.lines.start if site else None,
        results=int(is_result),
        agreeing=int(is_result and not comparison.differences),
        _site=site,
    )


def mismatch_at(
    site: Site, r: Any, python: Any, count: int = 1, cause: str | None = None
) -> Mismatch:
    where = f"Line {site.lines.start}, `{site.code}`"
    return Mismatch(where, where, r, python, None, count, cause)


def printed_pairing(
    site: Site,
    count: int,
    mismatches: Sequence[Mismatch] = (),
    *,
    differing: int = 0,
    python_name: str = "printed",
    paired_by: str = "print",
    digits: int | None = None,
) -> Pairing:
    """Return the pairing for ``count`` results that ``site`` prints. Some may be ``differing``."""
    return Pairing(
        site.code,
        ok=not differing,
        largest_relative_difference=None,
        values=count,
        mismatches=[*mismatches],
        passed_over=[],
        python_name=python_name,
        paired_by=paired_by,
        line=site.lines.start,
        results=count,
        agreeing=count - differing,
        digits=digits,
        _site=site,
    )


@dataclass(frozen=True)
class Unmatched:
    """Results of R's that Python neither matches nor contradicts, with R's line if it is known."""

    what: str
    reason: str
    line: int | None = None
    code: str | None = None
    count: int = 1

    def __str__(self) -> str:
        where = f"Line {self.line}, `{self.code}`: " if self.line else ""
        return f"{where}R {self.what}, but {self.reason}."


def unmatched_at(site: Site | None, what: str, reason: str, count: int = 1) -> Unmatched:
    line, code = (site.lines.start, site.code) if site else (None, None)
    return Unmatched(what, reason, line, code, count)


@dataclass(frozen=True)
class Trial:
    """A further run of both scripts, on other seeds and data.

    ``outcome`` is a verdict, or "no evidence" if R itself stopped. ``findings`` say why it is not
    "pass". ``folder`` holds its files, if it was kept.
    """

    number: int
    seed_shift: int
    tables: list[str]
    outcome: str
    findings: list[str]
    folder: str | None = None


@dataclass(frozen=True, repr=False)
class RComparison:
    """The outcome of `compare_with_r`. It is true if it is ``ok``, and prints its mismatches.

    Attributes
    ----------
    variables
        The compared variables, by their Python names, in the order of R's script. A value whose
        name is used again has R's line after the name.
    stream
        The comparison of the random stream's final position, if there was one.
    only_in_r, only_in_python
        The names that were found on one side only. They are no mismatch.
    not_compared
        What else was left out, each with the reason.
    rtol
        The general tolerance.
    printed, written
        The command ``qmu-r compare`` fills these: the numbers that each line of R prints, and the
        files that R writes.
    unmatched
        The command also lists the results of R's for which Python has nothing to show.
    printed_by_python_alone
        Under --strict, the lines that only Python prints.
    ignored_nothing
        The entries of --ignore that match nothing.
    trials, without_trials
        The further runs of --strict, and, if a lack of them prevents a pass, the reason for it.
    """

    variables: dict[str, Pairing] = field(default_factory=dict)
    stream: Pairing | None = None
    only_in_r: list[str] = field(default_factory=list)
    only_in_python: list[str] = field(default_factory=list)
    not_compared: dict[str, str] = field(default_factory=dict)
    rtol: float = 1e-9
    printed: list[Pairing] = field(default_factory=list)
    written: list[Pairing] = field(default_factory=list)
    unmatched: list[Unmatched] = field(default_factory=list)
    printed_by_python_alone: list[str] = field(default_factory=list)
    ignored_nothing: list[str] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    without_trials: str | None = None

    @property
    def pairings(self) -> list[Pairing]:
        """All that was compared: in the order of R's script, then the files, then the stream."""
        timed = [*self.variables.values(), *self.printed]
        timed.sort(key=lambda each: each._site.step if each._site else 0)
        return [*timed, *self.written, *([self.stream] if self.stream else [])]

    @property
    def mismatches(self) -> list[Mismatch]:
        """Every difference, in the order of the pairings."""
        return [mismatch for each in self.pairings for mismatch in each.mismatches]

    @property
    def verdict(self) -> str:
        """This is "fail" if anything differs, "not shown" if a result is unmatched, or "pass"."""
        of_trials = {each.outcome for each in self.trials}
        if self.mismatches or "fail" in of_trials:
            return "fail"
        is_open = self.unmatched or self.without_trials or "not shown" in of_trials
        return "not shown" if is_open else "pass"

    @property
    def ok(self) -> bool:
        """Whether the verdict is "pass"."""
        return self.verdict == "pass"

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        faults = "\n".join(map(str, [*self.mismatches, *self.unmatched]))
        return faults or f"Agrees with R: {', '.join(self.variables)}"


def leave_out_print(found: RComparison, site: Site) -> None:
    """Note that the user has left out what this site prints."""
    found.not_compared[f"what line {site.lines.start} prints"] = "left out"
