"""What the output of ``qmu-r analyze`` says of families: the one declared, or each in turn."""

import math
from collections.abc import Iterable

from scipy import special

from qmu_r.analysis.margins.families.family import FAMILIES, NORMAL_THEORY
from qmu_r.analysis.margins.methods import COUNTS, features
from qmu_r.analysis.margins.result import Analysis, data_of, if_assumed
from qmu_r.analysis.planning import units_needed
from qmu_r.output.terminal import figures, interval

CAPTION = (
    "pi is extrapolated. Below is what it would be if a family were assumed. Each row is an "
    "assumption, and no verdict uses it. A test of fit cannot choose among them: state one with "
    "--method only if you know it from other evidence."
)


def columns(level: str) -> tuple[str, ...]:
    return "If assumed", "pi", f"{level} interval", "Test of fit"


def under_each(result: object) -> list[tuple[str, ...]]:
    """Where the default method extrapolates pi, a row for each family that can take the data."""
    if (
        not isinstance(result, Analysis)
        or result.method != "auto"
        or "pi" not in result.extrapolated
    ):
        return []
    rows: list[tuple[str, ...]] = []
    for name, family in FAMILIES.items():
        try:
            pi, fits = if_assumed(result, name)
        except ValueError:  # As a positive family, of margins.
            continue
        found = {each.assumption(tests=len(fits)).status for each in fits}
        test = "rejected" if "failed" in found else "not rejected" if "held" in found else "none"
        rows.append((family.plain_title, figures(pi)[0], interval(pi), test))
    return rows


def proviso(results: Iterable[object]) -> str:
    """The families that ``results`` rest on, as the end of a sentence."""
    titles = dict.fromkeys(
        FAMILIES[each.method].plain_title
        for each in results
        if isinstance(each, Analysis) and each.families
    )
    return f", if the {' and the '.join(titles)} family holds" if titles else ""


def units_at_this_k_factor(result: object, pi: float) -> int | None:
    """For one plain normal sample, how many units like these would show ``pi``, if any would."""
    if not isinstance(result, Analysis) or result.method not in NORMAL_THEORY:
        return None
    if features(data_of(result)) - {COUNTS} or not result.pi.method.endswith("exact"):
        return None
    # The fitted scale is the likelihood's, and a k-factor has the sample standard deviation.
    k_factor = -special.ndtri(result.pi.estimate) * math.sqrt(1 - 1 / result.n)
    try:
        return units_needed(pi, (1 + result.conf_level) / 2, k_factor=k_factor)
    except ValueError:
        return None
