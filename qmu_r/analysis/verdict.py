"""The one rule for "met", which components, systems, tolerance bounds and the command all use.

A requirement is met if the upper end of pi is within it, and the data contradict no assumption
that the interval fails to allow for. Such a veto is lifted if a fallback, which is a method without
that assumption, shows the requirement too. An assumption that the data cannot check is a condition
of the verdict, unless the requirement is met without it too.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from scipy import special

from qmu_r import checks
from qmu_r.display import percent
from qmu_r.estimate import Estimate

Verdict = Literal["met", "not met", "not shown"]
WORST_FIRST: tuple[Verdict, ...] = "not met", "not shown", "met"
Status = Literal["held", "failed", "not checked"]
# The kinds of condition, in the order in which a verdict tries to do without them.
Kind = Literal[
    "tail", "life", "line", "shape", "family", "pooling", "censoring", "independence", "waiver"
]
EXTRAPOLATIONS: frozenset[Kind] = frozenset(("tail", "life", "line"))

_WITHOUT = {
    "tail": "Without that tail",
    "life": "Without going beyond the test",
    "line": "Without going beyond the range",
    "shape": "Without that shape",
    "family": "Without a family",
    "pooling": "From the units nearest to that point alone",
    "censoring": "With those units as failures",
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
    owner
        Among the assumptions of several components, whose it is. ``name`` then starts with that.
    waiver
        The user's reason, if this failed check is to be a condition of "met" and no veto.
    """

    name: str
    status: Status
    detail: str = ""
    allowed_for: bool = False
    check: str = ""
    owner: str = ""
    waiver: str = ""

    @property
    def subject(self) -> str:
        """The name, without any owner."""
        return self.name.removeprefix(f"{self.owner}: ") if self.owner else self.name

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
        return replace(self, name=f"{owner}: {self.name}", detail=detail, owner=owner)


@dataclass(frozen=True)
class Condition:
    """Something that a verdict of "met" needs, and that the data cannot check.

    Attributes
    ----------
    kind
        "tail" for a tail beyond the data, "life" for a life beyond the longest time on test,
        "line" for a trend beyond the region that was tested, "shape" and "family" for those that
        were stated, "pooling" for a scatter that is borrowed from other values of a covariate,
        "censoring" for units that were stopped early, "independence" for that of redundant parts,
        and "waiver" for a failed check that was waived.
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
    _owners: tuple[tuple[str, tuple[str, ...]], ...] = field(default=(), repr=False, compare=False)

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
    fallback
        Gives a method that does without the contradicted assumptions, if there is one.
    conf_level
        The level of the two-sided interval, if the user gave one.
    at_level
        Gives the grounds at another such level, if they can be found.
    """

    lower: float
    upper: float
    assumptions: tuple[Assumption, ...]
    candidates: Callable[[], list[Condition]] = list
    upper_without: Callable[[frozenset[Kind]], float] = lambda kinds: 1.0
    advice: Callable[[float], str] = lambda pi: ""
    fallback: Callable[[], "Fallback | None"] = lambda: None
    conf_level: float | None = None
    at_level: Callable[[float], "Grounds | None"] = lambda conf_level: None


@dataclass(frozen=True)
class Fallback:
    """Another ``method`` for the same question, named in words, and its own ``grounds``."""

    method: str
    grounds: Grounds


@dataclass(frozen=True)
class Lifted:
    """A veto of failed ``checks`` that is lifted, as a fallback ``method`` gave that ``upper``."""

    checks: tuple[str, ...]
    method: str
    upper: float
    owner: str = ""

    def __str__(self) -> str:
        checks = " and of ".join(f'"{name}"' for name in self.checks)
        whose = f" for {self.owner}" if self.owner else ""
        return (
            f"The check of {checks} failed{whose}, so the verdict rests on {self.method}, by which "
            f"pi is at most {self.upper:.3g}."
        )


