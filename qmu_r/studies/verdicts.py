"""How often a requirement is called "met", for designs that fail it and for good ones."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.plots.settings import percent_plot
from qmu_r.studies.designs import groups
from qmu_r.studies.result import Row, Study, several_of
from qmu_r.studies.runner import Outcome, Plan, Setting

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plan(designs: str | Sequence[str] | None = None) -> Plan:
    """``designs`` are names or groups of names. By default, all are run."""
    group_of = {name: group for group, members in groups().items() for name in members}
    asked = several_of(
        "designs", [*groups()] if designs is None else designs, [*groups(), *group_of]
    )
    names = [*dict.fromkeys(name for x in asked for name in groups().get(x, [x]))]
    settings = [{"group": group_of[name], "design": name} for name in names]
    return Plan("verdicts", {"designs": names}, settings, replicate, chunk=50)


def replicate(setting: Setting, rng: np.random.Generator) -> dict[str, float]:
    design = groups()[setting["group"]][setting["design"]]
    result, required = design.analysed(rng), design.required
    is_met = result.verdict(required) == "met"
    is_named = design.broken in {each.kind for each in result.conditions(required)}
    return {
        "met": is_met,
        "strictly": is_met and result.verdict(required, extrapolate=False) == "met",
        "unwarned": is_met and design.pi > required and not is_named,
    }


def rows(outcome: Outcome) -> Iterator[Row]:
    design = groups()[outcome.setting["group"]][outcome.setting["design"]]
    row = {**outcome.setting, "pi": float(design.pi), "required": float(design.required)}
    for name in ("met", "strictly", "unwarned"):
        row |= {name: outcome.figures[name].mean, f"{name}_se": outcome.figures[name].mean_error}
    yield row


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
    "which is untrue.",
)
