import json
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import pytest

from qmu_r import read_table
from qmu_r.cli.main import run

matplotlib.use("Agg")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def verdict(self):
        """The first sentence of the last line."""
        return self.out.splitlines()[-1].partition(". ")[0].removesuffix(".") + "."

    @property
    def prose(self):
        """The output without its wrapping."""
        return " ".join(self.out.split())


@pytest.fixture
def qmu(capsys):
    """Runs the command in this process."""

    def command(*arguments):
        return Finished(run([str(each) for each in arguments]), *capsys.readouterr())

    return command


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure().subplots()


@pytest.fixture
def inputs():
    """The folder of small made-up files, each of which stands for a kind that is hard to read."""
    return Path(__file__).with_name("inputs")


@pytest.fixture
def read(tmp_path):
    """`read_table` of a file with the given text or bytes."""

    def from_content(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return from_content
