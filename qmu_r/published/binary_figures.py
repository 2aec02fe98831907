"""Figures 3 and 5 to 8 of Broniatowski and Miranda (2019), and what their text says of them."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from qmu_r.checks import Floats
from qmu_r.plots.binary import box_plot, likelihood_plot
from qmu_r.published.binary_rerun import CRM_TRIALS, SPLITTING_TRIALS, Rerun, name_of, true_quantile
from qmu_r.published.chance import FEWEST_REPS, TOO_FEW
from qmu_r.published.section import Check, CheckOutcome, Picture, Section, fact
from qmu_r.studies.binary import TAILS
from qmu_r.studies.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_START = "It depends on starting values that the paper does not give."

_BOX = (0.05, 0.25, 0.5, 0.75, 0.95)
_BOXES = "Boxes span the quartiles, and whiskers 5% to 95%."
_CRITERIA = {"ml": "ML", "kl": "Kullback-Leibler", "l1": "L1", "hellinger": "Hellinger"}
_METHODS = {"ml": "ML", "enhanced": "Enhanced"}
# Figure 5 has 200 trials at the first level. Here the expected quarter of them fail.
_TRIALS, _FAILURES = 200, 50
_SHAPES, _SCALES = np.linspace(0.05, 3, 120), np.linspace(0.05, 4, 400)
_MIN_Z = 2  # A difference between two estimators counts if it exceeds this many standard errors.


def _log_likelihood() -> Floats:
    """Return Figure 5's log-likelihood, with a row for each scale and a column for each shape."""
    level = TAILS["gpd1"].value(-math.log(_FAILURES / _TRIALS))
    probabilities = stats.genpareto.sf(level, _SHAPES, scale=_SCALES[:, None])
    return _FAILURES * np.log(probabilities) + (_TRIALS - _FAILURES) * np.log1p(-probabilities)


def _draw_likelihood(figure: "Figure") -> None:
    truth = TAILS["gpd1"].shape, TAILS["gpd1"].scale
    likelihood_plot(_SHAPES, _SCALES, _log_likelihood(), truth, figure.subplots())


def _draw_crm(rerun: Rerun, figure: "Figure") -> None:
    boxes = {}
    for n in CRM_TRIALS:
        found = rerun("crm", "exponential", n=n)
        label = f"{n:,}\n{found['answered'].mean:.0%} answer"
        boxes[label] = [*map(found["error"].quantile, _BOX)]
    ax = box_plot(boxes, 0, figure.subplots())
    ax.set(xlabel="Trials at each stress level", ylabel="Relative error of the 0.001 quantile")


def _draw_estimates(
    panels: Mapping[str, tuple[str, Mapping[str, Summary]]], figure: "Figure"
) -> None:
    """Draw box plots. ``panels`` has, by title, a distribution and each estimator's errors.

    The errors are those of the last level.
    """
    is_one_distribution = len({distribution for distribution, _ in panels.values()}) == 1
    axes = figure.subplots(1, len(panels), sharey=is_one_distribution, squeeze=False)[0]
    for ax, (title, (distribution, errors)) in zip(axes, panels.items(), strict=True):
        truth = true_quantile(distribution)
        boxes = {key: [truth * (1 + x.quantile(p)) for p in _BOX] for key, x in errors.items()}
        box_plot(boxes, truth, ax).set(title=title, yscale="log")
    axes[0].set_ylabel("Estimated quantile of 1/strength")


