"""The options and fixtures that give tests an R to compare with."""

import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from parity import sources


def pytest_addoption(parser):
    parser.addoption(
        "--r-source",
        type=Path,
        metavar="DIR",
        help="the folder with the report's original listing, as metrics.R and func.R",
    )
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_configure(config):
    if folder := config.getoption("--r-source"):
        try:
            sources.original_files(folder)
        except ValueError as error:
            raise pytest.UsageError(str(error)) from None
    elif config.getoption("regen_all", False) or config.getoption("force_regen", False):
        raise pytest.UsageError("snapshots come only from the original R: give --r-source DIR")


def pytest_terminal_summary(terminalreporter, config):
    folder = config.getoption("--r-source")
    if not _has_r():
        said = "R or rpy2 is missing, so parity used the snapshots only"
    elif folder:
        said = f"live parity used the original listing in {folder}"
    else:
        said = "no --r-source, so parity used reference_r/ and the snapshots"
    terminalreporter.write_line(said)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped under --no-skips: {report.longrepr}"
    return report


def _has_r():
    return bool(shutil.which("R") and find_spec("rpy2"))


def _session(files):
    if not _has_r():
        pytest.skip("needs R and rpy2, which `make test` installs")
    from parity.r_side import RSession

    return RSession(files)


@pytest.fixture(scope="session")
def reference_r():
    """Our own R version of the API."""
    return _session(sources.reference_files())


@pytest.fixture(scope="session")
def original_r(pytestconfig):
    """The report's own listing."""
    if not (folder := pytestconfig.getoption("--r-source")):
        pytest.skip("needs the original listing: give --r-source DIR")
    return _session(sources.original_files(folder))


@pytest.fixture(scope="session")
def live_r(request):
    """The original where it is given, and otherwise ours."""
    given = request.config.getoption("--r-source")
    return request.getfixturevalue("original_r" if given else "reference_r")