@dataclass(frozen=True)
class Judgement:
    """A verdict and its reasons.

    Attributes
    ----------
    is_within
        Whether the upper end is within the requirement.
    vetoes
        The contradicted assumptions that no fallback has lifted.
    is_widened
        Whether the bound is widened for a failed assumption.
    conf_level
        As in `Grounds`.
    waived
        The contradicted assumptions whose waivers are among the conditions.
    is_met_one_sided
        Whether the requirement would be met if that level were one-sided.
    """

    verdict: Verdict
    is_within: bool
    vetoes: tuple[Assumption, ...] = ()
    is_widened: bool = False
    conditions: tuple[Condition, ...] = ()
    lifted: tuple[Lifted, ...] = ()
    advice: str = ""
    conf_level: float | None = None
    is_met_one_sided: bool = False
    waived: tuple[Assumption, ...] = ()

    def reasons(self, whose: str = "") -> str:
        """Return the words that follow the verdict. ``whose`` names those that do not meet it."""
        return " ".join([self.clause(whose), *self.remarks()])

    def clause(self, whose: str = "") -> str:
        """Return the rest of the sentence that gives the verdict."""
        needs = ", and ".join(f"if {each.assumption}" for each in self.conditions)
        if self.verdict == "not met":
            return f": even the lower bound exceeds it{whose}."
        if not self.is_within:
            return f": the upper bound exceeds it{whose}."
        if self.vetoes:
            return ": the bound rests on an assumption that the data contradict."
        if self.verdict == "not shown":
            return f" without extrapolation. It would be met {needs}."
        return f", {needs}." if needs else " by the upper bound."

    def remarks(self) -> list[str]:
        """Return the sentences on fallbacks, conditions, vetoes, the confidence and a remedy."""
        found = [*map(str, self.lifted), *(each.without for each in self.conditions)]
        if self.vetoes and not self.is_within:
            found.append("Besides, the data contradict an assumption.")
        found += [each.detail for each in self.vetoes[:2]]
        if self.is_widened and not self.vetoes and self.verdict != "not met":
            found.append("That bound is widened for a failed assumption.")
        if (level := self.conf_level) is not None:
            found.append(f"The confidence is {percent((1 + level) / 2)}, one-sided.")
            if self.verdict == "not shown" and self.is_met_one_sided:
                meant = f"{2 * level - 1:.12g}"
                found.append(
                    f"If you meant {percent(level)} one-sided, give conf_level={meant} "
                    f"(--conf-level {meant}), at which it is met."
                )
        return [*filter(None, [*found, self.advice])]


def judge(grounds: Grounds, pi: float, extrapolate: bool = True) -> Judgement:
    """Return the verdict on a requirement of ``pi``, with all its reasons."""
    found = _by_the_rule(grounds, pi, extrapolate, frozenset(get_args(Kind)))
    found = replace(found, conf_level=grounds.conf_level)
    if found.verdict != "not shown":
        return found
    level = grounds.conf_level or 0
    one_sided = grounds.at_level(2 * level - 1) if level > 0.5 else None
    return replace(
        found,
        advice="" if found.is_within else grounds.advice(pi),
        is_met_one_sided=one_sided is not None and is_met(one_sided, pi, extrapolate),
    )


def _by_the_rule(
    grounds: Grounds, pi: float, extrapolate: bool, named: frozenset[Kind]
) -> Judgement:
    """Apply the rule for "met". Only conditions of the ``named`` kinds are looked for."""
    vetoes = tuple(contradicted(grounds.assumptions))
    is_widened = any(each.status == "failed" and each.allowed_for for each in grounds.assumptions)
    if grounds.upper > pi:
        return Judgement(
            "not met" if grounds.lower > pi else "not shown", False, vetoes, is_widened
        )
    is_waived = all(each.waiver for each in vetoes)
    lifted = _by_the_fallback(grounds, pi, extrapolate, named) if vetoes else None
    if lifted is not None and (lifted.verdict == "met" or not is_waived):
        return lifted
    if not is_waived:
        return Judgement("not shown", True, tuple(x for x in vetoes if not x.waiver), is_widened)
    needed = _needed(grounds, pi, named)
    is_refused = not extrapolate and any(each.kind in EXTRAPOLATIONS for each in needed)
    verdict: Verdict = "not shown" if is_refused else "met"
    return Judgement(verdict, True, (), is_widened, (*needed, *map(_waiver, vetoes)), waived=vetoes)


def _by_the_fallback(
    grounds: Grounds, pi: float, extrapolate: bool, named: frozenset[Kind]
) -> Judgement | None:
    """Return the fallback's judgement if its bound is within ``pi`` and has no veto, or None."""
    if (fallback := grounds.fallback()) is None:
        return None
    found = _by_the_rule(fallback.grounds, pi, extrapolate, named)
    if not found.is_within or found.vetoes:
        return None
    checks = tuple(each.name for each in contradicted(grounds.assumptions))
    lifted = Lifted(checks, fallback.method, fallback.grounds.upper)
    if found.lifted:  # The fallback needed one of its own, and the verdict rests on that.
        [last] = found.lifted
        lifted = replace(last, checks=tuple(dict.fromkeys(checks + last.checks)))
    return replace(found, lifted=(lifted,))


def _waiver(veto: Assumption) -> Condition:
    whose = f" for {veto.owner}" if veto.owner else ""
    text = f'the failed check of "{veto.subject}"{whose} may be waived'
    return Condition("waiver", text, f"The reason that is given for that: {veto.waiver}")


