import json
from dataclasses import dataclass

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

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
