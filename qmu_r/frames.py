"""Arguments that name the columns of a data frame, and the names that columns bring with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qmu_r import checks


@dataclass(frozen=True)
class Label:
    """A column's own name and unit. Either may be empty."""

    name: str = ""
    unit: str = ""

    @classmethod
    def of(cls, column: Any) -> "Label":
        """That of a pandas Series. `read_table` keeps the units in its ``attrs``."""
        if not isinstance(name := getattr(column, "name", None), str):
            return cls()
        units = getattr(column, "attrs", {}).get("units")
        return cls(name, str(units.get(name, "")) if isinstance(units, Mapping) else "")

    def axis(self, otherwise: str) -> str:
        name = self.name or otherwise
        return f"{name} ({self.unit})" if self.unit else name

    def amount(self, value: float) -> str:
        """Such as "1,000 hours". A column without a unit is often named for one."""
        return f"{value:,.6g} {self.unit or self.name}".rstrip()

    def with_unit(self, number: str) -> str:
        return f"{number} {self.unit}".rstrip()

    def at(self, value: object) -> str:
        """Such as "age 12 years", to follow "at"."""
        return f"{self.name or 'a covariate of'} {value} {self.unit}".rstrip()


def columns_of(function: str, data: Any, second: object = None, **arguments: Any) -> list[Any]:
    """The ``arguments`` of ``function``, with each name replaced by that column of ``data``.

    The likely slips get an error that shows the call that was meant. ``second`` is the function's
    second argument, where a name is often put.
    """
    first, value = next(iter(arguments.items()))
    names = {key: name for key, name in arguments.items() if isinstance(name, str)}
    if data is None and hasattr(value, "columns"):
        given = {key for key, each in arguments.items() if each is not None}
        is_table = len(value.columns) > 1 and len(value) > 1
        if isinstance(second, str) or names or is_table or "performance" in given:
            main = second if isinstance(second, str) else _first_numeric(value)
            key = "performance" if given & {"performance", "threshold"} else first
            raise _meant(function, "a data frame goes in data=", {key: main} | names)
    if data is None and names.keys() & {first, "performance", "lot", "covariate"}:
        raise _meant(function, "a column's name needs its data frame", names)
    if data is None:
        return [*arguments.values()]
    if not (isinstance(data, Mapping) or hasattr(data, "columns")):
        raise checks.bad("data", data, "a data frame, or a mapping of names to columns")
    known = [*(data if isinstance(data, Mapping) else data.columns)]
    for key, name in names.items():
        if name not in known:
            raise checks.bad(
                key, name, f"a column of data, which has {', '.join(map(repr, known[:20]))}"
            )
    return [data[value] if key in names else value for key, value in arguments.items()]


def _first_numeric(frame: Any) -> str:
    numeric = [name for name in frame.columns if np.asarray(frame[name]).dtype.kind in "fiu"]
    return str([*numeric, *frame.columns][0])


def _meant(function: str, reason: str, names: Mapping[str, object]) -> ValueError:
    given = "".join(f", {key}={name!r}" for key, name in names.items())
    return ValueError(f"{reason}, as in {function}(data=frame{given})")
