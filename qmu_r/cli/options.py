"""The options that commands share, so that they read and mean the same everywhere."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from qmu_r.files.table import Table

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
_READING = ("delimiter", "decimal", "encoding", "sheet", "header", "skip")


def read_file(context: typer.Context, is_judged: bool = False, **wanted: Any) -> "Table":
    """The command's FILE, read with its options. ``wanted`` are more arguments of `load_table`.

    If the result ``is_judged``, nothing that could be data may be left out.
    """
    from qmu_r.files.table import load_table

    given = context.params
    options = {name: given[name] for name in _READING if name in given}
    table = load_table(given["file"], na_values=given["missing"] or (), **options, **wanted)
    if is_judged and table.omissions:
        raise ValueError(f"{table.name}: no verdict, as data may be left out. {table.omissions[0]}")
    return table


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
