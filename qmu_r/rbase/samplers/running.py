"""Runs a sampler many times: in Python, on whole arrays, or compiled. All give the same bits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.rbase.stream import RStream

Parameter = float | Floats  # One value for all the draws, or one for each.

_FEW = 100  # Up to this many draws, Python's loop is quicker than numpy.
_FEWEST_COMPILED = 5  # Up to this many, it is quicker than a call of compiled code.
_PYTHON_BATCH = 512
_COMPILED_BATCH = 2**16  # This many uniforms stay in the cache.
# Loading numba and its machine code takes as long as about this many draws do in Python.
_WORTH_COMPILING = 400_000
_drawn_uncompiled = 0


@dataclass(frozen=True)
class VariateSampler:
    """The two functions of a sampler. ``on_arrays`` does the same with numpy, or returns None.

    ``arrays_suffice`` says that compiling would gain nothing where that applies.
    """

    setup: Callable[[float, float], Any]
    draw: Callable[[Any, Any], float]
    on_arrays: Callable[[RStream, int, Any, Any], Floats | None] = lambda *work: None
    arrays_suffice: bool = False

    def run(self, stream: RStream, count: int, first: Parameter, second: Parameter = 0.0) -> Floats:
        """``count`` draws with the given parameters."""
        if count <= _FEW and type(first) is type(second) is float:
            if count > _FEWEST_COMPILED and _is_worth_compiling(count):
                return self.run_few_compiled(stream, count, first, second)
            return np.array(stream.repeat(self.draw, [self.setup(first, second)] * count))
        work = stream, count, first, second
        if self.arrays_suffice and (drawn := self.on_arrays(*work)) is not None:
            return drawn
        if count > _FEW and _is_worth_compiling(count):
            return self.run_compiled(*work)
        drawn = self.on_arrays(*work)
        return self.run_in_python(*work) if drawn is None else drawn

    def run_in_python(
        self, stream: RStream, count: int, first: Parameter, second: Parameter
    ) -> Floats:
        out = np.empty(count)
        firsts, seconds = np.broadcast_to(first, count), np.broadcast_to(second, count)
        for start in range(0, count, _PYTHON_BATCH):
            batch = slice(start, start + _PYTHON_BATCH)
            if type(first) is type(second) is float:
                settings = [self.setup(first, second)] * out[batch].size
            else:
                settings = [*map(self.setup, firsts[batch].tolist(), seconds[batch].tolist())]
            out[batch] = stream.repeat(self.draw, settings)
        return out

    def run_few_compiled(self, stream: RStream, count: int, first: Any, second: Any) -> Floats:
        out = np.empty(count)
        stream.fill(_few(self.setup, self.draw), count, first, second, out, np.empty(1, np.int64))
        return out

    def run_compiled(
        self, stream: RStream, count: int, first: Parameter, second: Parameter
    ) -> Floats:
        from qmu_r.rbase.samplers.compiled import loop

        fill, out, done = loop(self.setup, self.draw), np.empty(count), 0
        # Columns of a table, so that numba sees one type of array and compiles once.
        pairs = np.column_stack(np.broadcast_arrays(first, second))
        pairs = np.broadcast_to(pairs, (count, 2))
        spare = 64
        while done < count:
            uniforms = stream.peek_uniforms(min(4 * (count - done), _COMPILED_BATCH) + spare)
            # Two rows at least, since numba would take a single one for contiguous.
            rows = pairs[done:] if count - done > 1 else np.broadcast_to(pairs[-1], (2, 2))
            made, used = fill((uniforms, np.zeros(1, np.int64)), *rows.T, out[done:])
            stream.skip(used)
            done += made
            if not made:  # One draw needed more uniforms than there were.
                spare *= 2
        return out


@cache
def _few(setup: Callable[..., Any], draw: Callable[..., float]) -> Callable[..., int]:
    from qmu_r.rbase.samplers.compiled import few

    return few(setup, draw)


def _is_worth_compiling(count: int) -> bool:
    """Count these draws, and say whether the process has made enough to compile, and can."""
    global _drawn_uncompiled
    _drawn_uncompiled += count
    return _drawn_uncompiled >= _WORTH_COMPILING and has_compiler()


@cache
def has_compiler() -> bool:
    try:
        from qmu_r.rbase.samplers import compiled
    except ImportError:  # numba is absent, or does not fit this numpy.
        return False
    return compiled.IS_ENABLED
