"""Reruns the study of Breiman, Stone and Kooperberg (1990), and checks what their text states."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING, Any

from scipy import optimize, special

from qmu_r.plots.tailbounds import paper_figures
from qmu_r.published.section import Section, agrees
from qmu_r.studies.catalog import run_study
from qmu_r.studies.result import Row
from qmu_r.tailbounds.families import tail_heaviness
from qmu_r.tailbounds.sizes import METHODS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEVEL = 0.9
SIZES = (50, 500)

_SEED = 1
_PLAIN, _POWERED = ("ET", "QT"), ("ETP", "QTP")
# Differences within this many standard errors count as chance. Some claims span 56 figures.
_CHANCE = 3.5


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


@dataclass(frozen=True)
class Claim:
    """``is_known_fault`` marks a claim whose failure the notes explain."""

    text: str
    found: str
    holds: bool
    is_known_fault: bool = False


def simulate(trials: int, jobs: int = 1) -> Simulated:
    def study(reps: int, **options: Any) -> list[Row]:
        result = run_study(
            "tailbounds", reps, _SEED, jobs=jobs, n=SIZES, conf_level=LEVEL, **options
        )
        if result.failures:
            raise ValueError(result.failure_messages()[0])
        return result.results

    heaviest = {"families": "lognormal", "heaviness": 0.4}
    return Simulated(
        trials,
        grid=study(trials),
        lognormal=study(3 * trials, methods=_POWERED, **heaviest),
        normal_t=study(trials, methods="QT", families="weibull", heaviness=0, t=1.282),
        other_m={m: study(trials, methods="ET", m=m, **heaviest) for m in (2, 4)},
    )


def sections(simulated: Simulated) -> Iterator[Section]:
    yield Section(
        "Breiman, Stone and Kooperberg (1990), Robust confidence bounds for extreme quantiles",
        notes=[
            f"Nominal 90% bounds on 28 distributions, with {simulated.trials:,} trials each. The "
            "paper gives its results only as curves, which --plot redraws. Brackets hold Monte "
            "Carlo standard errors."
        ],
    )
    for number, n in enumerate(SIZES, 1):
        yield _summary(f"Figure {number}: n = {n}", _only(simulated.grid, n=n))
    yield _judge(
        "Sections 1 to 3: the methods and their tail sizes",
        _design_claims(simulated),
        "The aim of 85% is missed narrowly, on the lognormal at p = 0.1/n. That row has "
        f"{3 * simulated.trials:,} trials, as the paper's own cannot tell 84% from 85%. "
        "The searches that chose the other tail sizes are not rerun.",
    )
    yield _judge("Section 4: results", _result_claims(simulated.grid))
    yield _judge(
        "Section 5: conclusions",
        _conclusions(simulated.grid),
        "The paper does not define best. Here it is the least mean excess. At n = 50 and "
        "p = 0.1/n, QT pays for that with a lower coverage than ETP's and QTP's.",
    )
    yield _judge(
        "Tail heaviness",
        _heaviness_claims(),
        "The figure 1e24 comes from the limit (A.6), which is not yet close at that point. "
        "The paper's argument survives the smaller figure.",
    )


def _only(rows: list[Row], **wanted: Any) -> list[Row]:
    """The rows with each wanted value, or with one of a tuple of them."""
    allowed = {key: x if isinstance(x, tuple) else (x,) for key, x in wanted.items()}
    return [row for row in rows if all(row[key] in x for key, x in allowed.items())]


def _lowest(rows: list[Row]) -> Row:
    return min(rows, key=lambda row: row["coverage"])


def _coverage(row: Row) -> str:
    return f"{row['coverage']:.1%} ({100 * row['coverage_se']:.1f})"


def _span(rows: list[Row]) -> str:
    values = [row["coverage"] for row in rows]
    return f"{min(values):.1%} to {max(values):.1%}"


def _excess(rows: list[Row]) -> float:
    return fmean(row["excess"] for row in rows)


def _is_near(row: Row, level: float) -> bool:
    return abs(row["coverage"] - level) <= _CHANCE * row["coverage_se"]


def _summary(title: str, grid: list[Row]) -> Section:
    rows = []
    for p in dict.fromkeys(row["p"] for row in grid):
        for method in METHODS:
            own = _only(grid, p=p, method=method)
            worst = _lowest(own)
            heaviness = "any" if method in _POWERED else f"{worst['heaviness']:g}"
            where = f"{worst['family']}, {heaviness}"
            rows.append((p, method, _coverage(worst), where, f"{_excess(own):.0%}"))
    return Section(title, ("p", "Method", "Lowest coverage", "At heaviness", "Mean excess"), rows)


def _judge(title: str, claims: Iterator[Claim], *notes: str) -> Section:
    rows = []
    for claim in claims:
        failure = "does not hold" if claim.is_known_fault else "MISMATCH"
        rows.append((claim.text, claim.found, "holds" if claim.holds else failure))
    mismatches = sum(row[2] == "MISMATCH" for row in rows)
    return Section(title, ("Claim", "Found", ""), rows, notes, mismatches)


def _design_claims(simulated: Simulated) -> Iterator[Claim]:
    grid = simulated.grid
    n_times_p = 500 * (1 - (1 - LEVEL) ** (1 / 500))
    yield Claim(
        "The maximum is a 90% bound at p = 2.3/n", f"{n_times_p:.3f}/n", agrees("2.3", n_times_p)
    )
    first = next(n for n in range(3, 100) if 1 - (1 - 2 / n) ** n < LEVEL)
    yield Claim("From n = 8, it is none at p = 2/n", f"from n = {first}", first == 8)
    yield Claim(
        "With t = 1.282, QT covers well under 90% on the exponential",
        _span(simulated.normal_t),
        all(row["coverage"] < LEVEL and not _is_near(row, LEVEL) for row in simulated.normal_t),
    )
    others = [row for row in _only(grid, method=_POWERED) if row["family"] != "lognormal"]
    for method in _POWERED:
        for n in SIZES:
            worst = _lowest(_only(simulated.lognormal + others, method=method, n=n))
            yield Claim(
                f"{method} covers at least 85% at n = {n}",
                _coverage(worst),
                worst["coverage"] >= 0.85,
                is_known_fault=worst["family"] == "lognormal" and worst["coverage"] > 0.82,
            )
    worst = _lowest(_only(grid, method=_POWERED))
    yield Claim(
        "For them, the lognormal at 0.1/n is critical",
        f"{worst['family']}, {worst['n'] * worst['p']:g}/n",
        worst["family"] == "lognormal" and worst["n"] * worst["p"] < 0.5,
    )
    heaviest = _only(grid, family="lognormal", heaviness=0.4)
    at_3, (at_2, at_4) = _only(heaviest, method="ET"), simulated.other_m.values()
    yield Claim(
        "ET covers too little at m = 4",
        f"{_lowest(at_4)['coverage']:.0%}; {_lowest(at_3)['coverage']:.0%} at m = 3",
        _lowest(at_4)["coverage"] < min(0.85, _lowest(at_3)["coverage"]),
    )
    yield Claim(
        "ET's excess is far larger at m = 2",
        f"{_excess(at_2):.0%}; {_excess(at_3):.0%} at m = 3",
        _excess(at_2) > 1.5 * _excess(at_3),
    )
    far = [row for row in _only(heaviest, method="QT") if row["n"] * row["p"] < 0.5]
    yield Claim(
        "QT misses 85% on the heaviest lognormal at 0.1/n",
        _span(far),
        all(row["coverage"] < 0.85 for row in far),
    )


def _result_claims(grid: list[Row]) -> Iterator[Claim]:
    def spread(methods: tuple[str, ...]) -> float:
        """The most that the power moves a coverage."""
        groups: dict[object, list[float]] = {}
        for row in _only(grid, method=methods):
            key = row["n"], row["p"], row["method"], row["family"]
            groups.setdefault(key, []).append(row["coverage"])
        return max(max(group) - min(group) for group in groups.values())

    # All the distributions share their random numbers, so this holds exactly or not at all.
    moved = spread(_POWERED)
    yield Claim(
        "The power leaves ETP's and QTP's coverage alone",
        f"by {100 * moved:.1f} points at most",
        moved < 0.001,
    )
    moved = spread(_PLAIN)
    yield Claim("It moves ET's and QT's", f"by up to {100 * moved:.1f} points", moved > 0.05)
    weibulls = _only(grid, family="weibull")
    for text, rows in (
        ("ETP and QTP cover 90% on Weibulls", _only(weibulls, method=_POWERED)),
        ("ET and QT cover 90% on the exponential", _only(weibulls, method=_PLAIN, heaviness=0)),
    ):
        yield Claim(text, _span(rows), all(_is_near(row, LEVEL) for row in rows))
    rest = [row for row in _only(weibulls, method=_PLAIN) if row["heaviness"]]
    yield Claim(
        "They depart from it on other Weibulls",
        _span(rest),
        not all(_is_near(row, LEVEL) for row in rest),
    )


def _conclusions(grid: list[Row]) -> Iterator[Claim]:
    winners = []
    for n, expected in zip(SIZES, ("QT", "QTP"), strict=True):
        for p in dict.fromkeys(row["p"] for row in _only(grid, n=n)):
            excess = {name: _excess(_only(grid, n=n, p=p, method=name)) for name in METHODS}
            best, second, *_ = sorted(excess, key=excess.__getitem__)
            winners.append(best)
            found = f"{best} {excess[best]:.0%}, then {second} {excess[second]:.0%}"
            yield Claim(f"{expected} is best at n = {n}, p = {p:g}", found, best == expected)
    wins = winners.count("ET")
    yield Claim("ET is never best", f"best in {wins} of {len(winners)}", not wins)


def _heaviness_claims() -> Iterator[Claim]:
    for name, family, power, printed in (
        ("half-normal", "half-normal", 0.5, "-0.20"),
        ("gamma of shape 5", "gamma", 1, "-0.13"),
        ("exponential", "weibull", 1, "0.00"),
        ("standard lognormal", "lognormal", 1, "0.30"),
    ):
        found = tail_heaviness(family, power)
        yield Claim(f"The {name} has {printed}", f"{found:.4f}", agrees(printed, found))
    for text, z, is_rough in (
        ("By (A.6), its heaviness falls to 0.1 at n = 1e24", 1 / 0.1, False),
        ("So it does by (A.5)", _where_lognormal_has(0.1), True),
    ):
        n = 10 / special.ndtr(-z)
        yield Claim(text, f"n = {n:.1e}", round(math.log10(n)) == 24, is_rough)


def _where_lognormal_has(heaviness: float) -> float:
    return optimize.brentq(
        lambda z: tail_heaviness("lognormal", 1, special.ndtr(-z)) - heaviness, 3, 20
    )
