"""The validation record, in a terminal, as JSON and as a page."""

import base64
import platform
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from qmu_r.display import visible
from qmu_r.output import pictures, terminal
from qmu_r.output.pages import fill
from qmu_r.published.section import Check, CheckOutcome, Paper, Picture, Section, totals

WORDS = {
    CheckOutcome.AGREES: "agrees",
    CheckOutcome.EXPLAINED: "explained",
    CheckOutcome.NOT_REPRODUCIBLE: "not reproducible",
    CheckOutcome.MISMATCH: "MISMATCH",
}
_TOTAL_COLUMNS = ("Paper", "Agree", "Explained", "Not reproducible", "Mismatch")
_LIBRARIES = ("qmu-r", "numpy", "scipy", "statsmodels", "matplotlib")


def _now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")


@dataclass(frozen=True)
class ValidationRecord:
    papers: Sequence[Paper]
    command: str
    date: str = field(default_factory=_now)

    @property
    def totals(self) -> dict[str, int]:
        return totals(check for paper in self.papers for check in paper.checks)

    @property
    def versions(self) -> dict[str, str]:
        return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}

    def total_rows(self) -> list[list[str]]:
        rows = [
            [paper.name, *map(str, totals(paper.checks).values())]
            if paper.sections
            else [paper.name, "not run", "", "", ""]
            for paper in self.papers
        ]
        if len(rows) > 1:
            rows.append(["Total", *map(str, self.totals.values())])
        return rows

    def finding(self) -> list[str]:
        """The totals in words, and all that was left out."""
        agree, explained, unknown, wrong = self.totals.values()
        said = [
            f"Of {sum(self.totals.values())} printed figures and claims, {agree} agree. Explained "
            f"by a slip in the source: {explained}. Not reproducible, and so not validated: "
            f"{unknown}. Mismatches: {wrong}."
        ]
        if wrong:
            said.insert(0, "The validation fails: some figures that should agree do not.")
        return said + [f"Not run, of {x.name}: {part}" for x in self.papers for part in x.not_run]

    def provenance(self) -> list[tuple[str, str]]:
        facts = [
            ("Date", self.date),
            ("Platform", platform.platform()),
            ("Versions", ", ".join(f"{name} {x}" for name, x in self.versions.items())),
            ("Command", visible(self.command)),
        ]
        for paper in self.papers:
            if paper.seeds:
                seeds = "; ".join(f"{use}: {seed}" for use, seed in paper.seeds.items())
                reps = f". Replicates: {paper.reps:,}" if paper.reps else ""
                facts.append((f"Seeds of {paper.name}", seeds + reps))
        digests = {name: x for paper in self.papers for name, x in paper.checksums.items()}
        facts += [(f"SHA-256 of {visible(name)}", digest) for name, digest in digests.items()]
        return facts if digests else [*facts, ("Data", "No file was read.")]

    def as_json(self) -> dict[str, Any]:
        return {
            "date": self.date,
            "platform": platform.platform(),
            "versions": self.versions,
            "command": self.command,
            "totals": self.totals,
            "papers": [
                {
                    "name": paper.name,
                    "citation": paper.citation,
                    "run": bool(paper.sections),
                    "totals": totals(paper.checks),
                    **{key: getattr(paper, key) for key in ("not_run", "reps", "seeds")},
                    **{key: getattr(paper, key) for key in ("checksums", "sections")},
                    "figures": [picture.title for picture in paper.pictures],
                }
                for paper in self.papers
            ],
        }

    def show(self) -> None:
        for paper in self.papers:
            if paper.sections:
                terminal.heading(paper.citation)
                terminal.say("")
            for section in paper.sections:
                _show(section)
        terminal.heading("This run")
        terminal.say(*(f"{name}: {text}" for name, text in self.provenance()))
        if count := sum(len(paper.pictures) for paper in self.papers):
            terminal.say(f"The page of --html has {count} redrawn figures.")
        terminal.say("")
        terminal.heading("Totals")
        terminal.table(_TOTAL_COLUMNS, self.total_rows())
        terminal.say("", *self.finding())

    def page(self) -> str:
        return fill(
            "validation.html",
            record=self,
            total_columns=_TOTAL_COLUMNS,
            words=WORDS,
            totals=totals,
            grid=_grid,
            reasons=_reasons,
            image=_image,
        )


def _reasons(section: Section) -> dict[str, int]:
    """The number of each reason, in the order of their first use."""
    used = Counter(check.reason for check in section.checks if check.reason)
    return {reason: number for number, reason in enumerate(used, 1)}


def _grid(section: Section) -> tuple[list[str], dict[str, dict[str, Check]]]:
    """The columns, and each row's checks by column, as the paper lays them out."""
    rows: dict[str, dict[str, Check]] = {}
    for check in section.checks:
        rows.setdefault(check.label, {})[check.column] = check
    return [*dict.fromkeys(check.column for check in section.checks)], rows


def _show(section: Section) -> None:
    reasons = _reasons(section)
    has_figures = any(check.printed for check in section.checks)
    terminal.heading(section.title)
    terminal.table(
        ("Figure", "Printed", "Recomputed", "Outcome")
        if has_figures
        else ("Claim", "Found", "Outcome"),
        [
            (
                ": ".join(filter(None, [check.label, check.column])),
                *([check.printed] if has_figures else []),
                check.recomputed,
                WORDS[check.outcome] + (f" [{reasons[check.reason]}]" if check.reason else ""),
            )
            for check in section.checks
        ],
    )
    terminal.say(*(f"[{number}] {reason}" for reason, number in reasons.items()))
    terminal.say(f"Rule: {section.rule}", *section.notes)
    if section.rows:
        terminal.table(section.columns, section.rows)
    terminal.say("")


def _image(picture: Picture) -> str:
    svg = pictures.render(picture.draw, "svg", picture.size)
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
