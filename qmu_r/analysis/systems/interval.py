"""The interval for a system of independent components, as a profile likelihood would give it.

Each estimate moves z standard errors toward one end of its own interval, on the arcsine scale,
where a proportion's errors are about even. The system's end is its most extreme pi for which the
squares of the z's sum to one chi-squared quantile. Parts that share an estimate share its z.

That problem has a peak near each set of components that can fail the system alone, a cut set, and
a trough near each that can keep it working, a path set. So the search starts from the best of them.
"""

import math
from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np

from qmu_r.analysis.margins.metrics import around
from qmu_r.analysis.margins.result import Analysis
from qmu_r.analysis.systems.components import Component, Exact, sources
from qmu_r.analysis.systems.diagram import Block, DiagramPart
from qmu_r.analysis.systems.structure import Structure
from qmu_r.checks import Floats, Ints
from qmu_r.estimate import Estimate

# The cut or path sets kept for each block. A small diagram has no more, so all of them are tried.
_BEAM = 32
# If a k_of_n block has more ways to choose its parts, only the best choice is tried.
_MOST_CHOICES = 100
_ROUNDS = 40, 300  # The most rounds for a large diagram, and for a small one.
_PART_ROUNDS = 6000  # Between those two, the number of parts times the number of rounds is this.
_TOLERANCE = 1e-10  # A search ends once a round moves pi by less than this share.
_CELLS = 20_000  # If nodes times searches is more than this, only the leading searches go on.
_TRIAL_ROUNDS = 4

_Set = frozenset[int]


def independent_pi(
    components: Mapping[str, Component], structure: Structure
) -> tuple[Estimate, list[float]]:
    """Return the system's pi, at its components' level, and their Birnbaum importances."""
    parts = list(components.values())
    values, lowers, uppers = np.array([(x.pi.estimate, x.pi.lower, x.pi.upper) for x in parts]).T
    (value,), importances = structure.evaluate(values[:, None])
    if all(isinstance(part, Exact) for part in parts):
        pi = Estimate(value, value, value, "exact, independent components")
        return pi, importances[:, 0].tolist()

    for index, part in enumerate(parts):
        # An extrapolated estimate may be above 1 / n, though no failure is better news than one.
        if isinstance(part, Analysis) and "pi" in part.extrapolated and part.method == "auto":
            values[index] = max(min(values[index], 1 / part.n), lowers[index])
    keys = list(sources(components).values())
    number = {key: index for index, key in enumerate(dict.fromkeys(keys))}
    estimates, centres = np.array([number[key] for key in keys]), _angles(values)
    # Beyond the data, errors are so skewed that a sum of estimates is nearly always too high. So
    # the search for the lower end starts with each such part at its own lower end.
    is_skewed = [
        isinstance(x, Analysis) and bool(x.families or "pi" in x.extrapolated) for x in parts
    ]
    low_centres = np.where(is_skewed, _angles(lowers), centres)
    lower, upper = (
        _end(structure, start, _angles(ends) - start, estimates, side)
        for start, ends, side in ((low_centres, lowers, -1), (centres, uppers, 1))
    )
    pi = around(value, lower, upper, "profile over independent components")
    return pi, importances[:, 0].tolist()


def _angles(pis: Floats) -> Floats:
    return np.arcsin(np.sqrt(pis))


