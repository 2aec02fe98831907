import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

collect_ignore = ["pairs"]  # These are scripts to compare, and no tests.


@pytest.fixture(scope="session")
def rscript():
    return shutil.which("Rscript") or pytest.skip("needs Rscript")


@pytest.fixture(scope="session")
def needs_packages(rscript):
    """Skips a test whose R code loads a package that this R lacks. A document needs knitr."""

    @cache
    def installed():
        command = rscript, "-e", "cat(.packages(all.available = TRUE))"
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    def check(code):
        named = re.findall(r"library\(([\w.]+)\)|([\w.]+)::", code)
        wanted = {"".join(each) for each in named} - {"rstudioapi"}
        if lacking := (wanted | ({"knitr"} if "```" in code else set())) - {*installed()}:
            pytest.skip(f"needs R's packages {', '.join(sorted(lacking))}")

    return check


@pytest.fixture
def compare(qmu, tmp_path, monkeypatch, needs_packages):
    """Runs `qmu-r compare` on two scripts, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(r, python, *options, names=("a.R", "a.py")):
        needs_packages(r)
        for name, text in zip(names, (r, python), strict=True):
            Path(name).write_text(text, encoding="utf-8")
        return qmu("compare", *names, *options)

    return run
