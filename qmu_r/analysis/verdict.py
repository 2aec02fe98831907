"""The one rule for "met", which components, systems, tolerance bounds and the command all use.

A requirement is met if the upper end of pi is within it, and the data contradict no assumption
that the interval fails to allow for. An assumption that the data cannot check is a condition of
that verdict, unless the requirement is met without it too.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

from scipy import special

from qmu_r import checks
from qmu_r.estimate import Estimate

Verdict = Literal["met", "not met", "not shown"]
Status = Literal["held", "failed", "not checked"]
# The kinds of condition, in the order in which a verdict tries to do without them.
Kind = Literal["tail", "life", "line", "shape", "family", "independence"]
EXTRAPOLATIONS: frozenset[Kind] = frozenset(("tail", "life", "line"))

_WITHOUT = {
    "tail": "Without that tail",
    "life": "Without going beyond the test",
    "line": "Without going beyond the range",
    "shape": "Without that shape",
    "family": "Without a family",
    "independence": "Without that independence",
}
_MOST_NAMED = 5


@dataclass(frozen=True)
class Assumption:
    """Something that the intervals rest on.

    Attributes
    ----------
    name
        What is assumed, such as "no drift".
    status
        "held" if a test ran and found nothing against it, "failed", or "not checked".
    detail
        What was found and what to do about it, or why it was not checked.
    allowed_for
        Whether the intervals were widened for its failure. Any other failure withholds "met".
    check
        The check's short name, such as "drift" or "family", which no release changes.
    """

    name: str
    status: Status
    detail: str = ""
    allowed_for: bool = False
    check: str = ""

    def of(self, owner: str) -> "Assumption":
        """This assumption, as one among those of several components.

        Parameters
        ----------
        owner
            The name of the component.

        Returns
        -------
        Assumption
        """
        detail = f"{owner}: {self.detail}" if self.status == "failed" else self.detail
        return replace(self, name=f"{owner}: {self.name}", detail=detail)


@dataclass(frozen=True)
class Condition:
    """Something that a verdict of "met" needs, and that the data cannot check.

    Attributes
    ----------
    kind
        "tail" for a tail beyond the data, "life" for a life beyond the longest time on test,
        "line" for a trend beyond the region that was tested, "shape" and "family" for those that
        were stated, and "independence" for that of redundant parts.
    assumption
        What must be so, in words.
    without
        A sentence on what the data show without it.
    upper_without
        The upper end of pi without it, which is 1 if the data then give no bound.
    """

    kind: Kind
    assumption: str
    without: str = ""
    upper_without: float = 1.0

    def __str__(self) -> str:
        return self.assumption


@dataclass(frozen=True)
class Grounds:
    """All that a verdict is drawn from.

    Attributes
    ----------
    lower, upper
        The ends of pi.
    candidates
        Gives the conditions that ``upper`` rests on, of which a verdict may need only some.
    upper_without
        Gives the upper end if nothing of those kinds is assumed.
    advice
        Given a requirement that is not shown, says what would help.
    """

    lower: float
    upper: float
    assumptions: tuple[Assumption, ...]
    candidates: Callable[[], list[Condition]] = list
    upper_without: Callable[[frozenset[Kind]], float] = lambda kinds: 1.0
    advice: Callable[[float], str] = lambda pi: ""


@dataclass(frozen=True)
class Judgement:
    """A verdict and its reasons. The upper end ``is_within`` the requirement, or it is not."""

    verdict: Verdict
    is_within: bool
    assumptions: tuple[Assumption, ...]
    conditions: tuple[Condition, ...] = ()
    advice: str = ""

    def reasons(self, whose: str = "") -> str:
        """What follows the verdict in its sentence. ``whose`` names those that do not meet it."""
        found = contradicted(self.assumptions)
        against = " ".join(each.detail for each in found[:2])
        failed = any(each.status == "failed" for each in self.assumptions)
        widened = " That bound is widened for a failed assumption." * (failed and not found)
        also = f" Besides, the data contradict an assumption. {against}" * bool(found)
        if self.verdict == "not met":
            return f": even the lower bound exceeds it{whose}.{also}"
        if not self.is_within:
            return f": the upper bound exceeds it{whose}.{widened}{also} {self.advice}".rstrip()
        if found:
            return f": the bound rests on an assumption that the data contradict. {against}"
        if not self.conditions:
            return f" by the upper bound.{widened}"
        needs = ", and ".join(f"if {each.assumption}" for each in self.conditions)
        without = " ".join(each.without for each in self.conditions)
        if self.verdict == "met":
            return f", {needs}. {without}{widened}"
        return f" without extrapolation. It would be met {needs}. {without}"


def judge(grounds: Grounds, pi: float, extrapolate: bool = True) -> Judgement:
    if grounds.upper > pi or contradicted(grounds.assumptions):
        verdict: Verdict = "not met" if grounds.lower > pi else "not shown"
        advice = grounds.advice(pi) if verdict == "not shown" and grounds.upper > pi else ""
        return Judgement(verdict, grounds.upper <= pi, grounds.assumptions, advice=advice)
    spared: frozenset[Kind] = frozenset()
    needed = []
    for each in sorted(grounds.candidates(), key=lambda each: get_args(Kind).index(each.kind)):
        if (upper := grounds.upper_without(spared | {each.kind})) <= pi:
            spared |= {each.kind}
            continue
        shown = f"only that pi is at most {upper:.3g}" if upper < 1 else "no bound on pi"
        without = f"{_WITHOUT[each.kind]}, the data show {shown}. {each.without}".rstrip()
        needed.append(replace(each, without=without, upper_without=upper))
    is_refused = not extrapolate and any(each.kind in EXTRAPOLATIONS for each in needed)
    return Judgement("not shown" if is_refused else "met", True, grounds.assumptions, (*needed,))


def is_met(grounds: Grounds, pi: float, extrapolate: bool) -> bool:
    return _verdict(grounds, pi, extrapolate) == "met"


def _verdict(grounds: Grounds, pi: float, extrapolate: bool) -> Verdict:
    """`judge`, without the work of finding reasons that cannot change the verdict."""
    candidates = list if extrapolate else grounds.candidates
    quick = replace(grounds, candidates=candidates, advice=lambda pi: "")
    return judge(quick, pi, extrapolate).verdict


def together(judgements: Mapping[str, Judgement]) -> Judgement:
    """The judgement of a requirement that each of several components must meet."""
    every = judgements.values()
    verdicts = {each.verdict for each in every}
    is_within = all(each.is_within for each in every)
    assumptions = [x.of(name) for name, each in judgements.items() for x in each.assumptions]
    conditions = merged({name: each.conditions for name, each in judgements.items()})
    return Judgement(
        "not met" if "not met" in verdicts else "not shown" if "not shown" in verdicts else "met",
        is_within,
        tuple(assumptions),
        tuple(conditions) if is_within and not contradicted(assumptions) else (),
        " ".join(dict.fromkeys(x.advice for x in every if x.advice and not x.is_within)),
    )


def merged(conditions: Mapping[str, Iterable[Condition]]) -> list[Condition]:
    """Several components' conditions, as one of each kind that names its components."""
    found = []
    for kind in get_args(Kind):
        own = {name: x for name, each in conditions.items() for x in each if x.kind == kind}
        if not own:
            continue
        owners: dict[str, list[str]] = {}
        for name, each in own.items():
            owners.setdefault(each.assumption, []).append(name)
        text = " and ".join(f"{what} (for {some(names)})" for what, names in owners.items())
        name, worst = max(own.items(), key=lambda item: item[1].upper_without)
        whose = f"{name}: " * bool(worst.without and len(conditions) > 1)
        found.append(replace(worst, assumption=text, without=whose + worst.without))
    return found


