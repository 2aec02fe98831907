"""What a command does to files and pipes, and to options of absurd size."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from qmu_r.output import json_text

CLEAN = Path(__file__).parents[1] / "inputs" / "clean.csv"
BEAMS = Path(__file__).parents[2] / "examples" / "simulated-beams.csv"
PREDICT = ["predict", BEAMS, "--stress", 70, "--components", 35]


def status(*arguments, **streams):
    command = [sys.executable, "-m", "qmu_r.cli", *map(str, arguments)]
    return subprocess.run(command, **streams).returncode


def test_a_report_never_replaces_standard_input(tmp_path):
    file = Path(shutil.copy(CLEAN, tmp_path))
    with file.open() as redirected:
        assert status("analyze", "-", "--html", file, stdin=redirected) == 2
    assert status("analyze", "-", "--html", file, input=file.read_bytes()) == 2
    assert file.read_bytes() == CLEAN.read_bytes()


def test_a_read_only_report_is_kept(qmu, tmp_path):
    page = tmp_path / "page.html"
    page.write_text("signed")
    page.chmod(0o444)
    assert "it is read-only" in qmu("analyze", CLEAN, "--html", page).err
    assert page.read_text() == "signed"


@pytest.mark.parametrize("command", [["analyze", CLEAN, "--html"], [*PREDICT, "--plot"]])
def test_an_error_in_printing_leaves_the_output_as_it_was(command, qmu, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    output = tmp_path / "old.svg"
    output.write_text("kept")
    monkeypatch.setattr(json_text, "emit", full_disk)
    assert qmu(*command, output, "--json").status == 2
    assert (output.read_text(), [*tmp_path.iterdir()]) == ("kept", [output])


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_is_no_verdict(unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    env = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
    assert status("analyze", CLEAN, stdout=writer, env=env) == 141
    assert status("analyze", CLEAN, "--phi", "x", stderr=writer, env=env) == 2
    os.close(writer)


@pytest.mark.parametrize(
    ("command", "option", "value"),
    [
        (PREDICT, "--components", 10**29),
        (PREDICT, "--failures", 10**29),
        (PREDICT, "--stress", 1e308),
        (PREDICT, "--stress", 5e-324),
        (PREDICT, "--conf-level", 1e-308),
        (["analyze", CLEAN], "--conf-level", 1 - 1e-16),
        (["analyze", CLEAN], "--skip", 10**29),
        (["study", "coverage"], "--reps", 10**29),
    ],
)
def test_a_number_of_absurd_size_is_refused_by_name(command, option, value, qmu):
    finished = qmu(*command, option, value)
    assert (finished.status, finished.out) == (2, "")
    assert f"{option[2:]} must be" in finished.err.replace("_", "-")
