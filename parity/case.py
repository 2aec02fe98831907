"""What a case is: a function, its arguments and a seed."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Tolerance:
    """The largest relative difference allowed, and why it is not smaller."""

    relative: float
    reason: str


DEFAULT = Tolerance(1e-9, "The same formula, summed in another order.")


@dataclass(frozen=True, eq=False)
class Data:
    """An argument too long to print, under a short name. A function stands for its result."""

    name: str
    source: Any

    @property
    def value(self) -> Any:
        return self.source() if callable(self.source) else self.source

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, repr=False)
class Code:
    """An argument that each language writes in its own way, such as a function.

    The ``python`` sees numpy and the port. Both see the ``data`` under their names.
    """

    python: str
    r: str
    data: tuple[Data, ...] = ()

    def __repr__(self) -> str:
        return self.python


@dataclass(frozen=True)
class Stops:
    """In place of a value: the call ends in an error."""


@dataclass(frozen=True)
class Difference:
    """An intended difference from R. Both values are asserted."""

    r: Any
    python: Any
    why: str


@dataclass(frozen=True)
class Function:
    """A function that exists on both sides. Calling it makes a `Case`.

    ``origin`` is the R that defines it. ``fields`` are the parts of a list to compare, where R
    returns more than the port does.
    """

    name: str
    origin: str
    fields: tuple[str, ...] = ()
    tolerance: Tolerance = DEFAULT

    def __call__(self, /, *args: Any, **kwargs: Any) -> Case:
        return Case(self, args, kwargs, self.tolerance)


@dataclass(frozen=True, eq=False)
class Case:
    """One call, in Python's spelling. An argument may be `Data`, `Code`, or another case."""

    function: Function
    args: tuple[Any, ...]
    kwargs: Mapping[str, Any] = field(default_factory=dict)
    tolerance: Tolerance = DEFAULT
    seed: int | None = None
    sample_kind: str = "Rejection"
    warning: str | None = None
    error: str | None = None
    difference: Difference | None = None
    stride: int = 1
    is_slow: bool = False
    then: tuple[Any, ...] | None = None
    kind: str = "Mersenne-Twister"
    fields: tuple[str, ...] = ()
    has_changed: bool = False
    view: Code | None = None
    must_warn: bool = True

    def at_seed(
        self, seed: int, sample_kind: str = "Rejection", kind: str = "Mersenne-Twister"
    ) -> Case:
        """Set the seed first, and compare the next uniform afterwards."""
        return replace(self, seed=seed, sample_kind=sample_kind, kind=kind)

    def then_with(self, *args: Any) -> Case:
        """The result is a function: call it with ``args``."""
        return replace(self, then=args)

    def taking(self, *fields: str) -> Case:
        """Compare these parts of the list, in place of the function's usual ``fields``."""
        return replace(self, fields=fields)

    def seen_through(self, view: Code) -> Case:
        """Compare what this function makes of the result, such as its names."""
        return replace(self, view=view)

    def changed_after_4_2(self) -> Case:
        """A later R gives another result, and no argument restores that of R 4.2."""
        return replace(self, has_changed=True)

    def within(self, tolerance: Tolerance) -> Case:
        return replace(self, tolerance=tolerance)

    def warns(self, pattern: str) -> Case:
        """Python gives one `QMUWarning` that matches. Any other case must give none."""
        return replace(self, warning=pattern)

    def may_warn(self, pattern: str) -> Case:
        """As `warns`, for a family of cases of which only some reach the cause."""
        return replace(self, warning=pattern, must_warn=False)

    def raises(self, pattern: str) -> Case:
        """Python raises a `ValueError` that matches. R stops too, unless the case `differs`."""
        return replace(self, error=pattern)

    def differs(self, *, r: Any, python: Any, why: str) -> Case:
        """The original gives ``r`` and the port ``python``. Either may be ``Stops()``."""
        return replace(self, difference=Difference(r, python, why))

    def every(self, stride: int) -> Case:
        """Compare every ``stride``-th value of a long vector, to keep its snapshot small."""
        return replace(self, stride=stride)

    def slow(self) -> Case:
        """R takes minutes, so it runs only when the snapshots are regenerated."""
        return replace(self, is_slow=True)

    def function_names(self) -> list[str]:
        """That of this call, and those of the calls among its arguments."""
        inner = [each for each in self.args if isinstance(each, Case)]
        return [self.function.name, *(name for each in inner for name in each.function_names())]

    @property
    def stops_in_r(self) -> bool:
        return self.error is not None if self.difference is None else self.difference.r == Stops()

    def __repr__(self) -> str:
        shown = [*map(repr, self.args), *(f"{k}={v!r}" for k, v in self.kwargs.items())]
        call = f"{self.function.name}({', '.join(shown)})"
        if self.then is not None:
            call += f"({', '.join(map(repr, self.then))})"
        if self.seed is None:
            return call
        kinds = [x for x in (self.kind, self.sample_kind) if x not in (Case.kind, Case.sample_kind)]
        return ", ".join([f"{call} at seed {self.seed}", *kinds])

    def digest(self) -> str:
        """A checksum of the arguments, which shows when a snapshot is of other data."""
        text = json.dumps(_rounded([self.args, dict(self.kwargs)]))
        return hashlib.sha256(text.encode()).hexdigest()[:12]


def _rounded(value: Any) -> Any:
    """``value`` as JSON, without the last digits, in which platforms differ."""
    if isinstance(value, Data):
        return _rounded(value.value)
    if isinstance(value, Code):
        return [value.r, _rounded(value.data)]
    if isinstance(value, Case):
        return value.digest()
    if isinstance(value, Mapping):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _rounded(value.tolist())
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return f"{value:.7g}" if isinstance(value, float) else repr(value)
