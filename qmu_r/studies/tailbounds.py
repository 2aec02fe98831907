"""The coverage and excess of the bounds for extreme quantiles, on the paper's 28 distributions."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.plots.tailbounds import lowest_coverage_plot
from qmu_r.studies.result import Row, Study, several
from qmu_r.studies.runner import Setting, SettingOutcome, StudyPlan
from qmu_r.tailbounds.calibration import calibrated_t, exponential_top
from qmu_r.tailbounds.families import (
    PAPER_FAMILIES,
    PAPER_HEAVINESS,
    family_name,
    log_quantile,
    power_for_heaviness,
)
from qmu_r.tailbounds.fit import fit_tails
from qmu_r.tailbounds.sizes import FEWEST_VALUES, METHODS, choose, method_name

# A bound's ratio to the truth is rounded to this share, which caps the memory that its median
# needs.
_RESOLUTION = 0.001


def plan(
    n: int | Sequence[int] = (50, 500),
    p: float | Sequence[float] | None = None,
    methods: str | Sequence[str] = METHODS,
    conf_level: float = 0.9,
    families: str | Sequence[str] = PAPER_FAMILIES,
    heaviness: float | Sequence[float] = PAPER_HEAVINESS,
    m: int | None = None,
    t: float | None = None,
) -> StudyPlan:
    """Plan the study.

    Without ``p``, each n has 1/n and 0.1/n. ``m`` and ``t`` replace every method's own.
    """
    options: dict[str, Any] = {
        "n": several("n", n, lambda name, x: checks.integer(name, x, at_least=FEWEST_VALUES)),
        "p": None if p is None else several("p", p, checks.probability),
        "methods": several("methods", methods, method_name),
        "conf_level": checks.probability("conf_level", conf_level),
        "families": several("families", families, family_name),
        "heaviness": several("heaviness", heaviness, lambda k, x: checks.number(k, x, at_most=5)),
        "m": None if m is None else checks.integer("m", m),
        "t": None if t is None else checks.number("t", t),
    }
    shared = {name: options[name] for name in ("methods", "families", "heaviness", "m")}
    # Bad options are refused here, and not once in each replicate.
    for family in options["families"]:
        _powers(family, *options["heaviness"])
    designs = {
        size: [choose(method, size, m) for method in options["methods"]] for size in options["n"]
    }
    settings = []
    for size, chosen in designs.items():
        chances = options["p"] or [1 / size, 1 / (10 * size)]
        # t is found here, once for all workers, and rounded, since its last digits vary with the
        # machine.
        multipliers = [
            [
                float(f"{calibrated_t(design, chance, options['conf_level']):.6g}")
                if t is None
                else options["t"]
                for chance in chances
            ]
            for design in chosen
        ]
        settings.append({"n": size, "p": chances, "t": multipliers, **shared})
    return StudyPlan("tailbounds", options, settings, replicate, chunk=250)


@lru_cache
def _powers(family: str, *heaviness: float) -> Floats:
    return np.array([power_for_heaviness(family, each) for each in heaviness])


def _values(setting: Setting, z: Floats) -> Floats:
    """Return a row for each distribution: its quantiles that match the exponential's ``z``."""
    logs = [
        np.outer(_powers(family, *setting["heaviness"]), log_quantile(family, z))
        for family in setting["families"]
    ]
    return np.exp(np.concatenate(logs))


def replicate(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    """Bound every distribution by every method at every p, from one exponential sample."""
    designs = [choose(method, setting["n"], setting["m"]) for method in setting["methods"]]
    depth = max(design.depth for design in designs)
    z = exponential_top(setting["n"], depth, 1, rng)[0]
    top, truths = np.hsplit(_values(setting, np.r_[z, -np.log(setting["p"])]), [depth])
    figures: dict[str, float] = {}
    for design, multipliers in zip(designs, setting["t"], strict=True):
        fit = fit_tails(top, design)
        for p, t, truth in zip(setting["p"], multipliers, truths.T, strict=True):
            ratios = fit.bound(p, t) / truth
            if np.isnan(ratios).any():
                raise ValueError(f"{design.method} gave no bound")
            with np.errstate(divide="ignore"):
                steps = np.round(np.log(np.abs(ratios)) / _RESOLUTION)
            kept = np.sign(ratios) * np.exp(steps * _RESOLUTION)
            label = f"{design.method} {p}"
            figures |= {f"{label} {i} covered": x for i, x in enumerate((ratios >= 1).tolist())}
            figures |= {f"{label} {i} ratio": x for i, x in enumerate(kept.tolist())}
    return figures


def rows(outcome: SettingOutcome) -> Iterator[Row]:
    setting = outcome.setting
    distributions = [
        (family, each) for family in setting["families"] for each in setting["heaviness"]
    ]
    for p in setting["p"]:
        for method in setting["methods"]:
            for i, (family, heaviness) in enumerate(distributions):
                covered = outcome.figures[f"{method} {p} {i} covered"]
                ratio = outcome.figures[f"{method} {p} {i} ratio"]
                rounding = ratio.median * _RESOLUTION / math.sqrt(12)
                yield {
                    "n": setting["n"],
                    "p": p,
                    "method": method,
                    "family": family,
                    "heaviness": heaviness,
                    "coverage": covered.mean,
                    "coverage_se": covered.mean_error,
                    "excess": ratio.median - 1,
                    "excess_se": math.hypot(ratio.median_error, rounding),
                }


STUDY = Study(
    plan,
    rows,
    lowest_coverage_plot,
    "coverage is the share of bounds that reach the quantile; excess is the share by which "
    "their median exceeds it.",
)
