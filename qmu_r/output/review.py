"""All that one run of ``qmu-r analyze`` found, and how it reads in words, tables and JSON."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qmu_r.analysis.margins.advice import are_lives
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pass_fail import PassFail
from qmu_r.analysis.margins.result import Analysis, data_of, quantile_at_phi, shift_of, where_of
from qmu_r.analysis.planning import units_needed
from qmu_r.analysis.systems.result import SystemAnalysis
from qmu_r.analysis.verdict import (
    Assumption,
    Condition,
    Judgement,
    contradicted,
    failed_first,
    grounds_of,
    judge,
    parts_of_condition,
    some,
    together,
)
from qmu_r.assessment.record import component_figures, system_figures
from qmu_r.display import percent
from qmu_r.errors import discard_warnings
from qmu_r.estimate import Estimate
from qmu_r.output import families, terminal
from qmu_r.output.terminal import figures, interval, number

SYMBOLS = {"pi": "pi", "mtf": "MTF", "ms": "MS"}
_MOST_IN_A_PARAGRAPH = 2  # Remarks on a verdict. More are listed.
_LEAST_PERCENTAGE = 1e-4  # A smaller share reads better as a power of ten.

Result = Analysis | PassFail | SystemAnalysis


@dataclass(frozen=True)
class Review:
    """``notes`` say what the reader passed over, and ``input_warnings`` what it had to guess."""

    components: dict[str, Analysis | PassFail]
    system: SystemAnalysis | None
    settings: Options
    required_pi: float | None
    extrapolate: bool = True
    margin: str = ""
    notes: Sequence[str] = ()
    input_warnings: Sequence[str] = ()
    skipped: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    rows_left_out: int = 0

    @cached_property
    def assumptions(self) -> tuple[Assumption, ...]:
        own = [x.of(name) for name, each in self.components.items() for x in each.assumptions]
        return failed_first(
            [*dict.fromkeys([*(self.system.assumptions if self.system else ()), *own])]
        )

    @property
    def failed(self) -> list[str]:
        """What was found against the assumptions."""
        return [each.detail for each in self.assumptions if each.status == "failed"]

    @property
    def failed_besides(self) -> list[str]:
        """Those findings that the verdict's sentence does not give."""
        vetoes = [x.of(name) for name, each in self._judgements.items() for x in each.vetoes]
        said = {each.detail for each in (self.judgement.vetoes[:2] if self.judgement else ())}
        said |= {each.detail for each in vetoes[:2]}
        return [text for text in self.failed if text not in said]

    @property
    def warnings(self) -> list[str]:
        """All warnings but those of failed assumptions."""
        own = [f"{n}: {text}" for n, result in self.components.items() for text in result.warnings]
        found = dict.fromkeys(
            [*self.input_warnings, *(self.system.warnings if self.system else ()), *own]
        )
        failed = set(self.failed)
        return [text for text in found if text not in failed]

    def assumption_rows(self) -> list[tuple[str, str, str]]:
        """Each assumption's status, its name, and where or why; alike ones in one row."""
        rows: dict[tuple[str, str, str], list[str]] = {}
        for each in self.assumptions:
            why = "" if each.status == "failed" else each.detail
            rows.setdefault((each.status, each.subject, why), []).append(each.owner or "the system")
        return [
            (status, name, "; ".join(filter(None, [some(owners), why])))
            for (status, name, why), owners in rows.items()
        ]

    @cached_property
    def _judgements(self) -> dict[str, Judgement]:
        """The system's judgement if there is a system, or else that of every component."""
        judged: dict[str, Result] = (
            {"the system": self.system} if self.system else {**self.components}
        )
        if (pi := self.required_pi) is None:
            return {}
        return {name: judge(grounds_of(x), pi, self.extrapolate) for name, x in judged.items()}

    @property
    def unmet(self) -> list[str]:
        return [name for name, each in self._judgements.items() if each.verdict != "met"]

    @cached_property
    def judgement(self) -> Judgement | None:
        found = self._judgements
        return together(found) if len(found) > 1 else next(iter(found.values()), None)

    def units_needed(self) -> int:
        """How many units without a failure would bring the upper end within the requirement."""
        return units_needed(self.required_pi or 0.5, (1 + self.settings.conf_level) / 2)

    def verdict(self) -> list[str]:
        """The verdict's sentence, and then each remark on it. It needs a requirement."""
        if (found := self.judgement) is None or (pi := self.required_pi) is None:
            return []
        if found.is_within:
            return [self._goal(found) + found.clause(), *found.remarks()]
        beyond = {name: x.verdict for name, x in self._judgements.items() if not x.is_within}
        worst, others = (
            some([name for name in beyond if (beyond[name] == found.verdict) == is_worst])
            for is_worst in (True, False)
        )
        goal = self._goal(found) + families.proviso(self._parts)
        sentences = [goal + found.clause(f" for {worst}"), *found.remarks()]
        if found.verdict == "not met":
            return [*sentences, f"It is not shown for {others}."] if others else sentences
        unmet = [self.components.get(name) for name in self.unmet]
        if all(isinstance(each, Analysis) and are_lives(data_of(each)) for each in unmet):
            return sentences  # Its advice says how many units must run, and for how long.
        remedy = f"{self.units_needed():,} independent units without a failure would show it."
        sizes = [families.units_at_this_k_factor(each, pi) for each in unmet]
        if all(sizes) and not found.vetoes:
            remedy += (
                f" So would {max(filter(None, sizes)):,} measured ones with the same k-factor."
            )
        return [*sentences, remedy]

    def _goal(self, found: Judgement) -> str:
        places = (where_of(x) for x in self.components.values() if isinstance(x, Analysis))
        where = some([*dict.fromkeys(filter(None, places))])
        goal = f"The requirement of pi at most {self.required_pi:g} is {found.verdict}"
        return f"{goal} at {where}" if where else goal

    def verdict_as_a_list(self) -> tuple[str, list[str]]:
        """The verdict's sentence, and its remarks. Several conditions are listed apart."""
        found, sentences = self.judgement, self.verdict()
        if found is None or found.verdict != "met" or len(found.conditions) < 2:
            return " ".join(sentences[:1]), sentences[1:]
        remarks = [*as_a_list(found.conditions), *besides_conditions(sentences[1:], found)]
        return f"{self._goal(found)}, on the conditions below.", remarks

    @property
    def _parts(self) -> list[object]:
        """The results that the verdict rests on."""
        if self.system and self.system.margin:
            return [self.system.margin]
        return [*(self.system.components if self.system else self.components).values()]

    @cached_property
    def if_assumed(self) -> dict[str, list[tuple[str, ...]]]:
        """For each component whose pi is extrapolated, a row for each family."""
        found = {name: families.under_each(each) for name, each in self.components.items()}
        return {name: rows for name, rows in found.items() if rows}

    @cached_property
    def alarms(self) -> dict[str, dict[str, Estimate]]:
        """For each component with covariates, where each of them takes pi to the requirement."""
        if self.required_pi is None or self.system:
            return {}
        with discard_warnings(
            because="the verdict gives the vetoes, and facts the line and any waiver"
        ):
            return {
                name: {x: each.alarm(self.required_pi, self.extrapolate, x) for x in moved.names}
                for name, each in self.components.items()
                if isinstance(each, Analysis) and (moved := data_of(each).sample.covariates)
            }

    def facts(self, name: str) -> list[str]:
        """What a component's lots, trend and two limits show."""
        if not isinstance(result := self.components[name], Analysis):
            return []
        covariates, facts = data_of(result).sample.covariates, result.facts()
        alarms = self.alarms.get(name, {}).values()
        for label, alarm in zip(covariates.labels if covariates else (), alarms, strict=False):
            others = " and the others stay as they are" if len(alarms) > 1 else ""
            facts.append(
                f"pi reaches {self.required_pi:g} at {label.at(figures(alarm)[0])} "
                f"({interval(alarm)}), if the line holds that far{others}."
            )
        waived = [x.check for x in contradicted(result.assumptions) if x.waiver]
        if alarms and waived:
            facts.append(f"That range rests on the waiver of {' and '.join(waived)}.")
        return facts

    def worst_first(self) -> list[str]:
        pis = {name: result.pi for name, result in self.components.items()}
        return sorted(pis, key=lambda name: (-pis[name].estimate, -pis[name].upper))

    def finding(self) -> list[str]:
        """The figures in plain words, with the most important sentence first."""
        level, sentences = percent(self.settings.conf_level), []
        if system := self.system:
            sentences.append(
                f"{_chance(system.pi, 'systems fail', level)}{families.proviso(self._parts)}."
            )
            top = system.ranking[0]
            if system.ranked_by == "share" and top.share > 0:
                sentences.append(
                    f"The greatest share of that, {top.share:.0%}, is due to {top.name}."
                )
            elif system.ranked_by == "sensitivity" and top.sensitivity > 0:
                sentences.append(f"Shifting the margin of {top.name} changes that the most.")
        name = self.worst_first()[0]
        result = self.components[name]
        if (count := len(self.components)) > 1:
            sentences.append(f"Of the {count} components, {name} is the likeliest to fail.")
        is_beyond = isinstance(result, Analysis) and "pi" in result.extrapolated
        basis = "extrapolated beyond the data" if is_beyond else result.describe_data()
        if isinstance(result, Analysis) and is_beyond and (where := where_of(result)):
            basis += f", at {where}"
        chance = _chance(result.pi, _failing(result), level)
        sentences.append(f"{chance} ({basis}){families.proviso([result])}.")
        is_met = self.judgement is not None and self.judgement.verdict == "met"
        if isinstance(result, Analysis) and math.isfinite(mtf := result.mtf.estimate):
            rate, size = (
                percent(result.phi),
                data_of(result).sample.label.with_unit(number(abs(mtf), 3)),
            )
            if mtf >= 0:
                sentences.append(f"The margin could worsen by about {size} before {rate} fail.")
            elif not is_met:  # Beside "met", a shortfall against phi would read as a contradiction.
                sentences.append(
                    f"The margin must improve by about {size} for only {rate} to fail."
                )
        return sentences

    def legend(self) -> str:
        if not self.margin:
            return "pi is the probability of failing."
        return (
            f"{self.margin} pi is the probability of failing. MTF, the margin to failure rate, is "
            f"the shift of the margin at which {percent(self.settings.phi)} would fail; if it is "
            "negative, more fail now. MS, the margin sensitivity, is the rise in pi per unit of "
            "shift."
        )


