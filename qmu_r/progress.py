"""A progress bar for long work, on standard error and only when that is a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]

_QUIET_SECONDS = 0.5
_tracking = ContextVar("tracking", default=False)


@contextmanager
def track(description: str, total: float) -> Iterator[Advance]:
    """Yield a function to call with each amount of work done, out of ``total``.

    Quick work shows nothing, and neither does work nested in other tracked work.
    """
    if _tracking.get() or sys.stderr is None or not sys.stderr.isatty():
        yield lambda amount: None
        return

    started = time.monotonic()
    done = 0.0
    show: Advance | None = None
    with ExitStack() as stack:
        stack.callback(_tracking.reset, _tracking.set(True))

        def advance(amount: float) -> None:
            nonlocal done, show
            done += amount
            if show is None and time.monotonic() - started > _QUIET_SECONDS:
                show = stack.enter_context(_bar(description, total, done))
            if show is not None:
                show(done)

        yield advance


@contextmanager
def _bar(description: str, total: float, done: float) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(description, total=total, completed=int(done))
        yield lambda completed: bar.update(task, completed=completed)
