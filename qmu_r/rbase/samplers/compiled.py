"""Compiles the samplers with numba, the extra ``fast``. Importing this module imports numba."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba import extending, types

from qmu_r.checks import Floats
from qmu_r.rbase.samplers import beta, binomial, gamma, normal_quantile, poisson, standard

_MODULES = (normal_quantile, standard, gamma, beta, poisson, binomial)
# Nothing here allocates, and counting references to the arrays would double the time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "forceinline": True}

for _module in _MODULES:
    for _, _function in inspect.getmembers(_module, inspect.isfunction):
        if _function.__module__ == _module.__name__:
            extending.register_jitable(**_OPTIONS)(_function)


def _quantile(p: float, mean: float, sd: float) -> Any:
    return normal_quantile.plain_quantile


# In compiled code the iterator is a pair: the uniforms, and an array of one element that counts how
# many have been taken.
_Cursor = types.Tuple((types.float64[::1], types.int64[::1]))


def _next(cursor: Any) -> Any:
    def take(cursor: Any) -> Any:
        uniforms, taken = cursor
        at = taken[0]
        taken[0] = at + 1
        # Past the end it starts again, so that the draw can finish. That draw is thrown away.
        return uniforms[at if at < uniforms.size else at % uniforms.size]

    return take if cursor == _Cursor else None


extending.overload(normal_quantile.quantile, jit_options=_OPTIONS, strict=False)(_quantile)
extending.overload(next, jit_options=_OPTIONS)(_next)
IS_ENABLED = not numba.config.DISABLE_JIT


@cache
def loop(setup: Callable[..., Any], draw: Callable[..., float]) -> Callable[..., tuple[int, int]]:
    """Return a compiled function that fills ``out`` for as long as the uniforms last.

    That function returns the number of draws, and of the uniforms that they took.
    """

    def fill(cursor: Any, first: Floats, second: Floats, out: Floats) -> tuple[int, int]:
        uniforms, taken = cursor
        constants, used = setup(first[0], second[0]), 0
        for i in range(out.size):
            if i and (first[i] != first[i - 1] or second[i] != second[i - 1]):
                constants = setup(first[i], second[i])
            out[i] = draw(cursor, constants)
            if taken[0] > uniforms.size:
                return i, used
            used = taken[0]
        return out.size, used

    return _compiled(fill, draw)


def few(setup: Callable[..., Any], draw: Callable[..., float]) -> Callable[..., int]:
    """Return a compiled function for `RStream.fill`: cheaper to call, but with fixed parameters."""

    def fill(
        uniforms: Floats, first: int, one: float, other: float, out: Floats, taken: Any
    ) -> int:
        constants, taken[0] = setup(one, other), first
        for i in range(out.size):
            out[i] = draw((uniforms, taken), constants)
        return taken[0]

    return _compiled(fill, draw, "_few")


def _compiled(fill: Any, draw: Callable[..., float], suffix: str = "") -> Any:
    # numba caches its machine code under this name, and notices changes only to this file. So the
    # name includes a hash of the samplers' source.
    sources = "".join(map(inspect.getsource, _MODULES)).encode()
    fill.__qualname__ = f"{draw.__name__}{suffix}_{hashlib.sha256(sources).hexdigest()[:12]}"
    compiled = numba.njit(**_OPTIONS)(fill)
    with suppress(RuntimeError):  # There is no folder to write to.
        compiled.enable_caching()
    return compiled
