"""The options that commands share, so that they read and mean the same everywhere."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Argument, Option

from qmu_r import display
from qmu_r.display import visible

if TYPE_CHECKING:
    from qmu_r.assessment.spec import ComponentSpec
    from qmu_r.files.table import Table
    from qmu_r.output.pages import Provenance

MOST = 10**15  # Of anything counted: a float holds every whole number up to here.


def computable(least: float, most: float) -> Callable[..., Any]:
    """An option's callback that refuses sizes with which the arithmetic breaks down.

    What the option's meaning allows, such as its sign, is for the function that takes it to say.
    """

    def check(param: typer.CallbackParam, value: Any) -> Any:
        if value and (abs(value) < least or abs(value) > most):
            limit = f"at least {least:g}" if abs(value) < least else f"at most {most:g}"
            raise ValueError(f"{param.opts[0]} must be {limit} in size; got {value!s:.40}")
        return value

    return check


File = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="Text, a workbook, or R's .rds or .RData. '-' is standard input.",
        show_default=False,
    ),
]
ConfLevel = Annotated[
    float, Option(metavar="LEVEL", help="The confidence level.", callback=computable(1e-9, MOST))
]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a plot, as .png, .svg or .pdf.")]
Reps = Annotated[
    int, Option(metavar="N", help="Replicates of each setting.", callback=computable(1, 10**9))
]
Jobs = Annotated[
    int,
    Option(
        metavar="J", help="Local processes, or -1 for all cores.", callback=computable(1, 10**4)
    ),
]
Rscript = Annotated[
    Path | None,
    Option(metavar="FILE", help="R's Rscript, if it is not on the PATH or in R's usual folders."),
]

# Every command that reads a file takes these. Header is for those whose columns need no names.
Delimiter = Annotated[
    str | None,
    Option(metavar="CHAR", help="Between cells: a character, tab, space, or none for one column."),
]
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark: point or comma.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Of the text, such as cp1252.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet, or its number.")]
Header = Annotated[
    bool | None,
    Option("--header/--no-header", help="Whether there is a row of names.", show_default=False),
]
Skip = Annotated[
    int, Option(metavar="N", help="Drop the file's first N lines.", callback=computable(1, MOST))
]
Missing = Annotated[
    list[str] | None,
    Option(metavar="CODE", help="Stands for a missing value, or none if nothing does. Repeatable."),
]
Where = Annotated[
    list[str] | None,
    Option(metavar="COLUMN=VALUE", help="Take only the rows that have this value. Repeatable."),
]
Html = Annotated[Path | None, Option(metavar="FILE", help="Also write a report page.")]


def spec_of(context: typer.Context, **changes: Any) -> "ComponentSpec":
    """What the command's options describe. Each that was given fills the field of its name."""
    from qmu_r.assessment.spec import ComponentSpec

    return ComponentSpec(**_given(context, ComponentSpec) | changes)


def read_file(context: typer.Context, **wanted: Any) -> "Table":
    """The command's FILE, read with its options. ``wanted`` are more arguments of `load_table`."""
    from qmu_r.assessment.reading import read
    from qmu_r.assessment.spec import FileSpec

    return read(FileSpec(**_given(context, FileSpec)), **wanted)


def _given(context: typer.Context, kind: Any) -> dict[str, Any]:
    given: dict[str, Any] = {each.name: context.params.get(each.name) for each in fields(kind)}
    given = {name: value for name, value in given.items() if value not in (None, ())}
    readers = {"where": _conditions, "at": _point}
    return given | {name: read(given[name]) for name, read in readers.items() if name in given}


def _conditions(texts: Sequence[str]) -> dict[str, list[str]]:
    """Of one column, a row may have any of the values."""
    found: dict[str, list[str]] = {}
    for text in texts:
        name, _, value = text.partition("=")
        if not name or not value.strip():
            raise ValueError(f"--where must be COLUMN=VALUE; got {text!r}")
        found.setdefault(name, []).append(value)
    return found


def _point(texts: Sequence[str]) -> dict[str, float]:
    point = {}
    for text in texts:
        name, _, number = text.rpartition("=")
        if name in point:
            say_repeated(f"--at {name}".rstrip(), number)
        try:
            point[name] = float(number)
        except ValueError:
            raise ValueError(f"--at must be a number, or NAME=NUMBER; got {text!r}") from None
    return point


def say_repeated(option: str, last: object) -> None:
    said = f"{option} was given more than once, and only the last, {last}, is used."
    if sys.stderr is not None:
        print(f"qmu-r: warning: {visible(said)}", file=sys.stderr)


def command_line(context: typer.Context) -> str:
    """The options that were given, with files named but not located."""
    words = [*context.command_path.split(), Path(context.params["file"]).name]
    for option in context.command.params:
        value = context.params.get(option.name or "")
        if option.name in ("file", "html", "json", "plot") or value in (
            option.default,
            None,
            (),
            [],
        ):
            continue
        if isinstance(value, bool):
            words.append((option.opts if value else option.secondary_opts)[0])
        elif option.nargs > 1:
            words += [option.opts[0], *map(str, value)]
        else:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [option.opts[0], str(each)]
    return display.command_line(words)


def check_page(path: Path | None, *inputs: str | Path) -> None:
    """Refuse an ``--html`` that could not be written or is an input, before the work starts."""
    from qmu_r.files.saving import check_target

    if path is not None:
        for each in inputs:
            check_target(path, each)


def origin_of(context: typer.Context, table: "Table") -> "Provenance":
    """What a reviewer needs to repeat the command. An ``--html`` must not hold its piped input."""
    from qmu_r.files.saving import refuse_copy_of_input
    from qmu_r.output.pages import Provenance

    file, page = context.params["file"], context.params["html"]
    if page is not None and file == "-":
        refuse_copy_of_input(Path(page), table.sha256)
    name = table.name if file == "-" else Path(file).name
    return Provenance(name, table.sha256, command_line(context))


def say_written(path: Path | None) -> None:
    if path is not None:
        sys.stdout.flush()
        print(f"Wrote {visible(path)}", file=sys.stderr)


_Item = TypeVar("_Item", str, int, float)


def listed(option: str, text: str | None, kind: type[_Item]) -> list[_Item] | None:
    """The items of an option such as ``--n 50,500``."""
    if text is None:
        return None
    try:
        items = [kind(item.strip()) for item in text.split(",")]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise ValueError(f"{option} must be {what} between commas; got {text!r}") from None
    if any(isinstance(item, int) and abs(item) > MOST for item in items):
        raise ValueError(f"{option} must be at most {MOST:g} in size; got {text:.40}")
    return items


def example(*commands: str) -> str:
    """The end of a command's help. The \\b stops it from being wrapped."""
    return "\b\nExample:\n" + "\n".join(f"  {command}" for command in commands)


def group(description: str, *examples: str) -> typer.Typer:
    return typer.Typer(
        help=description,
        epilog=example(*examples),
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
