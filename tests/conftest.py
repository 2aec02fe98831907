import json
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from qmu_r import read_table
from qmu_r.cli.main import run

matplotlib.use("Agg")

# Seeded, so that a failure in CI is one that anyone can repeat.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.register_profile(
    "long", settings.get_profile("seeded"), derandomize=False, max_examples=5000
)
settings.load_profile("seeded")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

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
