"""Evaluates a formula's expressions, on the columns of the data and the caller's variables."""

from __future__ import annotations

import ast
import builtins
import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

from qmu_r.errors import UnsupportedError
from qmu_r.rbase.spelling import python_name
from qmu_r.survival.formulas import operators, python_code
from qmu_r.survival.formulas.functions import CONSTANTS, FUNCTIONS
from qmu_r.survival.formulas.syntax import (
    Constant,
    FunctionCall,
    Name,
    Node,
    Operation,
    Python,
    deparse,
)
from qmu_r.survival.formulas.vectors import Logical, from_python, is_vector, to_python

_NOT_FOUND = object()


class FormulaError(ValueError):
    """An error that already says in which expression it arose."""


class UnknownFunctionError(FormulaError, UnsupportedError):
    """The formula calls an R function that is not ported."""


@dataclass(frozen=True)
class ImportedModule:
    """Stands for a module among a fit's variables, since a module cannot be pickled."""

    name: str


@dataclass(eq=False)
class Scope:
    """The names that a formula can use: the ``columns`` first, then the caller's ``variables``.

    Attributes
    ----------
    states
        What each transform, such as ``scale(x)``, learnt from the data of the fit, by its text.
    is_response
        Whether this is the formula's left side. There, Python code may give a value for a row
        whose input is missing, because a missing time of failure can mark a run-out.
    used
        Those of the ``variables`` that were looked up, which `predict` will need again.
    """

    columns: Mapping[str, Any]
    variables: Mapping[str, Any]
    states: dict[str, dict[str, Any]] = field(default_factory=dict)
    is_response: bool = False
    used: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def evaluate(self, node: Node) -> Any:
        """Return an R vector or a Python object. An error names the innermost expression."""
        try:
            with np.errstate(all="ignore"):
                return self._value(node)
        except FormulaError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, NameError) as error:
            raise FormulaError(f"the formula's {deparse(node)} fails: {error}") from None

    def _value(self, node: Node) -> Any:
        match node:
            case Constant(value):
                return from_python(value)
            case Name("NA"):
                return Logical(np.array([np.nan]))
            case Name(name):
                return from_python(self._variable(name))
            case Operation("(" | "{", (inner,)):
                return self.evaluate(inner)
            case Operation("$"):
                return from_python(self._for_python(node))
            case Operation(symbol, (operand,)):
                return operators.unary(symbol, self.evaluate(operand))
            case Operation(symbol, operands):
                found = operators.binary(symbol, *map(self.evaluate, operands))
                return found if is_vector(found) else from_python(found)
            case FunctionCall():
                return self._call(node)
        assert isinstance(node, Python)
        return self._python(node)

    def _callers_variable(self, name: str) -> Any:
        """Return the caller's variable, and record its use. R's dots may match underscores."""
        key = next((x for x in (name, python_name(name)) if x in self.variables), None)
        if key is None:
            return _NOT_FOUND
        value = self.variables[key]
        self.used[key] = ImportedModule(value.__name__) if isinstance(value, ModuleType) else value
        return importlib.import_module(value.name) if isinstance(value, ImportedModule) else value

    def _lookup(self, name: str) -> Any:
        """Return what a name stands for. A dotted name may be an attribute, as in ``np.log``."""
        if name in self.columns:
            return self.columns[name]
        if (own := self._callers_variable(name)) is not _NOT_FOUND:
            return own
        if name in CONSTANTS:
            return CONSTANTS[name]
        owner, _, attribute = name.rpartition(".")
        if owner and (found := self._lookup(owner)) is not _NOT_FOUND:
            return getattr(python_code.own_copy(found), attribute, _NOT_FOUND)
        return python_code.formulaic_names().get(name, getattr(builtins, name, _NOT_FOUND))

    def _variable(self, name: str) -> Any:
        if (found := self._lookup(name)) is _NOT_FOUND:
            listed = ", ".join(map(repr, [*self.columns][:20])) or "none"
            raise FormulaError(
                f"the formula names {name!r}, which is neither one of your variables nor a column "
                f"of the data. Its columns are: {listed}"
            )
        return found

    def _function(self, name: str) -> Any:
        """Return the function that a call names.

        As in R, the caller's own function hides R's, and a variable that is not a function is
        ignored.
        """
        own = self._callers_variable(name)
        if callable(own) and not (name in FUNCTIONS and python_code.is_from_a_library(own)):
            return own
        if name in FUNCTIONS:
            return FUNCTIONS[name]
        found = Scope({}, {})._lookup(name) if "." not in name else self._lookup(name)
        if not callable(found):
            raise UnknownFunctionError(
                f"the formula calls {name}(), which is not ported, and is none of your functions"
            )
        return found

    def _call(self, call: FunctionCall) -> Any:
        if call.function == "Q" and "Q" not in self.variables:  # formulaic's way to quote a name.
            return self._value(Name(to_python(self.evaluate(call.arguments[0][1]))))
        function = self._function(call.function)
        if function is np.where and len(call.arguments) == 3:
            function = FUNCTIONS["ifelse"]
        if any(function is each for each in FUNCTIONS.values()):
            args, kwargs = _arguments(call, self.evaluate)
            try:
                inspect.signature(function).bind(*args, **kwargs)
            except TypeError as error:
                raise ValueError(f"this use of its arguments is not ported ({error})") from None
            return function(*args, **kwargs)
        if call.function == "contr.treatment" and any(not name for name, _ in call.arguments):
            self.warnings.append(
                f"{deparse(call)} is read as formulaic's, whose argument is the first level. "
                "Write base= for that, or use relevel()"
            )
        if python_code.is_stateful_transform(function):
            args, kwargs = _arguments(call, self._for_python)
            values = self.evaluate(call.arguments[0][1])
            state = self.states.setdefault(deparse(call), {})
            return python_code.transformed(function, values, args[1:], kwargs, state)
        # An error in the caller's own function keeps its message, after the call's text.
        inputs = [self.evaluate(argument) for _, argument in call.arguments]
        if "." in call.function:
            inputs.append(from_python(self._lookup(call.function.rpartition(".")[0])))
        args, kwargs = _arguments(call, self._for_python)
        found = from_python(python_code.call(function, args, kwargs))
        return self._propagate_missing(inputs, found, call)

    def _for_python(self, node: Node) -> Any:
        """Evaluate an argument for Python code. A variable or a literal keeps its Python type."""
        match node:
            case Name(name):
                return python_code.own_copy(self._variable(name))
            case Constant(value, is_integer):
                return int(value) if is_integer else value
            case Operation("-", (Constant(float(), _) as number,)):
                return -self._for_python(number)
            case Operation("$", (owner, Constant(name))):
                return python_code.own_copy(self._for_python(owner)[name])
            case Python():
                return self._run(node)
        return to_python(self.evaluate(node))

    def _run(self, node: Python) -> Any:
        """Run a Python expression, in which the columns, variables and R functions are defined."""
        names = {}
        for identifier, name in node.names().items():
            is_r_function = (
                name in FUNCTIONS and name not in self.columns and not hasattr(builtins, name)
            )
            if is_r_function and name not in self.variables:
                names[identifier] = python_code.callable_from_python(FUNCTIONS[name])
            elif (found := self._lookup(name)) is not _NOT_FOUND:
                names[identifier] = python_code.own_copy(found)
        return eval(node.source, names)

    def _python(self, node: Python) -> Any:
        if python_code.has_ambiguous_position(ast.parse(node.source)):
            self.warnings.append(f"{node.text} is read as Python, whose positions count from 0")
        inputs = [from_python(self._lookup(name)) for name in node.names().values()]
        return self._propagate_missing(inputs, from_python(self._run(node)), node)

    def _propagate_missing(self, inputs: list[Any], result: Any, node: Node) -> Any:
        """Make the result of Python code missing in the rows where an input is missing.

        R does this itself, but Python has no NA for a logical or for text.
        """
        if python_code.handles_missing_values(deparse(node)):
            return result
        # Python saw FALSE in place of a logical's NA, so such rows are missing even in a response.
        unknown = [each for each in inputs if isinstance(each, Logical) or not self.is_response]
        result = python_code.with_missing_rows(result, python_code.missing_rows(unknown, result))
        filled = python_code.missing_rows(inputs, result) & ~python_code.missing_rows(
            [result], result
        )
        if isinstance(result, Logical) and filled.any():
            self.warnings.append(
                f"{deparse(node)} gives TRUE or FALSE in {filled.sum()} rows where its input is "
                "missing, and they were kept. R's own operators, such as ==, would drop them"
            )
        return result


def _arguments(
    call: FunctionCall, evaluate: Callable[[Node], Any]
) -> tuple[list[Any], dict[str, Any]]:
    args = [evaluate(node) for name, node in call.arguments if name is None]
    return args, {python_name(name): evaluate(node) for name, node in call.arguments if name}
