"""Reruns the study of Breiman, Stone and Kooperberg (1990), and checks what their text states."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING, Any

from scipy import optimize, special

from qmu_r.plots.tailbounds import paper_figures
from qmu_r.published import chance
from qmu_r.published.chance import CLAIM_RULE, MAX_Z, Slack, claim, only
from qmu_r.published.section import (
    LAST_DIGIT,
    Check,
    CheckOutcome,
    Paper,
    Picture,
    Section,
    fact,
    figure,
)
from qmu_r.studies.engines import Engine
from qmu_r.studies.result import Row
from qmu_r.tailbounds.calibration import COVERAGE_ERROR
from qmu_r.tailbounds.families import tail_heaviness
from qmu_r.tailbounds.sizes import METHODS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CITATION = "Breiman, Stone and Kooperberg (1990), Robust confidence bounds for extreme quantiles"
LEVEL = 0.9
SIZES = (50, 500)

_AIM = 0.85
_PLAIN, _POWERED = ("ET", "QT"), ("ETP", "QTP")
# The paper chose its tail sizes so that a coverage estimated from 5,000 trials, with a t from
# 10,000 more, reached the aim. A true coverage three of those errors lower could have passed.
_PAPERS_ERROR = math.sqrt(_AIM * (1 - _AIM) / 5000 + LEVEL * (1 - LEVEL) / 10_000)
_LEAST_PASSING = _AIM - 3 * _PAPERS_ERROR


@dataclass(frozen=True)
class Simulated:
    """The paper's ``grid``, and the smaller studies that its other claims need.

    ``lognormal`` has more trials where coverage is near 85%. ``normal_t`` is QT with t = 1.282,
    and ``other_m`` is ET on the heaviest lognormal, by tail size.
    """

    trials: int
    grid: list[Row]
    lognormal: list[Row]
    normal_t: list[Row]
    other_m: dict[int, list[Row]]

    def draw(self, figure: "Figure") -> None:
        paper_figures(self.grid, LEVEL, figure)

    def above(self, row: Row, level: float) -> Slack:
        """Return the slack by which a row's coverage exceeds ``level``.

        Its error combines the binomial error at that level with the error from calibrating t.
        """
        error = math.sqrt(level * (1 - level) / self.trials + COVERAGE_ERROR**2)
        return Slack(row["coverage"] - level, error)

    def below(self, row: Row, level: float) -> Slack:
        return Slack(level - row["coverage"], self.above(row, level).error)


def simulate(trials: int, engine: Engine | None = None) -> Simulated:
    def study(share: float, reps: int, **options: Any) -> list[Row]:
        part = (engine or Engine()).part(share)
        return chance.rerun("tailbounds", reps, part, n=SIZES, conf_level=LEVEL, **options)

    heaviest = {"families": "lognormal", "heaviness": 0.4}
    return Simulated(
        trials,
        grid=study(0.4, trials),
        lognormal=study(0.4, 3 * trials, methods=_POWERED, **heaviest),
        normal_t=study(0.1, trials, methods="QT", families="weibull", heaviness=0, t=1.282),
        other_m={m: study(0.05, trials, methods="ET", m=m, **heaviest) for m in (2, 4)},
    )


def reproduce(simulated: Simulated) -> Paper:
    sections = [
        Section(
            "Sections 1 to 3: the methods and their tail sizes",
            f"{CLAIM_RULE} The aim of 85% was judged by a simulation with an error of "
            f"{100 * _PAPERS_ERROR:.2f} points. A coverage within three such errors, from "
            f"{_LEAST_PASSING:.1%}, is explained by that; one clearly lower is a mismatch.",
            [*_design_claims(simulated)],
            [
                f"Bounds are at 90%. Ours have {simulated.trials:,} trials, and three times as "
                "many for the aim of 85% on the lognormal. Brackets hold standard errors. The "
                "searches that chose the other tail sizes are not rerun."
            ],
        ),
        Section(
            "Section 4: results",
            f"{CLAIM_RULE} To cover 90% is to be within {MAX_Z} standard errors of it.",
            [*_result_claims(simulated)],
            ["The paper gives its results only as curves. These are the worst of ours."],
            ("n", "p", "Method", "Lowest coverage", "At heaviness", "Mean excess"),
            [*_summary(simulated.grid)],
        ),
        Section(
            "Section 5: conclusions",
            f"{CLAIM_RULE} The paper does not define best. Here it is the least mean excess.",
            [*_conclusions(simulated)],
            ["At n = 50 and p = 0.1/n, QT pays with a lower coverage than ETP's and QTP's."],
        ),
        Section("Tail heaviness", LAST_DIGIT, [*_heaviness_claims()]),
    ]
    pictures = [
        Picture(
            f"Figure {number}: n = {n}",
            "Coverage and excess of each method's 90% bound against tail heaviness, for the four "
            "families, at p = 1/n and 0.1/n.",
            partial(_draw, only(simulated.grid, n=n)),
            (8, 7),
        )
        for number, n in enumerate(SIZES, 1)
    ]
    seeds = {"The simulations": chance.SEED}
    return Paper("tailbounds", CITATION, sections, pictures, seeds, reps=simulated.trials)


def _draw(rows: list[Row], figure: "Figure") -> None:
    paper_figures(rows, LEVEL, figure)
    figure.subfigs[0].suptitle("")  # It would call each of them Figure 1.


def _lowest(rows: list[Row]) -> Row:
    return min(rows, key=lambda row: row["coverage"])


def _coverage(row: Row) -> str:
    return f"{row['coverage']:.1%} ({100 * row['coverage_se']:.1f})"


def _span(rows: list[Row]) -> str:
    values = [row["coverage"] for row in rows]
    return f"{min(values):.1%} to {max(values):.1%}"


def _excess(rows: list[Row], key: str = "excess") -> float:
    return fmean(row[key] for row in rows)


def _more_excess(larger: list[Row], smaller: list[Row], times: float = 1) -> Slack:
    """Return the slack by which the excess of ``larger`` exceeds ``times`` that of ``smaller``.

    The rows share their random numbers, so their errors are added, which gives an upper bound.
    """
    error = _excess(larger, "excess_se") + times * _excess(smaller, "excess_se")
    return Slack(_excess(larger) - times * _excess(smaller), error)


def _summary(grid: list[Row]) -> Iterator[tuple[str, ...]]:
    for n, p, method in dict.fromkeys((row["n"], row["p"], row["method"]) for row in grid):
        worst = _lowest(own := only(grid, n=n, p=p, method=method))
        where = f"{worst['family']}, " + (
            "any" if method in _POWERED else f"{worst['heaviness']:g}"
        )
        yield str(n), f"{p:g}", method, _coverage(worst), where, f"{_excess(own):.0%}"


def _aim(simulated: Simulated, method: str, n: int) -> Check:
    others = [row for row in simulated.grid if row["family"] != "lognormal"]
    worst = _lowest(rows := only(simulated.lognormal + others, method=method, n=n))
    passing = [simulated.above(row, _LEAST_PASSING) for row in rows]
    check = claim(
        f"{method} covers at least 85% at n = {n}", _coverage(worst), simulated.trials, *passing
    )
    if check.outcome != CheckOutcome.AGREES:
        return check
    # Our simulation is then no more precise than the paper's.
    if worst["coverage_se"] > _PAPERS_ERROR:
        return replace(check, outcome=CheckOutcome.NOT_REPRODUCIBLE, reason=chance.TOO_FEW)
    if worst["coverage"] >= _AIM:
        return check
    reason = "The aim is missed, by less than the paper's own simulation could tell."
    return replace(check, outcome=CheckOutcome.EXPLAINED, reason=reason)


def _design_claims(simulated: Simulated) -> Iterator[Check]:
    grid, trials = simulated.grid, simulated.trials
    n_times_p = 500 * (1 - (1 - LEVEL) ** (1 / 500))
    yield figure("The maximum is a 90% bound where n p is", "", "2.3", n_times_p)
    first = next(n for n in range(3, 100) if 1 - (1 - 2 / n) ** n < LEVEL)
    yield figure("At p = 2/n it is none, from an n of", "", "8", first)
    yield claim(
        "With t = 1.282, QT covers under 90% on the exponential",
        _span(simulated.normal_t),
        trials,
        *(simulated.below(row, LEVEL) for row in simulated.normal_t),
    )
    yield from (_aim(simulated, method, n) for method in _POWERED for n in SIZES)
    powered = only(grid, method=_POWERED)
    critical = [x for x in only(powered, family="lognormal") if x["n"] * x["p"] < 0.5]
    worst, rival = _lowest(powered), _lowest([row for row in powered if row not in critical])
    yield claim(
        "For them, the lognormal at 0.1/n is critical",
        f"{worst['family']}, {worst['n'] * worst['p']:g}/n",
        trials,
        _covers_more(rival, _lowest(critical), trials),
    )
    heaviest = only(grid, family="lognormal", heaviness=0.4)
    at_3, (at_2, at_4) = only(heaviest, method="ET"), simulated.other_m.values()
    yield claim(
        "ET covers too little at m = 4",
        f"{_lowest(at_4)['coverage']:.0%}; {_lowest(at_3)['coverage']:.0%} at m = 3",
        trials,
        simulated.below(_lowest(at_4), _AIM),
        _covers_more(_lowest(at_3), _lowest(at_4), trials),
    )
    yield claim(
        "ET's excess is far larger at m = 2, read as by half",
        f"{_excess(at_2):.0%}; {_excess(at_3):.0%} at m = 3",
        trials,
        _more_excess(at_2, at_3, 1.5),
    )
    far = [row for row in only(heaviest, method="QT") if row["n"] * row["p"] < 0.5]
    yield claim(
        "QT misses 85% on the heaviest lognormal at 0.1/n",
        _span(far),
        trials,
        *(simulated.below(row, _AIM) for row in far),
    )


def _covers_more(higher: Row, lower: Row, trials: int) -> Slack:
    """Return the slack by which ``higher`` covers more than ``lower``.

    The error is a bound, from each trial's variance of at most 1/4.
    """
    return Slack(higher["coverage"] - lower["coverage"], math.sqrt(0.5 / trials))


def _result_claims(simulated: Simulated) -> Iterator[Check]:
    grid, trials = simulated.grid, simulated.trials

    def spread(methods: tuple[str, ...]) -> float:
        """Return the largest change in a coverage that the power causes."""
        groups: dict[object, list[float]] = {}
        for row in only(grid, method=methods):
            key = row["n"], row["p"], row["method"], row["family"]
            groups.setdefault(key, []).append(row["coverage"])
        return max(max(group) - min(group) for group in groups.values())

    # All the distributions share their random numbers, so this holds exactly, apart from rounding.
    text, moved = "The power leaves ETP's and QTP's coverage alone", spread(_POWERED)
    yield fact(text, "", f"by {100 * moved:.1f} points at most", moved < 0.001 + 1.5 / trials)
    moved, error = spread(_PLAIN), math.sqrt(0.5 / trials)
    text = "It moves ET's and QT's, read as by over 5 points"
    yield claim(text, f"by up to {100 * moved:.1f} points", trials, Slack(moved - 0.05, error))
    weibulls = only(grid, family="weibull")
    for text, rows in (
        ("ETP and QTP cover 90% on Weibulls", only(weibulls, method=_POWERED)),
        ("ET and QT cover 90% on the exponential", only(weibulls, method=_PLAIN, heaviness=0)),
    ):
        slacks = [simulated.above(row, LEVEL) for row in rows]
        is_near = all(abs(slack.value) <= MAX_Z * slack.error for slack in slacks)
        yield Check(text, "", _span(rows), *chance.decided(is_near, not is_near, trials))
    rest = [row for row in only(weibulls, method=_PLAIN) if row["heaviness"]]
    farthest = max(abs(row["coverage"] - LEVEL) for row in rest)
    text = "They depart from it on other Weibulls, read as by over 2 points"
    yield claim(text, _span(rest), trials, Slack(farthest - 0.02, error))


def _conclusions(simulated: Simulated) -> Iterator[Check]:
    beaten = []
    for n, expected in zip(SIZES, ("QT", "QTP"), strict=True):
        for p in dict.fromkeys(row["p"] for row in only(simulated.grid, n=n)):
            rows = {name: only(simulated.grid, n=n, p=p, method=name) for name in METHODS}
            ranked = [name for _, name in sorted((_excess(x), name) for name, x in rows.items())]
            yield claim(
                f"{expected} is best at n = {n}, p = {p:g}",
                ", then ".join(f"{name} {_excess(rows[name]):.0%}" for name in ranked[:2]),
                simulated.trials,
                *(_more_excess(rows[name], rows[expected]) for name in METHODS),
            )
            rival = next(name for name in ranked if name != "ET")
            beaten.append(_more_excess(rows["ET"], rows[rival]))
    wins = sum(slack.value < 0 for slack in beaten)
    yield claim("ET is never best", f"best in {wins} of {len(beaten)}", simulated.trials, *beaten)


def _heaviness_claims() -> Iterator[Check]:
    for name, family, power, printed in (
        ("half-normal", "half-normal", 0.5, "-0.20"),
        ("gamma of shape 5", "gamma", 1, "-0.13"),
        ("exponential", "weibull", 1, "0.00"),
        ("standard lognormal", "lognormal", 1, "0.30"),
    ):
        yield figure(f"Of the {name}", "", printed, tail_heaviness(family, power))
    exact = optimize.brentq(lambda z: tail_heaviness("lognormal", 1, special.ndtr(-z)) - 0.1, 3, 20)
    by_limit, in_truth = (math.log10(10 / special.ndtr(-z)) for z in (1 / 0.1, exact))
    text = "The lognormal's falls to 0.1 where log10 n is"
    yield figure(f"{text}, by (A.6)", "", "24", by_limit)
    # That far into the tail, (A.5) is about 1/z - 1/z^2, so z is 8.8 and not the limit's 10.
    reason = "The figure is that of the limit (A.6), which is not yet close. The argument survives."
    yield figure(f"{text}, by (A.5)", "", "24", in_truth, ("19", reason))
