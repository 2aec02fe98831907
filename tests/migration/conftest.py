import shutil
from pathlib import Path

import pytest

collect_ignore = ["pairs"]  # These are scripts to compare, and no tests.


@pytest.fixture(scope="session")
def rscript():
    return shutil.which("Rscript") or pytest.skip("needs Rscript")


@pytest.fixture
def compare(qmu, tmp_path, monkeypatch, rscript):
    """Runs `qmu-r compare` on two scripts, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(r, python, *options, names=("a.R", "a.py")):
        for name, text in zip(names, (r, python), strict=True):
            Path(name).write_text(text, encoding="utf-8")
        return qmu("compare", *names, *options)

    return run
