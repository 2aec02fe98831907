"""Whether an interval for pi shows a requirement, and how many units would."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Literal

from scipy import special

from qmu_r import checks
from qmu_r.estimate import Estimate

Verdict = Literal["met", "not met", "not shown"]
Status = Literal["held", "failed", "not checked"]


@dataclass(frozen=True)
class Assumption:
    """Something that the intervals rest on.

    Attributes
    ----------
    name
        What is assumed, such as "no drift".
    status
        "held" if a test found nothing against it, "failed", or "not checked".
    detail
        What was found, or why it was not checked.
    """

    name: str
    status: Status
    detail: str = ""


def failed_first(assumptions: "list[Assumption]") -> tuple[Assumption, ...]:
    return tuple(sorted(assumptions, key=lambda each: each.status != "failed"))


class Judged:
    """A result with an interval for pi."""

    pi: Estimate

    def verdict(self, pi: float) -> Verdict:
        """Judge a requirement on the probability of failing.

        Parameters
        ----------
        pi
            The highest probability that is allowed.

        Returns
        -------
        str
            "met" if the interval's upper end is at most ``pi``, "not met" if its lower end is
            above ``pi``, and otherwise "not shown".
        """
        pi = checks.probability("pi", pi)
        return "met" if self.pi.upper <= pi else "not met" if self.pi.lower > pi else "not shown"


def units_to_show(pi: float, conf_level: float, failures: int = 0) -> int:
    """The fewest units, with so many ``failures``, whose one-sided binomial bound is at most pi."""

    def shows(units: int) -> bool:
        return special.betainc(failures + 1, float(units - failures), pi) >= conf_level

    enough = failures + 1
    while not shows(enough) and enough < 2**1000:
        enough *= 2
    if enough > 2**62:  # Beyond what bisection can index, the Poisson limit is exact.
        return int(min(special.gammaincinv(failures + 1, conf_level) / pi, 1e308))
    return bisect_left(range(enough), True, failures + 1, key=shows)
