"""Pairs the values of R's top-level variables with Python's: by name, or else by value."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qmu_r.migration import pasted
from qmu_r.migration.causes import MOST_EXPLAINED, likely_cause
from qmu_r.migration.choice import Choice, Tolerance
from qmu_r.migration.differences import Walk, element_name
from qmu_r.migration.findings import RComparison, pairing_of, unmatched_at
from qmu_r.migration.names import NameIndex, is_named_after, paired_names
from qmu_r.migration.pasted import Literals
from qmu_r.migration.value_index import ValueIndex
from qmu_r.migration.values import Items, Opaque, Value, Vector
from qmu_r.migration.workspaces import Assigned, Workspace
from qmu_r.rbase.spelling import python_name

_GLANCE = 20  # So many leading cells are compared before a whole long vector is.


def compare_variables(
    r: Workspace, python: Workspace, choice: Choice, literals: Literals, found: RComparison
) -> dict[Assigned, Walk]:
    """Fill in ``found``, and return R's values that agree, each with what was compared of it."""
    matcher = _Matcher(r, python, choice, literals)
    matcher.by_name()
    if matcher.is_proof and not choice.is_strict:
        matcher.by_value()
    matcher.last_resort()
    return matcher.report(found)


def _is_result(each: Assigned) -> bool:
    """Whether nothing read this value, so that the script must have made it for its own sake."""
    if each.is_read or each.is_counter or isinstance(each.value, Opaque):
        return False
    return each.is_final or not _is_placeholder(each.value)


def _is_placeholder(value: Value) -> bool:
    if isinstance(value, Vector):
        return value.cells.size == 0 or (not value.is_text and bool(np.isnan(value.cells).all()))
    return value is None or (isinstance(value, Items) and not value.values)


