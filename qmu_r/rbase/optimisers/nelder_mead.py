"""R's ``optim(method="Nelder-Mead")``: algorithm 19 of Nash, Compact Numerical Methods (1990)."""

import math

from qmu_r.rbase.optimisers.problem import Control, Minimum, Objective, Vector, value_at_start

MOST_VALUES = 500
_UNDEFINED = 1e35  # Nash's value for a point at which the objective cannot be computed.
_FIRST_STEP = 0.1  # The first simplex has sides of this share of the largest parameter.
_LIMIT_REACHED, _DEGENERATE = 1, 10  # R's codes.


def nelder_mead(objective: Objective, start: Vector, control: Control) -> Minimum:
    """Minimise ``objective`` by moving the highest corner of a simplex.

    Examples
    --------
    >>> found = nelder_mead(lambda p: (p[0] - 3) ** 2 + p[1] ** 2 + 1, [0.0, 1.0], Control())
    >>> round(found.point[0], 3), found.convergence
    (3.0, 0)
    """
    maxit = MOST_VALUES if control.maxit is None else control.maxit
    first, size = value_at_start(objective, start), len(start)
    if maxit <= 0:
        return Minimum(start, first, (0, math.nan))
    tolerance = control.reltol * (abs(first) + control.reltol)

    def value_at(point: Vector) -> float:
        return value if math.isfinite(value := objective(point)) else _UNDEFINED

    step = _FIRST_STEP * max(map(abs, start)) or _FIRST_STEP
    corners = [start, *([*start[:i], x + step, *start[i + 1 :]] for i, x in enumerate(start))]
    # The simplex is degenerate once a shrinking leaves it no smaller than the last one did.
    values, extent = [first] * (size + 1), math.inf
    count, low, is_new = 1, 0, True
    while True:
        if is_new:
            values = [values[j] if j == low else value_at(x) for j, x in enumerate(corners)]
            count, is_new = count + size, False
        # Among equal corners, the last lowest one keeps its role, and otherwise the first does.
        least, greatest, was_low = min(values), max(values), low
        low = was_low if values[was_low] == least else values.index(least)
        high = was_low if values[was_low] == greatest else values.index(greatest)
        if greatest <= least + tolerance or least <= control.abstol:
            break
        worst, centre = corners[high], _centroid(corners, high)
        reflected = _between(centre, 1 + control.alpha, worst, -control.alpha)
        at_reflected = value_at(reflected)
        count += 2
        if at_reflected < least:
            extended = _between(reflected, control.gamma, centre, 1 - control.gamma)
            at_extended = value_at(extended)
            is_better = at_extended < at_reflected
            corners[high] = extended if is_better else reflected
            values[high] = at_extended if is_better else at_reflected
        else:
            if at_reflected < greatest:
                corners[high], values[high] = reflected, at_reflected
            contracted = _between(corners[high], 1 - control.beta, centre, control.beta)
            if (at_contracted := value_at(contracted)) < values[high]:
                corners[high], values[high] = contracted, at_contracted
            elif at_reflected >= greatest:
                corners, smaller = _shrunk(corners, low, control.beta)
                if not smaller < extent:
                    convergence = _DEGENERATE if count <= maxit else _LIMIT_REACHED
                    return Minimum(corners[low], values[low], (count, math.nan), convergence)
                extent, is_new = smaller, True
        if count > maxit:
            break
    convergence = _LIMIT_REACHED if count > maxit else 0
    return Minimum(corners[low], values[low], (count, math.nan), convergence)


def _between(one: Vector, weight: float, other: Vector, other_weight: float) -> Vector:
    return [weight * a + other_weight * b for a, b in zip(one, other, strict=True)]


def _centroid(corners: list[Vector], high: int) -> Vector:
    """Return the centroid of all corners but the highest.

    As in Nash, the highest is subtracted first and then all are added, which decides the rounding.
    """
    centre = []
    for coordinates in zip(*corners, strict=True):
        total = -coordinates[high]
        for x in coordinates:
            total += x
        centre.append(total / (len(corners) - 1))
    return centre


def _shrunk(corners: list[Vector], low: int, factor: float) -> tuple[list[Vector], float]:
    """Return the simplex shrunk toward its lowest corner, and its summed distances from that."""
    best, extent = corners[low], 0.0
    moved = [[factor * (x - b) + b for x, b in zip(each, best, strict=True)] for each in corners]
    for corner in moved:
        for x, b in zip(corner, best, strict=True):
            extent += abs(x - b)
    return moved, extent