def as_a_list(conditions: Sequence[Condition]) -> list[str]:
    """A line for each assumption. The last of a condition says what the data show without it."""
    lines = []
    for condition in conditions:
        for text, owners in parts_of_condition(condition):
            lines.append(f"If {text} (for {some([*owners])})." if owners else f"If {text}.")
        lines[-1] = f"{lines[-1]} {condition.without}".rstrip()
    return lines


def besides_conditions(remarks: Sequence[str], judgement: Judgement) -> list[str]:
    said = {each.without for each in judgement.conditions}
    return [text for text in remarks if text not in said]


def _failing(result: Analysis | PassFail) -> str:
    """Such as "units fail before 8,000 hours"."""
    if not isinstance(result, Analysis) or not are_lives(data := data_of(result)):
        return "units fail"
    return f"units fail before {data.sample.label.amount(data.limits.lower + shift_of(result))}"


def _chance(pi: Estimate, failing: str, level: str) -> str:
    if pi.upper < _LEAST_PERCENTAGE:
        value, lower, upper = figures(pi)
        value = f"An estimated share of {value}"
    else:
        in_percent = Estimate(100 * pi.estimate, 100 * pi.lower, 100 * pi.upper, pi.method)
        value, lower, upper = (f"{each}%" for each in figures(in_percent))
        value = f"An estimated {value}"
    if pi.estimate == 0:
        return f"With {level} confidence, at most {upper} of {failing}"
    return f"{value} of {failing}, and with {level} confidence between {lower} and {upper}"


