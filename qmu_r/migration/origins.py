"""Which package a script's name comes from, by its ``library`` calls and what is installed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from qmu_r.migration.calls import Package
from qmu_r.migration.counterparts import counterparts
from qmu_r.migration.ports import port_of

# R attaches these itself. They all count as "base" here.
DEFAULT_PACKAGES = ("stats", "graphics", "grDevices", "utils", "datasets", "methods", "base")
# The package tidyverse attaches these from its own code, so its index does not name them.
_TIDYVERSE = "ggplot2 tibble tidyr readr purrr dplyr stringr forcats lubridate"
# Other packages with d, p, q and r functions of evd's names, mostly with the arguments in another
# order. They are known here, so that they hide evd's even where they are not installed.
_SAME_NAMES_AS_EVD = {
    "gev": "evir fExtremes extraDistr VGAM SpatialExtremes texmex mev",
    "gpd": "evir fExtremes extraDistr VGAM SpatialExtremes texmex POT evmix eva",
    "gumbel": "extraDistr VGAM actuar ordinal",
}


class NameOrigin(NamedTuple):
    """The package that a name comes from.

    ``package`` is None if it is unknown, and is a guess unless ``is_certain``. ``may_hide`` are the
    packages that are attached later and whose exports cannot be read.
    """

    package: str | None
    is_certain: bool = True
    may_hide: tuple[str, ...] = ()


@cache
def listed_packages() -> dict[str, list[str]]:
    """Map each name in the table of counterparts to the packages that it is listed under."""
    found: dict[str, list[str]] = {}
    for title, rows in counterparts().items():
        for written in (name for row in rows for name in row.r if title != "Syntax"):
            package, _, name = written.rpartition("::")
            found.setdefault(name, []).append(package or "base")
    return found


def origin_of(name: str, attached: Sequence[str], installed: Mapping[str, Package]) -> NameOrigin:
    """Return the first package on R's search path that has the name, or else the likeliest."""
    unreadable: list[str] = []
    for package in _search_path(attached, installed):
        if package in installed:
            if name in installed[package].defines:
                is_default = package in DEFAULT_PACKAGES
                return NameOrigin("base" if is_default else package, True, tuple(unreadable))
        elif _is_known_to_have(package, name):
            return NameOrigin(package, True, tuple(unreadable))
        else:
            unreadable.append(package)
    port = port_of(name)
    known = [x for x in listed_packages().get(name, ()) if not port]
    if known:  # Another package passes it on, or it is attached in a file that sources this one.
        return NameOrigin(known[0])
    if port and (not unreadable or not port.package):
        return NameOrigin(port.package)
    having = [package for package, exports in installed.items() if name in exports.defines]
    guesses = unreadable or having
    return NameOrigin(guesses[0] if len(guesses) == 1 else None, is_certain=False)


def _search_path(attached: Sequence[str], installed: Mapping[str, Package]) -> list[str]:
    """Return R's search path, on which the package that was attached last comes first."""

    def with_dependencies(package: str) -> Iterator[str]:
        needs = installed[package].attaches if package in installed else []
        for each in _TIDYVERSE.split() if package == "tidyverse" else needs:
            yield from with_dependencies(each)
        yield package

    in_order = [
        *reversed(DEFAULT_PACKAGES),
        *(x for each in attached for x in with_dependencies(each)),
    ]
    return [package for package in reversed(dict.fromkeys(in_order)) if package != "tidyverse"]


def _is_known_to_have(package: str, name: str) -> bool:
    port, family = port_of(name), re.sub("^[dpqr]", "", name)
    return (
        package in listed_packages().get(name, ())
        or (port is not None and port.package == package)
        or (port is not None and package in _SAME_NAMES_AS_EVD.get(family, "").split())
    )
