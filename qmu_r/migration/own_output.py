"""Within a compared Python script's process, records what it prints as values, and its warnings."""

import builtins
import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

from qmu_r.migration import models
from qmu_r.migration.transcript import around_value
from qmu_r.migration.values import Items, Opaque, as_result, from_python
from qmu_r.migration.workspaces import OwnWarning, Printed


class OwnOutput:
    """Stands in for ``print`` and ``warnings.warn``. ``folder`` is that of the script's own code.

    Unless it ``is_strict``, only objects with fields are recorded, such as fits.
    """

    def __init__(self, folder: str, *, is_strict: bool) -> None:
        self.printed: list[Printed] = []
        self.warnings: list[OwnWarning] = []
        self._folder, self._is_strict, self._process = folder, is_strict, os.getpid()
        self._print, self._warn = builtins.print, warnings.warn

    def install(self) -> None:
        def print(*values: Any, **options: Any) -> None:
            is_console = (options.get("file") or sys.stdout) in (sys.__stdout__, sys.__stderr__)
            is_recorded = is_console and os.getpid() == self._process
            self._print(*(map(self.marked, values) if is_recorded else values), **options)

        def warn(
            message: Any, category: Any = None, stacklevel: int = 1, *more: Any, **named: Any
        ) -> None:
            caller = sys._getframe(1).f_code.co_filename
            if caller.startswith(self._folder) and "site-packages" not in caller:
                self.warnings.append(OwnWarning(str(message)))
            self._warn(message, category, stacklevel + 1, *more, **named)

        builtins.print, warnings.warn = print, warn
        warnings.showwarning = lambda *given, **named: None  # A warning's numbers are no result.

    def marked(self, given: Any, show: Any = str) -> str:
        """Return ``show(given)``. If the value is recorded, the text is put between marks."""
        if isinstance(given, str) or not (self._is_strict or _may_have_fields(given)):
            return show(given)
        summary = models.summarised(given, _variables_in_reach())
        value = from_python(given) if summary is None else as_result(summary)
        if isinstance(value, Opaque) or not (self._is_strict or isinstance(value, Items)):
            return show(given)
        self.printed.append(Printed(len(self.printed) + 1, value))
        return around_value(len(self.printed), show(given))


def _may_have_fields(value: Any) -> bool:
    return type(value).__module__ not in ("builtins", "numpy") or isinstance(value, dict | list)


def _variables_in_reach() -> Iterator[Any]:
    for frame, _ in traceback.walk_stack(sys._getframe()):
        yield from [*frame.f_locals.values()]
