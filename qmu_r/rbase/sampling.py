"""R's ``sample``: its arguments, and which algorithm they lead to."""

import math
from collections.abc import Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.rbase import weighted
from qmu_r.rbase.indices import draw_indices, shrinking_draws
from qmu_r.rbase.one_draw import as_drawn
from qmu_r.rbase.stream import RStream, resolve

_LARGEST_POPULATION = 4.5e15
_LARGEST_SHUFFLE = 1e7  # Above this, R redraws repeats rather than list the population.


def sample(
    x: Any,
    size: int | None = None,
    replace: bool = False,
    prob: Any = None,
    *,
    rng: RStream | None = None,
) -> NDArray[Any]:
    """Draw from a population, as R's ``sample`` does.

    Parameters
    ----------
    x
        The population, of any type. As in R, a single number of at least 1 stands for 1 to
        ``x``, even when it is the only element of a vector. A data frame or a list of vectors is
        refused, with the call that draws as R does.
    size
        How many to draw. The default is the size of the population.
    replace
        Whether a value may be drawn again.
    prob
        A weight for each member of the population. They need not sum to 1.
    rng
        The stream to draw from, if not the shared one.

    Returns
    -------
    numpy.ndarray
        The values drawn, in the order drawn. A single number also serves as a plain one.

    References
    ----------
    R Core Team, the help pages ``?sample`` and ``?RNGkind``.

    Examples
    --------
    >>> sample(10, rng=RStream(1))
    array([ 9,  4,  7,  1,  2,  5,  3, 10,  6,  8])
    >>> sample(["pass", "fail"], 4, replace=True, prob=[3, 1], rng=RStream(1))
    array(['pass', 'pass', 'pass', 'fail'], dtype='<U4')
    """
    stream = resolve(rng)
    replace = checks.flag("replace", replace)
    members, population = _population(x)
    count = population if size is None else checks.integer("size", size, at_least=0)
    if count > 0 and population == 0:
        raise checks.bad("x", x, "a population of at least 1 value")
    if count > population and not replace:
        raise checks.bad("size", size, f"at most the {population} in x, unless replace=True")

    if prob is not None:
        probs = _normalised(prob, population, 1 if replace else count)
        draw = weighted.with_replacement if replace else weighted.without_replacement
        drawn = draw(stream, probs, count)
    elif replace or count < 2:
        drawn = draw_indices(stream, population, count).astype(np.int64)
    elif population > _LARGEST_SHUFFLE and count <= population / 2:
        drawn = _redraw_repeats(stream, population, count)
    else:
        drawn = _shuffle(stream, population, count)
    return as_drawn(drawn + 1 if members is None else members[drawn])


def _population(x: Any) -> tuple[NDArray[Any] | None, int]:
    """Return the members, or None for 1 to x, and their number."""
    if hasattr(x, "columns"):
        raise ValueError(
            "x must not be a data frame, of which R's sample draws whole columns. For those, use "
            "x[sample(x.columns)]; for rows, x.iloc[sample(len(x)) - 1]"
        )
    if isinstance(x, list | tuple) and any(map(_is_vector, {*map(type, x)})):
        raise ValueError(
            "x must not be a list of vectors, of which R's sample draws whole vectors. For those, "
            "use [x[i - 1] for i in sample(len(x))]; for a matrix's cells, sample(numpy.array(x))"
        )
    try:
        members = np.asarray(x)
    except ValueError:
        raise checks.bad("x", x, "a number or a vector") from None
    if members.dtype.kind == "O" and members.ndim == 0:
        raise checks.bad("x", x, f"a vector, or a number up to {_LARGEST_POPULATION:g}")
    if members.dtype.kind == "U" and not isinstance(x, np.ndarray):
        # numpy would turn the numbers of a mixed list into text.
        mixed = np.asarray(x, dtype=object)
        members = members if all(isinstance(cell, str) for cell in mixed.flat) else mixed
    if np.ma.is_masked(x):
        members = checks.array("x", x)
    members = members.ravel(order="F")
    if members.size == 1 and members.dtype.kind in "iuf" and 1 <= members[0] < math.inf:
        return None, int(checks.number("x", members[0], at_most=_LARGEST_POPULATION))
    return members, members.size


def _is_vector(kind: type) -> bool:
    return issubclass(kind, Sized) and not issubclass(kind, str | bytes)


def _normalised(prob: Any, population: int, positive: int) -> Floats:
    """Return ``prob`` scaled to sum to 1. At least ``positive`` of its values must be above 0."""
    weights = checks.vector("prob", prob)
    if weights.size != population:
        raise ValueError(f"prob must have {population} values, as x does; got {weights.size}")
    checks.require("prob", weights, weights >= 0, "at least 0")
    if np.count_nonzero(weights) < max(positive, 1):
        raise checks.bad("prob", weights, f"positive in at least {max(positive, 1)} of its values")
    with np.errstate(over="ignore"):
        total = np.cumsum(weights)[-1]  # Summed in order, as R does.
    if math.isinf(total):
        raise checks.bad("prob", weights, "small enough to have a finite sum")
    return weights / total


def _redraw_repeats(stream: RStream, population: int, count: int) -> Ints:
    distinct: dict[int, None] = {}
    while len(distinct) < count:
        drawn = draw_indices(stream, population, count - len(distinct))
        distinct.update(dict.fromkeys(drawn.tolist()))
    return np.fromiter(distinct, dtype=np.int64, count=count)


def _shuffle(stream: RStream, population: int, count: int) -> Ints:
    """Draw without replacement, moving the last value left into the place of each one drawn.

    Only those moves are stored, and not the whole population.
    """
    moved: dict[int, int] = {}
    drawn = []
    for place in shrinking_draws(stream, population, count):
        population -= 1
        drawn.append(moved.get(place, place))
        moved[place] = moved.pop(population, population)
    return np.array(drawn, dtype=np.int64)
