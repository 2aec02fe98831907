"""The coverage, length and score of the predictions for load-sharing systems, with outliers.

This is section 3 of Leckey et al. (2019).
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r import checks
from qmu_r.loadshare.intervals import METHODS
from qmu_r.loadshare.simulation import (
    MOST_BLOCKS,
    SIMULATED_METHODS,
    Simulation,
    createSimulationFunction,
)
from qmu_r.plots.predictions import outliers_plot
from qmu_r.rbase.stream import RStream
from qmu_r.studies.result import Row, Study, several, several_of
from qmu_r.studies.runner import Setting, SettingOutcome, StudyPlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For each kind of outliers: the shares of them that are lower and upper ones.
OUTLIERS = {"none": (0, 0), "lower": (1, 0), "upper": (0, 1), "symmetric": (0.5, 0.5)}
MEASURES = ("coverage", "length", "score")


def plan(
    outliers: str | Sequence[str] = tuple(OUTLIERS),
    k: int | Sequence[int] = range(1, 21),
    methods: str | Sequence[str] = SIMULATED_METHODS,
    conf_level: float = 0.9,
    components: int = 10,
    outlier_share: float = 0.2,
) -> StudyPlan:
    """Plan the study. ``k`` is the supplement's K: the systems at each of three stresses."""
    options: dict[str, Any] = {
        "outliers": several_of("outliers", outliers, OUTLIERS),
        "k": several(
            "k", k, lambda name, x: checks.integer(name, x, at_least=1, at_most=MOST_BLOCKS)
        ),
        "methods": several_of("methods", methods, METHODS),
        "conf_level": checks.probability("conf_level", conf_level),
        "components": checks.integer("components", components, at_least=6),
        "outlier_share": checks.probability("outlier_share", outlier_share, closed=True),
    }
    settings = [
        options | {"outliers": kind, "k": size}
        for kind in options["outliers"]
        for size in options["k"]
    ]
    return StudyPlan("loadshare", options, settings, replicate, chunk=50)


@lru_cache(maxsize=128)
def _simulation(
    outliers: str,
    k: int,
    methods: tuple[str, ...],
    conf_level: float,
    components: int,
    outlier_share: float,
) -> Simulation:
    lower, upper = OUTLIERS[outliers]
    return createSimulationFunction(
        1,
        K_range=k,
        block_I=components,
        pred_I=components,
        alpha=1 - conf_level,
        withOutliers=outliers != "none",
        LowerOutlierChance=lower * outlier_share,
        UpperOutlierChance=upper * outlier_share,
        methods=methods,
    )


def replicate(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    simulation = _simulation(**{**setting, "methods": tuple(setting["methods"])})
    found = simulation.replicate(RStream(int(rng.integers(2**31 - 1))))[..., 0]
    return {
        f"{method} {measure}": value
        for method, row in zip(setting["methods"], found, strict=True)
        for measure, value in zip(MEASURES, row, strict=True)
    }


def rows(outcome: SettingOutcome) -> Iterator[Row]:
    setting = outcome.setting
    for method in setting["methods"]:
        row = {"outliers": setting["outliers"], "k": setting["k"], "method": method}
        for measure in MEASURES:
            figure = outcome.figures[f"{method} {measure}"]
            row |= {measure: figure.mean, f"{measure}_se": figure.mean_error}
        yield row


def plot(results: Sequence[Row], ax: "Axes | None") -> "Axes":
    series: dict[tuple[str, str], list[tuple[float, float, float]]] = {}
    for row in results:
        point = row["k"], row["coverage"], row["coverage_se"]
        series.setdefault((row["method"], row["outliers"]), []).append(point)
    return outliers_plot(series, ax)


STUDY = Study(
    plan,
    rows,
    plot,
    "coverage is the share of intervals that hold the sixth failure; length is their mean, in "
    "cycles; score adds a penalty for each miss, and less is better.",
)
