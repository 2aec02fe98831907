"""All that one run of ``qmu-r analyze`` found, and how it reads in words, tables and JSON."""

from dataclasses import dataclass
from typing import Any

from qmu_r.analysis.margins.result import Analysis
from qmu_r.analysis.systems.system import SystemAnalysis
from qmu_r.display import percent
from qmu_r.estimate import Estimate
from qmu_r.output import terminal
from qmu_r.output.terminal import figures, interval, number

SYMBOLS = {"pi": "pi", "mtf": "MTF", "ms": "MS"}


@dataclass(frozen=True)
class Review:
    """``notes`` say what the reader passed over, and ``doubts`` what it had to guess."""

    components: dict[str, Analysis]
    system: SystemAnalysis | None
    required_pi: float | None
    margin: str
    notes: list[str]
    doubts: list[str]
    skipped: dict[str, str]
    file: str
    sha256: str

    @property
    def settings(self) -> Analysis:
        """Any component: they all have the same phi, level and method."""
        return next(iter(self.components.values()))

    @property
    def warnings(self) -> list[str]:
        own = [f"{n}: {text}" for n, result in self.components.items() for text in result.warnings]
        return [*self.doubts, *own]

    @property
    def unmet(self) -> list[str]:
        """What misses the required pi: the system if there is one, or else any components."""
        pis = {name: result.pi for name, result in self.components.items()}
        judged = {"the system": self.system.pi} if self.system else pis
        limit = self.required_pi
        return [name for name, pi in judged.items() if limit is not None and pi.upper > limit]

    def verdict(self) -> str | None:
        if self.required_pi is None:
            return None
        goal = f"The requirement of pi at most {self.required_pi:g}"
        if unmet := self.unmet:
            more = f" and {len(unmet) - 5} more" if len(unmet) > 5 else ""
            names = ", ".join(unmet[:5]) + more
            return f"{goal} is not met: the upper bound exceeds it for {names}."
        judged = self.system.components if self.system else self.components
        if any("pi" in self.components[name].extrapolated for name in judged):
            return f"{goal} is met, but only by a bound that is extrapolated beyond the data."
        return f"{goal} is met by the upper bound."

    def worst_first(self) -> list[str]:
        pis = {name: result.pi for name, result in self.components.items()}
        return sorted(pis, key=lambda name: (-pis[name].estimate, -pis[name].upper))

    def finding(self) -> list[str]:
        """The result in plain words, with the most important sentence first."""
        level = percent(self.settings.conf_level)
        sentences = [verdict] if (verdict := self.verdict()) else []
        if self.system:
            sentences.append(f"The system {_chance(self.system.pi, level)}.")
            if (top := self.system.ranking[0]).sensitivity > 0:
                sentences.append(f"Shifting the margin of {top.name} changes that the most.")
        name = self.worst_first()[0]
        result = self.components[name]
        count = len(self.components)
        lead = (
            f"Of the {count} components, {name} is the likeliest to fail. It" if count > 1 else name
        )
        basis = (
            "extrapolated beyond the data"
            if "pi" in result.extrapolated
            else result.describe_data()
        )
        sentences.append(f"{lead} {_chance(result.pi, level)} ({basis}).")
        rate, size = percent(result.phi), number(abs(result.mtf.estimate), 3)
        sentences.append(
            f"Its margin must improve by about {size} to bring failures down to {rate}."
            if result.mtf.estimate < 0
            else f"Its margin could worsen by about {size} before failures reach {rate}."
        )
        return sentences

    def legend(self) -> str:
        return (
            f"{self.margin} pi is the probability of failing. MTF is the shift of the margin at "
            f"which {percent(self.settings.phi)} would fail; if it is negative, more fail now. "
            "MS is the rise in pi per unit of shift."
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


def metric_rows(result: Analysis) -> list[tuple[str, str, str, str]]:
    estimates = {symbol: getattr(result, name) for name, symbol in SYMBOLS.items()}
    return [(symbol, figures(e)[0], interval(e), e.method) for symbol, e in estimates.items()]


def ranking_rows(system: SystemAnalysis) -> list[tuple[str, ...]]:
    return [
        (row.name, *(number(x, 3) for x in (row.sensitivity, row.ms.estimate, row.birnbaum)))
        for row in system.ranking
    ]


RANKING_COLUMNS = ("Component", "System pi per unit shift", "MS", "Birnbaum importance")


def show(review: Review) -> None:
    columns = ("", "Estimate", f"{percent(review.settings.conf_level)} interval", "Method")
    for name, result in review.components.items():
        terminal.heading(f"{name}: {result.describe_data()}")
        terminal.table(columns, metric_rows(result))
        terminal.say("")
    if system := review.system:
        terminal.heading(f"System: {system.diagram}")
        terminal.table(
            columns, [("pi", figures(system.pi)[0], interval(system.pi), system.pi.method)]
        )
        terminal.say("")
        terminal.table(RANKING_COLUMNS, ranking_rows(system))
        terminal.say("", system.assumption)
    terminal.say(review.legend())
    terminal.bullets("Notes", review.notes)
    terminal.bullets("Warnings", review.warnings)
    if verdict := review.verdict():
        terminal.say("", verdict)


def as_json(review: Review) -> dict[str, Any]:
    shown = "n", *SYMBOLS, "failures", "missing", "n_threshold", "tail", "extrapolated", "warnings"
    settings, system = review.settings, review.system
    content: dict[str, Any] = {
        "components": {
            name: {key: getattr(result, key) for key in shown}
            for name, result in review.components.items()
        },
        "warnings": review.warnings,
        "notes": review.notes,
        "skipped": review.skipped,
        "settings": {key: getattr(settings, key) for key in ("method", "phi", "conf_level")},
    }
    if system:
        keys = "diagram", "pi", "ranking", "assumption"
        content["system"] = {key: getattr(system, key) for key in keys}
    if review.required_pi is not None:
        content["requirement"] = {"pi": review.required_pi, "met": not review.unmet}
    return content
