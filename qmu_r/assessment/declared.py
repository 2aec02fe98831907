"""The columns that describe each row, such as its lot: those declared, and those that look so."""

import re
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qmu_r.analysis.margins.terms import StatedTerm, parse, readings_of
from qmu_r.assessment.spec import ComponentSpec
from qmu_r.checks import Floats
from qmu_r.display import counted
from qmu_r.files import outcomes
from qmu_r.files.names import find_name, listed, matching
from qmu_r.files.rows import having
from qmu_r.files.table import Table

if TYPE_CHECKING:
    import pandas as pd


def _named(words: str) -> re.Pattern[str]:
    """One of ``words``, alone or with such as "id" or a unit beside it."""
    return re.compile(rf"(?:.*[^a-z])?(?:{words})(?:[^a-z].*|id|no|nr|number)?", re.IGNORECASE)


_CENSORING = (
    "which readings are censored",
    "--censored NAME if 1 marks a test that was stopped, or --event NAME if 1 marks a failure",
)
_COUNTS = "how many units each row stands for", "--counts NAME"
_LOOKALIKES = {
    _CENSORING: _named(
        r"status|cens(?:or(?:ed|ing)?)?|event|run.?outs?|suspen(?:ded|sions?)|failed"
    ),
    _COUNTS: _named("quantity|qty|counts?|freq(?:uency)?|^n$"),
    ("each unit's lot", "--lot NAME"): _named(
        "lots?|batch(?:es)?|heat(?=.?(?:id|n[or]))|melt(?=$)"
    ),
    ("each unit's age", "--covariate NAME"): _named("age"),
}
_FAILS = _named("event|fail(?:ed|ures?)?|broken?|fractured?|dead|observed")
_STOPS = _named(r"cens(?:or(?:ed|ing)?)?|run.?outs?|suspen(?:ded|sions?)|surviv[a-z]*")
_MOST_STATES = 3  # Exact, and censored on either side.


