"""Decimal figures into correctly rounded floats, faster than `float` where digits are many."""

import numpy as np

from qmu_r.checks import Floats
from qmu_r.files.grid import JOINT

# x86's extended floats have 64 bits, so they hold 18 digits and the powers of ten to 1e27 exactly.
_IS_EXTENDED = np.finfo(np.longdouble).nmant == 63
_POWERS = np.cumprod(np.r_[1, [10] * 27].astype(np.longdouble))
_BLOCK = 2**20  # Characters at a time, which keeps the arrays in the processor's cache.


def to_floats(text: str) -> Floats:
    """`float` of each of a column's cells, which hold only digits, signs, points and exponents."""
    if not _IS_EXTENDED or len(text) < _BLOCK:
        cells = text.split(JOINT)
        return np.fromiter(map(float, cells), float, len(cells))
    blocks, start = [], 0
    while start <= len(text):
        end = text.find(JOINT, start + _BLOCK) % (len(text) + 1)
        blocks.append(_by_division(text[start:end].encode() + b"\0"))
        start = end + 1
    return np.concatenate(blocks)


def _by_division(data: bytes) -> Floats:
    """Each cell's digits as a whole number, over a power of ten. Odd cells are left to `float`."""
    codes = np.frombuffer(data, np.uint8).copy()
    ends = np.flatnonzero(codes == 0)
    starts = np.r_[0, ends[:-1] + 1]
    is_negative = codes[starts] == ord("-")
    codes[starts[is_negative]] = ord("0")

    # A plain cell is digits with at most one point. In the others, zeros stand in for the rest.
    marks = np.flatnonzero((codes - np.uint8(ord("0")) > 9) & (codes != 0))
    owners = np.searchsorted(ends, marks)
    places = np.zeros(ends.size, int)
    is_point = codes[marks] == ord(".")
    places[owners[is_point]] = (ends[owners] - marks - 1)[is_point]
    is_plain = np.bincount(owners, minlength=ends.size) == (places > 0)
    is_plain &= (places < _POWERS.size) & (ends - starts > is_negative)
    codes[marks[~is_plain[owners]]] = ord("0")
    spaced = codes.tobytes().replace(b".", b"").replace(b"\0", b" ")
    digits = np.fromstring(spaced, np.int64, sep=" ")
    if digits.size != ends.size or (starts == ends).any():
        raise ValueError("an empty cell")

    quotients = digits.astype(np.longdouble) / _POWERS[places * is_plain]
    values = quotients.astype(float)
    # Rounding twice can err only if the first result lies halfway between two floats.
    beyond = 2 * quotients - values
    is_plain &= (digits < 10**18) & ((beyond == values) | (beyond != beyond.astype(float)))
    values[is_negative] *= -1
    odd = zip(starts[~is_plain].tolist(), ends[~is_plain].tolist(), strict=True)
    values[~is_plain] = [float(data[start:end]) for start, end in odd]
    return values
