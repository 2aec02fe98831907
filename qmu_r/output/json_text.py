"""JSON for standard output."""

import json
from collections.abc import Mapping
from typing import Any

from qmu_r.plain import plain

SCHEMA = 1


def emit(content: Mapping[str, Any]) -> None:
    """Print ``content`` after the schema's version. What is not finite becomes null."""
    print(json.dumps(plain({"schema": SCHEMA, **content}), indent=2, allow_nan=False))
