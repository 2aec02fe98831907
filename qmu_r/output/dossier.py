"""An assessment in words and tables, for its dossier and for a terminal."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from qmu_r.analysis.margins.pass_fail import PassFail
from qmu_r.analysis.margins.result import Analysis, where_of
from qmu_r.analysis.verdict import WORST_FIRST, parts_of_condition, some
from qmu_r.assessment import result as assessment
from qmu_r.assessment.analysing import options_of
from qmu_r.assessment.record import settings_of
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.display import percent
from qmu_r.output import figures, terminal
from qmu_r.output.review import Review, as_a_list, besides_conditions
from qmu_r.output.terminal import number

_LEFT_OUT = "hill", "residuals", "shift"  # Of a component's plots. `qmu-r analyze` draws them all.


@dataclass(frozen=True, eq=False)
class Dossier:
    """What was ``found``, with its ``record``, which may hold changes."""

    found: assessment.Assessment
    record: Mapping[str, Any]
    columns = "Component", "Data", "pi", "Upper bound", "Required", "Verdict"

    def verdict(self) -> str:
        judgements = assessment.judgements_of(self.found)
        if not judgements:
            return "No requirement is stated, so there is no verdict."
        if self.found.verdict() == "met":
            what = (
                "The requirement is"
                if len(judgements) == 1
                else f"All {len(judgements)} requirements are"
            )
            is_waived = any(each.is_needed for each in self.found.waivers)
            needs = {"conditions": self.conditions, "waivers": is_waived}
            below = " and ".join(name for name, is_there in needs.items() if is_there)
            return f"{what} met, on the {below} below." if below else f"{what} met."
        sentences = []
        for verdict in WORST_FIRST[:-1]:
            if names := [x or "the system" for x in judgements if judgements[x].verdict == verdict]:
                sentences.append(f"The requirement is {verdict} for {some(names)}.")
        return " ".join(sentences)

    def confidence(self) -> str:
        levels = {(1 + result.conf_level) / 2 for _, result, _, _ in assessment.rows_of(self.found)}
        shown = " or ".join(map(percent, sorted(levels)))
        return (
            f"pi is the probability of failing. Its upper bound is one-sided, with {shown} "
            "confidence, and a requirement is met only if that bound is within it."
        )

    def rows(self) -> Iterator[tuple[str, ...]]:
        for name, result, required, judgement in assessment.rows_of(self.found):
            data = result.describe_data() if isinstance(result, PassFail) else ""
            if isinstance(result, Analysis):
                counted = f"{result.failures:,} of {result.n:,} failed"
                data = result.describe_data() if result.n_threshold else counted
                data += f"; {result.families[0].title}" if result.families else ""
                data += f"; at {where}" if (where := where_of(result)) else ""
            yield (
                name or "The system",
                data,
                number(result.pi.estimate, 2),
                _beside(result.pi.upper, required),
                "" if required is None else f"{required:g}",
                judgement.verdict if judgement else "",
            )

    @cached_property
    def conditions(self) -> list[str]:
        """What the verdicts need besides waivers. Each is given once, after those it is about."""
        needing: dict[str, list[str]] = {}
        for name, judgement in assessment.judgements_of(self.found).items():
            met = judgement.conditions if judgement.verdict == "met" else ()
            for text, owners in (
                x for y in met if y.kind != "waiver" for x in parts_of_condition(y)
            ):
                needing.setdefault(text, []).extend(owners or [name or "The system"])
        return [f"{', '.join(dict.fromkeys(names))}: {text}." for text, names in needing.items()]

    def fallbacks(self) -> list[str]:
        judgements = assessment.judgements_of(self.found).items()
        return [f"{name}: {each}" for name, judgement in judgements for each in judgement.lifted]

    def waivers(self) -> list[str]:
        return [
            f'{each.component}, check "{each.check}": "{each.reason}" It is {each.status}.'
            for each in self.found.waivers
        ]

    def unmet(self) -> list[str]:
        """For each requirement that is not met, the reason."""
        return [
            f"{name or 'The system'}: {judgement.verdict}{judgement.reasons()}"
            for name, judgement in assessment.judgements_of(self.found).items()
            if judgement.verdict != "met"
        ]

    def alarms(self) -> list[str]:
        required = assessment.programme_in(self.found).require_pi
        if required is None or (judgement := assessment.judgements_of(self.found).get("")) is None:
            return []
        listed: set[str] = {
            each.kind for each in judgement.conditions if judgement.verdict == "met"
        }
        return [_alarm(each, required, listed) for each in assessment.ageing_of(self.found)]

    def warnings(self) -> list[str]:
        return assessment.general_warnings(self.found)

    def changes(self) -> list[str]:
        return [each["sentence"] for each in self.record["changes"]] or ["Nothing has changed."]

    def since(self) -> str:
        """The heading of the changes, or nothing if there is no earlier record."""
        earlier = self.record.get("previous")
        return (
            f"Changes since {earlier['title'] or 'the record'} ({earlier['date']})"
            if earlier
            else ""
        )

    @cached_property
    def reviews(self) -> dict[str, Review]:
        """Each component on its own, as ``qmu-r analyze`` would show it."""
        return {
            name: Review(
                {name: part.result},
                None,
                options_of(part.spec),
                part.spec.require_pi,
                not part.spec.no_extrapolation,
                part.margin,
                part.notes,
                part.input_warnings,
            )
            for name, part in assessment.parts_of(self.found).items()
        }

    def system_remarks(self) -> list[str]:
        if (judgement := assessment.judgements_of(self.found).get("")) is None:
            return []
        return [
            *as_a_list(judgement.conditions),
            *besides_conditions(judgement.remarks(), judgement),
        ]

    def settings(self, name: str) -> dict[str, str]:
        """A component's settings that are not the package's defaults."""
        usual, own = settings_of(ComponentSpec()), self.record["components"][name]["settings"]
        return {x: json.dumps(own[x], ensure_ascii=False) for x in own if own[x] != usual[x]}

    def plots(self) -> dict[str, list[figures.Plot]]:
        """The system's are under the empty name."""
        found = {x: [*figures.of_component(y, _LEFT_OUT)] for x, y in self.found.components.items()}
        if (system := self.found.system) is not None:
            required = assessment.programme_in(self.found).require_pi
            found[""] = figures.of_system(system)
            for ageing in (each.ageing for each in assessment.ageing_of(self.found)):
                caption = (
                    f"The system's pi, with {some([*ageing.sharing])} at one {ageing.label.name}."
                )
                found[""].append(figures.Plot(caption, partial(ageing.plot, required=required)))
        return found


