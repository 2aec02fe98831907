"""released/ has a checkpoint that commit 20ca9ed wrote, and the JSON that it printed."""

import json
import shutil
from pathlib import Path

import pytest

RELEASED = Path(__file__).with_name("released")
COMMAND = "study", "coverage", "--reps", 60, "--margins", "normal1", "--methods", "auto"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(RELEASED / "checkpoint", tmp_path / "checkpoint")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("has_settings", [True, False])
def test_a_finished_folder_gives_its_figures_and_their_revision(qmu, folder, has_settings):
    if not has_settings:
        (folder / "study.json").unlink()
    found = qmu(*COMMAND, "--checkpoint", folder, "--json").json
    printed = json.loads((RELEASED / "printed.json").read_text())["results"]
    for row, old in zip(found["results"], printed, strict=True):
        assert {key: row[key] for key in old} == old
    assert (found["revision"], found["complete"]) == (1, True)
    assert "from revision 1" in qmu(*COMMAND, "--checkpoint", folder).prose
    assert contents(folder) == contents(RELEASED / "checkpoint")
    assert qmu(*COMMAND, "--json").json["revision"] > 1


def test_an_unfinished_folder_shows_what_it_holds_and_is_left_alone(qmu, folder):
    (folder / "chunk-0000001.json").unlink()
    before = contents(folder)
    finished = qmu(*COMMAND, "--checkpoint", folder)
    assert "50 of 60 replicates" in finished.prose
    assert "cannot be extended" in finished.prose
    found = qmu(*COMMAND, "--checkpoint", folder, "--json").json
    covered = json.loads(before["chunk-0000000.json"])["content"]["figures"]["pi covered"]
    assert found["results"][0]["coverage"] == pytest.approx(sum(covered) / 50)
    assert (found["complete"], contents(folder)) == (False, before)


def test_other_settings_are_still_refused(qmu, folder):
    assert "seed was 1 and is now 2" in qmu(*COMMAND, "--seed", 2, "--checkpoint", folder).err
