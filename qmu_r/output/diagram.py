"""A block diagram as nested boxes, for a page to lay out."""

from dataclasses import dataclass, replace
from itertools import groupby

from qmu_r.analysis.systems.diagram import Block, DiagramPart

_MOST_ALIKE = 3  # More copies than this are drawn as one box, with their number.


@dataclass(frozen=True)
class Box:
    """A "part" with its name as ``label``, or a "series" or "parallel" block of ``boxes``."""

    kind: str
    label: str = ""
    boxes: tuple["Box", ...] = ()
    copies: int = 1


def blocks(tree: Block | DiagramPart) -> Box:
    if isinstance(tree, DiagramPart):
        return Box("part", tree.name)
    boxes: list[Box] = []
    for box, run in groupby(map(blocks, tree.parts)):
        count = len([*run])
        boxes += [box] * count if count <= _MOST_ALIKE else [replace(box, copies=count)]
    if tree.fatal == 1:
        return Box("series", boxes=(*boxes,))
    label = f"{tree.needed} of {len(tree.parts)}" if tree.needed > 1 else ""
    return Box("parallel", label, (*boxes,))