def _rows(estimates: Mapping[str, Estimate | None]) -> list[tuple[str, str, str, str]]:
    return [(name, figures(e)[0], interval(e), e.method) for name, e in estimates.items() if e]


def metric_rows(result: Result) -> list[tuple[str, str, str, str]]:
    """pi, MTF, any quantile at phi, and MS."""
    pi, mtf, ms = (getattr(result, name, None) for name in SYMBOLS)
    quantile = quantile_at_phi(result) if isinstance(result, Analysis) else {}
    return _rows({"pi": pi, "MTF": mtf, **quantile, "MS": ms})


def further_tables(result: Result) -> dict[str, list[tuple[str, str, str, str]]]:
    """Under the heading of their first column: the coefficients, and any steps of widening."""
    if not isinstance(result, Analysis):
        return {}
    steps = [(*row[:3], "") for row in _rows(result.steps)] if len(result.steps) > 1 else []
    tables = {"Coefficient": _rows(result.coefficients), "pi, step by step": steps}
    return {heading: rows for heading, rows in tables.items() if rows}


def ranking_rows(system: SystemAnalysis) -> list[tuple[str, ...]]:
    return [
        (
            row.name,
            f"{row.share:.1%}",
            *(
                "unknown" if math.isnan(x) else number(x, 3)
                for x in (row.sensitivity, row.ms.estimate, row.birnbaum)
            ),
        )
        for row in system.ranking
    ]


