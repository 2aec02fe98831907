"""All the campaigns that the tables and figures of Broniatowski and Miranda (2019) need."""

import math
from typing import Any

from qmu_r.binary.divergence import DIVERGENCES
from qmu_r.published.chance import SEED
from qmu_r.studies import binary
from qmu_r.studies.engines import Engine
from qmu_r.studies.runner import Setting, StudyPlan, run
from qmu_r.studies.summary import Summary

# The trials of a stage in Figures 3 and 8. The text has only 30 and 50, so the rest are ours.
CRM_TRIALS = (50, 200, 1000, 5000)
SPLITTING_TRIALS = (15, 30, 50)


def name_of(distribution: str) -> str:
    tail = binary.TAILS[distribution]
    if tail.model == "gpd":
        return f"GPD({tail.shape:g}, {tail.scale:g})"
    return f"Weibull({tail.scale:g}, {tail.shape:g})"


def true_quantile(distribution: str) -> float:
    return binary.TAILS[distribution].value(math.log(1000))


class Rerun:
    """Runs all the campaigns as one study. Calling it returns the figures of one setting."""

    def __init__(self, reps: int, engine: Engine) -> None:
        self.reps = reps
        plans = [
            binary.plan(["staircase"]),
            binary.plan("crm", "exponential", alpha=0.1),
            binary.plan("crm", "exponential", CRM_TRIALS),
            binary.plan(["ml", "enhanced"], "gpd1", SPLITTING_TRIALS),
            binary.plan("ml", "gpd2"),
            binary.plan([*DIVERGENCES], "gpd1"),
            binary.plan(["enhanced", "pooled", "de-valk", "de-valk-known"]),
        ]
        settings = [*{_key(x): x for plan in plans for x in plan.settings}.values()]
        outcomes = run(StudyPlan("binary", {}, settings, binary.replicate, 50), reps, SEED, engine)
        for outcome in outcomes:
            if outcome.failed:
                raise ValueError(f"{outcome.failed} campaigns raised: {[*outcome.errors]}")
        self._figures = {_key(outcome.setting): outcome.figures for outcome in outcomes}

    @staticmethod
    def setting(method: str, distribution: str, **options: Any) -> Setting:
        return binary.plan(method, distribution, **options).settings[0]

    def __call__(self, method: str, distribution: str, **options: Any) -> dict[str, Summary]:
        return self._figures[_key(self.setting(method, distribution, **options))]


def _key(setting: Setting) -> tuple[Any, ...]:
    return tuple(setting.values())
