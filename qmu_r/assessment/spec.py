"""One plain description of a component, which flags, a programme file and Python all produce."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class FileSpec:
    """A file, how to read it, and which of its rows to take."""

    file: str | Path | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    header: bool | None = None
    skip: int = 0
    missing: Sequence[str] = ()
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ComponentSpec(FileSpec):
    """The file, its rows and columns, the limit, the method and the requirement.

    Each field is the option of ``qmu-r analyze`` of the same name. A ``performance``, a
    ``threshold`` or a limit that is text names a column, or else is a number with any unit. In
    ``at``, the one covariate may have the empty name. A component without a file is known by its
    ``failures`` in so many ``trials``. ``waive`` has a reason for each check that is waived.
    """

    column: Sequence[str] = ()
    group: str | None = None
    performance: str | float | None = None
    threshold: str | float | None = None
    limits: Sequence[str | float] | None = None
    paired: bool = False
    fail_when: str = "above"
    lot: str | None = None
    censored: str | None = None
    event: str | None = None
    upper_end: str | None = None
    counts: str | None = None
    covariate: Sequence[str] = ()
    at: Mapping[str, float] = field(default_factory=dict)
    pass_fail: Sequence[str] = ()
    failures: int | None = None
    trials: int | None = None
    method: str = "auto"
    shape: float | None = None
    phi: float = 0.01
    conf_level: float = 0.95
    k: int | None = None
    tail_fraction: float = 1.0
    assume_independent: bool = False
    require_pi: float | None = None
    no_extrapolation: bool = False
    waive: Mapping[str, str] = field(default_factory=dict)