def _needed(grounds: Grounds, pi: float, named: frozenset[Kind]) -> tuple[Condition, ...]:
    """Return the conditions without which the requirement is not met.

    The candidates are dropped one at a time, in the order of `Kind`. One that is not needed stays
    dropped while the later ones are tried.
    """
    candidates = {each.kind: each for each in grounds.candidates()} if named else {}
    spared: frozenset[Kind] = frozenset()
    needed = []
    for kind in (x for x in get_args(Kind) if x in candidates and x in named):
        if (upper := grounds.upper_without(spared | {kind})) <= pi:
            spared |= {kind}
            continue
        bound = f"{upper:.3g}"
        shown = "no bound on pi" if bound == "1" else f"only that pi is at most {bound}"
        without = f"{_WITHOUT[kind]}, the data show {shown}. {candidates[kind].without}".rstrip()
        needed.append(replace(candidates[kind], without=without, upper_without=upper))
    return tuple(needed)


def is_met(grounds: Grounds, pi: float, extrapolate: bool) -> bool:
    return _verdict(grounds, pi, extrapolate) == "met"


def _verdict(grounds: Grounds, pi: float, extrapolate: bool) -> Verdict:
    """Return the verdict of `judge`, without the work of finding reasons that cannot change it."""
    named = frozenset() if extrapolate else EXTRAPOLATIONS
    return _by_the_rule(grounds, pi, extrapolate, named).verdict


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=WORST_FIRST.index)


def together(judgements: Mapping[str, Judgement]) -> Judgement:
    """Return the judgement of a requirement that each of several components must meet."""
    every = judgements.values()
    is_within = all(each.is_within for each in every)
    vetoes = tuple(x.of(name) for name, each in judgements.items() for x in each.vetoes)
    conditions = merged({name: each.conditions for name, each in judgements.items()})
    lifted = [replace(x, owner=name) for name, each in judgements.items() for x in each.lifted]
    is_supported = is_within and not vetoes
    levels = {each.conf_level for each in every}
    return Judgement(
        worst(each.verdict for each in every),
        is_within,
        vetoes,
        any(each.is_widened for each in every),
        tuple(conditions) if is_supported else (),
        tuple(lifted) if is_supported else (),
        " ".join(dict.fromkeys(each.advice for each in every if each.advice)),
        levels.pop() if len(levels) == 1 else None,
        all(each.verdict == "met" or each.is_met_one_sided for each in every),
        tuple(x.of(name) for name, each in judgements.items() for x in each.waived),
    )


def merged(conditions: Mapping[str, Iterable[Condition]]) -> list[Condition]:
    """Merge several components' conditions into one of each kind, which names its components."""
    found = []
    for kind in get_args(Kind):
        own = [(name, x) for name, each in conditions.items() for x in each if x.kind == kind]
        if not own:
            continue
        owners: dict[str, tuple[str, ...]] = {}
        for name, each in own:
            owners[each.assumption] = (*owners.get(each.assumption, ()), name)
        text = " and ".join(f"{what} (for {some([*names])})" for what, names in owners.items())
        name, highest = max(own, key=lambda item: item[1].upper_without)
        whose = f"{name}: " if highest.without and len(conditions) > 1 else ""
        without = whose + highest.without
        found.append(replace(highest, assumption=text, without=without, _owners=(*owners.items(),)))
    return found


def parts_of_condition(condition: Condition) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Return each assumption of a `merged` condition, with the components that make it."""
    return condition._owners or ((condition.assumption, ()),)


def some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def contradicted(assumptions: Iterable[Assumption]) -> list[Assumption]:
    """Return the failed assumptions that the intervals do not allow for. They withhold "met"."""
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
            beyond the longest time on test does not count. A bound with any other kind of
            `Condition`, such as a stated family, still does.

        Returns
        -------
        str
            "not met" if the interval's lower end is above ``pi``. "met" if its upper end is at most
            ``pi``, and the data contradict no assumption that the interval fails to allow for; or
            if they do, a method without that assumption shows it too. Otherwise "not shown".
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
        pi = checks.probability("pi", pi)
        return _by_the_rule(self._grounds, pi, True, frozenset(get_args(Kind))).conditions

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
    """Return the fewest units whose one-sided binomial bound, with ``failures``, is within pi."""

    def shows(units: int) -> bool:
        return special.betainc(failures + 1, float(units - failures), pi) >= conf_level

    enough = failures + 1
    while not shows(enough) and enough < 2**1000:
        enough *= 2
    if enough > 2**62:  # Beyond what bisection can index, the Poisson limit is exact.
        return int(min(special.gammaincinv(failures + 1, conf_level) / pi, 1e308))
    return bisect_left(range(enough), True, failures + 1, key=shows)