def some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def contradicted(assumptions: Iterable[Assumption]) -> list[Assumption]:
    """The assumptions that withhold "met"."""
    return [each for each in assumptions if each.status == "failed" and not each.allowed_for]


def failed_first(assumptions: "list[Assumption]") -> tuple[Assumption, ...]:
    return tuple(sorted(assumptions, key=lambda each: each.status != "failed"))


class Judged:
    """A result with an interval for pi."""

    pi: Estimate

    @property
    def _grounds(self) -> Grounds:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, object]:
        # The grounds hold functions, which cannot be pickled. They are found again when needed.
        return {name: value for name, value in vars(self).items() if name != "_grounds"}

    def _judged(self, pi: float, extrapolate: bool) -> Judgement:
        pi = checks.probability("pi", pi)
        return judge(self._grounds, pi, checks.flag("extrapolate", extrapolate))

    def verdict(self, pi: float, extrapolate: bool = True) -> Verdict:
        """Judge a requirement on the probability of failing.

        Parameters
        ----------
        pi
            The highest probability that is allowed.
        extrapolate
            If False, a bound that needs a tail beyond the data, a line beyond its range or a life
            beyond the longest time on test does not count. A stated family and the independence of
            redundant parts are your own statements, and still do.

        Returns
        -------
        str
            "not met" if the interval's lower end is above ``pi``. "met" if its upper end is at most
            ``pi``, and the data contradict no assumption that the interval fails to allow for.
            Otherwise "not shown".
        """
        pi = checks.probability("pi", pi)
        return _verdict(self._grounds, pi, checks.flag("extrapolate", extrapolate))

    def conditions(self, pi: float) -> tuple[Condition, ...]:
        """What a verdict of "met" rests on that the data cannot check.

        Parameters
        ----------
        pi
            The highest probability that is allowed.

        Returns
        -------
        tuple of Condition
            It is empty if the requirement is met without any, or is not met even with them.
        """
        return self._judged(pi, True).conditions

    def explain(self, pi: float, extrapolate: bool = True) -> str:
        """The verdict in words, with its conditions, or with the reason and the remedy.

        Parameters
        ----------
        pi, extrapolate
            As for `verdict`.

        Returns
        -------
        str
        """
        found = self._judged(pi, extrapolate)
        return f"The requirement of pi at most {pi:g} is {found.verdict}{found.reasons()}"


def grounds_of(result: Judged) -> Grounds:
    return result._grounds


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
