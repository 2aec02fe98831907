"""R's values that Python has no type for: results, functions, and numbers with a class."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from qmu_r.calling_r.session import session
from qmu_r.migration.r_objects import read_objects
from qmu_r.migration.values import Value
from qmu_r.rbase.named import position_of
from qmu_r.rbase.spelling import python_name


def in_r_spelling(name: str, known: list[str]) -> str | None:
    """Return the one of R's ``known`` names that Python spells ``name``, or None."""
    return name if name in known else next((x for x in known if python_name(x) == name), None)


def as_part(value: Any, store: Callable[[Any], None] | None) -> Any:
    """Guard a copy of a part of an R object, so that it cannot change without R's knowing.

    An array becomes read-only. A change to a field of a list is passed on to ``store``.
    """
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, RObject):
        object.__setattr__(value, "_store", store)
    return value


class HeldInR:
    """A value that keeps its original in R, so that it goes back with its class whole.

    R's fields, slots and attributes are this value's attributes, with underscores for dots.
    """

    _in_r: Any = None
    _scope: Any = None  # The arguments of the call that made it, which R may evaluate again.

    def _fields(self) -> list[str]:
        return [] if self._in_r is None else [*session().ask("fields_of", self._in_r)]

    def _field(self, name: str | int) -> Any:
        from qmu_r.calling_r.conversion import to_python

        part = to_python(session().ask("field_of", self._in_r, name, label=str(name)), self._scope)
        is_settable = isinstance(self, RObject) and isinstance(name, str)
        return as_part(part, partial(setattr, self, str(name)) if is_settable else None)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if (field := in_r_spelling(name, fields := self._fields())) is None:
            known = ", ".join(map(python_name, fields)) or "no fields"
            raise AttributeError(f"R's result has no {name!r}; it has {known}")
        return self._field(field)

    def _original(self) -> Any:
        """Return the value in R, or None if this has become only a plain array."""
        return self._in_r

    def _printed(self) -> str:
        return str(session().run("printed", self._original(), label="print")[0])

    def _as_compared(self) -> Value:
        """Return what `compare` would record of the same value in an R script."""
        value = read_objects(
            np.array(session().ask("serialised", self._original(), True)).tobytes()
        )
        assert not isinstance(value, dict)
        return value


class RObject(HeldInR):
    """A result of R's, such as a list or an S4 object. It prints as it does in R.

    It answers to ``.estimate`` and ``["estimate"]``, and to a position from 0. Iterating gives the
    names of its fields. An array in a field is read-only, so assign a whole one: ``fit.data = x``.
    """

    _store: Callable[[Any], None] | None = None

    def __init__(self, in_r: Any, scope: Any = None) -> None:
        # Plain assignment would set a field in R.
        object.__setattr__(self, "_in_r", in_r)
        object.__setattr__(self, "_scope", scope)

    def __getitem__(self, key: str | int) -> Any:
        if not isinstance(key, str):
            return self._field(range(1, len(self) + 1)[operator.index(key)])
        if (field := in_r_spelling(key, self._fields())) is None:
            raise KeyError(key)
        return self._field(field)

    def __setitem__(self, name: str, value: Any) -> None:
        from qmu_r.calling_r.conversion import to_r

        field, part = in_r_spelling(name, self._fields()) or name, to_r(value, name)
        changed = session().ask("with_field", self._in_r, field, part, label=name)
        object.__setattr__(self, "_in_r", changed)
        if self._store:
            self._store(self)

    __setattr__ = __setitem__

    def __iter__(self) -> Iterator[str]:
        return map(python_name, self._fields())

    def __contains__(self, name: str) -> bool:
        return in_r_spelling(name, self._fields()) is not None

    def __len__(self) -> int:
        return int(session().ask("length_of", self._in_r)[0])

    def __bool__(self) -> bool:
        return True

    def __dir__(self) -> list[str]:
        return [*self]

    def __repr__(self) -> str:
        return self._printed()

    def __reduce__(self) -> tuple[Any, ...]:
        return unpickled, (serialised(self._in_r),)

    def _call_generic(self, name: str, *args: Any, **kwargs: Any) -> Any:
        """Call R's generic function ``name`` on this object, for the port's `coef` and others."""
        from qmu_r.calling_r.conversion import to_python
        from qmu_r.calling_r.functions import RFunction

        generic = to_python(session().ask("generic_for", name, self._in_r, label=name))
        assert isinstance(generic, RFunction)
        return generic.named(name)(self, *args, **kwargs)


