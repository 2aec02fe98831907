"""The user's choices besides the data."""

from dataclasses import dataclass

from qmu_r.row_order import FALSE_ALARMS


@dataclass(frozen=True, order=True)
class Skip:
    """A ``reason`` not to test the rows' order. With ``lots_too``, nor is that of the lots."""

    reason: str
    lots_too: bool = False


@dataclass(frozen=True)
class Options:
    """The arguments of `analyze` of the same names, and some that only the package sets.

    Attributes
    ----------
    false_alarms
        The share of sound samples that may fail a check.
    skip
        Why the order of the rows is not to be tested, or None if it is to be.
    families_tested
        How many tests of fit share one significance level, as those of a system's components do.
    extrapolate
        Whether the default method may bound pi by a tail that it fits beyond the data.
    counts_exactly
        Whether a count of failures gets Clopper and Pearson's interval, and not Jeffreys's.
    waivers
        The short names of checks whose veto the user waives, each with the reason.
    """

    phi: float
    conf_level: float
    method: str = "auto"
    k: int | None = None
    tail_fraction: float = 1.0
    false_alarms: float = FALSE_ALARMS
    skip: Skip | None = None
    families_tested: int = 1
    extrapolate: bool = True
    shape: float | None = None
    waivers: tuple[tuple[str, str], ...] = ()
    counts_exactly: bool = False
