"""Calls an R function with Python's arguments, under R's names for them."""

from __future__ import annotations

import itertools
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from qmu_r.calling_r import callbacks
from qmu_r.calling_r.conversion import named_list, to_python, to_r
from qmu_r.calling_r.objects import HeldInR, in_r_spelling, serialised, unpickled
from qmu_r.calling_r.session import session
from qmu_r.rbase.caller import callers_variables
from qmu_r.rbase.spelling import make_name, python_name

# `compare` listens for this event, and lists the functions that a script still ran in R.
AUDIT_EVENT = "qmu_r.call_in_r"
# The names that packages give to a parameter which takes a formula.
_FOR_A_FORMULA = re.compile(r"(?i)formula|^(form|fixed|random|model)$")
_symbols = itertools.count(1)


class RFunction(HeldInR):
    """A function of R's. Its arguments have underscores for dots, as the port's have."""

    def __init__(self, in_r: Any, name: str, origin: str | None = None) -> None:
        self._in_r, self.__name__, self._origin = in_r, name, origin

    def named(self, name: str, origin: str | None = None) -> RFunction:
        """Return the same function, labelled as ``name`` of the package or the file ``origin``."""
        return RFunction(self._in_r, name, origin)

    @property
    def label(self) -> str:
        return f"{self._origin}::{self.__name__}" if self._origin else self.__name__

    def __repr__(self) -> str:
        return f"<R function {self.label}({', '.join(map(python_name, self._parameters[0]))})>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_function, (serialised(self._in_r), self.__name__, self._origin)

    @property
    def _parameters(self) -> list[list[str]]:
        """Three lists: its own parameters, those of all its methods, and those for formulas."""
        return self._asked_once("parameters_of", self.__name__)

    def _asked_once(self, helper: str, *given: str) -> list[list[str]]:
        """Return the answer of bridge.R's ``helper`` about this function, from a cache.

        R takes 10 ms to find a function's methods. The cache also holds the function, so that R
        cannot give its id to another.
        """
        key = helper, self._in_r.rid, *given
        if key not in (known := session().parameter_cache):
            found = session().ask(helper, self._in_r, *given, label=self.label)
            known[key] = self._in_r, [[*names] for names in found]
        return known[key][1]

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        sys.audit(AUDIT_EVENT, self.label)
        r, values = session(), [*args, *kwargs.values()]
        ri = r.ri
        names = [""] * len(args) + [self._r_name(name, values) for name in kwargs]
        callers = callers_variables()
        formulas, variables = self._formulas(names, values, callers)
        given = ri.ListSexpVector(
            [
                to_r(x, name or f"argument {at + 1}")
                for at, (name, x) in enumerate(zip(names, values, strict=True))
            ]
        )
        if kwargs:
            given.names = ri.StrSexpVector(names)
        earlier = next((x._scope for x in values if isinstance(x, HeldInR) and x._scope), ri.NULL)
        if self.__name__ == "update" and earlier is not ri.NULL:
            now = _variables_for([*r.ask("names_in_scope", earlier)], set(), callers)
            r.ask("refresh_scope", earlier, named_list(now | variables))
        scope = r.bridge["new_scope"](earlier)
        found = r.run(
            "call_function",
            self._in_r,
            self.__name__,
            given,
            ri.StrSexpVector([*_symbols_for(values, callers)]),
            ri.IntSexpVector(formulas),
            named_list(variables),
            scope,
            label=self.label,
        )
        return to_python(found, scope)

    def _r_name(self, name: str, values: list[Any]) -> str:
        """Return R's name for a keyword argument.

        One that this function only passes on gets dots if a function that may receive it spells it
        so.
        """
        if found := in_r_spelling(name, self._parameters[1]):
            return found
        if "_" not in name:
            return name
        if python_name(name[:-1]) == name:
            return name[:-1]
        for function in filter(callable, values):
            if isinstance(function, RFunction):
                parameters = function._parameters[1]
            else:
                parameters = callbacks.parameters_of(function)
            if found := in_r_spelling(name, parameters):
                return found
        if self._parameters[0][:1] == ["..."]:  # As in data.frame, the names are the caller's own.
            return name
        known = (in_r_spelling(name, each) for each in self._asked_once("parameters_beside"))
        return next(filter(None, known), name)

    def _formulas(
        self, names: list[str], values: list[Any], callers: dict[str, Any]
    ) -> tuple[list[int], dict[str, Any]]:
        """Return the positions, from 1, of the strings that are formulas, and their variables."""
        positions, variables = [], dict[str, Any]()
        for at, (name, value) in enumerate(zip(names, values, strict=True)):
            if not (isinstance(value, str) and "~" in value):
                continue
            free = (each for each in self._parameters[0] if each not in names)
            unnamed = [*itertools.takewhile(lambda each: each != "...", free)]
            parameter = name or "".join(unnamed[at : at + 1])
            if _FOR_A_FORMULA.search(parameter) or parameter in self._parameters[2]:
                named = session().ask("formula_variables", value)
                if named.typeof != session().ri.RTYPES.NILSXP:
                    positions.append(at + 1)
                    variables |= _variables_for([*named], _columns_of(values), callers)
        return positions, variables


def _variables_for(names: list[str], columns: set[str], callers: dict[str, Any]) -> dict[str, Any]:
    """Return the caller's variables for a formula's ``names`` that are not columns, as in R."""
    found = {}
    for name in names:
        value = callers.get(python_name(name))
        if name not in columns and value is not None and not callable(value):
            with suppress(ValueError):  # It is no data, such as a module of that name.
                found[name] = to_r(value, name)
    return found


def _columns_of(values: list[Any]) -> set[str]:
    tables = (x for x in values if isinstance(x, dict) or type(x).__name__ == "DataFrame")
    return {str(name) for table in tables for name in table}


def _symbols_for(values: list[Any], callers: dict[str, Any]) -> Iterator[str]:
    """Yield the name by which R's call refers to each value, or "" for a number or a string.

    It is the caller's own name for the value, if no column could be mistaken for that.
    """
    own_names: dict[int, str] | None = None
    for value in values:
        if value is None or type(value) in (bool, int, float, str):
            yield ""
            continue
        if own_names is None:
            columns = _columns_of(values)
            own_names = {id(x): name for name, x in callers.items() if name not in columns}
        name = own_names.get(id(value), "")
        yield name if name and name == make_name(name) else f".value{next(_symbols)}"


def _unpickled_function(data: bytes, name: str, origin: str | None) -> RFunction:
    function: RFunction = unpickled(data)
    return function.named(name, origin)