class _Matcher:
    def __init__(self, r: Workspace, python: Workspace, choice: Choice, literals: Literals) -> None:
        self.r, self.python, self.choice, self.literals = r, python, choice, literals
        # Only two scripts can be held to account for all of R's results.
        self.is_proof = r.is_script and python.is_script
        values = _unpacked(r, python) if r.is_one_value else r.values
        self.theirs = [each for each in values if self.is_proof or each.is_final]
        self.ours: dict[str, list[Assigned]] = defaultdict(list)
        for each in python.values:
            if self.is_proof or each.is_final:
                self.ours[each.name].append(each)
        results = [each.name for each in self.theirs if self.is_proof and _is_result(each)]
        r_names = {each.name: None for each in self.theirs}
        self.names = paired_names(r_names, self.ours, () if choice.is_strict else results)
        # Then a value that Python lacks is not missed, but one that cannot be compared is.
        self.is_chosen_by_name = choice.only is not None or not python.is_script
        self.result_names = NameIndex(results)
        self.pairs: dict[Assigned, tuple[Assigned, Walk, str]] = {}
        self.taken: set[Assigned] = set()
        self.from_zero: set[Assigned] = set()  # Positions that Python counts from 0.
        self.doubts: dict[Assigned, str] = {}
        self.chosen = [each for each in self.theirs if self._excuse(each) is None]

    def _namesakes(self, each: Assigned) -> list[Assigned]:
        return self.ours[self.names[each.name]] if each.name in self.names else []

    def _excuse(self, each: Assigned) -> str | None:
        """Why this value of R's is not compared, if it is not."""
        final = next((x for x in self._namesakes(each)[-1:] if x.is_final), None)
        if not self.choice.takes(each.name, each.site):
            return "left out"
        if isinstance(each.value, Opaque) and not (
            each.is_final and final and not isinstance(final.value, Opaque)
        ):
            return "not data"
        is_counter = each.is_counter or (final and final.is_counter and not _is_result(each))
        if is_counter and self.python.is_script and not self.choice.only:
            # A saved workspace does not say which of its variables were counters.
            is_own = self.is_proof or (final and _is_one_below(final.value, each.value))
            return "a loop's counter" if is_own else None
        return None

    def _tolerance(self, theirs: Assigned) -> Tolerance:
        return self.choice.tolerance([theirs.name], theirs.site)

    def _walk(self, ours: Assigned, theirs: Assigned) -> Walk:
        walk = self.choice.walk([theirs.name], theirs.site)
        walk.compare(ours.value, theirs.value)
        is_position = theirs.is_position and theirs.is_read
        if walk.differences and is_position and isinstance(theirs.value, Vector):
            from_zero = replace(theirs.value, cells=theirs.value.cells - 1)
            shifted = self._walk(ours, replace(theirs, value=from_zero, is_position=False))
            if not shifted.differences:  # What R prints of it is still Python's to print.
                self.from_zero.add(theirs)
                return shifted
        return walk

    def _pair(self, theirs: Assigned, ours: Assigned, how: str, *, if_equal: bool) -> bool:
        if if_equal and not self._may_agree(ours, theirs):
            return False
        walk = self._walk(ours, theirs)
        if if_equal and not walk.is_match:
            return False
        self.pairs[theirs] = ours, walk, how
        self.taken.add(ours)
        return True

    def _may_agree(self, ours: Assigned, theirs: Assigned) -> bool:
        """A quick look, which keeps the search among many long vectors linear."""
        sides = ours.value, theirs.value
        if not all(isinstance(x, Vector) and x.cells.ndim == 1 and not x.names for x in sides):
            return True
        starts = [
            replace(each, value=replace(each.value, cells=each.value.cells[:_GLANCE]))
            for each in (ours, theirs)
            if isinstance(each.value, Vector)
        ]
        return not self._walk(*starts).differences

    def by_name(self) -> None:
        """The final values of a name go together, and the earlier ones that agree, in order."""
        by_name: dict[str, list[Assigned]] = defaultdict(list)
        for each in self.chosen:
            by_name[each.name].append(each)
        for theirs in by_name.values():
            ours = self._namesakes(theirs[0])
            earlier = [each for each in theirs if not each.is_final]
            # If Python has fewer values under this name, its last may be an earlier one of R's.
            has_fewer = len(ours) < sum(_is_result(each) or each.is_final for each in theirs)
            is_last_free = has_fewer or not theirs[-1].is_final
            if theirs[-1].is_final and ours and ours[-1].is_final:
                is_paired = self._pair(theirs[-1], ours[-1], "name", if_equal=has_fewer)
                is_last_free = not is_paired
            free = [each for each in ours if is_last_free or not each.is_final]
            waiting, start = ValueIndex((x, x[1].value) for x in enumerate(free)), 0
            for each in earlier:
                for at, candidate in waiting.near(each.value, self._tolerance(each)):
                    if at >= start and self._pair(each, candidate, "name", if_equal=True):
                        start = at + 1
                        break
            if theirs[-1].is_final and ours and ours[-1].is_final and ours[-1] not in self.taken:
                self._pair(theirs[-1], ours[-1], "name", if_equal=False)

    def by_value(self) -> None:
        """What is left of R's goes with an equal value under a name that R does not have."""
        paired = {*self.names.values()}
        strangers = [x for name, all_ in self.ours.items() if name not in paired for x in all_]
        strangers = [x for each in strangers if not each.is_counter for x in with_fields(each)]
        by_value = ValueIndex((each, each.value) for each in strangers)
        by_name = NameIndex(each.name for each in strangers)
        for theirs in sorted(self.chosen, key=_is_result, reverse=True):
            if theirs in self.pairs or _is_placeholder(theirs.value):
                continue
            named = [strangers[at] for at in by_name.named_after(theirs.name)]
            near = by_value.near(theirs.value, self._tolerance(theirs))
            for ours in dict.fromkeys([*named, *near]):
                if ours not in self.taken and self._pair(theirs, ours, "value", if_equal=True):
                    if (doubt := self._doubt(ours, theirs)) is None:
                        break
                    self.doubts[theirs] = f"Python's {ours.name}, which has that value, {doubt}"
                    self.taken.remove(self.pairs.pop(theirs)[0])
                elif is_named_after(ours.name, theirs.name):
                    self.doubts[theirs] = f"Python's {ours.name} has another{_number(ours.value)}"

    def _doubt(self, ours: Assigned, theirs: Assigned) -> str | None:
        """Why the same value under another name is no evidence, if it is none."""
        if is_named_after(ours.name, theirs.name):
            return None
        if other := self.result_names.first_within(ours.name):
            return f"is named after {other}"
        value = theirs.value
        if isinstance(value, Vector) and value.cells.size == 1 and value.cells.dtype == float:
            number = value.cells.item()
            if float(f"{number:.1g}") == number:
                return "may agree in its one digit by chance; give it R's name"
        return None

    def last_resort(self) -> None:
        """An earlier result that is still alone differs from an unpaired value of its name."""
        free = {name: iter(versions) for name, versions in self.ours.items()}
        for theirs in (x for x in self.chosen if x not in self.pairs and _is_result(x)):
            versions = free.get(self.names.get(theirs.name, ""), ())
            if ours := next((x for x in versions if x not in self.taken), None):
                self._pair(theirs, ours, "name", if_equal=False)

    def _why_no_evidence(self, ours: Assigned, walk: Walk) -> str | None:
        """Why a pair without a difference still shows nothing, if that is so."""
        if walk.differences or not self.is_proof:
            return None
        if walk.lacking:
            fields = ", ".join(element_name("", path).lstrip("$") for path in walk.lacking)
            return f"Python's {ours.name} lacks its {fields}"
        if (number := self.literals.first_in(ours.value)) is not None:
            return f"the {number:.15g} in Python's {ours.name} {pasted.REASON}"
        return None

    def _is_owed(self, theirs: Assigned) -> bool:
        """Whether Python must have a twin of this value."""
        is_variable = self.choice.is_strict and theirs.is_final and theirs.site is not None
        return self.is_proof and (is_variable or _is_result(theirs))

    def report(self, found: RComparison) -> dict[Assigned, Walk]:
        agreed, known = {}, {each.name: each.value for each in self.theirs if each.is_final}
        order = {each: at for at, each in enumerate(self.python.values)}
        values, faults = self.theirs, 0
        if not self.r.is_script:  # A file's variables have no order of their own.
            values = sorted(values, key=lambda x: [order[each] for each in self._namesakes(x)])
        for theirs in values:
            is_result = self._is_owed(theirs) if self.is_proof and not self.choice.only else True
            suffix = "" if theirs.is_final or not theirs.site else f" (line {theirs.site.lines[0]})"
            name = self.names.get(theirs.name, python_name(theirs.name)) + suffix
            ours, walk, how = self.pairs.get(theirs, (None, Walk(0), ""))
            is_empty = not walk.cells and not walk.differences and bool(walk.passed_over)
            doubt = self._why_no_evidence(ours, walk) if ours else None
            for path in walk.left_out:
                found.not_compared[element_name(theirs.name, path)] = "left out"
            if ours and doubt and (_is_result(theirs) or (walk.lacking and self._is_owed(theirs))):
                found.unmatched.append(unmatched_at(theirs.site, _leaving(theirs), doubt))
            elif ours and not is_empty:
                names = theirs.name + suffix, ours.name
                faults += bool(walk.differences)
                explain = partial(
                    likely_cause, r_variables=known if faults <= MOST_EXPLAINED else {}
                )
                pairing = pairing_of(walk, names, is_result, theirs.site, how, explain)
                key = ours.name + suffix
                while key in found.variables:  # One line may assign a name several times.
                    key += "'"
                found.variables[key] = pairing
                if pairing.ok and not doubt and theirs not in self.from_zero:
                    agreed[theirs] = walk
            elif excuse := self._excuse(theirs):
                if theirs.is_final or _is_result(theirs):
                    found.not_compared[name] = excuse
            elif ours if self.is_chosen_by_name else self._is_owed(theirs):
                searched = "name" if self.choice.is_strict else "name or value"
                reason = self.doubts.get(theirs, f"Python has no variable of that {searched}")
                if ours:
                    reason = f"Python's {ours.name} has no part that can be compared with it"
                found.unmatched.append(unmatched_at(theirs.site, _leaving(theirs), reason))
            elif ours:
                found.not_compared[name] = "no part in common"
            elif theirs.is_final or _is_result(theirs):
                found.only_in_r.append(theirs.name + suffix)
        used = {*self.names.values(), *(re.split(r"\[", each.name)[0] for each in self.taken)}
        found.only_in_python.extend(
            name
            for name, value in self.python.variables.items()
            if name not in used and self.choice.takes(name) and not isinstance(value, Opaque)
        )
        return agreed


