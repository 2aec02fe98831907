"""The original R's outcomes, one file for each function. Those of loadshare come with its cases."""

import json
from functools import cache
from pathlib import Path
from typing import Any, cast

from parity.case import Case, Function
from parity.cases import loadshare
from parity.outcome import Outcome

FOLDER = Path(__file__).with_name("recorded")


def path_of(function: Function) -> Path:
    return FOLDER / function.origin / f"{function.name}.json"


@cache
def _read(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {"cases": {}}


def versions_of(function: Function) -> dict[str, str]:
    return _read(path_of(function))["versions"]


def recorded(case: Case) -> Outcome:
    if case in loadshare.OUTCOMES:
        return loadshare.OUTCOMES[case]
    entry = dict(_read(path_of(case.function))["cases"].get(repr(case), {}))
    if entry.pop("arguments", None) != case.digest():
        raise LookupError(f"{case} has no snapshot for these arguments: run `make snapshots`")
    return cast(Outcome, entry)


def as_text(versions: dict[str, str], outcomes: dict[Case, Outcome]) -> str:
    """A snapshot file, with a line for each case so that its diffs can be read."""
    lines = ",\n".join(
        f"{json.dumps(repr(case))}: {json.dumps({'arguments': case.digest(), **outcome})}"
        for case, outcome in outcomes.items()
    )
    return f'{{"versions": {json.dumps(versions)}, "cases": {{\n{lines}\n}}}}\n'
