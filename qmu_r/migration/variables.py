"""Pairs the values of R's top-level variables with Python's: by name, or else by value."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qmu_r.migration import pasted
from qmu_r.migration.causes import MOST_EXPLAINED, likely_cause
from qmu_r.migration.choice import Choice, MatchTolerance
from qmu_r.migration.differences import ValueComparison, element_name
from qmu_r.migration.findings import RComparison, pairing_of, unmatched_at
from qmu_r.migration.names import NameIndex, is_named_after, paired_names
from qmu_r.migration.pasted import Literals
from qmu_r.migration.value_index import ValueIndex
from qmu_r.migration.values import Items, Opaque, Value, Vector
from qmu_r.migration.workspaces import Assigned, Workspace
from qmu_r.rbase.spelling import python_name

_LEADING_CELLS = 20  # This many leading cells are compared before the whole of a long vector is.


def compare_variables(
    r: Workspace, python: Workspace, choice: Choice, literals: Literals, found: RComparison
) -> dict[Assigned, ValueComparison]:
    """Fill in ``found``, and return R's values that agree, each with what was compared of it."""
    matcher = _Matcher(r, python, choice, literals)
    matcher.by_name()
    if matcher.are_both_scripts and not choice.is_strict:
        matcher.by_value()
    matcher.by_name_despite_difference()
    return matcher.report(found)


def _is_result(each: Assigned) -> bool:
    """Whether nothing read this value, so that the script must have made it for its own sake."""
    if each.is_read or each.is_counter or isinstance(each.value, Opaque):
        return False
    return each.is_final or not _is_placeholder(each.value)


def _is_placeholder(value: Value) -> bool:
    """Whether the value is empty or all NA, as a variable is before it is filled."""
    if isinstance(value, Vector):
        return value.cells.size == 0 or (not value.is_text and bool(np.isnan(value.cells).all()))
    return value is None or (isinstance(value, Items) and not value.values)