def with_fields(each: Assigned) -> Iterator[Assigned]:
    """A value, and the fields of a dict or an object, where Python's users gather results."""
    yield each
    if isinstance(each.value, Items) and each.value.names and each.value.rows is None:
        for name, part in zip(each.value.names, each.value.values, strict=True):
            yield replace(each, name=f"{each.name}[{name!r}]", value=part)


def _leaving(each: Assigned) -> str:
    verb = "leaves a result in" if _is_result(each) else "has the variable"
    return f"{verb} {each.name}{_number(each.value)}"


def _number(value: Value) -> str:
    """A single number in brackets, to follow its name."""
    is_one = isinstance(value, Vector) and value.cells.shape == (1,) and value.cells.dtype == float
    return f" ({value.cells.item():.10g})" if isinstance(value, Vector) and is_one else ""


def _is_one_below(python: Value, r: Value) -> bool:
    if not (isinstance(python, Vector) and isinstance(r, Vector)) or python.is_text or r.is_text:
        return False
    return python.cells.size == r.cells.size == 1 and python.cells.item() + 1 == r.cells.item()


def _unpacked(r: Workspace, python: Workspace) -> list[Assigned]:
    """An .rds file's one value has no name, so Python's names say what it is."""
    (whole,) = r.values
    names = [name for name, each in python.variables.items() if not isinstance(each, Opaque)]
    if python_name(whole.name) in names:
        return [whole]
    parts = {}
    if isinstance(whole.value, Items) and whole.value.names:
        parts = dict(zip(whole.value.names, whole.value.values, strict=True))
    if len(names) == 1 and not paired_names(parts, python.variables, ()):
        return [replace(whole, name=names[0])]
    return [Assigned(name, value) for name, value in parts.items()] or [whole]
