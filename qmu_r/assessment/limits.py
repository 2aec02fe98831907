"""A limit as the user wrote it, in the unit of the columns that are held against it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qmu_r.files.cells import reading
from qmu_r.files.table import Table
from qmu_r.files.units import FRACTION, ratio

_NEAR = 10  # A limit fits the data if it is within them, or within this factor of their median.


def parsed(text: str) -> tuple[float, str] | None:
    """The number and any unit of a limit such as "2%", or None if ``text`` is no limit."""
    found = reading(text.strip())
    number, unit = (
        (found.number, found.unit) if found and found.unit and not found.side else (text, "")
    )
    try:
        value = float(number.replace("\u2212", "-"))
    except ValueError:
        return None
    return None if math.isnan(value) else (value, unit)


def in_units(table: Table, names: Sequence[str], texts: Sequence[str]) -> tuple[Table, list[float]]:
    """The limits for the columns ``names``, and the table, with fractions in % if a limit is."""
    limits = []
    for text in texts:
        if (limit := parsed(text)) is None:
            raise ValueError(f"a limit must be a number, perhaps with a unit; got {text!r}")
        limits.append(limit)
    if len({bool(unit) for value, unit in limits if math.isfinite(value)}) > 1:
        raise ValueError("give both limits with a unit, or neither")
    for name in names:
        if table.units.get(name) == FRACTION and any(unit == "%" for _, unit in limits):
            # Fifteen digits, as the sheet shows them: 0.0172 is then 1.72, and not 1.7200000002.
            percents = [float(f"{100 * x:.15g}") for x in table.frame[name].tolist()]
            frame = table.frame.assign(**{name: percents})
            frame.attrs["units"] = table.units | {name: "%"}
            table = replace(table, frame=frame, units=frame.attrs["units"])
    return table, [_converted(table, names, *limit) for limit in limits]


def unit_of(table: Table, names: Sequence[str]) -> str:
    """What follows a limit in the output: the unit of those columns, if they have one."""
    units = dict.fromkeys(table.units[name] for name in names if name in table.units)
    return "" if not units else "%" if [*units] == ["%"] else f" ({' or '.join(units)})"


def require_one_unit(table: Table, names: Sequence[str], partner: str, role: str) -> None:
    """Stop if a column is in another unit than its ``partner``, such as its threshold."""
    for name in names:
        own, other = table.units.get(name), table.units.get(partner)
        if own and other and ratio(own, other) != 1:
            raise ValueError(
                f"{table.name}: {name!r} is in {own}, but the {role} {partner!r} is in "
                f"{other}; write them in one unit"
            )


def _converted(table: Table, names: Sequence[str], value: float, unit: str) -> float:
    if not unit:
        for name in names:
            _refuse_slip(table, name, value)
        return value
    factors = set()
    for name in names:
        own = table.units.get(name) or (
            unit if {f"({unit})", f"[{unit}]", unit} & {*name.split()} else ""
        )
        if (factor := ratio(unit, own)) is None:
            has = f"is in {own}" if own else "names no unit"
            raise ValueError(
                f"{table.name}: the limit is in {unit}, but the column {name!r} {has}; give the "
                "limit as a bare number in the column's unit, or choose columns with --column"
            )
        factors.add(factor)
    if len(factors) > 1:
        raise ValueError(f"{table.name}: the columns' units differ; choose one with --column")
    return float(f"{value * min(factors, default=1):.15g}")


def _refuse_slip(table: Table, name: str, limit: float) -> None:
    """Stop at a bare limit that fits a column of percentages only at 100 times or a hundredth."""
    sizes = np.abs(table.frame[name].dropna().to_numpy())
    if table.units.get(name) not in ("%", FRACTION) or not sizes.any():
        return
    usual = np.median(sizes[sizes > 0])
    least, most = (
        min(np.quantile(sizes[sizes > 0], 0.05), usual / _NEAR),
        max(sizes.max(), usual * _NEAR),
    )
    as_given, *others = (least <= abs(limit) * factor <= most for factor in (1, 100, 0.01))
    if any(others) and not as_given:
        raise ValueError(
            f"{table.name}: the limit {limit:g} is far from the values of {name!r}, which are in "
            f"{table.units[name]} and near {usual:.3g}; write it with its unit, as in 2%"
        )
