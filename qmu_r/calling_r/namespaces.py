"""An R package, or a file of R code, as an object whose attributes are its functions."""

from functools import partial
from pathlib import Path
from typing import Any

from qmu_r import checks
from qmu_r.calling_r.conversion import to_python, to_r
from qmu_r.calling_r.functions import RFunction
from qmu_r.calling_r.objects import as_part, in_r_spelling
from qmu_r.calling_r.session import MissingRError, session
from qmu_r.display import visible
from qmu_r.files.source import FilePath
from qmu_r.rbase.spelling import python_name


def r_package(name: str) -> "RNamespace":
    """An installed R package, whose functions then run in R. It is attached, as by ``library``.

    R and Python draw from one random stream, so a script that mixes them has R's digits. This needs
    R, and the extra ``r``.

    Parameters
    ----------
    name
        The package, such as "fitdistrplus", or "stats" or "base" for R's own functions.

    Returns
    -------
    object
        Its attributes are the package's functions and data sets, with underscores for dots. So are
        their arguments. A function takes numbers, arrays, data frames, dicts for named lists, a
        Series for a named vector, strings for formulas, Python functions and R's own results. R's
        error is a `ValueError`, and its warning a `QMUWarning`.

    Raises
    ------
    ImportError
        If R, rpy2 or the package is missing. The message says what to install.
    """
    if not isinstance(name, str) or not name:
        raise checks.bad("name", name, "the name of an R package")
    if not session().ask("is_installed", name)[0]:
        raise MissingRError(
            f'R has no package {visible(name)}. In R, run: install.packages("{visible(name)}")'
        )
    session().run("attach_package", name, label=name)
    return RNamespace(name, None)


def r_source(path: FilePath) -> "RNamespace":
    """**Run** a file of R code, as R's ``source`` does, and return what it defines.

    Parameters
    ----------
    path
        The file, in UTF-8.

    Returns
    -------
    object
        As for `r_package`. Its attributes are R's global functions and variables, which all sourced
        files share, as they do in R. Assign to one to set that variable in R.
    """
    if not (file := Path(path).absolute()).is_file():
        raise ValueError(f"there is no file {visible(path)}")
    session().run("source_file", str(file), label=visible(path))
    return RNamespace(None, file)


class RNamespace:
    """The functions and data of a ``package``, or R's globals after ``file`` was sourced."""

    _package: str | None
    _file: Path | None

    def __init__(self, package: str | None, file: Path | None) -> None:
        # Plain assignment would set a variable in R.
        object.__setattr__(self, "_package", package)
        object.__setattr__(self, "_file", file)
        session().parameter_cache.clear()

    @property
    def _origin(self) -> str:
        return self._file.name if self._file else str(self._package)

    def _names(self) -> list[str]:
        r = session()
        return [*r.ask("names_in", self._package or r.ri.NULL, label=self._origin)]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if (r_name := in_r_spelling(name, self._names())) is None:
            raise AttributeError(f"{self._origin} has no function or data called {name!r}")
        r = session()
        value = to_python(r.ask("look_up", self._package or r.ri.NULL, r_name, label=r_name))
        if isinstance(value, RFunction):
            value = value.named(r_name, self._origin)
            if self._package:  # A package's function never changes, so it is looked up once.
                object.__setattr__(self, name, value)
        return value if self._package else as_part(value, partial(setattr, self, name))

    def __getitem__(self, name: str) -> Any:
        """Look up a name that Python cannot spell, such as "%in%"."""
        try:
            return getattr(self, name)
        except AttributeError as error:
            raise KeyError(str(error)) from None

    def __setattr__(self, name: str, value: Any) -> None:
        if self._package:
            raise AttributeError(f"the package {self._package} cannot be changed")
        r_name = in_r_spelling(name, self._names()) or name
        session().ask("set_global", r_name, to_r(value, name), label=name)

    def __dir__(self) -> list[str]:
        return sorted(map(python_name, self._names()))

    def __repr__(self) -> str:
        return f"<R's {self._origin}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return (r_package, (self._package,)) if self._package else (r_source, (self._file,))
