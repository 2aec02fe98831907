"""A diagram's exact failure probability, through a binary decision diagram (Bryant 1986).

Each node asks whether one component fails, and no path asks twice. So a component that the block
diagram repeats is still one component.
"""

from collections import Counter

import numpy as np

from qmu_r.analysis.systems.diagram import Block
from qmu_r.checks import Floats

MOST_REPEATED = 100
MOST_STEPS = 250_000

_WORKS, _FAILS = 0, 1
_Choice = tuple[int, int, int]


class Structure:
    """The system as a function of its components, which are ``names`` in order of mention."""

    def __init__(self, tree: Block | str, mentions: list[str]) -> None:
        counts = Counter(mentions)
        repeated = sum(count > 1 for count in counts.values())
        if repeated > MOST_REPEATED:
            raise ValueError(
                f"a diagram can repeat at most {MOST_REPEATED} components; got {repeated} repeated"
            )
        self.names = list(counts)
        builder = _Builder(self.names)
        self._root = builder.build(tree)
        self._size = len(builder.nodes)
        # Each level holds a component's nodes, and where each goes if it fails and if it works.
        by_level: list[list[_Choice]] = [[] for _ in self.names]
        for node in builder.reachable(self._root):
            level, if_fails, if_works = builder.nodes[node]
            by_level[level].append((node, if_fails, if_works))
        self._levels = [np.array(rows, dtype=int).reshape(-1, 3).T for rows in by_level]

    def evaluate(self, pis: Floats) -> tuple[float, Floats]:
        """The system's pi, and its derivative in each component's: the Birnbaum importances."""
        # Both probabilities are kept, so that each stays accurate when it is tiny.
        odds = np.zeros((self._size, 2))
        odds[_FAILS, 0] = odds[_WORKS, 1] = 1
        for pi, (nodes, if_fails, if_works) in zip(pis[::-1], self._levels[::-1], strict=True):
            odds[nodes] = pi * odds[if_fails] + (1 - pi) * odds[if_works]
        reached = np.zeros(self._size)
        reached[self._root] = 1
        importances = np.zeros(len(pis))
        for level, (nodes, if_fails, if_works) in enumerate(self._levels):
            here, worse, better = reached[nodes], odds[if_fails], odds[if_works]
            by_failing, by_working = (worse - better).T
            importances[level] = here @ np.where(better[:, 0] < 0.5, by_failing, -by_working)
            np.add.at(reached, if_fails, here * pis[level])
            np.add.at(reached, if_works, here * (1 - pis[level]))
        return min(1.0, float(odds[self._root, 0])), np.maximum(importances, 0)


class _Builder:
    def __init__(self, names: list[str]) -> None:
        self._level_of = {name: level for level, name in enumerate(names)}
        self.nodes: list[_Choice] = [(len(names), end, end) for end in (_WORKS, _FAILS)]
        self._unique: dict[_Choice, int] = {}
        self._chosen: dict[_Choice, int] = {}

    def build(self, part: Block | str) -> int:
        if isinstance(part, str):
            return self._node(self._level_of[part], _FAILS, _WORKS)
        count = len(part.parts)
        fatal = count - part.needed + 1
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
        """The node for "if a then b else c". A stack stands in for recursion, which would be as
        deep as the diagram is long."""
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
