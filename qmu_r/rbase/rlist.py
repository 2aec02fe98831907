"""R's named list."""

import copy
from typing import Any, ClassVar, Self

import numpy as np


class RList(dict[str, Any]):
    """A result that answers to ``.khat`` and ``["khat"]``, and prints as R's lists do.

    R's dotted names work as keys too: ``fit["var.cov"]`` is ``fit.var_cov``. A subclass
    names in ``__slots__`` the fields that it needs and R's list lacks. They are no items of the
    list, and are copied and pickled with it.

    Examples
    --------
    >>> RList(khat=264, xihat=1.162191)
    $khat
    264
    <BLANKLINE>
    $xihat
    1.162191
    """

    # The names that R spells with dots.
    R_NAMES: ClassVar[tuple[str, ...]] = ()

    def __missing__(self, key: str) -> Any:
        if isinstance(key, str) and key.replace(".", "_") in self:
            return self[key.replace(".", "_")]
        raise KeyError(key)

    def __getattr__(self, name: str) -> Any:
        if name in self:
            return self[name]
        raise AttributeError(f"the result has no {name!r}; it has {', '.join(self)}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in getattr(type(self), "__slots__", ()):
            object.__setattr__(self, name, value)
        else:
            self[name] = value

    def copy(self) -> Self:
        """A result of the same kind. A dict's own ``copy`` would give a plain dict."""
        return copy.copy(self)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        return "\n\n".join(f"${name}\n{_show(value)}" for name, value in self.items())


def _show(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, np.ndarray):
        return np.array2string(value, threshold=50, formatter={"float_kind": _show})
    return str(value)
