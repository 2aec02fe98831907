"""How often a requirement is called "met", for designs that fail it and for good ones."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.analysis.verdict import contradicted
from qmu_r.plots.settings import percent_plot
from qmu_r.studies import composed
from qmu_r.studies.designs import VerdictDesign, groups
from qmu_r.studies.result import Row, Study, several, several_of
from qmu_r.studies.runner import Setting, SettingOutcome, StudyPlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COMPOSERS = {"composed-failing": composed.failing, "composed-sound": composed.sound}
_NUMBERED = re.compile(rf"({'|'.join(_COMPOSERS)})-(\d{{1,9}})")
_REPORTED = range(1000, 1300)  # The rule was tuned on lower numbers only.
_FIGURES = "met", "strictly", "unwarned", "fallback", "pooling", "censoring", "lost"
_OF_THE_TAIL = {"tail", "family"}  # To state a family is to state its tail.
_REVISION = 2  # 2: fallbacks, rounded tails, and the conditions of pooling and censoring.


def plan(designs: str | Sequence[str] | None = None) -> StudyPlan:
    """Plan the study.

    ``designs`` are names or groups of names. By default, all but the composed ones are run.
    """
    members = {group: [*each] for group, each in groups().items()}
    asked = several("designs", [*members] if designs is None else designs, lambda _, x: x)
    members |= {group: [f"{group}-{number}" for number in _REPORTED] for group in _COMPOSERS}
    group_of = {name: group for group, each in groups().items() for name in each}
    numbered = [x for x in asked if isinstance(x, str) and _NUMBERED.fullmatch(x)]
    asked = several_of("designs", asked, [*members, *group_of, *numbered])
    names = [*dict.fromkeys(name for x in asked for name in members.get(x, [x]))]
    settings = [
        {"group": group_of.get(name) or name.rpartition("-")[0], "design": name} for name in names
    ]
    return StudyPlan(
        "verdicts", {"designs": names}, settings, replicate, chunk=50, revision=_REVISION
    )


@cache
def _design(group: str, name: str) -> VerdictDesign:
    if group in _COMPOSERS:
        return _COMPOSERS[group](int(name.rpartition("-")[2]))
    return groups()[group][name]


def replicate(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    design = _design(setting["group"], setting["design"])
    result, required = design.analysed(rng), design.required
    is_met = result.verdict(required) == "met"
    named = {each.kind for each in result.conditions(required)}
    is_named = bool(named & (_OF_THE_TAIL if design.broken in _OF_THE_TAIL else {design.broken}))
    further = [is_met, *(result.shifted(-x).verdict(required) == "met" for x in design.further)]
    return {
        "met": is_met,
        "strictly": is_met and result.verdict(required, extrapolate=False) == "met",
        "unwarned": is_met and design.pi > required and not is_named,
        "fallback": is_met and bool(contradicted(result.assumptions)),
        "pooling": "pooling" in named,
        "censoring": "censoring" in named,
        "lost": further != sorted(further),
    }


def rows(outcome: SettingOutcome) -> Iterator[Row]:
    design = _design(outcome.setting["group"], outcome.setting["design"])
    row = {**outcome.setting, "pi": float(design.pi), "required": float(design.required)}
    for name in filter(outcome.figures.__contains__, _FIGURES):  # Older checkpoints have fewer.
        row |= {name: outcome.figures[name].mean, f"{name}_se": outcome.figures[name].mean_error}
    yield row | {"about": design.about}


def plot(results: Sequence[Row], ax: "Axes | None") -> "Axes":
    series = {
        label: {row["design"]: (row[name], row[f"{name}_se"]) for row in results}
        for name, label in (("met", "By default"), ("strictly", "Without extrapolation"))
    }
    return percent_plot(series, 'Called "met"', ax)


STUDY = Study(
    plan,
    rows,
    plot,
    'met is the share of samples that are called "met", and strictly the same with '
    'extrapolate=False. unwarned is the share with a false "met" that does not name the condition '
    'which is untrue. fallback is the share that are "met" by a fallback, and pooling and '
    "censoring the shares that name those conditions. lost is the share in which a further limit "
    'takes "met" away.',
)
