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


class Outcome(StrEnum):
    AGREES = "agrees"
    EXPLAINED = "explained"  # A slip in the source.
    NOT_REPRODUCIBLE = "not_reproducible"
    MISMATCH = "mismatch"  # It should agree, and does not.


@dataclass(frozen=True)
class Check:
    """One figure or claim. In a table of figures, it is in the row ``label`` and the ``column``."""

    label: str
    printed: str
    recomputed: str
    outcome: Outcome
    reason: str = ""
    column: str = ""


@dataclass(frozen=True)
class Section:
    """A table of a paper, and its ``rule`` for agreeing.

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
    """``seeds`` says what each was for, and ``checksums`` has the SHA-256 of each file read.

    ``not_run`` names each part that was left out, and why. With no ``sections``, that is all of it.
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
    return {outcome.value: outcomes.count(outcome) for outcome in Outcome}


def checksums(paths: Iterable[Path]) -> dict[str, str]:
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def last_place(printed: str) -> float:
    """The size of one unit in the last printed digit."""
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
    """A check in which chance has no part."""
    outcome = Outcome.AGREES if holds else Outcome.MISMATCH
    return Check(label, printed, recomputed, outcome, column=column)


def figure(
    label: str, column: str, printed: str, value: float, slip: tuple[str, str] | None = None
) -> Check:
    """A figure by the rule `LAST_DIGIT`. A ``slip`` is what should stand there, and why."""
    shown = f"{value:.{max(4, len(Decimal(printed).as_tuple().digits) + 2)}g}"
    if slip is not None and agrees(slip[0], value):
        return Check(label, printed, shown, Outcome.EXPLAINED, slip[1], column)
    return fact(label, printed, shown, agrees(printed, value), column)
