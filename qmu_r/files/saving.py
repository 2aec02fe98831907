"""Writes a file whole or not at all."""

import hashlib
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from qmu_r.display import visible

# Within `held_back`, the outputs that were announced, each with its draft once that is written.
_held: ContextVar[dict[Path, Path | None] | None] = ContextVar("held", default=None)


def check_target(path: Path, source: str | Path | None = None) -> None:
    """Announce an output before the work starts. Refuse one that is the input, or not writable."""
    if path.is_dir():
        raise _refusal(path, "it is a folder")
    if not path.parent.is_dir():
        raise _refusal(path, "its folder does not exist")
    if source is not None and _is_input(path, source):
        raise _refusal(path, "it is the input file")
    # Replacing a file needs only the folder's permission, so the system would not object.
    if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise _refusal(path, "it is read-only")
    if (held := _held.get()) is not None:
        held.setdefault(path, None)


def refuse_copy_of_input(path: Path, sha256: str) -> None:
    """Refuse an output that holds what came through a pipe, which does not tell its source."""
    if path.is_file() and os.access(path, os.R_OK):
        with path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() == sha256:
                raise _refusal(path, "it is the input file")


def _is_input(path: Path, source: str | Path) -> bool:
    try:
        given = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).stat()
        return path.is_file() and os.path.samestat(path.stat(), given)
    except (OSError, ValueError, AttributeError):  # There is no such input; the reader says so.
        return False


@contextmanager
def held_back() -> Iterator[None]:
    """Put the outputs that `check_target` announces in place only if the block ends well."""
    held: dict[Path, Path | None] = {}
    token = _held.set(held)
    try:
        yield
        for path, draft in held.items():
            if draft is not None:
                with _naming(path):
                    draft.replace(path.resolve())
    finally:
        _held.reset(token)
        for draft in filter(None, held.values()):
            draft.unlink(missing_ok=True)


def save(path: Path, data: bytes) -> None:
    """Replace ``path`` in one step, so that a failure leaves an existing file as it was."""
    with _naming(path):
        if path.exists() and not path.is_file():  # A pipe or a device, which must not be replaced.
            path.write_bytes(data)
            return
        target, held = path.resolve(), _held.get() or {}
        draft = target.with_name(f".{secrets.token_hex(8)}.part")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            if path in held:
                held[path] = draft.replace(held[path] or draft)
            else:
                draft.replace(target)
        finally:
            if held.get(path) != draft:
                draft.unlink(missing_ok=True)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _refusal(path, (error.strerror or str(error)).lower()) from None


def _refusal(path: Path, reason: str) -> ValueError:
    return ValueError(f"cannot write {visible(path)}: {reason}")
