"""The data, the loads that it implies, and the link from a load to a failure rate."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.errors import warn
from qmu_r.loadshare.docstrings import documented

Data = Mapping[str, Any]
Link = Callable[[Floats, Floats], ArrayLike]

# Loads within this relative distance differ only by rounding, and count as one load.
SAME_LOAD = 1e-12


@documented("numpy.ndarray", "A rate for each load.", x="Loads, each above 0.")
def h_basq(theta: ArrayLike, x: ArrayLike) -> Floats:
    """Basquin's failure rate at the load ``x``: ``exp(-theta1) * x**theta2``.

    See Leckey et al. (2019), section 2.

    Examples
    --------
    >>> h_basq([0, 2], [3, 10]).round(9)
    array([  9., 100.])
    """
    first, second = pair("theta", theta)
    loads = checks.array("x", x)
    checks.require("x", loads, (loads > 0) & (loads < np.inf), "finite and above 0")
    with np.errstate(over="ignore"):
        return np.exp(second * np.log(loads) - first)


def pair(name: str, value: ArrayLike) -> tuple[float, float]:
    values = checks.vector(name, value)
    if values.size != 2:
        raise checks.bad(name, value, "two numbers")
    return float(values[0]), float(values[1])


def counts(name: str, value: ArrayLike, at_least: int) -> Ints:
    values = checks.vector(name, value)
    whole = (values == np.floor(values)) & (values >= at_least) & (values < 2**53)
    checks.require(name, values, whole, f"whole numbers of at least {at_least}")
    return values.astype(np.int64)


@dataclass(frozen=True, eq=False)
class LoadshareDesign:
    """Each system's stress, number of observed failures and number of components."""

    s: Floats
    Iv: Ints
    I: Ints

    @cached_property
    def loads(self) -> Floats:
        """The load on a component during each wait."""
        system = np.repeat(np.arange(self.s.size), self.Iv)
        failed = np.arange(system.size) - (np.cumsum(self.Iv) - self.Iv)[system]
        return self.s[system] * self.I[system] / (self.I[system] - failed)

    def require_two_loads(self) -> None:
        if not self.loads.size:
            raise ValueError("the data must have at least two failures; got none")
        if np.ptp(self.loads) <= SAME_LOAD * self.loads[0]:
            raise ValueError(
                f"the data has one load only, {self.loads[0]:g}, which cannot identify the model; "
                "it needs a second stress, or a second failure of one system"
            )


def design(s: ArrayLike, Iv: ArrayLike, I: ArrayLike, prefix: str = "") -> LoadshareDesign:
    """Check and return a design. ``prefix`` is what the caller's argument names start with."""
    name_s, name_Iv, name_I = (prefix + name for name in ("s", "Iv", "I"))
    stresses = checks.vector(name_s, s)
    checks.require(name_s, stresses, stresses > 0, "a positive stress")
    failures, components = counts(name_Iv, Iv, 0), counts(name_I, I, 1)
    if failures.size != stresses.size:
        raise ValueError(
            f"the lengths of {name_s} and {name_Iv} disagree: each needs one value for each "
            f"system; got {stresses.size} and {failures.size}"
        )
    if components.size not in (1, stresses.size):
        raise ValueError(
            f"the lengths of {name_s} and {name_I} disagree: {name_I} must have one value, or one "
            f"for each of the {stresses.size} systems; got {components.size}"
        )
    components = np.resize(components, stresses.size)
    if (excess := failures > components).any():
        at = int(np.argmax(excess))
        raise ValueError(
            f"system {at + 1} has more failures than components: {name_Iv} is {failures[at]} "
            f"and {name_I} is {components[at]}"
        )
    return LoadshareDesign(stresses, failures, components)


