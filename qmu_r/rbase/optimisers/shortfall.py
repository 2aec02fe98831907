"""Whether R's search has stopped well short of a likelihood's maximum."""

import math

import numpy as np

from qmu_r.rbase.optimisers.nelder_mead import nelder_mead
from qmu_r.rbase.optimisers.problem import Control, Objective, Vector

# A log-likelihood this far below its maximum is about a third of a standard error away from it.
MATERIAL_SHORTFALL = 0.05


@np.errstate(all="ignore")
def shortfall_warnings(loss: Objective, point: Vector, units: Vector, advice: str) -> list[str]:
    """Return a warning if a search in the parameters' own ``units`` gains much from ``point``."""
    reached = loss(point)

    def shifted_loss(moves: Vector) -> float:
        moved = [x + move * unit for x, move, unit in zip(point, moves, units, strict=True)]
        # Adding 1 makes the search's relative tolerance an absolute one.
        return loss(moved) - reached + 1

    if not math.isfinite(reached):
        return []
    control = Control(reltol=MATERIAL_SHORTFALL / 50, maxit=200 * len(point))
    gain = 1 - nelder_mead(shifted_loss, [0.0] * len(point), control).value
    if gain <= MATERIAL_SHORTFALL:
        return []
    return [f"R's search stops at least {gain:.3g} below the highest log-likelihood; {advice}"]
