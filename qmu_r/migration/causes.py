"""The likely cause of a difference: the mistakes that a translation from R tends to make."""

import sys
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.migration.differences import ValueDifference, relative_differences
from qmu_r.migration.figures import PrintedFigure
from qmu_r.migration.values import Items, Value, Vector
from qmu_r.migration.workspaces import Site, Workspace

OFF_BY_ONE = "an index off by one"
OUT_OF_STEP = "a random stream out of step"
UNSEEDED = "the R script draws random numbers and sets no seed; --seed 1 seeds both scripts"
LAST_DIGITS_DIFFER = "rounding, or a search's tolerance, as only the last digits differ; see --rtol"
_DIVISOR = "n for n - 1, with n = {n}: R's var and sd use n - 1, and numpy's need ddof=1"
_NEAR_ZERO = "rounding errors in what is really 0; see --atol"
_LOOSEN = "give the fit an --rtol of its own"
# Each row has a function or a method, the first version of R in which it differs from the port, and
# the explanation to give.
_KNOWN_TO_DIFFER = [
    ("L-BFGS-B", (0, 0), f"L-BFGS-B is scipy's, which stops near R's result; {_LOOSEN}"),
    ("nlm", (0, 0), f"nlm's differences magnify the objective's last bit; {_LOOSEN}"),
    ("survreg", (0, 0), f"R's survreg stops a step short of the maximum; {_LOOSEN}"),
    ("fitdistr", (0, 0), f"fitdistr's search magnifies the last bit of a density; {_LOOSEN}"),
    (
        "optim",
        (0, 0),
        "BFGS and the Hessian magnify the objective's last bit; math.fsum adds more nearly as R's "
        f"sum does, or {_LOOSEN}",
    ),
    (
        "density",
        (4, 4),
        "this is R {version}, and density changed in R 4.4; give the port's old_coords=False",
    ),
    (
        "quantile",
        (4, 5),
        "this is R {version}, whose quantile takes a position within rounding of a rank for that "
        "rank; for any type but 7, give the port's fuzz=4 * 2**-52",
    ),
]

_SEARCHES = frozenset(["fpot", "fgev", "optim", "optimize", "uniroot", "fitdistr"])
_PLATFORM = (
    "on Windows and macOS, R and Python may have different code for log and exp, whose last bit a "
    f"search magnifies; {_LOOSEN}"
)

# Only this many differences get a full search for a cause, since each search goes through all of
# R's variables.
MOST_EXPLAINED = 50

# A larger relative difference is more likely a mistake than one of the known causes above.
_LARGEST_EXCUSED = 0.05
_NOISE = 1e-11  # Rounding leaves about this much when numbers of everyday size cancel.
_SAME = 1e-12  # Two results of one formula agree this closely.
_LAST_DIGITS = 1e-6
_LEAST_OVERLAP = 3  # Fewer values can agree by chance.
_LARGEST_SHIFT = 100


def likely_cause(found: ValueDifference, r_variables: Mapping[str, Value]) -> str | None:
    """Return the likely cause if two numeric vectors differ in a known way, or else None."""
    if found.vectors is None or any(side.is_text for side in found.vectors):
        return None
    python, r = (np.real(side.cells) for side in found.vectors)
    known = [*_numeric(r_variables)]
    return next(_causes(python, r, known), None) if python.size and r.size else None


def printed_cause(python: PrintedFigure, r: PrintedFigure, sizes: Collection[int]) -> str | None:
    """Return the likely cause of a difference between two printed figures, or None.

    They have too few digits for most of the tests in `likely_cause`. ``sizes`` are the lengths of
    R's vectors.
    """
    gap = abs(python.value - r.value)
    if min(python.rounding, r.rounding) >= 0.5 and gap == 1:
        return f"{OFF_BY_ONE}: R counts from 1, and Python from 0"
    if max(gap, abs(r.value)) < _NOISE:
        return _NEAR_ZERO
    if gap < _LAST_DIGITS * abs(r.value):
        return LAST_DIGITS_DIFFER
    for n in (size for size in sizes if size > 1 and min(python.digits, r.digits) > 3):
        for factor in ((n - 1) / n, ((n - 1) / n) ** 0.5):
            if abs(python.value - factor * r.value) <= python.rounding + r.rounding:
                return _DIVISOR.format(n=n)
    return None


def cause_in_code(site: Site | None, r: Workspace, size: float | None) -> str | None:
    """Explain a small difference at ``site`` by a function that is known to differ from R's.

    ``size`` is the relative difference, or None if the shapes or types differ.
    """
    if size is None or size > _LARGEST_EXCUSED:
        return None
    uses = {*site.uses} if site else {name for each in r.sites for name in each.uses}
    for each in reversed(r.values):
        if site and each.site and each.site.step <= site.step and each.name in uses:
            uses |= each.site.uses
    if sys.platform != "linux" and uses & _SEARCHES and not uses & {"L-BFGS-B", "nlm"}:
        return _PLATFORM
    version = tuple(map(int, r.versions.get("R", "0").split(".")[:2]))
    for function, since, cause in _KNOWN_TO_DIFFER:
        if function in uses and version >= since:
            return cause.format(version=r.versions["R"])
    return None


