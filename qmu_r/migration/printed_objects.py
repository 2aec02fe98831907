"""Compares an object that R prints, such as a fit, with the one that Python prints or holds."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from qmu_r.migration.causes import likely_cause
from qmu_r.migration.choice import Choice
from qmu_r.migration.differences import ValueComparison
from qmu_r.migration.findings import Pairing, pairing_of
from qmu_r.migration.pasted import Literals
from qmu_r.migration.value_index import ValueIndex
from qmu_r.migration.values import Items, Value, numbers_in
from qmu_r.migration.variables import with_fields
from qmu_r.migration.workspaces import Printed, Workspace


@dataclass(frozen=True)
class Twin:
    """A value of Python's, and how it compared. ``number`` is 0 unless Python printed it."""

    name: str
    number: int
    value: Value
    comparison: ValueComparison = field(default_factory=lambda: ValueComparison(0))


class Twins:
    """Python's printed values and its variables, among which R's printed values are looked for."""

    def __init__(self, python: Workspace, choice: Choice, literals: Literals) -> None:
        self.choice, self.literals = choice, literals
        self.printed = {x.number: Twin("printed", x.number, x.value) for x in python.printed}
        self.printed.pop(0, None)
        held = [Twin("a fit's summary", 0, x.value) for x in python.printed if not x.number]
        held += [Twin(x.name, 0, x.value) for each in python.values for x in with_fields(each)]
        self._printed = ValueIndex((each, each.value) for each in self.printed.values())
        self._held = ValueIndex((each, each.value) for each in held)
        self.taken: set[int] = set()

    def compared(self, in_r: Printed, in_python: Twin) -> Twin:
        comparison = self.choice.new_comparison(in_r.site.mentions if in_r.site else (), in_r.site)
        comparison.compare(in_python.value, in_r.value)
        return replace(in_python, comparison=comparison)

    def agrees(self, twin: Twin) -> bool:
        is_match = twin.comparison.is_match and twin.comparison.cells > 0
        return is_match and self.literals.first_in(twin.value) is None

    def among_printed(self, in_r: Printed) -> Twin | None:
        """Take the first value that Python prints which agrees and is not already paired."""
        twin = next((x for x in self._near(in_r, self._printed) if self.agrees(x)), None)
        if twin:
            self.taken.add(twin.number)
        return twin

    def among_held(self, in_r: Printed) -> Twin | None:
        """Return the first value that Python holds which agrees, or None."""
        return next((x for x in self._near(in_r, self._held) if self.agrees(x)), None)

    def rival(self, in_r: Printed) -> Twin | None:
        """Take an unpaired object of the same kind that Python prints, and that differs."""
        fields = _field_names(in_r.value)
        for in_python in self.printed.values() if fields else ():
            own = _field_names(in_python.value)
            if in_python.number not in self.taken and 2 * len(own & fields) > len(own):
                twin = self.compared(in_r, in_python)
                if twin.comparison.differences:
                    self.taken.add(twin.number)
                    return twin
        return None

    def _near(self, in_r: Printed, index: ValueIndex[Twin]) -> Iterator[Twin]:
        site = in_r.site
        tolerance = self.choice.tolerance(site.mentions if site else (), site)
        for in_python in index.near(in_r.value, tolerance):
            if in_python.number not in self.taken and _is_of_its_kind(in_python.value, in_r.value):
                yield self.compared(in_r, in_python)


def _is_of_its_kind(python: Value, r: Value) -> bool:
    """Whether Python's value can stand for the one that R prints.

    A bare array may hold a fit's coefficients, but it is not the fit.
    """
    return not (isinstance(r, Items) and r.is_result) or isinstance(python, Items)


def _field_names(value: Value) -> set[str]:
    names = value.names or () if isinstance(value, Items) else ()
    return {name.replace(".", "_") for name in names}


def is_object(each: Printed) -> bool:
    return isinstance(each.value, Items) and numbers_in(each.value).size > 0


def is_fit(each: Printed) -> bool:
    return isinstance(each.value, Items) and each.value.is_result


def pairing_with(in_r: Printed, twin: Twin) -> Pairing:
    name = in_r.site.code if in_r.site else "printed"
    how = "print" if twin.number else "variable"
    return pairing_of(
        twin.comparison, (name, twin.name), True, in_r.site, how, lambda x: likely_cause(x, {})
    )