RANKING_COLUMNS = (
    "Component",
    "Share of pi",
    "System pi per unit shift",
    "MS",
    "Birnbaum importance",
)
ASSUMPTION_COLUMNS = ("Status", "Assumption", "For")


def show(review: Review) -> None:
    columns = ("", "Estimate", f"{percent(review.settings.conf_level)} interval", "Method")
    for name, result in review.components.items():
        terminal.heading(f"{name}: {result.describe_data()}")
        terminal.table(columns, metric_rows(result))
        for heading, more in further_tables(result).items():
            terminal.say("")
            terminal.table((heading, *columns[1:]), more)
        terminal.say(*review.facts(name), "")
        if rows := review.if_assumed.get(name):
            if name == next(iter(review.if_assumed)):
                terminal.say(families.CAPTION, "")
            terminal.table(families.columns(percent(review.settings.conf_level)), rows)
            terminal.say("")
    if system := review.system:
        terminal.heading(f"System: {system.diagram}")
        terminal.table(columns, metric_rows(system))
        terminal.say("")
        terminal.table(RANKING_COLUMNS, ranking_rows(system))
        terminal.say("", system.assumption)
    terminal.say(review.legend())
    terminal.bullets("Failed assumptions", review.failed)
    terminal.say("")
    terminal.table(ASSUMPTION_COLUMNS, review.assumption_rows())
    terminal.bullets("Warnings", review.warnings)
    terminal.bullets("Notes", review.notes)
    show_verdict(review)


def show_verdict(review: Review) -> None:
    sentence, remarks = review.verdict_as_a_list()
    if sentence and len(remarks) <= _MOST_IN_A_PARAGRAPH:
        terminal.say("", " ".join([sentence, *remarks]))
    elif sentence:
        terminal.bullets(sentence, remarks)


def _component_json(result: Analysis | PassFail, alarms: dict[str, Estimate]) -> dict[str, Any]:
    alarm = next(iter(alarms.values())) if len(alarms) == 1 else None
    return component_figures(result) | {"alarm": alarm, "alarms": alarms}


def as_json(review: Review) -> dict[str, Any]:
    settings, system = review.settings, review.system
    content: dict[str, Any] = {
        "components": {
            name: _component_json(result, review.alarms.get(name, {}))
            for name, result in review.components.items()
        },
        "assumptions": review.assumptions,
        "warnings": [*review.failed, *review.warnings],
        "notes": review.notes,
        "skipped": review.skipped,
        "units": review.units,
        "rows_left_out": review.rows_left_out,
        "settings": {
            key: getattr(settings, key) for key in ("method", "phi", "conf_level", "shape")
        },
    }
    if system:
        content["system"] = system_figures(system)
    if found := review.judgement:
        content["requirement"] = {
            "pi": review.required_pi,
            "met": not review.unmet,
            "verdict": found.verdict,
            "sentence": " ".join(review.verdict()),
            "extrapolate": review.extrapolate,
            "conditions": found.conditions,
            "contradicted": found.vetoes,
            "fallbacks": found.lifted,
            "one_sided_confidence": (1 + settings.conf_level) / 2,
            "units_needed": review.units_needed() if found.verdict == "not shown" else None,
        }
    return content
