"""A folder of finished chunks, from which a run resumes. See docs/study-options.md."""

import hashlib
import json
from pathlib import Path
from typing import Any

from qmu_r.display import visible
from qmu_r.files.saving import save

FORMAT = 1

_SETTINGS_FILE = "study.json"


class Checkpoint:
    """Opens ``folder`` for the run that ``settings`` describe, and refuses one from another.

    A folder from another revision of the study is opened too, but only to be read. ``revision`` is
    then the folder's own.
    """

    def __init__(self, folder: str | Path, settings: dict[str, Any]) -> None:
        self._folder = Path(folder)
        self._settings = json.loads(json.dumps(settings))
        shown = f"the checkpoint folder {visible(folder)}"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"{shown} cannot be made: {error.strerror}") from None
        stored = _read(self._folder / _SETTINGS_FILE)
        if stored is not None and isinstance(stored.get("settings"), dict):
            if "revision" in self._settings:
                self._settings["revision"] = stored["settings"].get("revision")
            self._require_same(stored, shown)
            return
        # If the settings file is lost, the chunks identify the run, since each carries the
        # settings' digest.
        for file in self._folder.iterdir():
            if file.name.startswith("chunk-"):
                if (chunk := _read(file)) and not self._recognise(chunk.get("run")):
                    raise ValueError(f"{shown} is from other settings, whose record is lost")
            elif not (file.name.startswith(".") or (file.name == _SETTINGS_FILE and not stored)):
                raise ValueError(f"{shown} holds other files; give a new or empty one")
        text = json.dumps({"format": FORMAT, "settings": self._settings}, indent=2)
        save(self._folder / _SETTINGS_FILE, text.encode())

    @property
    def revision(self) -> Any:
        return self._settings.get("revision")

    def _recognise(self, digest: object) -> bool:
        """Return whether ``digest`` is that of these settings, at this or an earlier revision.

        If it is, that revision becomes the checkpoint's.
        """
        earlier = [self._settings | {"revision": each} for each in range(1, self.revision or 0)]
        for settings in (self._settings, *earlier):
            if _digest(settings) == digest:
                self._settings = settings
                return True
        return False

    def _require_same(self, stored: dict[str, Any], shown: str) -> None:
        if stored.get("format") != FORMAT:
            raise ValueError(
                f"{shown} has format {stored.get('format')!r}; this version reads {FORMAT}"
            )
        theirs, ours = stored["settings"], self._settings
        differences = [
            f"{name} was {theirs.get(name)!r} and is now {ours.get(name)!r}"
            for name in {**ours, **theirs}
            if theirs.get(name) != ours.get(name)
        ]
        if differences:
            named = differences[:1] if theirs.get("study") != ours.get("study") else differences
            raise ValueError(f"{shown} is from other settings: {'; '.join(named)}")

    def _path(self, index: int) -> Path:
        return self._folder / f"chunk-{index:07d}.json"

    def load(self, index: int) -> Any:
        """Return a chunk's content, or None if it is missing or damaged."""
        stored = _read(self._path(index)) or {}
        content = stored.get("content")
        return (
            content if stored.get("sha256") == _digest([self._settings, index, content]) else None
        )

    def store(self, index: int, content: Any) -> None:
        record = {
            "format": FORMAT,
            "run": _digest(self._settings),
            "sha256": _digest([self._settings, index, content]),
            "content": content,
        }
        save(self._path(index), json.dumps(record).encode())


def _read(path: Path) -> dict[str, Any] | None:
    try:
        stored = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return stored if isinstance(stored, dict) else None


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