class _Matcher:
    """Pairs R's values with Python's in up to three passes, and then reports on each."""

    def __init__(self, r: Workspace, python: Workspace, choice: Choice, literals: Literals) -> None:
        self.r, self.python, self.choice, self.literals = r, python, choice, literals
        # Python must account for all of R's results only if both sides are scripts.
        self.are_both_scripts = r.is_script and python.is_script
        values = _unpacked(r, python) if r.is_one_value else r.values
        self.in_r = [each for each in values if self.are_both_scripts or each.is_final]
        self.in_python: dict[str, list[Assigned]] = defaultdict(list)
        for each in python.values:
            if self.are_both_scripts or each.is_final:
                self.in_python[each.name].append(each)
        results = [each.name for each in self.in_r if self.are_both_scripts and _is_result(each)]
        r_names = {each.name: None for each in self.in_r}
        self.names = paired_names(r_names, self.in_python, () if choice.is_strict else results)
        # If the user names the values, one that Python lacks is no fault, but one that cannot be
        # compared is.
        self.is_chosen_by_name = choice.only is not None or not python.is_script
        self.result_names = NameIndex(results)
        self.pairs: dict[Assigned, tuple[Assigned, ValueComparison, str]] = {}
        self.taken: set[Assigned] = set()
        self.from_zero: set[Assigned] = set()  # Positions that Python counts from 0.
        self.objections: dict[Assigned, str] = {}
        self.chosen = [each for each in self.in_r if self._why_not_compared(each) is None]

    def _of_same_name(self, each: Assigned) -> list[Assigned]:
        return self.in_python[self.names[each.name]] if each.name in self.names else []

    def _why_not_compared(self, each: Assigned) -> str | None:
        """Return the reason that this value of R's is not compared, or None if it is compared."""
        same_name = self._of_same_name(each)
        final = same_name[-1] if same_name and same_name[-1].is_final else None
        if not self.choice.takes(each.name, each.site):
            return "left out"
        if isinstance(each.value, Opaque) and not (
            each.is_final and final and not isinstance(final.value, Opaque)
        ):
            return "not data"
        is_counter = each.is_counter or (final and final.is_counter and not _is_result(each))
        if is_counter and self.python.is_script and not self.choice.only:
            # A saved workspace does not say which of its variables were counters.
            is_own = self.are_both_scripts or (final and _is_one_below(final.value, each.value))
            return "a loop's counter" if is_own else None
        return None

    def _tolerance(self, in_r: Assigned) -> MatchTolerance:
        return self.choice.tolerance([in_r.name], in_r.site)

    def _compare(self, in_python: Assigned, in_r: Assigned) -> ValueComparison:
        """Compare two values. A position that R goes on to use may be one lower in Python."""
        comparison = self.choice.new_comparison([in_r.name], in_r.site)
        comparison.compare(in_python.value, in_r.value)
        is_position = in_r.is_position and in_r.is_read
        if comparison.differences and is_position and isinstance(in_r.value, Vector):
            from_zero = replace(in_r.value, cells=in_r.value.cells - 1)
            shifted = self._compare(in_python, replace(in_r, value=from_zero, is_position=False))
            # Python must still print the position as R does, wherever R prints it.
            if not shifted.differences:
                self.from_zero.add(in_r)
                return shifted
        return comparison

    def _pair(self, in_r: Assigned, in_python: Assigned, how: str, *, if_equal: bool) -> bool:
        """Pair two values, under ``if_equal`` only if they agree. Return whether it did so."""
        if if_equal and not self._may_agree(in_python, in_r):
            return False
        comparison = self._compare(in_python, in_r)
        if if_equal and not comparison.is_match:
            return False
        self.pairs[in_r] = in_python, comparison, how
        self.taken.add(in_python)
        return True

    def _may_agree(self, in_python: Assigned, in_r: Assigned) -> bool:
        """Whether the leading cells agree. This keeps a search among long vectors linear."""
        sides = in_python.value, in_r.value
        if not all(isinstance(x, Vector) and x.cells.ndim == 1 and not x.names for x in sides):
            return True
        starts = [
            replace(each, value=replace(each.value, cells=each.value.cells[:_LEADING_CELLS]))
            for each in (in_python, in_r)
            if isinstance(each.value, Vector)
        ]
        return not self._compare(*starts).differences

    def by_name(self) -> None:
        """Pair the final values of each name, and then, in order, the earlier ones that agree."""
        by_name: dict[str, list[Assigned]] = defaultdict(list)
        for each in self.chosen:
            by_name[each.name].append(each)
        for in_r in by_name.values():
            in_python = self._of_same_name(in_r[0])
            earlier = [each for each in in_r if not each.is_final]
            # If Python has fewer values under this name, its last may be an earlier one of R's.
            has_fewer = len(in_python) < sum(_is_result(each) or each.is_final for each in in_r)
            is_last_free = has_fewer or not in_r[-1].is_final
            if in_r[-1].is_final and in_python and in_python[-1].is_final:
                is_paired = self._pair(in_r[-1], in_python[-1], "name", if_equal=has_fewer)
                is_last_free = not is_paired
            free = [each for each in in_python if is_last_free or not each.is_final]
            waiting, start = ValueIndex((x, x[1].value) for x in enumerate(free)), 0
            for each in earlier:
                for at, candidate in waiting.near(each.value, self._tolerance(each)):
                    if at >= start and self._pair(each, candidate, "name", if_equal=True):
                        start = at + 1
                        break
            if (
                in_r[-1].is_final
                and in_python
                and in_python[-1].is_final
                and in_python[-1] not in self.taken
            ):
                self._pair(in_r[-1], in_python[-1], "name", if_equal=False)

    def by_value(self) -> None:
        """Pair each remaining value of R's with an equal one whose name R does not have."""
        paired = {*self.names.values()}
        unpaired = [x for name, all_ in self.in_python.items() if name not in paired for x in all_]
        unpaired = [x for each in unpaired if not each.is_counter for x in with_fields(each)]
        by_value = ValueIndex((each, each.value) for each in unpaired)
        by_name = NameIndex(each.name for each in unpaired)
        for in_r in sorted(self.chosen, key=_is_result, reverse=True):
            if in_r in self.pairs or _is_placeholder(in_r.value):
                continue
            named = [unpaired[at] for at in by_name.named_after(in_r.name)]
            near = by_value.near(in_r.value, self._tolerance(in_r))
            for in_python in dict.fromkeys([*named, *near]):
                if in_python not in self.taken and self._pair(
                    in_r, in_python, "value", if_equal=True
                ):
                    if (objection := self._objection(in_python, in_r)) is None:
                        break
                    self.objections[in_r] = (
                        f"Python's {in_python.name}, which has that value, {objection}"
                    )
                    self.taken.remove(self.pairs.pop(in_r)[0])
                elif is_named_after(in_python.name, in_r.name):
                    self.objections[in_r] = (
                        f"Python's {in_python.name} has another{_number(in_python.value)}"
                    )

    def _objection(self, in_python: Assigned, in_r: Assigned) -> str | None:
        """Return the reason that an equal value under another name is no evidence, or None."""
        if is_named_after(in_python.name, in_r.name):
            return None
        if other := self.result_names.first_within(in_python.name):
            return f"is named after {other}"
        value = in_r.value
        if isinstance(value, Vector) and value.cells.size == 1 and value.cells.dtype == float:
            number = value.cells.item()
            if float(f"{number:.1g}") == number:
                return "may agree in its one digit by chance; give it R's name"
        return None

    def by_name_despite_difference(self) -> None:
        """Pair each remaining result with an unpaired value of its name, although they differ."""
        free = {name: iter(versions) for name, versions in self.in_python.items()}
        for in_r in (x for x in self.chosen if x not in self.pairs and _is_result(x)):
            versions = free.get(self.names.get(in_r.name, ""), ())
            if in_python := next((x for x in versions if x not in self.taken), None):
                self._pair(in_r, in_python, "name", if_equal=False)

    def _why_no_evidence(self, in_python: Assigned, comparison: ValueComparison) -> str | None:
        """Return the reason that a pair without a difference still shows nothing, or None."""
        if comparison.differences or not self.are_both_scripts:
            return None
        if comparison.lacking:
            fields = ", ".join(element_name("", path).lstrip("$") for path in comparison.lacking)
            return f"Python's {in_python.name} lacks its {fields}"
        if (number := self.literals.first_in(in_python.value)) is not None:
            return f"the {number:.15g} in Python's {in_python.name} {pasted.REASON}"
        return None

    def _needs_counterpart(self, in_r: Assigned) -> bool:
        """Whether Python must have a twin of this value."""
        is_variable = self.choice.is_strict and in_r.is_final and in_r.site is not None
        return self.are_both_scripts and (is_variable or _is_result(in_r))

    def report(self, found: RComparison) -> dict[Assigned, ValueComparison]:
        """Add each of R's values to ``found``, and return those that agree."""
        agreed, known = {}, {each.name: each.value for each in self.in_r if each.is_final}
        faults = 0
        for in_r in self._in_order_of_report():
            in_python, comparison, _ = self.pairs.get(in_r, (None, ValueComparison(0), ""))
            is_empty = (
                not comparison.cells and not comparison.differences and bool(comparison.passed_over)
            )
            objection = self._why_no_evidence(in_python, comparison) if in_python else None
            for path in comparison.left_out:
                found.not_compared[element_name(in_r.name, path)] = "left out"
            if objection and (
                _is_result(in_r) or (comparison.lacking and self._needs_counterpart(in_r))
            ):
                found.unmatched.append(unmatched_at(in_r.site, _what_r_does(in_r), objection))
            elif in_python and not is_empty:
                if comparison.differences:
                    faults += 1
                self._report_compared(in_r, known if faults <= MOST_EXPLAINED else {}, found)
                if not comparison.differences and not objection and in_r not in self.from_zero:
                    agreed[in_r] = comparison
            else:
                self._report_uncompared(in_r, in_python, found)
        used = {*self.names.values(), *(re.split(r"\[", each.name)[0] for each in self.taken)}
        found.only_in_python.extend(
            name
            for name, value in self.python.variables.items()
            if name not in used and self.choice.takes(name) and not isinstance(value, Opaque)
        )
        return agreed

    def _in_order_of_report(self) -> list[Assigned]:
        """Return R's values in the script's order, or in Python's if they come from a file."""
        if self.r.is_script:
            return self.in_r
        order = {each: at for at, each in enumerate(self.python.values)}
        return sorted(self.in_r, key=lambda x: [order[each] for each in self._of_same_name(x)])

    def _report_compared(
        self, in_r: Assigned, r_variables: dict[str, Value], found: RComparison
    ) -> None:
        """Add the pairing of one value. The cause of a difference is sought in ``r_variables``."""
        in_python, comparison, how = self.pairs[in_r]
        is_result = (
            self._needs_counterpart(in_r)
            if self.are_both_scripts and not self.choice.only
            else True
        )
        suffix = _line_suffix(in_r)
        key = in_python.name + suffix
        while key in found.variables:  # One line may assign a name several times.
            key += "'"
        names = in_r.name + suffix, in_python.name
        explain = partial(likely_cause, r_variables=r_variables)
        found.variables[key] = pairing_of(comparison, names, is_result, in_r.site, how, explain)

    def _report_uncompared(
        self, in_r: Assigned, in_python: Assigned | None, found: RComparison
    ) -> None:
        """Say why a value was not compared. Any partner ``in_python`` had no part in common."""
        suffix = _line_suffix(in_r)
        name = self.names.get(in_r.name, python_name(in_r.name)) + suffix
        is_worth_listing = in_r.is_final or _is_result(in_r)
        is_required = (
            in_python is not None if self.is_chosen_by_name else self._needs_counterpart(in_r)
        )
        if exemption := self._why_not_compared(in_r):
            if is_worth_listing:
                found.not_compared[name] = exemption
        elif is_required:
            searched = "name" if self.choice.is_strict else "name or value"
            reason = self.objections.get(in_r, f"Python has no variable of that {searched}")
            if in_python:
                reason = f"Python's {in_python.name} has no part that can be compared with it"
            found.unmatched.append(unmatched_at(in_r.site, _what_r_does(in_r), reason))
        elif in_python:
            found.not_compared[name] = "no part in common"
        elif is_worth_listing:
            found.only_in_r.append(in_r.name + suffix)


