"""Makes a trial's version of a text table: its rows in another order, and a tenth left out."""

import gzip
import math
import random
import re
from collections import Counter
from itertools import zip_longest
from pathlib import Path

_SHARE_LEFT_OUT = 0.1
_NOT_TABLES = (".json", ".yaml", ".yml", ".toml", ".ini", ".cfg", ".xml", ".html", ".md", ".sql")
# A line break between quotes does not end a row.
_ROW = re.compile(r'(?:"[^"]*"|[^\r\n])*(?:\r\n?|\n)')
_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")


def shuffled(path: Path, content: bytes, trial: int) -> bytes | None:
    """Return the trial's table, or None if the file is no text table or has too few rows to vary.

    The first line, and any other that does not look like a row of data, stays where it is.
    """
    if content.startswith(b"\x1f\x8b"):
        inner = shuffled(path.with_suffix(""), gzip.decompress(content), trial)
        return inner and gzip.compress(inner)
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    # Any bytes are Latin-1, so the text is written back as it was whatever its real encoding.
    encoding = "utf-16" if is_wide else "latin-1"
    text = content.decode(encoding, errors="replace")
    if "\0" in text or path.suffix.lower() in _NOT_TABLES or text.startswith(("RDA", "A\n")):
        return None
    rows: list[str | None] = [*_ROW.findall(text if text.endswith(("\r", "\n")) else text + "\n")]
    places = _rows_of_data([row or "" for row in rows])
    if len(places) < 2:
        return None
    moved = [rows[at] for at in places]
    random.Random(f"{path.name} {trial}").shuffle(moved)
    left_out = math.ceil(_SHARE_LEFT_OUT * len(moved))
    # The places of the rows that are left out, which are the last ones, become None.
    for at, row in zip_longest(places, moved[left_out:]):
        rows[at] = row
    return "".join(filter(None, rows)).encode(encoding)


def _rows_of_data(rows: list[str]) -> list[int]:
    """Return the positions of the rows of data.

    They have the most common number of cells, and start at the first such row with a number.
    """
    filled = {at: row for at, row in enumerate(rows) if row.strip() and not row.startswith("#")}
    bare = {at: re.sub(r'"[^"]*"', _inside_if_number, row) for at, row in filled.items()}
    delimiter = next(
        (x for x in "\t;,|" if 2 * sum(x in y for y in bare.values()) > len(bare)), None
    )
    cells = {at: row.split(delimiter) for at, row in bare.items()}
    usual = Counter(map(len, cells.values())).most_common(1)
    alike = [at for at, row in cells.items() if len(row) == usual[0][0] and at != min(cells)]
    first = next((at for at in alike if any(map(_NUMBER.fullmatch, cells[at]))), 0)
    return [at for at in alike if at >= first]


def _inside_if_number(quoted: re.Match[str]) -> str:
    return "0" if _NUMBER.fullmatch(quoted[0][1:-1]) else "text"