def _end(
    structure: Structure, centres: Floats, half_widths: Floats, estimates: Ints, side: int
) -> float:
    """Return the upper end of the system's pi if ``side`` is 1, and the lower if it is -1.

    For each component, ``centres`` and the signed ``half_widths`` are on the arcsine scale, and
    ``estimates`` numbers its source.
    """
    count = int(estimates.max()) + 1

    def angles_at(directions: Floats) -> Floats:
        return np.clip(
            centres[:, None] + half_widths[:, None] * directions[estimates], 0, np.pi / 2
        )

    directions = _starts(structure, centres, half_widths, estimates, side)
    most = max(2, _CELLS // structure.size)
    if directions.shape[1] > 4 * most:
        pis = structure.probability(np.sin(angles_at(directions)) ** 2)
        directions = directions[:, np.union1d(0, np.argsort(-side * pis)[: 4 * most])]
    best, before = -math.inf, np.full(directions.shape[1], np.nan)
    # Each round turns a unit vector of z's toward the gradient, until the two agree.
    for turn in range(np.clip(_PART_ROUNDS // len(structure.parts), *_ROUNDS)):
        angles = angles_at(directions)
        pis, importances = structure.evaluate(np.sin(angles) ** 2)
        best = max(best, float((side * pis).max()))
        gradients = np.zeros((count, pis.size))
        np.add.at(
            gradients, estimates, importances * np.sin(2 * angles) * abs(half_widths[:, None])
        )
        going = np.flatnonzero(gradients.any(axis=0) & ~(abs(pis - before) <= _TOLERANCE * pis))
        if turn >= _TRIAL_ROUNDS:
            going = going[np.argsort(-side * pis[going])[:most]]
        if not going.size:
            break
        directions, before = _unit(directions + _unit(gradients))[:, going], pis[going]
    return side * best


def _starts(
    structure: Structure, centres: Floats, half_widths: Floats, estimates: Ints, side: int
) -> Floats:
    """Return unit vectors of z's to start from: even, on single estimates, and on the best sets.

    Those are cut sets for the upper end, and path sets for the lower.
    """
    is_free = np.bincount(estimates, half_widths != 0) > 0

    def score(parts: _Set) -> float:
        """Return the log probability that all ``parts`` fail, or work, with z spread on them."""
        names = structure.name_of[list(parts)]
        z = max(len(set(estimates[names][half_widths[names] != 0].tolist())), 1) ** -0.5
        angles = np.clip(centres[names] + half_widths[names] * z, 0, np.pi / 2)
        return float(np.log((np.sin if side > 0 else np.cos)(angles) + 1e-300).sum())

    number = {part: index for index, part in enumerate(structure.parts)}
    sets = _best_sets(structure.tree, number, score, side)
    supports = [estimates[structure.name_of[list(each)]] for each in sets]
    importances = structure.evaluate(np.sin(centres[:, None]) ** 2)[1][:, 0]
    alone = importances * abs(np.sin(centres + half_widths) ** 2 - np.sin(centres) ** 2)
    supports += [estimates[[name]] for name in np.argsort(-alone)[:_BEAM]]

    # A little weight on every other estimate lets a search spread from its start.
    directions = np.full((is_free.size, len(supports) + 1), 0.1 / math.sqrt(is_free.size))
    for column, support in enumerate(supports, 1):
        directions[support, column] = 1
    return _unit(directions * is_free[:, None])


def _best_sets(
    tree: Block | DiagramPart,
    number: dict[DiagramPart, int],
    score: Callable[[_Set], float],
    side: int,
) -> list[_Set]:
    """Return the cut sets, or for the lower end the path sets, with the highest scores."""
    if isinstance(tree, DiagramPart):
        return [frozenset([number[tree]])]

    def best(sets: set[_Set]) -> list[_Set]:
        return sorted(sets, key=score, reverse=True)[:_BEAM] if len(sets) > 1 else list(sets)

    inner = [_best_sets(part, number, score, side) for part in tree.parts]
    size = tree.fatal if side > 0 else tree.needed
    if size > 1 and math.comb(len(inner), size) > _MOST_CHOICES:
        inner = sorted(inner, key=lambda sets: score(sets[0]), reverse=True)[:size]
    found: set[_Set] = set()
    for chosen in combinations(inner, size):
        sets = chosen[0]
        for more in chosen[1:]:
            sets = best({one | other for one in sets for other in more[: _BEAM // 4]})
        found.update(sets)
    return best(found)


def _unit(columns: Floats) -> Floats:
    largest = columns.max(axis=0)
    scaled = columns / np.where(largest > 0, largest, 1)  # Their squares could underflow.
    return scaled / np.maximum(np.linalg.norm(scaled, axis=0), 1)
