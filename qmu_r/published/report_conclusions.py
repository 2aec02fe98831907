"""The four conclusions of the Los Alamos report's section 5, checked by the coverage study."""

import math
from statistics import fmean

from qmu_r.analysis.margins.estimators.recipes import TAIL_METHODS
from qmu_r.published.chance import CLAIM_RULE, Slack, claim, only, rerun
from qmu_r.published.section import Section
from qmu_r.studies.engines import Engine

_NOMINAL = 0.95
_POOR = 0.8  # The report's "rather poor", read as missing four times as often as it should.
_MARGINS = ("t1", "t2", "t3")  # Section 3.1.2's, from the lightest tail to the heaviest.


def conclusions(reps: int, engine: Engine) -> Section:
    rows = rerun("coverage", reps, engine, margins=_MARGINS, methods=[*TAIL_METHODS])

    def covers(**wanted: object) -> float:
        return fmean(row["coverage"] for row in only(rows, **wanted))

    def distance_from_nominal(**wanted: object) -> float:
        return fmean(abs(row["coverage"] - _NOMINAL) for row in only(rows, **wanted))

    def slack(value: float, settings: int, terms: int = 1) -> Slack:
        """Return the slack of a sum of ``terms`` means, each over independent ``settings``.

        A replicate's figure lies in [0, 1], so its sd is at most 1/2.
        """
        return Slack(value, 0.5 * math.sqrt(terms / settings / reps))

    apart = {method: distance_from_nominal(method=method) for method in TAIL_METHODS}
    ends = {
        x: [distance_from_nominal(method=x, margin=margin) for margin in ("t1", "t3")]
        for x in TAIL_METHODS
    }
    light = {x: covers(method=x, margin="t1", metric="ms") for x in ("pareto1", "pareto2")}
    checks = [
        claim(
            "The intervals are generally too optimistic",
            f"They cover {covers():.1%} on average",
            reps,
            slack(_NOMINAL - covers(), 9),
        ),
        claim(
            "GPD's coverage is the closest to nominal, and Pareto I's the worst",
            "Points off: " + _by_method({x: f"{100 * y:.1f}" for x, y in apart.items()}),
            reps,
            slack(apart["pareto2"] - apart["gpd"], 3, 2),
            slack(apart["pareto1"] - apart["pareto2"], 3, 2),
        ),
        claim(
            "Every method does better on heavier tails",
            "Points off for M1, then M3: "
            + _by_method({x: f"{100 * a:.1f}, {100 * b:.1f}" for x, (a, b) in ends.items()}),
            reps,
            *(slack(lighter - heavier, 1, 2) for lighter, heavier in ends.values()),
        ),
        claim(
            "Pareto I and II are poor for MS on lighter tails",
            "For M1 they cover: " + _by_method({x: f"{y:.1%}" for x, y in light.items()}),
            reps,
            *(slack(_POOR - coverage, 1) for coverage in light.values()),
        ),
    ]
    return Section(
        "Section 5: conclusions",
        f"{CLAIM_RULE} Points off is the mean distance of the coverages from 95%, and poor is "
        f"under {_POOR:.0%}.",
        checks,
        [f"The report gives no figures. Ours are of {reps:,} samples for each margin and method."],
        ("Margin", "Method", "pi covered", "MTF covered", "MS covered"),
        [
            (f"M{i}", title, *(f"{x['coverage']:.1%}" for x in only(rows, margin=name, method=key)))
            for i, name in enumerate(_MARGINS, 1)
            for key, title in TAIL_METHODS.items()
        ],
    )


def _by_method(figures: dict[str, str]) -> str:
    return "; ".join(f"{TAIL_METHODS[method]} {text}" for method, text in figures.items())
