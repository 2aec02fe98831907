"""Quantification of margins and uncertainty (QMU): reliability figures to sign off on.

A margin is performance minus threshold, and **a margin of zero or more fails**. That is the
opposite sign to a margin of safety. For a component, there are three figures:

pi
    The probability of failing.
MTF, the margin to failure rate
    How far the margin could move before a given share fails.
MS, the margin sensitivity
    The rise in pi for each unit that the margin moves.

From a spreadsheet to a verdict::

    table = read_table("strengths.xlsx")
    result = analyze(performance=table["strength"], threshold=350, fail_when="below")
    print(result)
    result.verdict(0.01)  # "met", "not met" or "not shown"

Where to look next, with ``help(qmu_r.NAME)``:

======================================  ===========================================================
A whole programme, and its dossier      assess, write_html
One component, or a system              analyze, analyze_system, pass_fail
Few units                               analyze(method="normal"), tolerance_bound, units_needed
The next failure under a shared load    predict_failures
A level beyond the data                 quantile_bound
Planning pass/fail tests                SplittingDesign, StaircaseDesign, CRMDesign
Moving from R                           compare_with_r, r_package, write_rds, set_seed and R's other
                                        names, such as Metrics1, optim, fpot and survreg
How well a method does                  run_study
======================================  ===========================================================

The command ``qmu-r --help`` offers the same from a terminal.
"""

import lazy_loader

_load, __dir__, _PUBLIC = lazy_loader.attach_stub(__name__, __file__)
# `from qmu_r import *` must not hide scipy's modules of these names.
__all__ = [name for name in _PUBLIC if name not in ("integrate", "optimize")]


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("qmu-r")
    if "." in name and name.replace(".", "_") in _PUBLIC:
        raise AttributeError(f"qmu_r spells R's {name} as {name.replace('.', '_')}")
    # Kept, so that qmu_r.rnorm in a loop is looked up only once.
    globals()[name] = found = _load(name)
    return found