def unpack(data: Data, name: str = "data") -> tuple[Floats, LoadshareDesign]:
    """Check ``data``, and return its waits and its design."""
    if not isinstance(data, Mapping):
        raise checks.bad(name, data, "a mapping with w, s, Iv and I")
    if absent := [key for key in ("w", "s", "Iv", "I") if key not in data]:
        raise ValueError(f"{name} must have w, s, Iv and I; it lacks {', '.join(absent)}")
    waits = checks.vector("w", data["w"], missing=True)
    checks.require("w", waits, ~np.isnan(waits), "free of missing waits")
    checks.require("w", waits, waits >= 0, "free of negative waits")
    plan = design(data["s"], data["Iv"], data["I"])
    if waits.size != plan.Iv.sum():
        raise ValueError(
            f"the lengths disagree: w must have sum(Iv) = {plan.Iv.sum()} waits; got {waits.size}"
        )
    return waits, plan


def waits_and_loads(data: Data, name: str = "data") -> tuple[Floats, Floats]:
    """Return the waits and their loads. Raise if the data cannot identify the model."""
    waits, plan = unpack(data, name)
    plan.require_two_loads()
    return waits, plan.loads


def DataSanityCheck(data: Data) -> None:
    """Raise a ValueError that names the cause, unless ``data`` is sound load-sharing data.

    Parameters
    ----------
    data
        A mapping with ``w``, the waits between failures, system after system; ``s``, each
        system's stress; ``Iv``, its number of observed failures; and ``I``, its number of
        components, as one number or one for each system. See Leckey et al. (2019), section 2.

    Returns
    -------
    None

    Examples
    --------
    >>> DataSanityCheck({"w": [5, 3], "s": [200], "Iv": [3], "I": 10})
    Traceback (most recent call last):
    ValueError: the lengths disagree: w must have sum(Iv) = 3 waits; got 2
    """
    unpack(data)


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise checks.bad(name, value, "a function")
    return value


def chosen_link(BasquinModel: bool, linkfun: Link | None) -> Link:
    """Return the link that R's two arguments stand for."""
    if not checks.flag("BasquinModel", BasquinModel):
        if linkfun is None:
            raise checks.bad("linkfun", None, "a function when BasquinModel is False")
        return function("linkfun", linkfun)
    if linkfun not in (None, h_basq):
        warn("linkfun is ignored, as BasquinModel is True. Pass BasquinModel=False to use it.")
    return h_basq


def raw_rates(link: Link, theta: ArrayLike, loads: Floats) -> Floats:
    """Return the value of ``link`` at each load, without checking that it is a possible rate."""
    with np.errstate(all="ignore"):
        rates = checks.array("the result of linkfun", link(np.array(theta, float), loads.copy()))
    if rates.size not in (1, loads.size):
        raise ValueError(f"linkfun must return {loads.size} rates, one a load; got {rates.size}")
    return rates.ravel() if rates.size > 1 else np.full(loads.size, rates.item())


def are_rates(values: Floats) -> bool:
    return bool(((values > 0) & (values < np.inf)).all())


def rates_at(link: Link, theta: ArrayLike, loads: Floats) -> Floats:
    """Return the rate at each load. Raise unless all are finite and above 0."""
    rates = raw_rates(link, theta, loads)
    if not are_rates(rates):
        raise checks.bad("theta", theta, "a point at which every rate is finite and above 0")
    return rates


@documented("numpy.ndarray", "A rate for each wait, system after system.")
def getRates(
    theta: ArrayLike, s: ArrayLike, Iv: ArrayLike, I: ArrayLike, linkfun: Link = h_basq
) -> Floats:
    """The rate of every wait. After ``i`` failures the load is ``s * I / (I - i)``.

    See Leckey et al. (2019), section 2, and `DataSanityCheck` for ``s``, ``Iv`` and ``I``.

    Examples
    --------
    >>> getRates([0, 1], s=[6], Iv=[3], I=3).round(9)
    array([ 6.,  9., 18.])
    """
    link = function("linkfun", linkfun)
    return rates_at(link, checks.vector("theta", theta), design(s, Iv, I).loads)
