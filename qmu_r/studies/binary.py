"""The error and coverage of the pass/fail designs, on Broniatowski and Miranda's distributions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from qmu_r import checks
from qmu_r.binary import splitting
from qmu_r.binary.campaign import Campaign, StrengthEstimate, other_of
from qmu_r.binary.classical import CRMDesign, StaircaseDesign, fitted
from qmu_r.binary.de_valk import FEWEST_VALUES, de_valk
from qmu_r.binary.distributions import SPLITTING_DISTRIBUTIONS
from qmu_r.binary.divergence import DIVERGENCES
from qmu_r.binary.information import cramer_rao
from qmu_r.binary.response import NoEstimate
from qmu_r.plots.settings import percent_plot
from qmu_r.studies.result import Row, Study, several, several_of
from qmu_r.studies.runner import Setting, SettingOutcome, StudyPlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class TrueTail:
    """The true distribution of 1/strength: a GPD or a Weibull."""

    model: str
    scale: float
    shape: float

    def hazard(self, x: float) -> float:
        if self.model == "gpd":
            return math.log1p(self.shape * x / self.scale) / self.shape
        return (x / self.scale) ** self.shape

    def value(self, hazard: Any) -> Any:
        if self.model == "gpd":
            return self.scale * np.expm1(self.shape * hazard) / self.shape
        return self.scale * hazard ** (1 / self.shape)


TAILS = {
    "gpd1": TrueTail("gpd", 1.5, 0.8),
    "gpd2": TrueTail("gpd", 1.5, 1.5),
    "gpd3": TrueTail("gpd", 3, 1.5),
    "weibull1": TrueTail("weibull", 3, 0.9),
    "weibull2": TrueTail("weibull", 3, 1.5),
    "weibull3": TrueTail("weibull", 2, 1.5),
}
# For each distribution of strength: its parameters, and the paper's first level and step for the
# staircase.
STRENGTHS: dict[str, tuple[dict[str, float], float, float]] = {
    "exponential": ({"rate": 0.2}, 5, 15),
    "normal": ({"mean": 60, "sd": 10}, 60, 7),
}
# For each method: the distributions that it is tried on, and its usual n.
METHODS: dict[str, tuple[Sequence[str], int]] = {
    **dict.fromkeys(splitting.METHODS, (tuple(TAILS), 50)),
    **dict.fromkeys(("de-valk", "de-valk-known"), (tuple(TAILS), 250)),
    "staircase": (tuple(STRENGTHS), 100),
    "crm": (tuple(STRENGTHS), 50),
}
_USUAL_METHODS = tuple(name for name in METHODS if name not in DIVERGENCES)
_MOST_STEPS = 10_000  # A staircase is simulated one specimen at a time, so its length is capped.
_RAREST = 1e-8  # The least allowed alpha and first_share.
_MEANS = {
    "bias": "error",
    "coverage": "covered",
    "warned": "warned",
    "silent_miss": "silent miss",
    "answered": "answered",
}


def plan(
    methods: str | Sequence[str] = _USUAL_METHODS,
    laws: str | Sequence[str] = (*TAILS, *STRENGTHS),
    n: int | Sequence[int] | None = None,
    alpha: float = 1e-3,
    first_share: float = 0.25,
    wrong_model: bool = False,
    conf_level: float = 0.9,
) -> StudyPlan:
    """Plan the study.

    ``n`` counts the trials of one stage, or all of the trials for the staircase and de Valk.
    """
    options: dict[str, Any] = {
        "methods": several_of("methods", methods, METHODS),
        "laws": several_of("laws", laws, [*TAILS, *STRENGTHS]),
        "n": None,
    }
    if n is not None:
        most = _MOST_STEPS if "staircase" in options["methods"] else None
        options["n"] = several(
            "n", n, partial(checks.integer, at_least=FEWEST_VALUES, at_most=most)
        )
    shared = {
        "alpha": checks.number("alpha", alpha, at_least=_RAREST, below=0.25),
        "first_share": checks.number(
            "first_share", first_share, at_least=_RAREST, at_most=1 - _RAREST
        ),
        "wrong_model": checks.flag("wrong_model", wrong_model),
        "conf_level": checks.probability("conf_level", conf_level),
    }
    settings = [
        {"method": method, "law": name, "n": size, **shared}
        for method in options["methods"]
        for name in options["laws"]
        if name in METHODS[method][0]
        for size in options["n"] or [METHODS[method][1]]
    ]
    if not settings:
        raise ValueError(
            "no method suits these laws: staircase and crm take exponential and normal, and the "
            "other methods take the rest"
        )
    return StudyPlan("binary", options | shared, settings, replicate, chunk=50)


def replicate(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    """Run one campaign, and return its figures.

    As in the paper, the error is that of 1/strength for the distributions in `TAILS`, and otherwise
    that of strength.
    """
    if setting["method"] in splitting.METHODS:
        figures = _splitting(setting, rng)
    elif setting["law"] in TAILS:
        figures = _de_valk(setting, rng)
    else:
        figures = _classical(setting, rng)
    if "error" not in figures:
        return {"answered": False}
    ratio = 1 + figures["error"]
    logged = math.log(ratio) if ratio > 0 else math.nan
    return figures | {"answered": True, "square": figures["error"] ** 2, "log": logged}


def _model(design: type[Campaign], right: str, setting: Setting) -> str:
    return other_of(design.models, right) if setting["wrong_model"] else right


def _splitting(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    tail, alpha, n = TAILS[setting["law"]], setting["alpha"], setting["n"]
    first_level = 1 / tail.value(-math.log(setting["first_share"]))
    model = _model(splitting.SplittingDesign, tail.model, setting)
    design = splitting.SplittingDesign(alpha, first_level, model, method=setting["method"])
    reached = 0.0
    while not design.done:
        level = design.next_level()
        before, reached = reached, tail.hazard(1 / level)
        design.record(int(rng.binomial(n, math.exp(before - reached))), n, level)
    found, truth = design.result(setting["conf_level"]), 1 / tail.value(-math.log(alpha))
    errors = {"error": truth / found.estimate - 1, "last level": truth / level - 1}
    return errors | _verdicts(found, truth)


def _verdicts(found: StrengthEstimate, truth: float) -> dict[str, float]:
    is_covered, has_warned = found.lower <= truth <= found.upper, bool(found.warnings)
    return {
        "covered": is_covered,
        "warned": has_warned,
        "silent miss": not (is_covered or has_warned),
    }


def _de_valk(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    tail, known = TAILS[setting["law"]], dict[str, Any]()
    if setting["method"] == "de-valk-known":
        known = {"theta": 0, "g": 1 / tail.shape}
        if tail.model == "gpd":
            known = {"theta": 1, "g": lambda y: tail.shape * y}
    found = de_valk(tail.value(rng.standard_exponential(setting["n"])), setting["alpha"], **known)
    return {"error": found.estimate / tail.value(-math.log(setting["alpha"])) - 1}


def _classical(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    name, alpha, n = setting["law"], setting["alpha"], setting["n"]
    true, first_level, step = STRENGTHS[name]
    is_normal, model = name == "normal", _model(CRMDesign, name, setting)

    def chance(level: float) -> float:
        if is_normal:
            return special.ndtr((level - true["mean"]) / true["sd"])
        return -math.expm1(-true["rate"] * level)

    if is_normal:
        truth = true["mean"] + true["sd"] * special.ndtri(alpha)
    else:
        truth = -math.log1p(-alpha) / true["rate"]
    design: Campaign
    if setting["method"] == "crm":
        levels = truth * np.arange(1, 11) / 5
        design = CRMDesign(alpha, levels, levels[-1], model)
        while not design.done:
            level = design.next_level()
            design.record(int(rng.binomial(n, chance(level))), n, level)
    else:
        design, spent = StaircaseDesign(alpha, first_level, step, model, n), 0
        while spent < n:
            level = design.next_level()
            failed = rng.random() < chance(level)
            design.record(int(failed), 1, level)
            spent += 1
            # The paper's staircase spends a specimen on a level below 0, where none can fail.
            if failed and level <= step:
                spent += 1
        design.trials = len(design.stages)
    try:
        found = design.result(setting["conf_level"])
    except NoEstimate:
        return {}
    figures = {"error": found.estimate / truth - 1} | _verdicts(found, truth)
    own = fitted(model, design.stages).parameters
    return figures | {key: own[key] / true[key] - 1 for key in true if key in own}


def information_limit(setting: Setting) -> float:
    """Return the Cramér-Rao bound on splitting's ``log_sd``, if each level were on target."""
    if setting["method"] not in splitting.METHODS:
        return math.nan
    tail, alpha = TAILS[setting["law"]], setting["alpha"]
    design = splitting.SplittingDesign(alpha, 1, tail.model)
    shares = np.r_[setting["first_share"], np.full(design.n_stages - 1, design.p)]
    return cramer_rao(SPLITTING_DISTRIBUTIONS[tail.model], tail.shape, shares, setting["n"], alpha)


