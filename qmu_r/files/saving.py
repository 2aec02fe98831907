"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from qmu_r.display import visible


def check_target(path: Path, source: str | Path | None = None) -> None:
    """Refuse, before the work starts, an output that cannot be written or is the input."""
    if path.is_dir():
        raise ValueError(f"cannot write {visible(path)}: it is a folder")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {visible(path)}: its folder does not exist")
    if source is not None and path.exists() and Path(source).exists() and path.samefile(source):
        raise ValueError(f"cannot write {visible(path)}: it is the input file")


def save(path: Path, data: bytes) -> None:
    """Replace ``path`` in one step, so that a failure leaves an existing file as it was."""
    try:
        if path.exists() and not path.is_file():  # A pipe or a device, which must not be replaced.
            path.write_bytes(data)
            return
        target = path.resolve()
        draft = target.with_name(f".{secrets.token_hex(8)}.part")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise ValueError(f"cannot write {visible(path)}: {reason}") from None