def is_unseeded(r: Workspace) -> bool:
    """Whether R's script drew random numbers, and set no seed."""
    seeds = (name in site.uses for site in r.sites for name in ("set.seed", ".Random.seed"))
    return r.is_script and r.stream is not None and not any(seeds)


def _same(python: Floats, r: Floats) -> bool:
    return python.shape == r.shape and bool((relative_differences(python, r) <= _SAME).all())


def _causes(python: Floats, r: Floats, known: list[tuple[str, Floats]]) -> Iterator[str]:
    """Yield each known mistake that would turn R's values into Python's, the likeliest first."""
    if r.ndim > 1 and _same(python.T, r):
        yield "a transposed matrix"
    if (
        r.ndim > 1
        and python.shape == r.shape
        and (_same(python.ravel(), r.ravel("F")) or _same(python.ravel("F"), r.ravel()))
    ):
        yield 'a transposed matrix: R fills one down its columns, as reshape(..., order="F") does'
    if python.ndim == r.ndim == 1:
        yield from _shifts(python, r)
    if python.shape != r.shape:
        if python.ndim == r.ndim and np.abs(np.subtract(python.shape, r.shape)).sum() == 1:
            yield f"{OFF_BY_ONE}: R's a:b includes b, and Python's a:b and range(a, b) do not"
        return
    with np.errstate(all="ignore"):
        gaps, ratios = (python - r)[~np.isnan(r)], (python / r)[np.isfinite(r) & (r != 0)]
    if {*np.unique(gaps)} in ({1}, {-1}) and (r == np.rint(r))[~np.isnan(r)].all():
        yield f"{OFF_BY_ONE}: R counts from 1, and Python from 0"
    if r.size == 1:
        yield from _neighbours(python.item(), r.item(), known)
    if ratios.size and _same(ratios, np.full(ratios.size, ratios[0])) and ratios[0] > 0:
        yield from _divisors(ratios[0], {size for _, cells in known for size in cells.shape})
    if r.size > 1 and _same(np.sort(python, axis=None), np.sort(r, axis=None)):
        yield "the same values in another order"
    if relative_differences(python, r).max() < _LAST_DIGITS:
        yield LAST_DIGITS_DIFFER
    elif (np.abs(python - r)[relative_differences(python, r) > _LAST_DIGITS] < _NOISE).all():
        yield _NEAR_ZERO


def _shifts(python: Floats, r: Floats) -> Iterator[str]:
    """Yield a cause if one vector is the other one shifted by a few positions."""
    for shift in range(1, min(_LARGEST_SHIFT, max(python.size, r.size))):
        for ahead, behind, word in ((python, r, "later"), (r, python, "earlier")):
            size = min(ahead.size, behind.size - shift)
            if size >= _LEAST_OVERLAP and _same(ahead[:3], behind[shift:][:3]):
                part = ahead[:size]
                if _same(part, behind[shift:][:size]) and np.unique(part).size >= _LEAST_OVERLAP:
                    cause = f"{OFF_BY_ONE}, or {OUT_OF_STEP}" if shift == 1 else OUT_OF_STEP
                    yield f"{cause}: Python's values start {shift} {word} than R's"


def _neighbours(python: float, r: float, known: list[tuple[str, Floats]]) -> Iterator[str]:
    """Yield a cause if the two numbers are neighbours in one of R's vectors, sorted or not."""
    for name, cells in known:
        if cells.ndim == 1 and (cells == r).any():
            for label, values in ((name, cells), (f"sort({name})", np.sort(cells))):
                is_ours = relative_differences(values, python) <= _SAME
                for at in np.flatnonzero(values == r)[[0, -1]].tolist():
                    for beside in (at + 1, at - 1):
                        if 0 <= beside < values.size and is_ours[beside]:
                            yield (
                                f"{OFF_BY_ONE}: R has {label}[{at + 1}], and Python has what R "
                                f"calls {label}[{beside + 1}]"
                            )


def _divisors(ratio: float, sizes: set[int]) -> Iterator[str]:
    """Yield a cause if ``ratio`` fits a variance or a standard deviation with n for n - 1."""
    for share in (min(ratio, 1 / ratio) ** power for power in (1, 2)):
        n = round(1 / (1 - share)) if share < 1 else 0
        # Any ratio near 1 is near some (n - 1) / n, and a small n gives everyday ratios.
        if n > 1 and (n in sizes or 5 < n < 10_000) and abs(share - (n - 1) / n) < _SAME:
            yield _DIVISOR.format(n=n)


def _numeric(variables: Mapping[str, Value]) -> Iterator[tuple[str, Any]]:
    """Yield the name and cells of each numeric vector, including those inside named lists."""
    for name, value in variables.items():
        if isinstance(value, Vector) and value.cells.dtype == float:
            yield name, value.cells
        elif isinstance(value, Items) and value.names:
            parts = zip(value.names, value.values, strict=True)
            yield from _numeric({f"{name}${part}": item for part, item in parts})
