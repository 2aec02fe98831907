"""The one R that runs within this process, and the random stream that it shares with Python."""

import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from qmu_r.errors import warn
from qmu_r.migration.rscript import R_CODE, find_rscript
from qmu_r.rbase.stream import get_random_seed, set_random_seed

_INSTALL = 'In a checkout of qmu-r, run: pip install ".[r]"'


class MissingRError(ImportError, ValueError):
    """R, rpy2 or an R package is not installed. The message says what to install."""


class Session:
    """``ri`` is rpy2's module ``rinterface``, and ``bridge`` holds the functions of bridge.R."""

    def __init__(self, ri: Any) -> None:
        self.ri, self.bridge = ri, ri.baseenv["new.env"](parent=ri.baseenv)
        for file in (R_CODE / "plain.R", Path(__file__).with_name("bridge.R")):
            ri.baseenv["sys.source"](str(file), self.bridge)
        self._run = self.bridge["run"]
        self._lock = threading.RLock()  # R does one thing at a time.
        # The Python functions that R holds, by their numbers, and the last error of one of them.
        self.functions: dict[int, Callable[..., Any]] = {}
        self.python_error: BaseException | None = None
        # This caches the parameters of R's functions. Loading code may add methods, and so clears
        # it.
        self.parameter_cache: dict[Any, tuple[Any, list[list[str]]]] = {}

    def ask(self, helper: str, *given: Any, label: str = "") -> Any:
        """Call bridge.R's ``helper``. An error or a warning from R begins with the ``label``."""
        return self._attempt(helper, self.ri.NULL, given, label)

    def run(self, helper: str, *given: Any, label: str) -> Any:
        """Call a ``helper`` as `ask` does, sharing the stream since it may draw random numbers."""
        with self._lock:
            return self._attempt(helper, self.seed_for_r(), given, label)

    def _attempt(self, helper: str, seed: Any, given: Any, label: str) -> Any:
        with self._lock:
            self.python_error = None
            outcome = self._run(helper, seed, *map(self.quoted, given))
            value, error, warnings, messages, is_interrupted, state, released = outcome
            if seed is not self.ri.NULL:
                self.take_seed(state)
            for number in released:
                self.functions.pop(number, None)
            python_error, self.python_error = self.python_error, None
        sys.stderr.write("".join(messages))
        for text in warnings:
            warn(f"{label}: {text.strip()}")
        if is_interrupted[0] or not isinstance(python_error, Exception | None):
            raise python_error or KeyboardInterrupt
        if len(error):
            if python_error is not None and str(python_error) in error[0]:
                raise python_error
            raise ValueError(f"{label}: {error[0].strip()}") from python_error
        return value

    def quoted(self, value: Any) -> Any:
        """Quote a value that is R code, and return any other unchanged.

        rpy2 puts an argument into the call as it is, where R would evaluate it.
        """
        types = self.ri.RTYPES
        if getattr(value, "typeof", None) not in (types.LANGSXP, types.SYMSXP):
            return value
        return self.ri.baseenv["as.call"](self.ri.ListSexpVector([self.ri.baseenv["quote"], value]))

    def seed_for_r(self) -> Any:
        return self.ri.IntSexpVector.from_memoryview(get_random_seed().data)

    def take_seed(self, state: Any) -> None:
        """Move Python's stream to where R's ``.Random.seed`` stands."""
        if state.typeof == self.ri.RTYPES.NILSXP:
            return
        if not np.array_equal(words := np.array(state), get_random_seed()):
            try:
                set_random_seed(words)
            except ValueError as error:
                raise ValueError(f"R chose a generator that Python cannot share: {error}") from None


@cache
def session() -> Session:
    """Return the session, starting R when it is first needed."""
    _find_r_home()
    # rpy2 leaves R's library path in the environment, where a child process would find the
    # system's libpython before its own.
    library_path = os.environ.get("LD_LIBRARY_PATH")
    try:
        from rpy2 import rinterface

        rinterface.initr()
    except ModuleNotFoundError as error:
        raise MissingRError(f"Calling R needs the package rpy2. {_INSTALL}") from error
    except Exception as error:  # Each release of rpy2 fails in its own way on an R that it lacks.
        raise MissingRError(
            f"rpy2 cannot start this R ({error}). For R 4.2 to 4.5, run: pip install rpy2==3.5.17. "
            "For a later R, run: pip install --upgrade rpy2"
        ) from error
    finally:
        os.environ.pop("LD_LIBRARY_PATH", None)
        if library_path is not None:
            os.environ["LD_LIBRARY_PATH"] = library_path
    return Session(rinterface)


def _find_r_home() -> None:
    """Tell rpy2 of an R that is not on the PATH, as on Windows."""
    try:
        rscript = find_rscript(None, "")
    except ValueError:
        raise MissingRError(
            "Calling R needs R 4.2 or later, and there is none on the PATH, in R_HOME or in R's "
            "usual folders. Install it from https://www.r-project.org"
        ) from None
    if not os.environ.get("R_HOME") and not shutil.which("R"):
        command = rscript, "--vanilla", "-e", "cat(R.home())"
        os.environ["R_HOME"] = subprocess.run(command, capture_output=True, text=True).stdout
