"""All that one run of ``qmu-r analyze`` found, and how it reads in words, tables and JSON."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qmu_r.analysis.margins.advice import are_lives
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.pass_fail import PassFail
from qmu_r.analysis.margins.result import Analysis, data_of, quantile_at_phi, where_of
from qmu_r.analysis.planning import units_needed
from qmu_r.analysis.systems.result import SystemAnalysis
from qmu_r.analysis.verdict import (
    Assumption,
    Judgement,
    failed_first,
    grounds_of,
    judge,
    some,
    together,
)
from qmu_r.display import percent
from qmu_r.errors import collect
from qmu_r.estimate import Estimate
from qmu_r.output import families, terminal
from qmu_r.output.terminal import figures, interval, number

SYMBOLS = {"pi": "pi", "mtf": "MTF", "ms": "MS"}

Result = Analysis | PassFail | SystemAnalysis


@dataclass(frozen=True)
class Review:
    """``notes`` say what the reader passed over, and ``doubts`` what it had to guess."""

    components: dict[str, Analysis | PassFail]
    system: SystemAnalysis | None
    settings: Options
    required_pi: float | None
    margin: str
    notes: list[str]
    doubts: list[str]
    skipped: dict[str, str]
    units: dict[str, str]
    file: str
    sha256: str
    extrapolate: bool = True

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
        said = self.verdict()
        return [text for text in self.failed if text.split(": ", 1)[-1] not in said]

    @property
    def warnings(self) -> list[str]:
        """All the other doubts."""
        own = [f"{n}: {text}" for n, result in self.components.items() for text in result.warnings]
        found = dict.fromkeys([*self.doubts, *(self.system.warnings if self.system else ()), *own])
        failed = set(self.failed)
        return [text for text in found if text not in failed]

    def assumption_rows(self) -> list[tuple[str, str, str]]:
        """Each assumption's status, its name, and where or why; alike ones in one row."""
        rows: dict[tuple[str, str, str], list[str]] = {}
        for each in self.assumptions:
            owner, _, name = each.name.rpartition(": ")
            why = "" if each.status == "failed" else each.detail
            rows.setdefault((each.status, name, why), []).append(owner or "the system")
        return [
            (status, name, "; ".join(filter(None, [some(owners), why])))
            for (status, name, why), owners in rows.items()
        ]

    @cached_property
    def _judgements(self) -> dict[str, Judgement]:
        """Of the system if there is one, or else of every component."""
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
        """Without a failure, for the upper end of the two-sided interval."""
        return units_needed(self.required_pi or 0.5, (1 + self.settings.conf_level) / 2)

    def verdict(self) -> str:
        """The verdict and its reasons. It is empty without a requirement."""
        if (found := self.judgement) is None or (pi := self.required_pi) is None:
            return ""
        places = (where_of(x) for x in self.components.values() if isinstance(x, Analysis))
        where = some([*dict.fromkeys(filter(None, places))])
        goal = f"The requirement of pi at most {pi:g} is {found.verdict}"
        goal += f" at {where}" if where else ""
        if found.is_within:
            return goal + found.reasons()
        beyond = {name: x.verdict for name, x in self._judgements.items() if not x.is_within}
        worst, others = (
            some([name for name in beyond if (beyond[name] == found.verdict) == is_worst])
            for is_worst in (True, False)
        )
        sentence = goal + families.proviso(self._parts) + found.reasons(f" for {worst}")
        if found.verdict == "not met":
            return sentence + f" It is not shown for {others}." * bool(others)
        unmet = [self.components.get(name) for name in self.unmet]
        if all(isinstance(each, Analysis) and are_lives(data_of(each)) for each in unmet):
            return sentence  # Its advice says how many units must run, and for how long.
        sentence += f" {self.units_needed():,} independent units without a failure would show it."
        sizes = [families.units_at_this_k_factor(each, pi) for each in unmet]
        if all(sizes) and not found.vetoes:
            sentence += (
                f" So would {max(filter(None, sizes)):,} measured ones with the same k-factor."
            )
        return sentence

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
        with collect():  # The result's own warnings say the same.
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
        return facts

    def worst_first(self) -> list[str]:
        pis = {name: result.pi for name, result in self.components.items()}
        return sorted(pis, key=lambda name: (-pis[name].estimate, -pis[name].upper))

    def finding(self) -> list[str]:
        """The result in plain words, with the most important sentence first."""
        level = percent(self.settings.conf_level)
        sentences = [verdict] if (verdict := self.verdict()) else []
        if self.system:
            sentences.append(
                f"The system {_chance(self.system.pi, level)}{families.proviso(self._parts)}."
            )
            if (top := self.system.ranking[0]).sensitivity > 0:
                sentences.append(f"Shifting the margin of {top.name} changes that the most.")
        name = self.worst_first()[0]
        result = self.components[name]
        count = len(self.components)
        lead = (
            f"Of the {count} components, {name} is the likeliest to fail. It" if count > 1 else name
        )
        is_beyond = isinstance(result, Analysis) and "pi" in result.extrapolated
        basis = "extrapolated beyond the data" if is_beyond else result.describe_data()
        if isinstance(result, Analysis) and is_beyond and (where := where_of(result)):
            basis += f", at {where}"
        sentences.append(
            f"{lead} {_chance(result.pi, level)} ({basis}){families.proviso([result])}."
        )
        if isinstance(result, Analysis) and math.isfinite(result.mtf.estimate):
            rate, size = percent(result.phi), number(abs(result.mtf.estimate), 3)
            sentences.append(
                f"Its margin must improve by about {size} to bring failures down to {rate}."
                if result.mtf.estimate < 0
                else f"Its margin could worsen by about {size} before failures reach {rate}."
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


def _chance(pi: Estimate, level: str) -> str:
    value, lower, upper = figures(pi)
    if pi.estimate == 0:
        return f"has a probability of failing of at most {upper}, with {level} confidence"
    odds = (
        f", about 1 in {float(f'{1 / pi.estimate:.2g}'):,.0f}" if 1e-12 < pi.estimate < 0.3 else ""
    )
    ends = f"between {lower} and {upper} with {level} confidence"
    return f"fails with probability {value}{odds}, and {ends}"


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
            *(
                "unknown" if math.isnan(x) else number(x, 3)
                for x in (row.sensitivity, row.ms.estimate, row.birnbaum)
            ),
        )
        for row in system.ranking
    ]


