"""What to write in Python for R's functions that are not ported, from counterparts.toml."""

import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Counterpart(NamedTuple):
    """One row of the table: some functions of R's, what to write for them, and a pitfall.

    A name in ``r`` includes its package, as in dplyr::filter, unless R loads that by default.
    ``python`` is in the same order as ``r``, or is empty where there is nothing to write.
    """

    r: list[str]
    python: list[str]
    trap: str


@cache
def counterparts() -> dict[str, list[Counterpart]]:
    """The rows of counterparts.toml, by their headings."""
    text = Path(__file__).with_name("counterparts.toml").read_text(encoding="utf-8")
    return {
        heading: [Counterpart(r.split("; "), python.split("; "), trap) for r, python, trap in rows]
        for heading, table in tomllib.loads(text).items()
        for rows in table.values()
    }
