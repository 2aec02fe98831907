"""The variables of the user's own code, which a formula may name."""

import sys
from types import FrameType
from typing import Any


def callers_variables() -> dict[str, Any]:
    """Return the variables of the code that called this package, where R too looks for a name."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_globals.get("__name__", "").startswith("qmu_r."):
        frame = frame.f_back
    if frame is None:
        return {}
    # Python gives a lambda or a comprehension only those variables of the functions around it that
    # its own code names, and a formula is just a string. So those functions' frames are read too.
    frames = [frame]
    while (outer := _frame_around(frames[0])) is not None:
        frames.insert(0, outer)
    ended = _variables_of_ended_functions(frames[0])
    variables = {name: value for name, value in frame.f_globals.items() if name not in ended}
    for each in frames:
        if each.f_locals is not frame.f_globals:
            variables |= each.f_locals
    return variables


def _frame_around(frame: FrameType) -> FrameType | None:
    """Return the frame of the running function that encloses this frame's code, if any."""
    outer = frame.f_back
    while outer is not None and not any(x is frame.f_code for x in outer.f_code.co_consts):
        outer = outer.f_back
    return outer


def _variables_of_ended_functions(frame: FrameType) -> tuple[str, ...]:
    """Return the names of the local variables of the function that defined this frame's code.

    That function has returned and its values are lost, so a global of the same name must not be
    taken for one of them.
    """
    owner, is_nested, _ = frame.f_code.co_qualname.partition(".<locals>.")
    code = getattr(frame.f_globals.get(owner), "__code__", None) if is_nested else None
    return () if code is None else (*code.co_varnames, *code.co_cellvars)
