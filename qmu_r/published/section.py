"""The validation record: each printed figure or claim, its recomputation and its outcome."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LAST_DIGIT = "A figure agrees if ours rounds to it, at its last printed digit."


class CheckOutcome(StrEnum):
    AGREES = "agrees"
    EXPLAINED = "explained"  # The source has a misprint or a similar fault.
    NOT_REPRODUCIBLE = "not_reproducible"
    MISMATCH = "mismatch"  # It should agree, and does not.


@dataclass(frozen=True)
class Check:
    """One figure or claim. In a table of figures, it is in the row ``label`` and the ``column``."""

    label: str
    printed: str
    recomputed: str
    outcome: CheckOutcome
    reason: str = ""
    column: str = ""


@dataclass(frozen=True)
class Section:
    """A table of a paper, with the ``rule`` by which its figures count as agreeing.

    ``rows``, under ``columns``, are figures of our own. The paper has none to judge them by.
    """

    title: str
    rule: str
    checks: Sequence[Check]
    notes: Sequence[str] = ()
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()


@dataclass(frozen=True)
class Picture:
    """A paper's figure, which ``draw`` puts on a figure of ``size`` inches."""

    title: str
    caption: str
    draw: Callable[["Figure"], object]
    size: tuple[float, float] = (8, 3.2)


@dataclass(frozen=True)
class Paper:
    """The validation record of one paper.

    ``seeds`` has each seed by its purpose, and ``checksums`` has the SHA-256 of each file read.
    ``not_run`` names each part that was left out, and why. If there are no ``sections``, the whole
    paper was left out.
    """

    name: str
    citation: str
    sections: Sequence[Section] = ()
    pictures: Sequence[Picture] = ()
    seeds: Mapping[str, int] = field(default_factory=dict)
    checksums: Mapping[str, str] = field(default_factory=dict)
    reps: int | None = None
    not_run: Sequence[str] = ()

    @property
    def checks(self) -> list[Check]:
        return [check for section in self.sections for check in section.checks]


def totals(checks: Iterable[Check]) -> dict[str, int]:
    outcomes = [check.outcome for check in checks]
    return {outcome.value: outcomes.count(outcome) for outcome in CheckOutcome}


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def last_place(printed: str) -> float:
    """Return the size of one unit in the last printed digit."""
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def agrees(printed: str, value: float) -> bool:
    """Whether ``value`` rounds to the printed figure.

    Examples
    --------
    >>> agrees("0.0180", 0.01804), agrees("0.0180", 0.01806), agrees("-105", -105.2)
    (True, False, True)
    """
    return abs(value - float(printed)) <= last_place(printed) * (0.5 + 1e-9)


def fact(label: str, printed: str, recomputed: str, holds: bool, column: str = "") -> Check:
    """Return a check that is not simulated, and so either agrees or is a mismatch."""
    outcome = CheckOutcome.AGREES if holds else CheckOutcome.MISMATCH
    return Check(label, printed, recomputed, outcome, column=column)


def figure(
    label: str, column: str, printed: str, value: float, misprint: tuple[str, str] | None = None
) -> Check:
    """Check a figure by the rule `LAST_DIGIT`.

    For a known ``misprint``, give the figure that should have been printed, and the explanation.
    """
    shown = f"{value:.{max(4, len(Decimal(printed).as_tuple().digits) + 2)}g}"
    if misprint is not None and agrees(misprint[0], value):
        return Check(label, printed, shown, CheckOutcome.EXPLAINED, misprint[1], column)
    return fact(label, printed, shown, agrees(printed, value), column)