def _beside(upper: float, required: float | None) -> str:
    """An upper bound, with enough digits to tell it from the requirement."""
    return number(upper, max(terminal.digits_for(upper, abs(upper - (required or 0))), 3))


def _alarm(found: assessment.SystemAlarm, required: float, listed: set[str]) -> str:
    """Return the sentences on the range of a covariate over which the requirement is met.

    They name any condition at its far end, but for the kinds that the verdict has ``listed``.
    """
    label, (first, last), alarm = found.ageing.label, found.ageing.values[[0, -1]], found.alarm
    assert alarm is not None
    near, way = (alarm.lower, "up to") if first < last else (alarm.upper, "down to")
    met = "The system's requirement is met"
    if found.met_from is not None:
        met += f" only from {label.at(_toward(found.met_from, last))}"
    if math.isfinite(near):
        met += f" {way} {label.at(_toward(near, first))}"
    elif (near > 0) == (first < last):
        met += f" at least {way} {label.at(number(last, 3))}"
    else:
        return f"The system's requirement is not shown at any {label.name}."
    if math.isfinite(alarm.estimate):
        met += f", and its pi is estimated to reach {required:g} at {number(alarm.estimate, 3)}"
    there = found.ageing.at(near if math.isfinite(near) else last)
    needs = [x for x in there.conditions(required) if x.kind not in listed | {"line"}]
    more = (
        f" At that end it also needs that {'; and that '.join(map(str, needs))}." if needs else ""
    )
    return (
        f"{met}. Only {some([*found.ageing.sharing])} are taken to change with {label.name}. "
        f"Beyond the tested range, that holds only if their trends go on.{more}"
    )


def _toward(value: float, safer: float) -> str:
    """Three digits, rounded to the safer side."""
    step = 10.0 ** (math.floor(math.log10(abs(value) or 1)) - 2)
    return number((math.floor if safer < value else math.ceil)(value / step) * step, 3)


def show(dossier: Dossier) -> None:
    terminal.heading(dossier.found.title)
    terminal.say("")
    terminal.table(dossier.columns, dossier.rows())
    terminal.say("", dossier.confidence(), *dossier.alarms())
    terminal.bullets("Warnings", dossier.found.warnings)
    if since := dossier.since():
        terminal.bullets(since, dossier.changes())
    terminal.say("")
    terminal.heading(dossier.verdict())
    terminal.bullets("Reasons", dossier.unmet())
    terminal.bullets("Conditions", dossier.conditions)
    terminal.bullets("Fallbacks", dossier.fallbacks())
    terminal.bullets("Waivers", dossier.waivers())
