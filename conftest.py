"""The options and fixtures that give tests an R to compare with."""

import os
import shutil
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from parity import sources
from parity.cases.loadshare import needs_dortmund
from qmu_r import set_seed
from qmu_r.loadshare.dortmund import VARIABLE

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

_SESSIONS = ("reference_r", "original_r", "live_r", "loadshare_r")
_NAMES = {}  # What each session of R holds, by its id.
_RAN = {}  # The names of those that each test used.


def pytest_addoption(parser):
    parser.addoption(
        "--r-source",
        type=Path,
        metavar="DIR",
        help="the folder with the report's original listing, as metrics.R and func.R",
    )
    parser.addoption(
        "--loadshare-source",
        type=Path,
        metavar="DIR",
        help="the folder with loadshare's data.RData, SimCov*.RData and recorded.json",
    )
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_configure(config):
    if folder := config.getoption("--loadshare-source"):
        os.environ[VARIABLE] = str(folder.resolve() / "data.RData")
    if folder := config.getoption("--r-source"):
        try:
            sources.original_files(folder)
        except ValueError as error:
            raise pytest.UsageError(str(error)) from None
    elif config.getoption("regen_all", False):
        raise pytest.UsageError("snapshots come only from the original R: give --r-source DIR")


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_sessionfinish(session):
    """After pytest's own count, so that the run's last line names the R code that really ran."""
    result = yield
    if reporter := session.config.pluginmanager.get_plugin("terminalreporter"):
        ran = dict.fromkeys(name for names in _RAN.values() for name in names)
        reporter.write_line(
            f"Live R: {'; '.join(ran) or 'none ran, so any parity is by snapshots'}"
        )
    return result


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "rscript" in getattr(item, "fixturenames", ()):  # It starts R, and Python, anew.
            item.add_marker("slow")


def pytest_runtest_logreport(report):
    # Reports carry these from the workers of pytest-xdist too.
    if report.when == "call" and not report.skipped:
        _RAN[report.nodeid] = [name for key, name in report.user_properties if key == "live R"]


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item):
    sessions = [item.funcargs[name] for name in _SESSIONS if name in item.funcargs]
    item.user_properties += [("live R", _NAMES[id(session)]) for session in sessions]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped under --no-skips: {report.longrepr}"
    return report


def pytest_runtest_setup(item):
    case = getattr(getattr(item, "callspec", None), "params", {}).get("case")
    if hasattr(case, "kwargs") and needs_dortmund(case):
        _dortmund_file()


def _dortmund_file():
    return os.environ.get(VARIABLE) or pytest.skip(f"needs the Dortmund data: set {VARIABLE}")


@pytest.fixture
def dortmund_file():
    return _dortmund_file()


@pytest.fixture
def loadshare_source(pytestconfig):
    given = pytestconfig.getoption("--loadshare-source")
    return given or pytest.skip("needs loadshare's files: give --loadshare-source DIR")


@pytest.fixture(autouse=True)
def _default_sampler():
    """As in R, a choice of generator or sampler outlasts seeds, and would reach the next test."""
    yield
    set_seed(1, "default", sample_kind="default")


def _has_r():
    return bool(shutil.which("R") and find_spec("rpy2"))


def _named(session, name):
    _NAMES[id(session)] = name
    return session


def _session(files, name):
    if not _has_r():
        pytest.skip("needs R and rpy2, which `make test` installs")
    from parity.r_side import RSession

    return _named(RSession(files), name)


@pytest.fixture(scope="session")
def reference_r():
    """Our own R version of the API."""
    return _session(sources.reference_files(), "our own reference_r/")


@pytest.fixture(scope="session")
def original_r(pytestconfig):
    """The report's own listing."""
    if not (folder := pytestconfig.getoption("--r-source")):
        pytest.skip("needs the original listing: give --r-source DIR")
    return _session(sources.original_files(folder), f"the report's listing in {folder}")


@pytest.fixture(scope="session")
def live_r(request):
    """The original where it is given, and otherwise ours."""
    given = request.config.getoption("--r-source")
    return request.getfixturevalue("original_r" if given else "reference_r")


@pytest.fixture(scope="session")
def loadshare_r(reference_r):
    """The real package where R has it, and otherwise ours."""
    if not sources.has_r_package("loadshare"):
        return reference_r
    from parity.r_side import loadshare_session

    return _named(loadshare_session(), "the installed package loadshare")


@pytest.fixture(scope="session")
def r_outcome():
    """Runs a case in a session, once."""
    return cache(lambda session, case: session.run(case))
