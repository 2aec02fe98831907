"""A diagram's exact failure probability, through a binary decision diagram (Bryant 1986).

Each node asks whether one component fails, and no path asks twice. So a component that the block
diagram repeats is still one component.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from qmu_r.analysis.systems.diagram import Block, DiagramPart, mentions
from qmu_r.checks import Floats

MOST_REPEATED = 100
MOST_STEPS = 250_000

_CELLS = 2**20  # The most probabilities held at once.
_WORKS, _FAILS = 0, 1
_Choice = tuple[int, int, int]


class _PartNodes:
    """One part's ``nodes``, and where each leads if the part fails and if it works."""

    def __init__(self, rows: list[_Choice]) -> None:
        self.nodes, self.if_fails, self.if_works = np.array(rows, dtype=int).reshape(-1, 3).T
        # Several nodes may lead to one, so what they pass on is sorted, and summed in runs.
        targets = np.r_[self.if_fails, self.if_works]
        self.order = np.argsort(targets)
        self.targets, self.runs = np.unique(targets[self.order], return_index=True)


class Structure:
    """The system as a function of its components, which are ``names`` in order of mention.

    Copies are ``parts`` that share a name, and so a probability, but fail independently.
    """

    def __init__(self, tree: Block | DiagramPart) -> None:
        counts = Counter(mentions(tree))
        repeated = sum(count > 1 for count in counts.values())
        if repeated > MOST_REPEATED:
            raise ValueError(
                f"a diagram can repeat at most {MOST_REPEATED} components; got {repeated} repeated"
            )
        self.tree, self.parts = tree, list(counts)
        self.names = list(dict.fromkeys(part.name for part in self.parts))
        self.copied = {part.name for part in self.parts if part.copy}
        place = {name: index for index, name in enumerate(self.names)}
        self.name_of = np.array([place[part.name] for part in self.parts])
        builder = _Builder(self.parts)
        self._root = builder.build(tree)
        reachable = sorted(builder.reachable(self._root))
        number = {node: index for index, node in enumerate([_WORKS, _FAILS, *reachable])}
        self._root, self.size = number[self._root], len(number)
        by_level: list[list[_Choice]] = [[] for _ in self.parts]
        for node in reachable:
            level, if_fails, if_works = builder.nodes[node]
            by_level[level].append((number[node], number[if_fails], number[if_works]))
        self._levels = [_PartNodes(rows) for rows in by_level]

    def _from_each_node(self, pis: Floats) -> Floats:
        """Return the probabilities of failing and of working, starting from each node.

        Both are kept, so that each stays accurate when it is tiny.
        """
        probabilities = np.zeros((self.size, 2, pis.shape[1]))
        probabilities[_FAILS, 0] = probabilities[_WORKS, 1] = 1
        for name, level in zip(self.name_of[::-1], self._levels[::-1], strict=True):
            worse, better = probabilities[level.if_fails], probabilities[level.if_works]
            probabilities[level.nodes] = pis[name] * worse + (1 - pis[name]) * better
        return probabilities

    def probability(self, pis: Floats) -> Floats:
        """Return the system's pi for each column of ``pis``, which has a row for each name."""
        step = max(1, _CELLS // self.size)
        blocks = (pis[:, start : start + step] for start in range(0, pis.shape[1], step))
        return np.concatenate([self._from_each_node(x)[self._root, 0] for x in blocks]).clip(max=1)

    def in_series(self) -> list[str]:
        """Return the components whose failure alone fails the system."""
        alone = self.probability(np.eye(len(self.names)))
        return [name for name, pi in zip(self.names, alone, strict=True) if pi == 1]

    def evaluate(self, pis: Floats) -> tuple[Floats, Floats]:
        """Return `probability`, and its derivatives in ``pis``: the Birnbaum importances."""
        probabilities = self._from_each_node(pis)
        reached, importances = np.zeros((self.size, pis.shape[1])), np.zeros(pis.shape)
        reached[self._root] = 1
        for name, level in zip(self.name_of, self._levels, strict=True):
            if level.nodes.size:
                here, better = reached[level.nodes], probabilities[level.if_works]
                gains = probabilities[level.if_fails] - better
                gain = np.where(better[:, 0] < 0.5, gains[:, 0], -gains[:, 1])
                importances[name] += (here * gain).sum(axis=0)
                passed = np.concatenate([here * pis[name], here * (1 - pis[name])])
                reached[level.targets] += np.add.reduceat(passed[level.order], level.runs)
        return probabilities[self._root, 0].clip(max=1), np.maximum(importances, 0)

    def margin(
        self, margins: Mapping[str, Floats], tree: Block | DiagramPart | None = None
    ) -> Floats:
        """Return the system's margin for each unit.

        In a series block it is the greatest of the parts' margins, in a parallel block the least,
        and in a k_of_n block an order statistic.
        """
        tree = tree or self.tree
        if isinstance(tree, DiagramPart):
            return margins[tree.name]
        parts = [self.margin(margins, part) for part in tree.parts]
        return np.partition(parts, tree.needed - 1, axis=0)[tree.needed - 1]


class _Builder:
    def __init__(self, parts: list[DiagramPart]) -> None:
        self._level_of = {part: level for level, part in enumerate(parts)}
        self.nodes: list[_Choice] = [(len(parts), end, end) for end in (_WORKS, _FAILS)]
        self._unique: dict[_Choice, int] = {}
        self._chosen: dict[_Choice, int] = {}

    def build(self, part: Block | DiagramPart) -> int:
        if isinstance(part, DiagramPart):
            return self._node(self._level_of[part], _FAILS, _WORKS)
        count, fatal = len(part.parts), part.fatal
        # at_least[j] is the event that j or more of the parts taken so far, from the last, fail.
        at_least = [_FAILS] + [_WORKS] * fatal
        for taken, inner in enumerate(reversed(part.parts), start=1):
            fails = self.build(inner)
            for j in range(min(taken, fatal), max(0, fatal - (count - taken) - 1), -1):
                at_least[j] = self._choose((fails, at_least[j - 1], at_least[j]))
        return at_least[fatal]

    def reachable(self, root: int) -> set[int]:
        found, waiting = {_WORKS, _FAILS}, [root]
        while waiting:
            if (node := waiting.pop()) not in found:
                found.add(node)
                waiting += self.nodes[node][1:]
        return found - {_WORKS, _FAILS}

    def _node(self, level: int, if_fails: int, if_works: int) -> int:
        if if_fails == if_works:
            return if_fails
        node = self._unique.setdefault((level, if_fails, if_works), len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append((level, if_fails, if_works))
        return node

    def _known(self, choice: _Choice) -> int | None:
        condition, then, otherwise = choice
        if condition == _FAILS or then == otherwise:
            return then
        if condition == _WORKS:
            return otherwise
        return condition if (then, otherwise) == (_FAILS, _WORKS) else self._chosen.get(choice)

    def _choose(self, wanted: _Choice) -> int:
        """Return the node for "if a then b else c".

        A stack stands in for recursion, which would be as deep as the diagram is long.
        """
        waiting = [wanted]
        while (answer := self._known(wanted)) is None:
            choice = waiting[-1]
            level = min(self.nodes[node][0] for node in choice)
            (a, x), (b, y), (c, z) = (
                self.nodes[node][1:] if self.nodes[node][0] == level else (node, node)
                for node in choice
            )
            if (if_fails := self._known((a, b, c))) is None:
                waiting.append((a, b, c))
            elif (if_works := self._known((x, y, z))) is None:
                waiting.append((x, y, z))
            else:
                self._chosen[waiting.pop()] = self._node(level, if_fails, if_works)
                if len(self._chosen) > MOST_STEPS:
                    raise ValueError(
                        f"the diagram is beyond the limit of {MOST_STEPS:,} steps to solve "
                        "exactly; use fewer repeated components or smaller k_of_n blocks, or "
                        "write the blocks that share components next to each other"
                    )
        return answer
