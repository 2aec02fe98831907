"""A file's bytes, unpacked and within the size limit."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from qmu_r import checks
from qmu_r.display import visible

LARGEST_BYTES = 400_000_000
MOST_CELLS = 50_000_000
MOST_COLUMNS = 16_384  # As in Excel.

FilePath = str | os.PathLike[str]

_BLOCK = 2**22


@dataclass(frozen=True)
class FileContents:
    """``data`` is unpacked. ``sha256`` is of the file as it is stored."""

    name: str
    data: bytes
    sha256: str


class TooLarge(ValueError):
    """A file or a table beyond the limits."""


def name_of(path: FilePath) -> str:
    if not isinstance(path, str | os.PathLike):
        raise checks.bad("path", path, "the path of a file, or '-' for standard input")
    return "standard input" if path == "-" else visible(os.fspath(path))


def too_large(what: str = "the file") -> ValueError:
    return TooLarge(f"{what} is larger than the limit of {LARGEST_BYTES // 10**6} MB")


def require_room(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise TooLarge(
            f"the table is too large: the limits are {MOST_COLUMNS:,} columns and "
            f"{MOST_CELLS:,} cells"
        )


def read_source(path: FilePath) -> FileContents:
    """Read a file, or standard input for "-". Its errors leave the naming to the caller."""
    try:
        if path == "-":
            if sys.stdin is None:
                raise ValueError("it is closed")
            stored = _all_of(sys.stdin.buffer, "the file")
        else:
            if Path(path).is_dir():  # Windows would say that permission is denied.
                raise ValueError("it is a directory")
            if Path(path).stat().st_size > LARGEST_BYTES:
                raise too_large()
            with Path(path).open("rb") as file:
                stored = _all_of(file, "the file")
    except FileNotFoundError:
        raise ValueError("there is no such file") from None
    except OSError as error:
        raise ValueError(f"it cannot be read: {(error.strerror or str(error)).lower()}") from None
    data = unpacked(stored)
    if not data:
        raise ValueError("the file is empty")
    if _opened(data) is not None:
        raise ValueError("the file is compressed twice; unpack it first")
    return FileContents(name_of(path), data, hashlib.sha256(stored).hexdigest())


def _all_of(stream: BinaryIO | io.BufferedIOBase, what: str) -> bytes:
    """In blocks, since Windows would claim the memory of the whole limit for any one read."""
    data = io.BytesIO()
    while data.write(stream.read(_BLOCK)):
        if data.tell() > LARGEST_BYTES:
            raise too_large(what)
    return data.getvalue()


def _opened(data: bytes) -> io.BufferedIOBase | None:
    if data.startswith(b"\x28\xb5\x2f\xfd"):
        raise ValueError(
            'the file is packed with zstd; unpack it, or save it with compress = "gzip"'
        )
    if data.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=io.BytesIO(data))
    if data.startswith(b"BZh") and data[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return bz2.BZ2File(io.BytesIO(data))
    return lzma.LZMAFile(io.BytesIO(data)) if data.startswith(b"\xfd7zXZ\0") else None


def unpacked(stored: bytes) -> bytes:
    if (stream := _opened(stored)) is None:
        return stored
    try:
        return _all_of(stream, "unpacked, the file")
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise ValueError("the compressed file is cut short or damaged") from None
