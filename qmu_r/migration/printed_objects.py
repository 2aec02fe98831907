"""Compares an object that R prints, such as a fit, with the one that Python prints or holds."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from qmu_r.migration.causes import likely_cause
from qmu_r.migration.choice import Choice
from qmu_r.migration.differences import Walk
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
    walk: Walk = field(default_factory=lambda: Walk(0))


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

    def compared(self, theirs: Printed, ours: Twin) -> Twin:
        walk = self.choice.walk(theirs.site.mentions if theirs.site else (), theirs.site)
        walk.compare(ours.value, theirs.value)
        return replace(ours, walk=walk)

    def agrees(self, twin: Twin) -> bool:
        is_match = twin.walk.is_match and twin.walk.cells > 0
        return is_match and self.literals.first_in(twin.value) is None

    def among_printed(self, theirs: Printed) -> Twin | None:
        """The first value that Python prints which agrees, and is not another's twin already."""
        twin = next((x for x in self._near(theirs, self._printed) if self.agrees(x)), None)
        if twin:
            self.taken.add(twin.number)
        return twin

    def among_held(self, theirs: Printed) -> Twin | None:
        return next((x for x in self._near(theirs, self._held) if self.agrees(x)), None)

    def rival(self, theirs: Printed) -> Twin | None:
        """A printed object of the same kind that differs, and is no other's twin."""
        fields = _field_names(theirs.value)
        for ours in self.printed.values() if fields else ():
            own = _field_names(ours.value)
            if ours.number not in self.taken and 2 * len(own & fields) > len(own):
                twin = self.compared(theirs, ours)
                if twin.walk.differences:
                    self.taken.add(twin.number)
                    return twin
        return None

    def _near(self, theirs: Printed, index: ValueIndex[Twin]) -> Iterator[Twin]:
        site = theirs.site
        tolerance = self.choice.tolerance(site.mentions if site else (), site)
        for ours in index.near(theirs.value, tolerance):
            if ours.number not in self.taken and _is_of_its_kind(ours.value, theirs.value):
                yield self.compared(theirs, ours)


def _is_of_its_kind(python: Value, r: Value) -> bool:
    """A bare array may be a fit's coefficients, but is not the fit that R prints."""
    return not (isinstance(r, Items) and r.is_result) or isinstance(python, Items)


def _field_names(value: Value) -> set[str]:
    names = value.names or () if isinstance(value, Items) else ()
    return {name.replace(".", "_") for name in names}


def is_object(each: Printed) -> bool:
    return isinstance(each.value, Items) and numbers_in(each.value).size > 0


def is_fit(each: Printed) -> bool:
    return isinstance(each.value, Items) and each.value.is_result


def pairing_with(theirs: Printed, twin: Twin) -> Pairing:
    name = theirs.site.code if theirs.site else "printed"
    how = "print" if twin.number else "variable"
    return pairing_of(
        twin.walk, (name, twin.name), True, theirs.site, how, lambda x: likely_cause(x, {})
    )
