"""Load sharing against a running R: the real package where R has it, and otherwise reference_r."""

import json
import subprocess

import numpy as np
import pytest

from parity import snapshots
from parity.case import Data
from parity.cases.loadshare import CASES, DATA, IN_REFERENCE, RECORDING, function
from parity.compare import compare
from parity.python_side import run_python
from parity.sources import has_r_package

ConSet, predfail = function("ConSet"), function("predfail")
beams, mixed = DATA["beams"], DATA["mixed"]


def in_other_units(factor):
    waits = np.multiply(beams.value["w"], factor)
    return Data(f"beams times {factor:g}", beams.value | {"w": waits})


# The recording has no calls that move the grid.
UNRECORDED = [
    ConSet(in_other_units(1e-4), "LR"),
    ConSet(in_other_units(1e-4), "3depth", mesh_width=0.1),
    ConSet(in_other_units(1e3), "LR"),
    ConSet(in_other_units(1e9), "LR", mesh_width=0.1),
    ConSet(in_other_units(1e-20), "LR", mesh_width=0.5),
    ConSet(mixed, "LR", 0.01, grid_ylim=[2, 3], expandY=1),
    ConSet(mixed, "LR", grid_xlim=[25, 30], grid_ylim=[2, 3], autoExpandGrid=False),
    ConSet(mixed, "3depth", 0.1, mesh_width=0.1, checkFullGrid=True),
    ConSet(mixed, "LR", grid_xlim=[27, 40], maxExpansion_xlim=[26, 40]),
    predfail(35, 50, pred_pos=[1, 3], obs_data=in_other_units(1e3), method="LR"),
    predfail(200, 50, pred_pos=[20, 40], obs_data=beams, method="wald"),
    predfail(10, 90, 2, [2, 9], 1e5, 0.01, 0.2, obs_data=mixed, method="delta"),
]


@pytest.mark.r
@pytest.mark.parametrize("case", [c for c in CASES if c.function.name in IN_REFERENCE], ids=repr)
def test_reference_r_matches_the_recording(case, reference_r, r_outcome):
    assert compare(case, r_outcome(reference_r, case), snapshots.recorded(case)).mismatches == []


def pytest_generate_tests(metafunc):
    if metafunc.function is test_python_matches_live_r:
        everything = has_r_package("loadshare")
        cases = [case for case in CASES if everything or case.function.name in IN_REFERENCE]
        metafunc.parametrize("case", cases + UNRECORDED, ids=repr)


@pytest.mark.r
def test_python_matches_live_r(case, loadshare_r, r_outcome):
    assert compare(case, run_python(case), r_outcome(loadshare_r, case)).mismatches == []


@pytest.mark.parametrize("part", ["", "-figures"])
def test_the_snapshots_are_the_whole_recording(loadshare_source, part):
    given = (loadshare_source / f"recorded{part}.json").read_text(encoding="utf-8")
    kept = RECORDING.with_stem(f"loadshare{part}").read_text(encoding="utf-8")
    assert json.loads(kept) == json.loads(given)


STAND_IN = """
estML <- function(data) c(1, length(data$w))
alpha1_default <- function(alpha, K) alpha / 2 / sqrt(K)
createSimulationFunction <- function(n_sims) function(seed) n_sims + seed
"""


@pytest.mark.r
def test_an_installed_package_is_the_one_that_runs(tmp_path, monkeypatch, reference_r):
    from parity.r_side import loadshare_session

    package, library = tmp_path / "loadshare", tmp_path / "library"
    (package / "R").mkdir(parents=True)
    library.mkdir()
    (package / "DESCRIPTION").write_text("Package: loadshare\nVersion: 0.0\n")
    (package / "NAMESPACE").write_text("export(estML)\n")
    (package / "R" / "all.R").write_text(STAND_IN)
    subprocess.run(["R", "CMD", "INSTALL", "-l", library, package], check=True, capture_output=True)
    monkeypatch.setenv("R_LIBS", str(library))
    paths = reference_r.evaluate(".libPaths()")
    try:
        reference_r.evaluate("unloadNamespace('loadshare'); .libPaths(path)", path=str(library))
        session = loadshare_session()
        wrong, right = function("estML")(beams), function("alpha1_default")(0.1, 4)
        assert session.run(wrong) == {"value": [1, 137]}
        assert compare(wrong, run_python(wrong), session.run(wrong)).mismatches != []
        assert compare(right, run_python(right), session.run(right)).mismatches == []
        assert session.run(function("createSimulationFunction")(2).then_with(9)) == {"value": [11]}
    finally:
        reference_r.evaluate("unloadNamespace('loadshare'); .libPaths(paths)", paths=paths)