def _line_suffix(each: Assigned) -> str:
    """Return " (line 12)" for a value that was later replaced, and "" for a final one."""
    return "" if each.is_final or not each.site else f" (line {each.site.lines[0]})"


def with_fields(each: Assigned) -> Iterator[Assigned]:
    """Yield a value, and its fields if it is a dict or an object, where scripts gather results."""
    yield each
    if isinstance(each.value, Items) and each.value.names and each.value.rows is None:
        for name, part in zip(each.value.names, each.value.values, strict=True):
            yield replace(each, name=f"{each.name}[{name!r}]", value=part)


def _what_r_does(each: Assigned) -> str:
    """Return the words that follow "R" in the message about an unmatched value."""
    verb = "leaves a result in" if _is_result(each) else "has the variable"
    return f"{verb} {each.name}{_number(each.value)}"


def _number(value: Value) -> str:
    """Return a single number in brackets, to follow its name, or "" for any other value."""
    is_one = isinstance(value, Vector) and value.cells.shape == (1,) and value.cells.dtype == float
    return f" ({value.cells.item():.10g})" if isinstance(value, Vector) and is_one else ""


def _is_one_below(python: Value, r: Value) -> bool:
    """Whether Python has R's single number less 1, as a loop's last counter would be."""
    if not (isinstance(python, Vector) and isinstance(r, Vector)) or python.is_text or r.is_text:
        return False
    return python.cells.size == r.cells.size == 1 and python.cells.item() + 1 == r.cells.item()


def _unpacked(r: Workspace, python: Workspace) -> list[Assigned]:
    """Name an .rds file's one value, or its parts, after the variables that Python has."""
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
