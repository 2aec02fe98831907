"""The unit that every analysis result is built from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A figure, its confidence interval, and the method that gave them.

    An end that the data cannot bound is infinite, never NaN.

    Examples
    --------
    >>> print(Estimate(0.018, 0.0111, 0.0277, "Jeffreys"))
    0.018 [0.0111, 0.0277] (Jeffreys)
    """

    estimate: float
    lower: float
    upper: float
    method: str

    def __post_init__(self) -> None:
        # Plain floats print and serialise alike everywhere; adding 0.0 turns -0.0 into 0.0.
        for name in ("estimate", "lower", "upper"):
            object.__setattr__(self, name, float(getattr(self, name)) + 0.0)

    def __str__(self) -> str:
        return f"{self.brief()} ({self.method})"

    def brief(self) -> str:
        """The figure and its interval, without the method.

        Returns
        -------
        str
        """
        return f"{self.estimate:.4g} [{self.lower:.4g}, {self.upper:.4g}]"
