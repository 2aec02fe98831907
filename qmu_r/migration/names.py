"""Which of Python's names stand for which of R's."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

from qmu_r.rbase.spelling import make_name, python_name


def paired_names(
    r_names: Collection[str], names: Collection[str], results: Collection[str]
) -> dict[str, str]:
    """Map each of R's names to its counterpart among Python's ``names``.

    If R has both a.b and a_b, Python's a_b goes with the latter. The names in ``results`` may also
    differ in their capitals and underscores.
    """
    spelt = {x: x if x in names else python_name(make_name(x)) for x in r_names}
    pairs = {x: y for x, y in spelt.items() if y in names and (x == y or y not in spelt)}
    taken = {*pairs.values()}
    spare = {"".join(_name_words(x)): x for x in names if x not in taken}
    for name in results:
        if name not in pairs and (key := "".join(_name_words(name))) in spare:
            pairs[name] = spare.pop(key)
    return pairs


def _name_words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def is_named_after(name: str, r_name: str) -> bool:
    """Whether ``name`` has all the words of R's, as b10_life has those of B10."""
    return {*_name_words(r_name)} <= {*_name_words(name)} and len(r_name) > 1


class NameIndex:
    """An index of names by their words, which makes `is_named_after` quick for many names."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = [*names]
        self._having: dict[str, list[int]] = defaultdict(list)
        for at, name in enumerate(self._names):
            for word in {*_name_words(name)}:
                self._having[word].append(at)
        # Each name is also filed under its rarest word, which any name made from it must contain.
        self._by_rarest: dict[str, list[str]] = defaultdict(list)
        for name in dict.fromkeys(self._names):
            self._by_rarest[self._rarest_word(name)].append(name)

    def _rarest_word(self, name: str) -> str:
        return min(_name_words(name), key=lambda word: len(self._having.get(word, ())), default="")

    def named_after(self, r_name: str) -> list[int]:
        """Return the positions of the names that contain all the words of ``r_name``."""
        candidates = self._having.get(self._rarest_word(r_name), ())
        return [at for at in candidates if is_named_after(self._names[at], r_name)]

    def first_within(self, name: str) -> str | None:
        """Return an indexed name whose words are all in ``name``, or None."""
        candidates = (x for word in _name_words(name) for x in self._by_rarest.get(word, ()))
        return next((each for each in candidates if is_named_after(name, each)), None)