def serialised(in_r: Any) -> bytes:
    return np.array(session().ask("serialised", in_r, False)).tobytes()


def unpickled(data: bytes) -> Any:
    from qmu_r.calling_r.conversion import to_python, unserialised

    return to_python(unserialised(data))


class RNumber(HeldInR, float):
    """One number that has a class or attributes in R, such as a log-likelihood with its ``df``."""

    _has_class = False

    def __repr__(self) -> str:
        return self._printed() if self._has_class else float.__repr__(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return unpickled, (serialised(self._in_r),)


class RArray(HeldInR, np.ndarray[Any, np.dtype[Any]]):
    """An array that has a class, attributes or labels in R, such as a table or a time series.

    It also answers to its labels. Its parts are plain arrays. As in R, arithmetic keeps the class.
    """

    names: tuple[str, ...] = ()  # Those of the last axis, which are a matrix's columns.
    rows: tuple[str, ...] = ()
    _as_converted: Any = None
    _has_class = False

    @property
    def columns(self) -> tuple[str, ...]:
        return self.names

    def __getitem__(self, key: Any) -> Any:
        keys = [*key] if isinstance(key, tuple) else [key]
        labels = (self.names,) if self.ndim == 1 else (self.rows, self.names)
        for axis, (name, names) in enumerate(zip(keys, labels, strict=False)):
            if isinstance(name, str):
                keys[axis] = position_of(name, names)
        return np.asarray(self)[tuple(keys)]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        cells = np.asarray(array)
        operands = context[1] if context else ()
        for other in operands:
            is_another = isinstance(other, RArray) and other is not self and other._has_class
            if (
                is_another
                and self._has_class
                and not session().ask("are_aligned", self._in_r, other._in_r)[0]
            ):
                raise ValueError(
                    "these have other times or units in R, which numpy would ignore; use R's own "
                    'operator, as in r_package("base")["-"](x, y)'
                )
        if return_scalar or not (self._has_class and cells.dtype == float):
            return cells[()] if return_scalar else cells
        return self._like(cells) if cells.shape == self.shape else cells

    def _like(self, cells: Any) -> RArray:
        """Return ``cells`` as an `RArray` with this one's labels and its original in R."""
        held: RArray = cells.view(RArray)
        vars(held).update(vars(self))
        return held

    def copy(self, order: Any = "C") -> RArray:
        return self._like(np.array(self, order=order))

    def sort(self, *args: Any, **kwargs: Any) -> None:
        """Sort in place, and drop the labels and the class, since numpy moves only the cells."""
        np.asarray(self).sort(*args, **kwargs)
        vars(self).clear()

    def __deepcopy__(self, memo: Any) -> RArray:
        return self.copy()

    def _original(self) -> Any:
        """Return the value in R. Cells that have changed get the original's attributes."""
        from qmu_r.calling_r.conversion import to_r

        cells, first = np.array(self), self._as_converted
        if first is None or cells.shape != first.shape:
            return None
        if np.array_equal(cells, first, cells.dtype.kind == "f"):
            return self._in_r
        return session().ask("with_attributes_of", to_r(cells, "an array"), self._in_r)

    def __repr__(self) -> str:
        is_labelled = self._has_class or self.names or self.rows
        return self._printed() if is_labelled and self._original() is not None else repr(self[...])

    def __str__(self) -> str:
        return str(self[...]) if repr(self).startswith("array(") else repr(self)

    def __reduce__(self) -> Any:
        is_held = self._original() is not None
        return (unpickled, (serialised(self._original()),)) if is_held else self[...].__reduce__()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.__reduce__()
