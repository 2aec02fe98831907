"""The options that commands share, so that they read and mean the same everywhere."""

from pathlib import Path
from typing import Annotated, TypeVar

import typer
from typer import Argument, Option

File = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="Text, a workbook, or R's .rds or .RData. '-' is standard input.",
        show_default=False,
    ),
]
ConfLevel = Annotated[float, Option(metavar="LEVEL", help="The confidence level.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Save a plot, as .png, .svg or .pdf.")]
Reps = Annotated[int, Option(metavar="N", help="Replicates of each setting.")]
Jobs = Annotated[int, Option(metavar="J", help="Local processes, or -1 for all cores.")]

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


_Item = TypeVar("_Item", str, int, float)


def listed(option: str, text: str | None, kind: type[_Item]) -> list[_Item] | None:
    """The items of an option such as ``--n 50,500``."""
    if text is None:
        return None
    try:
        return [kind(item.strip()) for item in text.split(",")]
    except ValueError:
        what = "whole numbers" if kind is int else "numbers"
        raise ValueError(f"{option} must be {what} between commas; got {text!r}") from None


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
