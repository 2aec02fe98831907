"""The package's own error and warning, and the ways to give the warning."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent / "_")[:-1]
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class QMUWarning(UserWarning):
    """A result was returned, but there is a reason to doubt it."""


class DomainError(ValueError):
    """An argument of a d, p, q or r function is outside its range, where R would give NaN.

    `optim`, `optimize`, `nlm` and `fitdistr` take it as R's take NaN, so a search may step outside
    the range of a parameter and come back.
    """


class UnsupportedError(ValueError):
    """An argument asks for an option that the function does not have, whatever the data are.

    ``qmu-r scan`` tries a script's literal arguments on the port, and reports this error.
    """


class Faults(ValueError):
    """Several ``faults`` of one input, which are reported at once under a ``summary``."""

    def __init__(self, summary: str, faults: Sequence[str]) -> None:
        super().__init__(summary, faults)
        self.summary, self.faults = summary, faults

    def __str__(self) -> str:
        return "\n- ".join([self.summary, *self.faults])


def warn(message: str) -> None:
    """Issue a `QMUWarning` that points at the caller's line, not at ours."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, QMUWarning, stacklevel=level)


def warn_all(messages: Sequence[str]) -> None:
    """Issue all of a call's messages as one warning, or none if there are none."""
    if messages:
        warn(" ".join(messages))


@contextmanager
def collect() -> Iterator[list[str]]:
    """Gather the messages of `warn` instead of issuing them. Other threads are unaffected."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextmanager
def discard_warnings(because: str) -> Iterator[None]:
    """Drop the messages of `warn`.

    ``because`` tells the reader of the code why the user loses nothing, such as "the result lists
    the same warnings". Where there is no such reason, use `collect` and pass the messages on.
    """
    with collect():
        yield