RANKING_COLUMNS = ("Component", "System pi per unit shift", "MS", "Birnbaum importance")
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
    if verdict := review.verdict():
        terminal.say("", verdict)


_COMPONENT_KEYS = (
    *("n", *SYMBOLS, "failures", "missing", "n_threshold", "tail", "extrapolated", "warnings"),
    *("assumptions", "censored", "lots", "between_lots", "covariate", "slope", "sides"),
    *("families", "parameters", "coefficients", "steps"),
)


def _component_json(result: Analysis | PassFail, alarms: dict[str, Estimate]) -> dict[str, Any]:
    quantile = quantile_at_phi(result) if isinstance(result, Analysis) else {}
    return {key: getattr(result, key, None) for key in _COMPONENT_KEYS} | {
        "quantile": next(iter(quantile.values()), None),
        "alarm": next(iter(alarms.values())) if len(alarms) == 1 else None,
        "alarms": alarms,
    }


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
        "settings": {
            key: getattr(settings, key) for key in ("method", "phi", "conf_level", "shape")
        },
    }
    if system:
        keys = "diagram", *SYMBOLS, "ranking", "assumption", "assumptions", "warnings"
        content["system"] = {key: getattr(system, key) for key in keys}
    if found := review.judgement:
        content["requirement"] = {
            "pi": review.required_pi,
            "met": not review.unmet,
            "verdict": found.verdict,
            "sentence": review.verdict(),
            "extrapolate": review.extrapolate,
            "conditions": found.conditions,
            "contradicted": found.vetoes,
            "fallbacks": found.lifted,
            "one_sided_confidence": (1 + settings.conf_level) / 2,
            "units_needed": review.units_needed() if found.verdict == "not shown" else None,
        }
    return content
