"""The order in which R sorts text in an English locale, which decides a factor's first level.

That is the order of the Unicode Collation Algorithm (Unicode Technical Standard 10). Letters count
first, without their accents and their case; then accents; then case, with small letters first.
Spaces come before punctuation, and that before digits and letters. This is exact for ASCII and the
accented letters of European languages. Other scripts follow, in the order of their code points.
"""

import unicodedata
from collections.abc import Iterable

# ASCII's marks, and then the accents, in the order that a running R sorts them.
_MARKS = "\t\n\r _-\u2013\u2014,;:!?.'\"()[]{}@*/\\&#%`^\u00b0+\u00b1\u00d7<=>|~$"
_ACCENTS = "\u0301\u0300\u0306\u0302\u030c\u030a\u0308\u030b\u0303\u0307\u0338\u0327\u0328\u0304"
# Letters that Unicode does not decompose, though they sort as a plain letter with an accent.
_PLAIN = str.maketrans(
    {
        **{"\u00f8": "o\u0338", "\u00d8": "O\u0338", "\u0142": "l\u0335", "\u0141": "L\u0335"},
        **{"\u0111": "d\u0335", "\u0110": "D\u0335", "\u00df": "s\u0335s"},
        **{"\u00e6": "a\u0335e", "\u00c6": "A\u0335E", "\u0153": "o\u0335e", "\u0152": "O\u0335E"},
    }
)


def in_english_order(labels: Iterable[str]) -> list[str]:
    """Return the labels in the order in which R sorts them.

    Examples
    --------
    >>> in_english_order(["cole", "Birch", "Acme", "acme", "lot 9", "lot 10"])
    ['acme', 'Acme', 'Birch', 'cole', 'lot 10', 'lot 9']
    """
    return sorted(labels, key=_sort_key)


def _sort_key(label: str) -> tuple[list[tuple[int, int]], list[list[int]], list[bool], str]:
    letters, accents, capitals = [], list[list[int]](), []
    for character in unicodedata.normalize("NFKD", label.translate(_PLAIN)):
        if unicodedata.combining(character) and accents:
            accents[-1].append(
                _ACCENTS.index(character) if character in _ACCENTS else ord(character)
            )
        else:
            letters.append(_rank(character))
            accents.append([])
            capitals.append(character.isupper())
    return letters, accents, capitals, label


def _rank(character: str) -> tuple[int, int]:
    if character in _MARKS:
        return 0, _MARKS.index(character)
    return (2, ord(character.lower()[0])) if character.isalnum() else (1, ord(character))
