"""The outcome of ``qmu-r scan``."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path

from qmu_r.display import plural, visible
from qmu_r.migration.scan import LIBRARY, NEEDLESS, PORTED, Function, ScriptScan, ranked_missing
from qmu_r.output import json_text, terminal
from qmu_r.output.counterparts import LIBRARIES

_MOST_NAMED = 3  # In a script's row of the table.
_THROUGH_R = "With `from qmu_r import r_package`, Python calls those in R, on one random stream."


def _with_lines(function: Function) -> str:
    return f"{function.name} ({plural('line', len(function.lines))} {', '.join(function.lines)})"


def show(found: ScriptScan) -> None:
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
    terminal.bullets("No known counterpart", map(_with_way_out, found.missing))
    known = len(ported) + len(listed)
    terminal.say("", *([_THROUGH_R] if any(x.through_r for x in found.missing) else []))
    counted = f"{known} of {known + len(found.missing)} functions have a counterpart."
    print(visible(f"{counted} The script needs {_needs(found)}."))  # All on the last line.


def _with_way_out(function: Function) -> str:
    way_out = f"In Python: {function.through_r}" if function.through_r else None
    return " ".join(filter(None, [f"{_with_lines(function)}.", function.trap, way_out]))


def _needs(found: ScriptScan, most: int | None = None) -> str:
    names = [*dict.fromkeys(_with_package(x.name, x.package) for x in found.missing)]
    rest = f" and {len(names) - most:,} more" if most and len(names) > most else ""
    return f"R for {', '.join(names[:most])}{rest}" if names else "no R"


def _with_package(name: str, package: str | None) -> str:
    return f"{package}::{name}" if package and "::" not in name else name


def show_all(scans: Mapping[Path, ScriptScan | str]) -> None:
    read = {path: scan for path, scan in scans.items() if isinstance(scan, ScriptScan)}
    if read:
        terminal.table(("Script", "Needs"), [(x, _needs(y, _MOST_NAMED)) for x, y in read.items()])
    if lacks := ranked_missing(scans):
        terminal.say("")
        terminal.heading("What they lack, by the number of scripts")
        rows = [(len(each.scripts), each.name, each.package or "") for each in lacks]
        terminal.table(("Scripts", "Function", "Package"), rows)
    terminal.bullets("Not read", (each for each in scans.values() if isinstance(each, str)))
    free = sum(not scan.missing for scan in read.values())
    terminal.say("", "Scan one script alone for its counterparts and their traps.")
    print(f"{free:,} of {len(scans):,} scripts need no R.")


def _row(function: Function) -> tuple[str, str, str | None]:
    return function.name, ", ".join(function.lines), function.python


def _fields(found: ScriptScan) -> dict[str, object]:
    listed = {"functions": found.functions, "own": found.own, "plotting": found.plotting}
    return {"ok": not found.missing, **listed}


def emit(found: ScriptScan) -> None:
    json_text.emit(_fields(found))


def emit_all(scans: Mapping[Path, ScriptScan | str]) -> None:
    scripts = [
        {"path": str(path), **({"ok": False, "error": x} if isinstance(x, str) else _fields(x))}
        for path, x in scans.items()
    ]
    is_ok = all(each["ok"] for each in scripts)
    json_text.emit({"ok": is_ok, "scripts": scripts, "lacking": ranked_missing(scans)})