@dataclass(frozen=True)
class Declared:
    """The column that each option names, if any. The ``covariates`` are terms of columns.

    The ``event`` may be written as COLUMN=VALUE. That value is then the failure.
    """

    lot: str | None = None
    censored: str | None = None
    event: str | None = None
    counts: str | None = None
    covariates: tuple[str, ...] = ()
    upper_end: str | None = None

    def __post_init__(self) -> None:
        if self.censored is not None and self.event is not None:
            raise ValueError("give --censored or --event, not both: each is the other's opposite")
        if self.upper_end is not None and (self.censored, self.event) != (None, None):
            raise ValueError(
                "with --upper-end, an empty cell is a run-out: drop --censored or --event"
            )

    @classmethod
    def of(cls, spec: ComponentSpec) -> "Declared":
        terms = tuple(spec.covariate)
        return cls(spec.lot, spec.censored, spec.event, spec.counts, terms, spec.upper_end)

    @property
    def events(self) -> list[tuple[str, str | None]]:
        """Each way to read the event as a column and any value. The first has no value."""
        text = self.event or ""
        splits = [(text[: x.start()], text[x.end() :]) for x in re.finditer("=", text)]
        return [(text, None), *splits] if self.event is not None else []

    def _column(self, table: Table, option: str) -> tuple[str, str | None]:
        """The option's column, and for the event any value that marks a failure."""
        readings = self.events if option == "event" else [(self.given[option], None)]
        name, value = next((x for x in readings if matching(x[0], table.all_names)), readings[-1])
        return find_name(name, table.all_names), value

    @property
    def given(self) -> dict[str, str]:
        """By option, those that name one column."""
        names = {x.name: getattr(self, x.name) for x in fields(self)}
        return {option: name for option, name in names.items() if isinstance(name, str)}

    @property
    def labels(self) -> list[str]:
        """The columns of labels that must exist. An event with a value has several readings."""
        event = self.event if len(self.events) == 1 else None
        return [x for x in (self.lot, self.censored, event) if x is not None]

    @property
    def numbers(self) -> list[str]:
        in_terms = [each.column for text in self.covariates for each in readings_of(text)]
        return [*filter(None, (self.counts, self.upper_end)), *in_terms]

    def names(self, table: Table) -> list[str]:
        names = [self._column(table, option)[0] for option in self.given]
        return names + [term.column for term in self.terms(table)]

    def terms(self, table: Table) -> list[StatedTerm]:
        """The covariates' terms, each with the name that its column has in the table."""
        terms = []
        for text in self.covariates:
            term = parse(text, partial(matching, names=table.all_names), listed(table.all_names))
            if (name := table.numeric(term.column)) in table.censoring:
                raise ValueError(
                    f"{table.name}: --covariate cannot take the censored column {name!r}"
                )
            terms.append(replace(term, column=name))
        return terms

    def columns(self, table: Table) -> dict[str, "pd.Series"]:
        """The columns by their keywords of `analyze`. Each keeps its own name, for the plots."""
        import pandas as pd

        columns: dict[str, pd.Series] = {}
        for option in self.given:
            name, value = self._column(table, option)
            if value is not None:
                columns["censored"] = pd.Series(
                    1.0 - having(table, name, value)[0], table.frame.index
                )
            elif option == "event" and set(table.frame[name].dropna()) == {"1", "2"}:
                columns["censored"] = 2 - table.frame[name].astype(float)  # Surv's other coding.
            elif option in ("censored", "event"):
                failed = failures_in(table, name, yes_fails=option == "event")
                columns["censored"] = pd.Series(1 - failed, table.frame.index)
            elif name in table.censoring:
                raise ValueError(
                    f"{table.name}: {flag(option)} cannot take the censored column {name!r}"
                )
            else:
                columns[option] = table.frame[name if option == "lot" else table.numeric(name)]
        return columns

    def event_remarks(self, table: Table) -> tuple[list[str], list[str]]:
        """Return the notes and the warnings on how an event with a value has parted the rows."""
        name, value = self._column(table, "event") if self.event is not None else ("", None)
        if value is None:
            return [], []
        failed, warnings = having(table, name, value)
        note = (
            f"Took the {counted(int(failed.sum()), 'row')} where {name} is {value} as failures, "
            f"and the other {int((~failed).sum()):,} as run-outs."
        )
        if blank := int(table.frame[name].isna().sum()):
            warnings.append(
                f"Taken as run-outs, though they have no {name}: {counted(blank, 'row')}."
            )
        return [note], warnings

    def contradictions(self, table: Table, stop: bool) -> list[str]:
        """A warning, or with ``stop`` an error, if an option contradicts its column's name."""
        for option, other, opposite in (
            ("censored", "event", _FAILS),
            ("event", "censored", _STOPS),
        ):
            if option not in self.given:
                continue
            name, value = self._column(table, option)
            if value is None and opposite.fullmatch(name) and name not in table.outcomes:
                said = (
                    f"{flag(option)} takes a 1 in {name!r} as the opposite of what that name says. "
                    f"Give {flag(other)}, or rename the column"
                )
                if stop:
                    raise ValueError(f"{table.name}: {said}")
                return [f"{said}."]
        return []

    def lookalikes(
        self, table: Table, in_use: Collection[object], stop: bool, lacks: Collection[str] = ()
    ) -> list[str]:
        """Warnings of columns that look like these.

        With ``stop``, one that changes what a row means is an error. A flag that this command
        ``lacks`` is named as one of ``qmu-r analyze``.
        """
        is_declared = (
            (self.censored or self.event or self.upper_end or table.censoring),
            self.counts,
            self.lot,
            self.covariates,
        )
        messages = []
        for (kind, pattern), declared in zip(_LOOKALIKES.items(), is_declared, strict=True):
            if declared:
                continue
            for name in table.all_names:
                in_words = kind is _CENSORING and name in table.outcomes
                by_name = pattern.fullmatch(name) and _could_be(kind, table, name)
                if name in in_use or not (in_words or by_name):
                    continue
                said = f"column {name!r} looks like it says {kind[0]}. If so, give "
                option = (
                    "--event NAME; or if they are trials of their own, --pass-fail NAME"
                    if in_words
                    else kind[1]
                )
                said += f"qmu-r analyze {option}" if option.split()[0] in lacks else option
                said = said.replace(" NAME", f" {name}" if name.isidentifier() else " NAME")
                if stop and kind in (_CENSORING, _COUNTS):
                    raise ValueError(
                        f"{table.name}: the {said}. If not, choose the components with --column"
                    )
                messages.append(f"The {said}.")
        return messages


def flag(option: str) -> str:
    """A keyword as the command spells it."""
    return "--" + option.replace("_", "-")


def _could_be(kind: tuple[str, str], table: Table, name: str) -> bool:
    """Whether the column's values, if it was read, allow what its name suggests."""
    if kind is _COUNTS:
        values = table.glance(name)
        values = values[np.isfinite(values)]
        is_whole = ((values >= 0) & (values % 1 == 0)).all()
        is_numbering = values.size > 2 and (np.diff(values) == 1).all()
        is_a_frequency = name not in table.frame and name.lower().startswith("freq")
        return bool(is_whole and (values != 1).any() and not (is_numbering or is_a_frequency))
    if name not in table.frame:
        return True
    column = table.frame[name].dropna()
    if kind is _CENSORING:
        return 0 < column.nunique() <= _MOST_STATES
    return not column.empty


def failures_in(table: Table, name: str, yes_fails: bool) -> Floats:
    column = table.frame[name].astype(object)
    try:
        return outcomes.failures(name, column.where(column.notna(), None), yes_fails)
    except ValueError as error:
        raise ValueError(f"{table.name}: {error}") from None
