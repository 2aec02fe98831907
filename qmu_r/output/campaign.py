"""A pass/fail campaign as the content of its JSON, and that content in a terminal."""

from typing import Any

from qmu_r.binary.campaign import Campaign
from qmu_r.binary.response import NoEstimate
from qmu_r.binary.splitting import SplittingDesign
from qmu_r.display import percent
from qmu_r.errors import discard_warnings
from qmu_r.files.table import Table
from qmu_r.output import terminal

Content = dict[str, Any]


def _state(campaign: Campaign, table: Table) -> Content:
    recorded, planned, unit = campaign.progress
    return {
        "design": campaign.name,
        "model": campaign.model,
        "alpha": campaign.alpha,
        "done": campaign.done,
        "progress": {"recorded": recorded, "planned": planned, "unit": unit},
        "stages": [stage._asdict() for stage in campaign.stages],
        "warnings": [*table.guesses],
        "notes": [*table.notes],
    }


def next_stage(campaign: Campaign, table: Table) -> Content:
    level, reason = None, "The campaign is complete. `qmu-r design estimate` gives its result."
    if not campaign.done:
        level, reason = campaign.next_level(), campaign.next_reason()
    return {"next_level": level, "reason": reason, **_state(campaign, table)}


def estimates(campaign: Campaign, table: Table, conf_level: float) -> Content:
    content = _state(campaign, table)
    with discard_warnings(because="the results list their own warnings"):
        found = campaign.result(conf_level)
        try:
            other = campaign.result(conf_level, campaign.other_model)
        except NoEstimate as error:
            other = None
            content["notes"].append(f"Under the {campaign.other_model} model, {error}.")
    content["warnings"] += found.warnings
    if isinstance(campaign, SplittingDesign):
        content["notes"].append(
            "This holds only if each stage's specimens were drawn from those that would fail at "
            "the level before it."
        )
    return {"quantile": found, "other_model": other, "conf_level": conf_level, **content}


def _show_state(content: Content) -> None:
    progress = "{recorded:,} of {planned:,} {unit}".format(**content["progress"])
    terminal.say("", f"The {content['design']} design has {progress} recorded.")
    terminal.bullets("Warnings", content["warnings"])
    terminal.bullets("Notes", content["notes"])


def show_next_stage(content: Content) -> None:
    if not content["done"]:
        terminal.heading(f"Next level: {content['next_level']:.6g}")
    terminal.say(content["reason"])
    _show_state(content)


def show_estimates(content: Content) -> None:
    terminal.heading(f"The stress at which a share of {content['alpha']:g} fails")
    labelled = {"(chosen)": content["quantile"], "(other)": content["other_model"]}
    terminal.table(
        ("Model", "Estimate", f"{percent(content['conf_level'])} interval", "Fit, p"),
        [
            (
                f"{x.model} {label}",
                terminal.figures(x)[0],
                terminal.interval(x),
                f"{x.fit_p_value:.2g}",
            )
            for label, x in labelled.items()
            if x is not None
        ],
    )
    _show_state(content)