def rows(outcome: SettingOutcome) -> Iterator[Row]:
    square, log = outcome.figures["square"], outcome.figures["log"]
    rms = math.sqrt(square.mean)
    row = {name: outcome.setting[name] for name in ("method", "law", "n")}
    row |= {"rms": rms, "rms_se": square.mean_error / (2 * rms) if rms else 0.0}
    row |= {"log_sd": log.sd, "log_sd_se": log.sd_error}
    row |= {"cramer_rao": information_limit(outcome.setting), "cramer_rao_se": 0.0}
    for name, source in _MEANS.items():
        figure = outcome.figures[source]
        row |= {name: figure.mean, f"{name}_se": figure.mean_error}
    yield row


def plot(results: Sequence[Row], ax: "Axes | None") -> "Axes":
    series: dict[str, dict[str, tuple[float, float]]] = {}
    for row in results:
        label = f"{row['law']} ({row['n']})"
        series.setdefault(row["method"], {})[label] = row["rms"], row["rms_se"]
    ax = percent_plot(series, "RMS relative error", ax)
    ax.set_xscale("log")
    return ax


STUDY = Study(
    plan,
    rows,
    plot,
    "rms and bias are of the quantile's relative error, and log_sd is the sd of its log, which no "
    "unbiased estimate from splitting brings below cramer_rao. A silent miss is an interval that "
    "misses without a warning. All are over the campaigns that answered, by having an estimate.",
)