def pictures(rerun: Rerun) -> list[Picture]:
    def panel(
        methods: dict[str, str], distribution: str, n: int = 50
    ) -> tuple[str, dict[str, Summary]]:
        return distribution, {
            title: rerun(key, distribution, n=n)["last level"] for key, title in methods.items()
        }

    gpd = name_of("gpd1")
    return [
        Picture(
            "Figure 3: the CRM's error, by the number of trials",
            f"On the exponential. A campaign without a failure has no answer. {_BOXES}",
            partial(_draw_crm, rerun),
        ),
        Picture(
            "Figure 5: the log-likelihood of the Pareto model with binary data",
            f"{_FAILURES} of {_TRIALS} trials fail at one level, under {gpd}. Every law on the "
            "ridge fits them equally well.",
            _draw_likelihood,
        ),
        Picture(
            "Figure 6: estimates by the Kullback-Leibler, L1 and Hellinger criteria",
            "With maximum likelihood for comparison. On one stage alone all four are the same "
            f"estimator, so our three sum over the stages so far. {_BOXES}",
            partial(_draw_estimates, {gpd: panel(_CRITERIA, "gpd1")}),
        ),
        Picture(
            "Figure 7: maximum likelihood and the enhanced method, on two GPDs",
            f"With 50 trials a stage. {_BOXES}",
            partial(_draw_estimates, {name_of(x): panel(_METHODS, x) for x in ("gpd1", "gpd2")}),
        ),
        Picture(
            f"Figure 8: the same on {gpd}, by the number of trials K",
            _BOXES,
            partial(
                _draw_estimates, {f"K = {n}": panel(_METHODS, "gpd1", n) for n in SPLITTING_TRIALS}
            ),
        ),
    ]


def _gain(worse: Summary, better: Summary) -> float:
    """Return how much smaller the sd of ``better`` is, in standard errors."""
    error = math.hypot(worse.sd_error, better.sd_error)
    return (worse.sd - better.sd) / error if error else math.nan


def claims(rerun: Rerun) -> Section:
    def log(method: str, distribution: str = "gpd1", n: int = 50) -> Summary:
        return rerun(method, distribution, n=n)["log"]

    def judged(text: str, sds: Mapping[str, Summary], holds: bool, reason: str = NO_START) -> Check:
        found = "; ".join(f"{key} {each.sd:.2f}" for key, each in sds.items())
        if rerun.reps < FEWEST_REPS:
            holds, reason = False, TOO_FEW
        if holds:
            return Check(text, "", found, CheckOutcome.AGREES)
        return Check(text, "", found, CheckOutcome.NOT_REPRODUCIBLE, reason)

    ridge = np.ptp(_log_likelihood().max(axis=0))
    crm = {f"{n:,} trials": log("crm", "exponential", n) for n in CRM_TRIALS[1:]}
    criteria = {title: log(method) for method, title in _CRITERIA.items()}
    heavy = {title: log(method, "gpd2") for method, title in _METHODS.items()}
    few = {title: log(method, n=SPLITTING_TRIALS[0]) for method, title in _METHODS.items()}
    first, *_, last = crm.values()
    found = [
        judged(
            "Figure 3: the CRM improves with more trials",
            crm,
            _gain(first, last) > _MIN_Z,
            TOO_FEW,
        ),
        fact(
            "Figure 5: the likelihood is nearly flat over a large range",
            "",
            f"Its top varies by {ridge:.3f} over shapes from {_SHAPES[0]:g} to {_SHAPES[-1]:g}",
            ridge < 0.5,
        ),
        judged(
            "Figure 6: the other criteria do not improve on ML",
            criteria,
            all(_gain(log("ml"), each) < _MIN_Z for each in criteria.values()),
            "The paper gives no formulas. Ours use all stages, where its ML uses the latest.",
        ),
        judged(
            "Figure 7: enhanced improves on ML for a heavy tail",
            heavy,
            _gain(*heavy.values()) > _MIN_Z,
        ),
        judged(
            "Figure 8: it does so with few trials, K = 15",
            few,
            _gain(*few.values()) > _MIN_Z,
        ),
    ]
    rule = (
        f"To improve is to lower the sd of the log estimate, which is shown, by over {_MIN_Z} "
        "standard errors. Flat is within 0.5 in the log. Only that claim can be a mismatch."
    )
    note = (
        "These are of the estimate at alpha. The pictures show the last level, as the paper's do. "
        "Its Figures 1, 2 and 4 are sketches, with nothing to compute."
    )
    return Section("Figures 3 and 5 to 8: what the text says of them", rule, found, [note])
