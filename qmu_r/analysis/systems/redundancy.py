"""A diagram's redundancy: which parts back each other up, and the diagram without that."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from qmu_r.analysis.systems.diagram import Block, DiagramPart, mentions


def redundant_blocks(tree: Block | DiagramPart) -> Iterator[Block]:
    """Yield the blocks that survive the failure of one part."""
    if isinstance(tree, Block):
        if tree.fatal > 1:
            yield tree
        for part in tree.parts:
            yield from redundant_blocks(part)


def redundant_pairs(tree: Block | DiagramPart, names: list[str]) -> NDArray[np.bool_]:
    """Return whether each two of ``names`` stand in different parts of a redundant block."""
    place = {name: index for index, name in enumerate(names)}
    pairs = np.zeros((len(names), len(names)), bool)
    for block in redundant_blocks(tree):
        earlier: list[int] = []
        for part in block.parts:
            own = [place[each.name] for each in mentions(part) if each.name in place]
            pairs[np.ix_(earlier, own)] = True
            earlier += own
    return pairs | pairs.T


def without_redundancy(tree: Block | DiagramPart, pis: Mapping[str, float]) -> Block:
    """Return the series of the safest parts that are enough for the system to work.

    However the parts depend on each other, the system fails only if that series does.
    """

    def enough(tree: Block | DiagramPart) -> list[DiagramPart]:
        if isinstance(tree, DiagramPart):
            return [tree]
        ranked = sorted(map(enough, tree.parts), key=lambda parts: sum(pis[x.name] for x in parts))
        return [*dict.fromkeys(part for parts in ranked[: tree.needed] for part in parts)]

    parts = enough(tree)
    return Block(len(parts), tuple(parts))
