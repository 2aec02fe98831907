"""Makes a call in both languages, and names its outcome."""

import re
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

import numpy as np

from parity.case import Case
from parity.compare import compare
from parity.generated import listed, rounding, searches
from parity.generated.found import source
from parity.outcome import NEVER_EXPECTED, Outcome
from parity.python_side import result_of, run_python

if TYPE_CHECKING:
    from parity.r_side import RSession

# R's way to refuse a distribution's parameter is NaN, with one of these warnings.
_REFUSES_BY_NAN = re.compile("^NaNs produced|^NAs produced")
# An argument that is not ported, and the error of the user's own function where a search starts.
_PYTHONS_OWN_REFUSALS = re.compile("TypeError: .* unexpected keyword|OverflowError: math range")


class Result(Enum):
    """What came of a call. All but the last are allowed."""

    AGREE = "Agree"
    SAME_MINIMUM = "Same minimum"
    LOWER_MINIMUM = "Lower minimum"
    WITHIN_ROUNDING = "Within R's own rounding"
    BOTH_REFUSE = "Both refuse"
    WE_REFUSE = "We alone refuse"
    LISTED = "Differ, as listed, and warn"
    FAILURE = "Unlisted difference"


@dataclass(frozen=True)
class Judgement:
    """``detail`` says what differs, or which listed refusal or difference it is."""

    result: Result
    detail: str = ""


def in_r(case: Case, session: "RSession") -> Outcome:
    session.take_warnings()
    outcome = session.run(case)
    outcome["warnings"] = session.take_warnings()
    return outcome


def judge(case: Case, session: "RSession") -> Judgement:
    """The outcome of a call. A running R can also show that a difference is only its own."""
    theirs = in_r(case, session)
    ours, judgement = judged_against(case, theirs)
    if judgement.result is Result.FAILURE and not _crashed(ours):
        if session.is_after_4_2 and _has_an_infinite_end(case):
            return Judgement(Result.LISTED, "a later R's uniroot takes other steps")
        if (shortfall := searches.shortfall_of_r(case, ours, session)) is not None:
            return Judgement(Result.SAME_MINIMUM if shortfall <= 1 else Result.LOWER_MINIMUM)
        if rounding.explains(case, ours, theirs, session):
            return Judgement(Result.WITHIN_ROUNDING)
    return judgement


def judged_against(case: Case, theirs: Outcome) -> tuple[Outcome, Judgement]:
    """The port's outcome, and how it stands to one of R's."""
    before = source(case)
    try:
        ours = run_python(case)
    except Exception as error:  # Any error but a ValueError is a fault, which is to be reported.
        message = f"{type(error).__name__}: {error}"
        ours = Outcome(error=message, is_crash=not _PYTHONS_OWN_REFUSALS.match(message))
    if source(case) != before:
        ours = Outcome(error="a change to its arguments", is_crash=True)
    return ours, _judgement(case, ours, theirs)


def _has_an_infinite_end(case: Case) -> bool:
    """Whether this is a search for a root of a function that is infinite at an end."""

    def at_the_ends(f: Any, interval: Any = (), **given: Any) -> Any:
        ends = interval if len(interval) else (given["lower"], given["upper"])
        return [f(np.float64(end)) for end in ends]

    with np.errstate(all="ignore"), suppress(ValueError, ArithmeticError):
        return case.function.name == "uniroot" and any(np.isinf(result_of(case, at_the_ends)))
    return False


def _crashed(ours: Outcome) -> bool:
    return ours.get("is_crash", False)


def _judgement(case: Case, ours: Outcome, theirs: Outcome) -> Judgement:
    if _crashed(ours):
        return Judgement(Result.FAILURE, f"the port crashed with {ours['error']}")
    if NEVER_EXPECTED.search(theirs.get("error", "")):
        return Judgement(Result.FAILURE, f"the call never reached R: {theirs['error']}")
    if "error" in ours:
        if "error" in theirs or any(map(_REFUSES_BY_NAN.match, theirs["warnings"])):
            return Judgement(Result.BOTH_REFUSE)
        if entry := listed.refusal(case, ours["error"]):
            return Judgement(Result.WE_REFUSE, entry.in_manual)
        return Judgement(Result.FAILURE, f"we alone refuse, and it is not listed: {ours['error']}")
    if foreign := [text for text in ours["warnings"] if not text.startswith("QMUWarning")]:
        return Judgement(Result.FAILURE, f"the port let out {foreign[0]}")
    if "error" in theirs:
        differences = [f"R stops, and we do not: {theirs['error']}"]
    elif not (differences := compare(case, ours, theirs).mismatches):
        return Judgement(Result.AGREE)
    if entry := listed.difference(case, ours["warnings"], "error" in theirs):
        return Judgement(Result.LISTED, entry.in_manual)
    return Judgement(Result.FAILURE, "; ".join([*differences[:3], *ours["warnings"][:1]]))
