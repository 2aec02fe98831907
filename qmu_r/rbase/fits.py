"""What every fit offers to R's generic functions, and how it prints."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r.display import visible
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.rlist import RList

if TYPE_CHECKING:
    import pandas as pd


class LogLik(float):
    """A log-likelihood, with its numbers of parameters (``df``) and of values (``nobs``)."""

    df: int
    nobs: int | None

    def __new__(cls, value: float, df: int = 0, nobs: int | None = None) -> LogLik:
        number = super().__new__(cls, value)
        number.df, number.nobs = df, nobs
        return number

    def __repr__(self) -> str:
        return f"'log Lik.' {self:.7g} (df={self.df})"


class Report(RList):
    """A list that prints as a labelled table between some lines, in a terminal and a notebook."""

    def layout(self) -> tuple[list[str], NamedMatrix, list[str]]:
        """The lines above the table, the table, and the lines below it."""
        raise NotImplementedError

    def __repr__(self) -> str:
        above, table, below = self.layout()
        parts = ["\n".join(map(visible, above)), repr(table), "\n".join(map(visible, below))]
        return "\n\n".join(filter(None, parts))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would otherwise print it as a dict.

    def _repr_html_(self) -> str:
        above, table, below = self.layout()
        heading, *body = ([*map(escape, row)] for row in table.cells())
        rows = ["".join(f"<th>{cell}</th>" for cell in heading)]
        rows += [f"<th>{x}</th>" + "".join(f"<td>{y}</td>" for y in cells) for x, *cells in body]
        top, end = ("<br>".join(escape(visible(line)) for line in x) for x in (above, below))
        grid = "".join(f"<tr>{row}</tr>" for row in rows)
        # These classes stop Jupyter from typesetting a name such as $x_1$.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}<p>{top}</p><table>{grid}</table><p>{end}</p></div>"


class RModelFit(Report):
    """A fit by maximum likelihood. `coef`, `vcov` and the other generics call these methods."""

    def estimates(self) -> NamedVector:
        raise NotImplementedError

    def covariance(self) -> NamedMatrix:
        """Return the covariance of the estimates, followed by any parameter not among them."""
        raise NotImplementedError

    def log_likelihood(self) -> LogLik:
        raise NotImplementedError

    def summarised(self) -> Report:
        return self

    def against(self, others: tuple[Any, ...], half: bool) -> pd.DataFrame:
        """Return the table of `anova` for this fit and the ``others``."""
        raise ValueError("anova takes fits of fgev, fpot or survreg")

    def estimates_over_errors(self) -> NamedMatrix:
        """Return the table that a fit prints, with a column for each parameter, as in R."""
        estimates, rows = self.estimates(), ["Estimate", "Standard error"]
        with np.errstate(invalid="ignore"):
            errors = np.sqrt(np.diag(self.covariance()))[: estimates.size]
        return NamedMatrix([estimates, errors], rows, estimates.names)
