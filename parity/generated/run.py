"""Makes many calls of one generator, and shrinks a failure."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import hypothesis
from hypothesis import HealthCheck, Phase, strategies

from parity.case import Case
from parity.generated.calls import GENERATORS, Generator
from parity.generated.choices import Choices
from parity.generated.judge import Judgement, Result, judge

if TYPE_CHECKING:
    from parity.r_side import RSession

_SECONDS_FOR_R = 20  # For one call. The slowest that end take about a second.


@dataclass
class Tally:
    """What came of a generator's calls. ``failures`` has each failing call with its judgement."""

    results: Counter[Result] = field(default_factory=Counter)
    failures: list[tuple[Case, Judgement]] = field(default_factory=list)
    listed: Counter[str] = field(default_factory=Counter)


def share_of(generator: Generator, calls: int) -> int:
    """How many of a run's ``calls`` are this generator's."""
    total = sum(each.weight for each in GENERATORS.values())
    return -int(-calls * generator.weight // total)


def _cases(generator: Generator) -> Any:
    return strategies.randoms(use_true_random=False).map(Choices).map(generator.generate)


def _settings(count: int, *phases: Phase) -> hypothesis.settings:
    return hypothesis.settings(
        max_examples=count,
        phases=phases,
        database=None,
        deadline=None,
        derandomize=False,
        report_multiple_bugs=False,
        suppress_health_check=[*HealthCheck],
        verbosity=hypothesis.Verbosity.quiet,
    )


def tally(generator: Generator, count: int, seed: int, session: "RSession") -> Tally:
    """Judge ``count`` calls. It goes on after a failure, so that the counts are complete."""
    found = Tally()
    session.limit_seconds(_SECONDS_FOR_R)

    @hypothesis.seed(f"{generator.name} {seed}")
    @_settings(count, Phase.generate)
    @hypothesis.given(_cases(generator))
    def record(case: Case) -> None:
        judgement = judge(case, session)
        found.results[judgement.result] += 1
        if judgement.result is Result.FAILURE:
            found.failures.append((case, judgement))
        elif judgement.detail:
            found.listed[judgement.detail] += 1

    try:
        record()
    finally:
        session.limit_seconds(float("inf"))
    return found


def shrunk(generator: Generator, count: int, seed: int, session: "RSession") -> Case:
    """The simplest failing call that hypothesis reaches from the first failure of `tally`."""
    failing = []

    @hypothesis.seed(f"{generator.name} {seed}")
    @_settings(count, Phase.generate, Phase.shrink)
    @hypothesis.given(_cases(generator))
    def passes(case: Case) -> None:
        if judge(case, session).result is Result.FAILURE:
            failing.append(case)
            raise AssertionError

    session.limit_seconds(_SECONDS_FOR_R)
    try:
        passes()
    except AssertionError:
        return failing[-1]  # hypothesis ends by repeating the simplest.
    finally:
        session.limit_seconds(float("inf"))
    raise ValueError(f"no call of {generator.name} fails at the seed {seed}")
