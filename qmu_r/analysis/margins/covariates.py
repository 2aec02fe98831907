"""The covariates of a sample's rows, in the user's own units, and the region that they span."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.analysis.margins.terms import StatedTerm, Term, scale_warnings, temperature_scale
from qmu_r.checks import Floats, Ints
from qmu_r.errors import warn_all
from qmu_r.frames import Label

Point = tuple[float, ...]  # A value of each covariate, in the user's units.

# The nodes of the integrals in `pivots` have a coordinate for each slope, and grow sparse with
# more.
MOST_SLOPES = 6
# A term is collinear if the others explain all but this share of its standard deviation.
_COLLINEAR = 1e-9
# A point within this share of the range from the tested region is outside it only by rounding.
_ON_THE_EDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Covariates:
    """``values`` has a row for each covariate. The ``terms`` are what the trend is linear in."""

    values: Floats
    labels: tuple[Label, ...]
    terms: tuple[Term, ...]

    @classmethod
    def of(cls, stated: Sequence[StatedTerm]) -> "Covariates":
        """Build the covariates from terms with columns of one length. Missing values stay NaN."""
        labels, columns, terms = [], [], []
        for each in stated:
            label = Label.of(each.column)
            label = replace(label, name=each.name or label.name)
            values = checks.vector("covariate", each.column, min_size=0, missing=True)
            if label not in labels:
                labels.append(label)
                columns.append(values)
            elif not np.array_equal(values, columns[labels.index(label)], equal_nan=True):
                raise ValueError(
                    "several covariates must have a different name each, for at= to use"
                )
            scale = temperature_scale(label) if each.function == "arrhenius" else ""
            warn_all(scale_warnings(label, scale, values) if scale else [])
            term = Term(labels.index(label), each.function, 1, scale)
            is_allowed = term.allows(values) | np.isnan(values)
            checks.require(label.name or "covariate", values, is_allowed, term.allowed)
            terms += [term, replace(term, power=2)] if each.is_quadratic else [term]
        terms = [*dict.fromkeys(terms)]
        if len(terms) > MOST_SLOPES:
            raise ValueError(f"covariate can have at most {MOST_SLOPES} slopes; got {len(terms)}")
        if len(labels) > 1 and not all(label.name for label in labels):
            raise ValueError("several covariates need names: give them as Series, or with data=")
        return cls(np.array(columns), tuple(labels), tuple(terms))

    def rows(self, wanted: Any) -> "Covariates":
        return replace(self, values=self.values[:, wanted])

    @property
    def names(self) -> list[str]:
        return [label.name or "the covariate" for label in self.labels]

    @property
    def term_names(self) -> list[str]:
        return [term.name(self.names[term.covariate]) for term in self.terms]

    @np.errstate(over="ignore")
    def terms_at(self, values: Point | Floats) -> Floats:
        """Return each term's value at a point, or its row of values for rows of the covariates."""
        return np.array([term.on_axis(values[term.covariate]) ** term.power for term in self.terms])

    @cached_property
    def design(self) -> Floats:
        """A row for each term, with its value in each of the sample's rows."""
        return self.terms_at(self.values)

    def terms_of(self, covariate: int) -> list[int]:
        """Return the positions of a covariate's terms. The first gives its axis in plots."""
        return [place for place, term in enumerate(self.terms) if term.covariate == covariate]

    def axis(self, covariate: int) -> Term:
        return self.terms[self.terms_of(covariate)[0]]

    @cached_property
    def levels(self) -> Ints:
        """A code for each row. Rows with the same values of all covariates have the same code."""
        codes = np.zeros(self.values.shape[1], np.int64)
        for values in self.values:
            own = np.unique(values, return_inverse=True)[1]
            codes = np.unique(codes * (own.max() + 1) + own, return_inverse=True)[1]
        return codes

    def position(self, name: str | None, whose: str) -> int:
        """Return the position of the covariate ``name``. ``whose`` names the caller, for errors."""
        if name is None and len(self.labels) > 1:
            raise ValueError(
                f"{whose} moves one covariate, so name it with covariate=: one of "
                f"{', '.join(map(repr, self.names))}"
            )
        return 0 if name is None else self.names.index(checks.choice("covariate", name, self.names))

    def point(self, at: Any, argument: str = "at") -> Point:
        """Return ``at`` as a checked point. It is a number, or a mapping from names to values."""
        if hasattr(at, "keys") and all(isinstance(key, str) for key in at.keys()):  # noqa: SIM118
            at = dict(at)
        elif len(self.labels) == 1:
            at = {self.names[0]: at}
        if not isinstance(at, Mapping) or at.keys() != {*self.names}:
            example = ", ".join(f"{x!r}: {y:g}" for x, y in zip(self.names, self.values[:, 0]))  # noqa: B905
            raise checks.bad(argument, at, f"a value for each covariate, as in {{{example}}}")
        point = tuple(checks.number(argument, at[name]) for name in self.names)
        for term in self.terms:
            if not term.allows(value := point[term.covariate]):
                raise checks.bad(
                    f"{argument} for {self.names[term.covariate]}", value, term.allowed
                )
        return point

    def as_given(self, at: Point) -> float | dict[str, float]:
        """Return a point in the form that the user gives, which is the inverse of `point`."""
        return at[0] if len(at) == 1 else dict(zip(self.names, at, strict=True))

    def describe(self, at: Point) -> str:
        """Return the point in words that can follow "at", such as "volts 35 and celsius 45"."""
        return " and ".join(x.at(f"{y:.6g}") for x, y in zip(self.labels, at, strict=True))

    def _in_ranges(self, values: Any) -> Floats:
        """Rescale each covariate, on its own axis, so that its tested range runs from 0 to 1."""
        shares = []
        for covariate, tested in enumerate(self.values):
            axis = self.axis(covariate)
            first, last = axis.on_axis([tested.min(), tested.max()]) / 2
            shares.append(
                (axis.on_axis(values[covariate]) / 2 - first) / ((last - first) or _ON_THE_EDGE)
            )
        return np.array(shares)

    def distances(self, at: Point) -> Floats:
        """Return each row's distance from ``at``, with each covariate in units of its range."""
        with np.errstate(over="ignore"):
            gaps = self._in_ranges(self.values) - self._in_ranges(at)[:, None]
            return np.sqrt(np.square(gaps).sum(axis=0))

    def nearest(self, at: Point) -> Point:
        """Return the tested point that is nearest to ``at``."""
        if len(at) == 1 and not self.covers(at):  # Far out, all distances could round to one.
            return (float(np.clip(at[0], self.values.min(), self.values.max())),)
        return tuple(self.values[:, self.distances(at).argmin()].tolist())

    def covers(self, at: Point) -> bool:
        """Return whether ``at`` lies in the convex hull of the tested points, on the terms' axes.

        It does if it is a weighted sum of those points, with non-negative weights that add up to 1.
        """
        if len(at) == 1:
            room = _ON_THE_EDGE * (self.values.max() / 2 - self.values.min() / 2)
            return bool(self.values.min() - room <= at[0] <= self.values.max() + room)
        from scipy.optimize import nnls

        distinct = self.values[:, np.unique(self.levels, return_index=True)[1]]
        with np.errstate(all="ignore"):
            points = np.vstack([self._in_ranges(distinct), np.ones(distinct.shape[1])])
            wanted = np.r_[self._in_ranges(at), 1]
        return bool((abs(wanted) < 2).all() and nnls(points, wanted)[1] <= _ON_THE_EDGE)


def whitening(design: Floats, counts: Floats) -> tuple[Floats, Floats] | None:
    """Return the terms' means, and the matrix that whitens the centred terms.

    Whitened terms are uncorrelated and have variance 1. The result is None if a term is constant,
    or is a linear combination of the others.
    """
    shares = counts / counts.sum()
    centre = design @ shares
    centred = design - centre[:, None]
    if (design.min(axis=1) == design.max(axis=1)).any() or counts.size <= len(design):
        return None
    units = np.abs(centred).max(axis=1)  # Dividing by these keeps the squares from overflowing.
    triangle: Any = np.linalg.qr((centred / units[:, None] * np.sqrt(shares)).T, "r")
    lengths = np.array([math.hypot(*column) for column in triangle.T])
    if (abs(triangle.diagonal()) < _COLLINEAR * lengths).any():
        return None
    triangle *= np.sign(triangle.diagonal())[:, None]
    return centre, np.linalg.inv(triangle).T / units
