"""Lists what a comparison did not check, so that no "Pass" is reported without its limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qmu_r.migration.choice import Choice
from qmu_r.migration.findings import Pairing, RComparison
from qmu_r.migration.workspaces import Unrun, Workspace

_MOST_NAMED = 4  # The sentence names this many of each kind. The JSON and the page have them all.


@dataclass(frozen=True)
class NotChecked:
    """The fields of the JSON's ``not_checked``.

    Attributes
    ----------
    fewest_digits
        The fewest significant digits to which any result was compared.
    wording
        Whether printed words went unchecked, but for those that the data chose.
    variables, fields
        R's variables and fields that have no counterpart in Python.
    plots
        The lines of R that plot.
    never_ran
        R's code that never ran, each with its first and last line.
    other
        Anything else, in words.
    """

    fewest_digits: int | None
    wording: bool
    variables: list[str]
    fields: list[str]
    plots: list[int]
    never_ran: list[dict[str, int | str]]
    other: list[str]

    def items(self, most: int | None = None) -> list[str]:
        """Describe each kind of thing that was not checked, with up to ``most`` names of each."""
        never_ran = [f"{_span(each)} (`{each['code']}`)" for each in self.never_ran]
        kinds: dict[str, Sequence[object]] = {
            "R's variables without a twin": self.variables,
            "R's fields without a twin": self.fields,
            "plots": [f"line {line}" for line in self.plots],
            "R that never ran": never_ran,
        }
        phrases = ["wording"] if self.wording else []
        phrases += [f"{title} ({_listed(names, most)})" for title, names in kinds.items() if names]
        return phrases + self.other

    def sentences(self) -> str:
        digits = self.fewest_digits
        phrases = (
            [f"Compared to {digits} digit{'' if digits == 1 else 's'} or more."] if digits else []
        )
        return " ".join(
            [*phrases, f"Not checked: {'; '.join(self.items(_MOST_NAMED)) or 'nothing'}."]
        )


def _span(unrun: dict[str, int | str]) -> str:
    first, last = unrun["line"], unrun["last_line"]
    return f"line {first}" if first == last else f"lines {first}-{last}"


def _listed(names: Sequence[object], most: int | None) -> str:
    rest = len(names[most:]) if most else 0
    return ", ".join(map(str, names[:most])) + (f" and {rest:,} more" if rest else "")


def not_checked(found: RComparison, r: Workspace, python: Workspace, choice: Choice) -> NotChecked:
    results = [each for each in found.pairings if each.results and each.values]
    uncompared = [x for x, reason in found.not_compared.items() if reason == "no part in common"]
    return NotChecked(
        min(filter(None, (_digits(each, choice) for each in results)), default=None),
        wording=not choice.is_strict or not r.is_script,
        variables=[*found.only_in_r, *uncompared],
        fields=[*dict.fromkeys(part for each in found.pairings for part in each.passed_over)],
        plots=r.passed_over.get("plots", []),
        never_ran=[
            {"line": each.lines.start, "last_line": each.lines[-1], "code": each.code.strip()}
            for each in _outermost(r.unrun)
        ],
        other=[*_others(found, r, python, choice)],
    )


def _digits(pairing: Pairing, choice: Choice) -> int | None:
    """Return the digits to which a pairing was compared, as rounding and rtol limit them."""
    names = [pairing.r_name.partition(" (")[0], *(pairing._site.mentions if pairing._site else ())]
    rtol = choice.tolerance(names, pairing._site).rtol
    of_tolerance = max(1, math.floor(1e-9 - math.log10(rtol))) if rtol else None
    return min(filter(None, (pairing.digits, of_tolerance)), default=None)


def _outermost(unrun: list[Unrun]) -> Iterator[Unrun]:
    """Yield the code that never ran, leaving out the parts that lie within other such code."""
    last = 0
    for each in sorted(unrun, key=lambda each: (each.lines.start, -each.lines.stop)):
        if each.lines and each.lines[-1] > last:
            last = each.lines[-1]
            yield each


def _others(found: RComparison, r: Workspace, python: Workspace, choice: Choice) -> Iterator[str]:
    if not r.is_script:
        yield "what R's script printed and wrote"
    if not r.follows_functions:
        yield "which branches ran within R's functions"
    if r.ran_programs or python.ran_programs:
        yield "what other programs did outside the scripts' folders"
    if r.warnings and not choice.is_strict:
        yield "R's own warnings"
    for count, reason in found.not_compared.items():
        if reason == "printed by Python alone":
            yield f"{count} that Python alone prints"
    if lines := found.printed_by_python_alone:
        quoted = [f'"{" ".join(line.split())[:40]}"' for line in lines]
        yield f"lines that Python alone prints ({_listed(quoted, 2)})"
    if changed := [*dict.fromkeys(x.name for x in r.changed_by_others + python.changed_by_others)]:
        yield f"files that another program changed meanwhile ({_listed(changed, _MOST_NAMED)})"
    if choice.is_strict and all(each.outcome == "no evidence" for each in found.trials):
        yield "other seeds and data"
