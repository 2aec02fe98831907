"""The ``qmu-r`` command. Each command imports its work when it runs, so that help is quick."""

import errno
import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any

import typer

from qmu_r.cli import (
    analyze,
    assess,
    bound,
    compare,
    design,
    predict,
    reproduce,
    scan,
    study,
    tolerance,
)
from qmu_r.cli.options import example, group, say_repeated
from qmu_r.display import visible
from qmu_r.errors import Faults
from qmu_r.files.saving import held_back

_CLOSED_PIPE = 141  # As a shell reports a program that SIGPIPE ended.

app = group(
    "How likely a component is to fail, how far its margin could move, and how sensitive it is.",
    "qmu-r analyze margins.csv",
)
app.command(epilog=example(*assess.EXAMPLES))(assess.assess)
app.command(epilog=example(*analyze.EXAMPLES))(analyze.analyze)
app.command(epilog=example(*tolerance.EXAMPLES))(tolerance.tolerance)
app.command(epilog=example(*predict.EXAMPLES))(predict.predict)
app.command(epilog=example(*bound.EXAMPLES))(bound.bound)
app.command(epilog=example(*scan.EXAMPLES))(scan.scan)
app.command(epilog=example(*compare.EXAMPLES))(compare.compare)
app.add_typer(design.app, name="design")
app.add_typer(reproduce.app, name="reproduce")
app.add_typer(study.app, name="study")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"qmu-r {version('qmu-r')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _command(arguments: Sequence[str]) -> tuple[Any, list[str]]:
    """The context of the command that the first ``arguments`` name, and the rest of them."""
    command: Any = typer.main.get_command(app)
    context = command.context_class(command, info_name="qmu-r", **command.context_settings)
    rest = [*arguments]
    while rest and (command := getattr(context.command, "commands", {}).get(rest[0])):
        context = command.context_class(command, context, rest.pop(0), **command.context_settings)
    return context, rest


def _warn_of_repeats(context: Any, arguments: list[str]) -> None:
    """Of an option that takes one value, the last one counts."""
    values, _, given = context.command.make_parser(context).parse_args(arguments)
    for option in dict.fromkeys(given):
        is_one_value = not option.multiple and not getattr(option, "is_flag", True)
        if is_one_value and given.count(option) > 1:
            last = values[option.name]
            say_repeated(option.opts[0], last if isinstance(last, str) else " ".join(last))


def run(arguments: Sequence[str]) -> int:
    """Run a command, and return its status: 1 if a check fails, and 2 for an error."""
    try:
        if sys.stdout is None:
            raise ValueError("standard output is closed")
        with held_back():  # An error, even in printing, leaves an earlier report or plot as it was.
            return _status(arguments)
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except MemoryError:
        return _fail("there is not enough memory for this work")
    except OverflowError:
        return _fail("a number among the options or the data is too large to compute with")
    except Faults as error:
        return _fail(error.summary, *error.faults)
    except (ValueError, OSError) as error:
        return _fail(str(error))
    except Exception as error:
        # Typer exports no base class of its usage errors.
        if not hasattr(error, "format_message"):
            raise
        command = getattr(getattr(error, "ctx", None), "command_path", "qmu-r")
        return _fail(f"{' '.join(error.format_message().split())}\nSee '{command} --help'.")


def _status(arguments: Sequence[str]) -> int:
    try:
        status = 0
        context, rest = _command(arguments or ["--help"])
        if rest in (["-h"], ["--help"]):  # Typer's own parsing would double the time of help.
            print(context.command.get_help(context))
        else:
            _warn_of_repeats(context, rest)
            status = app([*arguments], prog_name="qmu-r", standalone_mode=False, obj=[*arguments])
        sys.stdout.flush()
    except (OSError, SystemExit) as error:
        # Typer and rich answer a closed pipe with status 1, which here means "not met".
        if _is_closed_pipe(error.__context__ if isinstance(error, SystemExit) else error):
            return _CLOSED_PIPE
        raise
    return status if isinstance(status, int) else 0


def _is_closed_pipe(error: BaseException | None) -> bool:
    """Whether the reader has seen enough. Windows reports that as an invalid argument."""
    on_windows = sys.platform == "win32" and isinstance(error, OSError) and not error.filename
    return isinstance(error, BrokenPipeError) or (
        on_windows and getattr(error, "errno", 0) == errno.EINVAL
    )


def _fail(message: str, *faults: str) -> int:
    lines = [*message.split("\n", 1), *(f"- {fault}" for fault in faults)]
    _complain("qmu-r: error: " + "\n".join(map(visible, lines)))
    return 2


def _complain(text: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(text, file=sys.stderr)


def main() -> None:
    # Imports make some 300,000 lasting objects, which the collector would search again and again.
    gc.set_threshold(500_000)
    streams = [each for each in (sys.stdout, sys.stderr) if isinstance(each, io.TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(errors="backslashreplace")
    try:
        status = run(sys.argv[1:])
    except Exception:  # Python's own status for a crash is 1, too.
        _complain(traceback.format_exc())
        status = 2
    for stream in streams:
        try:
            stream.flush()
        except OSError:  # Python would try again at exit, and change the status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    gc.freeze()  # And once more at exit.
    sys.exit(status)
