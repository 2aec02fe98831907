"""The paper's estimators and the information limit, against scipy's laws and optimisers."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from qmu_r import SplittingDesign, de_valk, run_study
from qmu_r.errors import collect
from qmu_r.studies import binary

FAMILIES = {"gpd": stats.genpareto, "weibull": stats.weibull_min}
STAGES = {
    "gpd": [(1, 15, 50), (0.25, 9, 40), (0.06, 19, 60), (0.02, 9, 50)],
    "weibull": [(1, 15, 50), (0.6, 9, 40), (0.45, 19, 60), (0.38, 9, 50)],
}
DISTANCES = {
    "kl": lambda a, b: stats.entropy([a, 1 - a], [b, 1 - b]),
    "hellinger": lambda a, b: (a**0.5 - b**0.5) ** 2 + ((1 - a) ** 0.5 - (1 - b) ** 0.5) ** 2,
    "l1": lambda a, b: abs(a - b),
}


def recorded(stages, model, method):
    design = SplittingDesign(1e-3, stages[0][0], model, method=method)
    for level, failures, trials in stages:
        design.record(failures, trials, level)
    return design


@pytest.mark.parametrize("method", DISTANCES)
@pytest.mark.parametrize("model", FAMILIES)
def test_a_divergence_is_minimised_over_all_stages(model, method):
    levels, failures, trials = np.transpose(STAGES[model])

    def loss(logs):
        hazards = FAMILIES[model].logsf(1 / levels, math.exp(logs[0]), scale=math.exp(logs[1]))
        return trials @ DISTANCES[method](failures / trials, np.exp(np.diff(hazards, prepend=0)))

    options = {"xatol": 1e-7, "fatol": 1e-9}
    shape, scale = np.exp(optimize.minimize(loss, [0, 0], method="Nelder-Mead", options=options).x)
    with collect():
        found = recorded(STAGES[model], model, method.upper()).result()
    assert found.estimate == pytest.approx(1 / FAMILIES[model].isf(1e-3, shape, 0, scale), rel=3e-3)


@pytest.mark.parametrize(("failures", "side"), [(5, 1), (80, -1)])
def test_enhanced_stops_at_the_end_of_the_stages_95_percent_interval(failures, side):
    # Under a Weibull that fails 1/4 at level 1, the hazard at level s is log(4) / s^shape. The
    # start, a shape of 1, expects 1/4 at level 1/2. So the shape moves only until it expects
    # the nearer end of the interval around the share seen there.
    design, share = (
        recorded([(1, 25, 100), (0.5, failures, 100)], "weibull", "enhanced"),
        failures / 100,
    )
    end = share + side * stats.norm.ppf(0.975) * math.sqrt(share * (1 - share) / 99)
    hazard = math.log(4) - math.log(end)
    shape = math.log2(hazard / math.log(4))
    expected = (math.log(4) / (hazard - math.log(design.p))) ** (1 / shape)
    assert design.next_level() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("law", binary.TAILS)
def test_the_manual_has_the_computed_information_limit(law):
    tail, step = binary.TAILS[law], 1e-5
    shares = np.r_[0.25, [1e-3**0.2] * 4]
    family, truth = FAMILIES[tail.model], np.array([tail.shape, 0, tail.scale])
    levels = family.isf(shares.cumprod(), *truth)

    def slopes(f):
        return (
            np.array([f(*(truth + x)) - f(*(truth - x)) for x in step * np.eye(3)[::2]]) / 2 / step
        )

    chances = slopes(lambda *x: np.exp(np.diff(family.logsf(levels, *x), prepend=0)))
    quantile = slopes(lambda *x: np.log(family.isf(1e-3, *x)))
    information = 50 * chances / shares / (1 - shares) @ chances.T
    expected = math.sqrt(quantile @ np.linalg.inv(information) @ quantile)
    (row,) = run_study("binary", 1, methods="pooled", laws=law).results
    assert row["cramer_rao"] == pytest.approx(expected, rel=1e-5)
    page = (Path(__file__).parents[2] / "docs" / "accuracy-papers.md").read_text(encoding="utf-8")
    assert re.search(f"`{law}`: .*", page)[0].split(" | ")[3] == f"{expected:.3f}"


def test_results_print_in_a_line_and_become_tables():
    with collect():
        results = [
            recorded(STAGES["gpd"], "gpd", "pooled").result(),
            de_valk(np.arange(1.0, 101), 0.5),
        ]
    for found in results:
        assert found.warnings
        assert len(repr(found)) < 100
        assert found.to_frame().estimate.tolist() == [found.estimate]
