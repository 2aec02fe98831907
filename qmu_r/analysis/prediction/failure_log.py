"""Reads a table with one row for each failure or run-out into the systems that it describes."""

import re
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.files import outcomes
from qmu_r.files.records import Records

COLUMNS = ("system", "stress", "components")
CLOCKS = ("time", "wait")
# Powers of a load must stay finite, and a float must tell I from I - 1.
LARGEST_STRESS = 1e100
MOST_COMPONENTS = 10**15

_MOST_COMPARED = 200


@dataclass(frozen=True, eq=False)
class System:
    """One tested system. Each of ``waits`` ended in a failure.

    ``run_out`` is the time that it has survived since its last failure, if that is known.
    """

    stress: float
    components: int
    waits: Floats
    run_out: float | None = None

    @property
    def exposures(self) -> Floats:
        """The waits, and then any run-out."""
        return self.waits if self.run_out is None else np.append(self.waits, self.run_out)


def read_systems(table: Any) -> dict[str, System]:
    """Return the systems sorted by name, so that the order of the table does not matter."""
    records = Records(table)
    names = records.labels("system")
    stress, components = records.numbers("stress"), records.numbers("components")
    clocks = {name: records.numbers(name) for name in CLOCKS if records.has(name)}
    if not clocks:
        raise ValueError("there must be a column 'time', which is cumulative, or 'wait'")
    if not names:
        raise ValueError("there are no rows of data")
    failed = np.ones(len(names), bool)
    if records.has("failed"):
        failed = outcomes.failures("failed", records.labels("failed"), yes_fails=True) == 1
    records.require("stress", stress, stress > 0, "positive")
    in_range = (stress >= 1 / LARGEST_STRESS) & (stress <= LARGEST_STRESS)
    records.require("stress", stress, in_range, "between 1e-100 and 1e100")
    records.require("components", components, components <= MOST_COMPONENTS, "at most 1e15")
    is_count = (components >= 1) & (components % 1 == 0)
    records.require("components", components, is_count, "a whole number of at least 1")
    for name, values in clocks.items():
        records.require(name, values, values >= 0, "0 or more, not negative")

    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        rows_of.setdefault(name, []).append(row)
    systems = {}
    for name in sorted(rows_of, key=_natural):
        rows = np.array(rows_of[name])
        for column, values in (("stress", stress), ("components", components)):
            if (other := rows[values[rows] != values[rows[0]]]).size:
                raise ValueError(
                    f"data row {other[0] + 1}: {column} must be the same in every row of system "
                    f"{name!r}, as at its start; got {values[other[0]]:.15g} after "
                    f"{values[rows[0]]:.15g}"
                )
        count = int(components[rows[0]])
        if (early := rows[:-1][~failed[rows[:-1]]]).size:
            raise ValueError(
                f"data row {early[0] + 1}: only a system's last row may be time survived without a "
                f"failure, and system {name!r} has later rows"
            )
        if rows.size == count + 1 and not failed[rows[-1]]:
            raise ValueError(
                f"data row {rows[-1] + 1}: system {name!r} cannot survive, as all its {count} "
                "components have failed"
            )
        if rows.size > count:
            raise ValueError(
                f"system {name!r} has more failures than components: {rows.size} rows, and "
                f"{count} components"
            )
        waits = _waits(name, rows, clocks)
        run_out = None if failed[rows[-1]] else float(waits[-1])
        systems[name] = System(float(stress[rows[0]]), count, waits[failed[rows]], run_out)
    return systems


def misspelt(systems: dict[str, System]) -> list[tuple[str, str]]:
    """Return pairs of like systems whose names differ only in case, marks or outer letters.

    A slip in a name splits a system in two, which changes every later load.
    """
    alike: dict[object, list[str]] = {}
    for name, system in systems.items():
        numbers = tuple(map(int, re.findall("[0-9]{1,30}", name)))
        alike.setdefault((system.stress, system.components, numbers), []).append(name)
    letters = {name: "".join(filter(str.isalnum, name.casefold())) for name in systems}
    return [
        (a, b)
        for names in alike.values()
        for a, b in combinations(names[:_MOST_COMPARED], 2)
        if letters[a] == letters[b]
        or (
            min(systems[a].exposures.size, systems[b].exposures.size) == 1
            and (letters[a] in letters[b] or letters[b] in letters[a])
        )
    ]


def _natural(name: str) -> tuple[str, str]:
    """Return a sort key that puts beam 2 before beam 10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name), name


def _waits(name: str, rows: Any, clocks: dict[str, Floats]) -> Floats:
    if "time" not in clocks:
        return clocks["wait"][rows]
    times = clocks["time"][rows]
    waits = np.diff(times, prepend=0)
    if (falls := np.flatnonzero(waits < 0)).size:
        raise ValueError(
            f"data row {rows[falls[0]] + 1}: time falls from {times[falls[0] - 1]:.15g} to "
            f"{times[falls[0]]:.15g} in system {name!r}, which would be a negative wait. Sort the "
            "rows by time, or name the column 'wait' if it holds waits"
        )
    # The two columns may differ a little, if each was rounded separately.
    if "wait" in clocks and (odd := abs(clocks["wait"][rows] - waits) > 0.01 * times).any():
        row = rows[np.argmax(odd)] + 1
        raise ValueError(
            f"data row {row}: time and wait disagree in system {name!r}; keep one of them"
        )
    return waits
