import shutil

import pytest


@pytest.fixture(scope="session")
def rscript():
    return shutil.which("Rscript") or pytest.skip("needs Rscript")
