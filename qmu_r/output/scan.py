"""The outcome of ``qmu-r scan``."""

from itertools import groupby

from qmu_r.migration.scan import LIBRARY, NEEDLESS, PORTED, Function, Scan
from qmu_r.output import json_text, terminal
from qmu_r.output.counterparts import LIBRARIES


def _with_lines(function: Function) -> str:
    return f"{function.name} (line{'s' * (len(function.lines) > 1)} {', '.join(function.lines)})"


def show(found: Scan) -> None:
    def having(status: str) -> list[Function]:
        return [each for each in found.functions if each.status == status]

    if ported := having(PORTED):
        terminal.heading("Ported, with R's numbers: import these from qmu_r")
        terminal.table(("R", "Lines", "Python"), map(_row, ported))
        terminal.say("")
    if listed := having(LIBRARY):
        terminal.heading("In Python's libraries")
        terminal.table(("R", "Lines", "Python"), map(_row, listed))
        terminal.say(LIBRARIES)
    traps = sorted(
        (each for each in [*ported, *listed] if each.trap), key=lambda each: each.trap or ""
    )
    grouped = groupby(traps, lambda each: each.trap)
    terminal.bullets("Traps", sorted(f"{', '.join(x.name for x in xs)}: {t}" for t, xs in grouped))
    others = {
        "Nothing to write": [_with_lines(each) for each in having(NEEDLESS)],
        "The script's own": found.own,
        "Plotting": found.plotting,
    }
    notes = [f"{title}: {', '.join(names)}" for title, names in others.items() if names]
    terminal.bullets("Not counted", notes)
    terminal.bullets("No known counterpart", map(_with_lines, found.missing))
    known = len(ported) + len(listed)
    terminal.say("", f"{known} of {known + len(found.missing)} functions have a counterpart.")


def _row(function: Function) -> tuple[str, str, str | None]:
    return function.name, ", ".join(function.lines), function.python


def emit(found: Scan) -> None:
    fields = {"functions": found.functions, "own": found.own, "plotting": found.plotting}
    json_text.emit({"ok": not found.missing, **fields})
