"""Changes each number in the examples' Python twins in turn.

A change alters a result if the script then prints other numbers, or writes another file. That is
decided here from the changed script's own output, without the code that compares. `compare` must
fail every such change. `pytest -s` shows the counts.
"""

import ast
import gzip
import re
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from qmu_r.migration import running
from qmu_r.migration.choice import Choice
from qmu_r.migration.comparison import compare
from qmu_r.migration.processes import RunSettings, ScriptError
from qmu_r.migration.r_run import RFiles
from qmu_r.migration.transcript import without_marks

EXAMPLES = Path(__file__).parents[2] / "examples"


def mutants(source):
    """The script with one number changed: a whole one by 1, and a fraction by 1%."""
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            line = lines[node.lineno - 1]
            old = repr(node.value)
            # Before Python 3.12, a number within an f-string may have no exact place.
            assert line[node.col_offset : node.end_col_offset] == old
            new = node.value + 1 if isinstance(node.value, int) else node.value * 1.01
            changed = f"{line[: node.col_offset]}{new!r}{line[node.end_col_offset :]}"
            yield changed, "".join([*lines[: node.lineno - 1], changed, *lines[node.lineno :]])


def is_altered(before, after):
    """Whether the files differ, or the printed numbers do by more than their rounding."""
    numbers = [
        [*map(Decimal, re.findall(r"-?\d+\.?\d*(?:e[-+]\d+)?", without_marks(run.output)))]
        for run in (before, after)
    ]
    files = [
        [gzip.decompress(x) if path.suffix == ".rds" else x for path, x in run.files.items()]
        for run in (before, after)
    ]
    if files[0] != files[1] or len(numbers[0]) != len(numbers[1]):
        return True
    return any(
        abs(x - y) > Decimal(5).scaleb(max(x.as_tuple().exponent, y.as_tuple().exponent) - 1)
        for x, y in zip(*numbers, strict=True)
    )


@pytest.mark.parametrize("name", ["bearings", "pumps"])
def test_every_change_that_alters_a_result_is_caught(name, tmp_path, monkeypatch, rscript):
    monkeypatch.chdir(tmp_path)
    script, source = Path("twin.py"), (EXAMPLES / f"{name}.py").read_text()
    original = Path(shutil.copy(EXAMPLES / f"{name}.R", tmp_path))

    def run(text):
        script.write_text(text)
        return running.run_both(original, script, RunSettings(), Choice())

    r, faithful = run(source)
    assert compare(r, faithful, Choice(), is_seeded=False).ok
    # R's side stays the same, so it need not run again.
    monkeypatch.setattr(running, "run_r", lambda run: (r, RFiles({}, {}, [])))
    fates = {"stopped": [], "caught": [], "harmless": [], "missed": []}
    for line, text in mutants(source):
        try:
            python = run(text)[1]
        except ScriptError:
            fates["stopped"].append(line)
            continue
        is_passed = compare(r, python, Choice(), is_seeded=False).ok
        fate = "missed" if is_altered(faithful, python) else "harmless"
        fates[fate if is_passed else "caught"].append(line)
    print(name, {fate: len(lines) for fate, lines in fates.items()}, fates["harmless"])
    assert fates["missed"] == []
    assert len(fates["caught"]) > 10
