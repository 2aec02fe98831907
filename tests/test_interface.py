"""Pins what programs rely on. A release may add to tests/interface.json, and never take from it.

After an addition, run this file as a script to pin that too.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import typer

import qmu_r
from qmu_r.cli.main import app, run

PINNED = Path(__file__).with_name("interface.json")
EXAMPLES = PINNED.parent.parent / "examples"
DESIGN = "simulated-campaign.csv --alpha 1e-3 --model weibull"
JSON_COMMANDS = (
    "analyze margins.csv --column seal --system series(seal) --require-pi 0.5",
    "assess pump/2026/programme.toml --previous pump/2025/record.json",
    "tolerance margins.csv --column shaft --basis B",
    "predict simulated-beams.csv --system B6",
    "bound margins.csv --column shaft --p 1e-4 --method ET",
    f"design next {DESIGN}",
    f"design estimate {DESIGN}",
    "study coverage --reps 2 --margins gpd1 --methods auto",
    "study loadshare --reps 2 --k 1",
    "study tailbounds --reps 2 --n 50 --methods ET",
    "study binary --reps 2 --laws gpd1 --methods pooled",
)


def parameters(function):
    """A line for each, with its position if it can be given by position."""
    for at, each in enumerate(inspect.signature(function).parameters.values(), 1):
        default = getattr(each.default, "__name__", None) or repr(each.default)
        place = at if each.kind <= each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
        yield f"{place}: {each.name}" + ("" if each.default is each.empty else f"={default}")


def names(name, value):
    if not inspect.isclass(value) and callable(value):
        yield name, [*parameters(value)]
        return
    members = {x for x in dir(value) if x[0] != "_" and not hasattr(Exception, x)}
    if dataclasses.is_dataclass(value):
        members |= {field.name for field in dataclasses.fields(value) if field.name[0] != "_"}
    elif inspect.isfunction(getattr(value, "__init__", None)):
        yield f"{name}()", [*parameters(value)]
    yield name, [f".{member}" for member in sorted(members)]
    for member in sorted(members):
        method = getattr(value, member, None)
        if inspect.isfunction(method) and method.__module__.startswith("qmu_r"):
            yield f"{name}.{member}", [*parameters(method)]


def commands(name="qmu-r", command=None):
    command = command or typer.main.get_command(app)
    yield name, command
    for word, each in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", each)


def flags(command):
    for option in command.params:
        for flag in option.opts + option.secondary_opts:
            yield f"1: {flag}" if option.required else f"{flag}={option.default}"


def keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value[:1]:
            yield from keys(item, f"{path}[]")


def interface():
    found = dict(pair for name in dir(qmu_r) for pair in names(name, getattr(qmu_r, name)))
    found |= {name: [*flags(command)] for name, command in commands()}
    for command in JSON_COMMANDS:
        with contextlib.chdir(EXAMPLES), contextlib.redirect_stdout(io.StringIO()) as output:
            assert run([*command.split(), "--json"]) == 0
        found[f"{command} --json"] = [*keys(json.loads(output.getvalue()))]
    return found


def breaks(pinned, now):
    lost = [
        (x, line)
        for x in pinned
        for line in ["", *pinned[x]]
        if x not in now or line not in ["", *now[x]]
    ]
    added = [(x, line) for x in pinned for line in now.get(x, []) if line not in pinned[x]]
    return lost + [(x, line) for x, line in added if ": " in line and "=" not in line]


def test_nothing_is_broken_and_everything_is_pinned():
    pinned, now = json.loads(PINNED.read_text(encoding="utf-8")), interface()
    assert breaks(pinned, now) == []
    assert now == pinned, "pin the additions: python tests/test_interface.py"


@pytest.mark.parametrize(
    ("now", "is_broken"),
    [
        ({}, True),
        ({"f": ["1: x", "2: y=3"]}, True),
        ({"f": ["1: x", "2: z=1", "3: y=2"]}, True),
        ({"f": ["1: x", "2: y=2", "3: z"]}, True),
        ({"f": ["1: x", "2: y=2", "3: z=1"], "g": ["1: x"]}, False),
    ],
)
def test_what_counts_as_a_break(now, is_broken):
    assert bool(breaks({"f": ["1: x", "2: y=2"]}, now)) == is_broken


def test_the_version(qmu):
    assert qmu("--version").out == f"qmu-r {version('qmu-r')}\n"


@pytest.mark.parametrize("name", [name for name, _ in commands()])
def test_every_help_has_an_example(name, qmu):
    done = qmu(*name.split()[1:], "--help")
    assert done.status == 0
    assert f"Example: {name}" in done.prose
    assert [line for line in done.out.splitlines() if len(line) > 80] == []


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from qmu_r.cli.main import run; run(['analyze', '--help'])", "numpy"),
        ("from qmu_r import *", "pandas matplotlib statsmodels rpy2 distributed"),
    ],
)
def test_heavy_libraries_load_only_when_they_are_used(code, unwanted):
    script = f"import sys; {code}; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, text=True
    )
    assert not {*unwanted.split()} & {*done.stderr.split()}


if __name__ == "__main__":
    current = interface()
    if PINNED.exists() and (broken := breaks(json.loads(PINNED.read_text("utf-8")), current)):
        sys.exit(f"These would break programs: {broken}")
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(x)}" for name, x in current.items())
    PINNED.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
