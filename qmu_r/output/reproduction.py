"""A paper's tables beside their recomputation."""

from collections.abc import Iterable

from qmu_r.output import terminal
from qmu_r.published.section import Section


def show(sections: Iterable[Section]) -> int:
    """Print each section as it is ready, and return the number of unexplained mismatches."""
    mismatches = 0
    for section in sections:
        terminal.heading(section.title)
        if section.rows:
            terminal.table(section.columns, section.rows)
        terminal.say(*section.notes, "")
        mismatches += section.mismatches
    return mismatches
