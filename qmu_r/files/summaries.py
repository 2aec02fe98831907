"""Rows of statistics and of limits, which would pass for units.

Only its label drops a row. Values that equal the statistics of the other rows stop the reading.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

import numpy as np

from qmu_r.checks import Floats
from qmu_r.display import counted
from qmu_r.files.cells import reading
from qmu_r.files.grid import JOINT, Grid, Mask, is_figures, texts
from qmu_r.files.names import listed

_SIDE = "(?:upper|lower|high|low|max|min|[-+])"
_SURE = (
    "(?:(?:grand|sub|overall|sample|column|arithmetic) ?)?(?:totals?|sum|means?|avg|median)"
    "|(?:sample )?(?:st(?:an)?d?(?:ard)? ?(?:dev(?:iation)?|err(?:or)?)(?: [sp])?|std|variance)"
    "|coef[a-z]* (?:of )?var[a-z]*|skew(?:ness)?|kurtosis|iqr|[cp]pk|x ?bar|summary|statistics"
    "|(?:1st|[13]rd) qu|[0-9]+(?:th)? percentile|mean ?[-+\u00b1] ?[0-9] ?(?:sd?|sigma)"
    f"|[ul][sct]l|(?:{_SIDE} ?)?(?:spec(?:ification)? )?(?:limits?|tol(?:erance)?)"
    f"|{_SIDE} (?:spec|bound)|spec {_SIDE}|tol ?[-+]"
    "|mittelwert|summe|gesamt|standardabweichung|stabw|moyenne|[e\u00e9]cart type|promedio"
)
_LIMIT = "nom(?:inal)?(?: value)?|target|spec(?:ification)?|set ?point|soll(?:wert)?|nennma\u00df"
# Words that may as well name a unit, an operator, a place or a grade.
_UNSURE = (
    "min(?:imum)?(?: value)?|max(?:imum)?(?: value)?|averages?|ave|s ?d|se|sem|var|cv|cov|rsd|range"
    "|n|count|anzahl|sigma|mode|cp|q[13]|(?:25|50|75)%|largest|smallest|highest|lowest"
)
_LABEL = re.compile(
    f"(?:(?P<sure>{_SURE})|(?P<limit>{_LIMIT})|{_UNSURE})"
    r"(?: ?[(\[].*[)\]]| ?%| of .*)?(?: ?[:=].*)?"
)
_NO_FIGURE = re.compile(r"[^-+0-9.,;|\seE]")
_BESIDE = re.compile(
    r"\s*[;|\t]\s*|\s{2,}|,(?![0-9])\s*|(?<=[A-Za-z]),|(?<=[A-Za-z]) (?=\W?[0-9]+[.,][0-9])"
)

# The patterns above must also match a label whose digits are all 1, as "1rd qu" for "3rd qu".
_ONE_DIGIT = str.maketrans("0123456789", "1" * 10)

_MOST_UNLABELLED = 8
_FEWEST_UNITS = 5
# The chance of such a match among real units, below which the reading stops: for one row, for
# several, and for rows that a blank one sets apart.
_LONE, _SEVERAL, _APART = 1e-4, 5e-4, 0.05


@lru_cache(maxsize=4096)
def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > 60 or not _NO_FIGURE.search(cell):
        return None
    # In a table of one column, the label and its value are one cell.
    parts = _BESIDE.split(cell, maxsplit=1)
    if len(parts) == 2 and not reading(cell) and any(map(reading, parts)):
        cell = parts[1] if reading(parts[0]) else parts[0]
    return _LABEL.fullmatch(" ".join(re.sub(r"[._]|(?<=\w)-(?=[a-z])", " ", cell.lower()).split()))


def summary_label(row: Sequence[str]) -> str | None:
    """The label at either end of a row that marks it as a summary or a limit."""
    cells = [cell for cell in row if cell]
    if not _NO_FIGURE.search("".join(cells[:3] + cells[-3:])):
        return None
    # Between spaces, a label of several words falls into several cells.
    ends = [" ".join(part) for count in (3, 2, 1) for part in (cells[:count], cells[-count:])]
    return next((label for label in ends if _match(label)), None)


@dataclass
class Summaries:
    """The ``rows`` to drop. Those in ``unconfirmed`` must prove by their cells to be statistics."""

    rows: dict[int, str] = field(default_factory=dict)
    unconfirmed: dict[int, list[str]] = field(default_factory=dict)


def find_summaries(grid: Grid, used: Mask) -> Summaries:
    """The labelled rows among the ``used`` ones. What becomes of them is noted in the grid."""
    order = np.cumsum(used) - 1
    last = int(used.sum()) - 1
    labels = dict(sorted(_labelled(grid, used)))
    found, kept = Summaries(), []
    groups: list[list[int]] = []
    for row in labels:
        if groups and order[row] == order[groups[-1][-1]] + 1:
            groups[-1].append(row)
        else:
            groups.append([row])
    counts = Counter(label.text for label in labels.values())
    if len(labels) > last:  # Every row has such a label, so they are the units' names.
        return found
    for rows in groups:
        own = [labels[row] for row in rows]
        at_edge = order[rows[0]] == 0 or order[rows[-1]] == last
        is_sure = any(label.kind == "sure" for label in own)
        is_block = len({label.text for label in own}) > 1
        is_alone = all(counts[label.text] == 1 for label in own)
        is_free = not own[0].among_groups
        if is_block:
            drop = (is_sure or at_edge) and (
                is_alone or is_free or (is_sure and 2 * len(labels) < last)
            )
        elif is_sure:
            drop = is_free or (at_edge and is_alone)
        else:
            drop = at_edge and is_alone and is_free
            if drop and (own[0].kind != "limit" or own[0].column):
                found.unconfirmed[rows[0]] = [texts(column)[rows[0]] for column in grid.columns]
        if drop:
            found.rows |= {row: labels[row].text for row in rows}
        elif (is_sure and 5 * len(labels) < last) or (
            at_edge and is_alone and len(own[0].text) > 1
        ):
            kept.append(rows[0])
    if found.rows:
        shown = listed([*dict.fromkeys(found.rows.values())])
        count = counted(len(found.rows), "row")
        grid.notes.append(f"Skipped {count} of statistics or limits: {shown}.")
    if kept:
        grid.guesses.append(
            f"Took {grid.place(kept[0])}, labelled {labels[kept[0]].text!r}, as a unit. If such "
            "rows are statistics or limits, remove them."
        )
    return found


@dataclass(frozen=True, order=True)
class _SummaryLabel:
    """``among_groups`` says that its column repeats other words, so it may be one more of them."""

    column: int
    text: str
    kind: str
    among_groups: bool


def _labelled(grid: Grid, used: Mask) -> Iterator[tuple[int, _SummaryLabel]]:
    for j, column in enumerate(grid.columns):
        if isinstance(column, np.ndarray) or (isinstance(column, str) and is_figures(column)):
            continue
        text = column if isinstance(column, str) else JOINT.join(column.cells)
        # With all their digits alike, a million quantities or serial numbers are a few forms.
        if not any(map(_match, {*text.translate(_ONE_DIGIT).split(JOINT)})):
            continue
        counts = Counter(cells := texts(column))
        words = [c for c in counts if c and not (c[0].isdigit() and c[-1].isdigit())]
        hits = {cell: match for cell in words if (match := _match(cell))}
        # Among other quantities, 25% is one of them.
        if not any(map(re.compile("[a-z]", re.IGNORECASE).search, hits)):
            continue
        others = [counts[cell] for cell in words if cell not in hits and not reading(cell)]
        among_groups = sum(others) > 2 * len(others) or any(
            counts[cell] > max(2, used.sum() / 5) for cell in hits
        )
        # Q1 and Q3 beside Q2 and Q4 are quarters or serial numbers.
        hits = {c: m for c, m in hits.items() if not (c[0] in "Qq" and f"{c[0]}2" in counts)}
        for row, cell in enumerate(cells):
            if match := hits.get(cell):
                yield row, _SummaryLabel(j, cell, match.lastgroup or "", among_groups)


def confirm(grid: Grid, found: Summaries, numbers: dict[int, Floats]) -> None:
    """Refuse a dropped row such as "Max" whose values are no statistics of the ``numbers``."""
    for row, cells in found.unconfirmed.items():
        for j, values in numbers.items():
            known = _statistics(values[~np.isnan(values)])
            if not known or (cell := reading(cells[j])) is None:
                continue
            ways = [re.sub("[^-0-9.eE]", "", cell.number.replace(",", mark)) for mark in (".", "")]
            given = [float(way) for way in ways if way.count(".") < 2 and way.strip("-")]
            if not any(abs(x - y) <= _rounding(x) for x in given for y in known.values()):
                raise ValueError(
                    f"{grid.place(row)} is labelled {found.rows[row]!r}, but is no statistic of "
                    "the other rows; remove it if it is a limit, or label it otherwise if it is a "
                    "unit"
                )


def refuse_unlabelled(grid: Grid, columns: list[Floats], rows: Floats, is_unit: Mask) -> None:
    """Stop if the first or the last rows equal statistics of the rest, beyond chance.

    ``rows`` are the values' rows in the grid, and ``is_unit`` marks those with a serial number.
    """
    for step in (-1, 1):
        places, numbered = rows[::step], is_unit[::step]
        best: tuple[float, int, list[str]] = (1.0, 0, [])
        for count in range(1, min(_MOST_UNLABELLED, places.size - _FEWEST_UNITS) + 1):
            if numbered[count - 1]:
                break
            chance, names = _chance([column[::step] for column in columns], count)
            is_apart = (
                abs(places[count] - places[count - 1]) > 1 and np.ptp(places[count:]) < places.size
            )
            # A least or a greatest value that is tied, as in a sorted table, is no sign of any.
            if {*names} <= {"least", "greatest"} and len(names) < 2:
                continue
            limit = _APART if is_apart else _SEVERAL if len(names) > 1 else _LONE
            best = min(best, (chance / limit, count, names))
        if best[0] < 1:
            _, count, names = best
            first = grid.place(int(places[:count].min()))
            what = (
                f"{first}: it equals" if count == 1 else f"{first} and on: these {count} rows equal"
            )
            raise ValueError(
                f"{what} the other rows' {', '.join(names[::step])}; remove such a summary, or "
                "label its rows (mean, sd, min, max), or number the rows if they are units"
            )


def _chance(columns: list[Floats], count: int) -> tuple[float, list[str]]:
    """How likely ``count`` real units are to equal the statistics that the first rows equal."""
    left: list[dict[str, float] | None] = [None] * count
    for column in columns:
        body = column[count:][~np.isnan(column[count:])]
        if not (known := _statistics(body)):
            continue
        for row, value in enumerate(column[:count].tolist()):
            if value == value:
                slack, before = _rounding(value), left[row]
                left[row] = {
                    name: _share(name, value, body, known) * (before or {}).get(name, 1)
                    for name, statistic in known.items()
                    if abs(value - statistic) <= slack and (before is None or name in before)
                }
        if left[-1] == {}:
            return 1.0, []
    chance, names = 1.0, []
    for matches in left:
        if fresh := {name: p for name, p in (matches or {}).items() if name not in names}:
            names.append(min(fresh, key=fresh.__getitem__))
        chance *= fresh[names[-1]] if fresh else 100  # A row that is none of them speaks against.
    return chance if left[-1] else 1.0, names


def _statistics(values: Floats) -> dict[str, float]:
    with np.errstate(all="ignore"):
        if values.size < 2 or not 0 < (sd := float(values.std(ddof=1))) < math.inf:
            return {}
    n, least, greatest, total = values.size, values.min(), values.max(), values.sum()
    return {
        "mean": total / n,
        "sd": sd,
        "population sd": sd * math.sqrt(1 - 1 / n),
        "variance": sd * sd,
        "standard error": sd / math.sqrt(n),
        "least": least,
        "greatest": greatest,
        "range": greatest - least,
        "median": float(np.median(values)) if n < 100_000 else math.nan,
        "total": total,
        "count": n,
    }


def _rounding(value: float) -> float:
    """Half a unit in the last decimal that ``value`` shows."""
    if not math.isfinite(value):
        return 0.0
    exponent = min(0, int(Decimal(repr(value)).normalize().as_tuple().exponent))
    return max(0.5000001 * 10.0**exponent, 1e-12 * abs(value))


def _share(name: str, value: float, body: Floats, known: dict[str, float]) -> float:
    """Return the chance that one more real unit would round to ``value``."""
    slack = _rounding(value)
    ties = float(np.mean(abs(body - value) <= slack))
    if name in ("least", "greatest", "median"):  # In sorted or repeated data, these tie often.
        return max(ties, 0.015)
    # A density that falls only as 1 / distance, as the end of a sorted sample lies far out.
    width = 2.5 * max(known["sd"], abs(value - known["mean"]))
    share = max(ties, 2 * slack / width)
    # The rarer statistics are many, so one of them matches by chance all the more often.
    return min(1.0, share * (1 if name in ("mean", "sd", "total") else 10))
