"""Python runs this as it starts, in a compared script's process and in each of its workers."""

import os
import runpy
import sys
from contextlib import suppress
from importlib.machinery import PathFinder

with suppress(ImportError):  # The script may start another Python, which lacks qmu-r.
    from qmu_r.migration import file_hooks

    file_hooks.install()
    if shift := os.environ.get("QMU_R_SEED_SHIFT"):
        from qmu_r.migration import seeds

        seeds.shift_all(int(shift))

# This file hides any other of its name, which must still run.
_others = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
if (_hidden := PathFinder.find_spec("sitecustomize", _others)) and _hidden.origin:
    runpy.run_path(_hidden.origin)
