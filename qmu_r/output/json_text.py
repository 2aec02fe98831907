"""JSON for standard output."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

SCHEMA = 1


def emit(content: Mapping[str, Any]) -> None:
    """Print ``content`` after the schema's version. What is not finite becomes null."""
    print(json.dumps(_plain({"schema": SCHEMA, **content}), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return {name: _plain(getattr(value, name)) for name in names if name[0] != "_"}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
