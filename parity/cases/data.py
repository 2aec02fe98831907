"""Samples that the cases share.

They come from numpy's frozen RandomState and are rounded, so they are the same on every machine
and owe nothing to the code under test.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parity.case import Data


def dataset(name: str, values: ArrayLike) -> Data:
    rounded = np.array([float(f"{value:.7g}") for value in np.asarray(values, dtype=float)])
    rounded.flags.writeable = False
    return Data(name, rounded)


def gpd_sample(seed: int, n: int, shape: float, scale: float = 1, loc: float = 0) -> Any:
    return loc + scale * (np.random.RandomState(seed).uniform(size=n) ** -shape - 1) / shape


normal = dataset("normal", np.random.RandomState(1).normal(-2, 1, 1000))
heavy = dataset("heavy", gpd_sample(2, 1000, 1.5, scale=0.5, loc=-25))
bounded = dataset("bounded", gpd_sample(3, 300, -0.4, loc=-2))
integers = dataset("integers", np.random.RandomState(4).poisson(3, 200) - 6)
no_failures = dataset("no_failures", np.random.RandomState(5).normal(-6, 1, 80))
all_failures = dataset("all_failures", np.random.RandomState(6).gamma(2, 1, 40))
mostly_tied = dataset("mostly_tied", [-1] * 40 + [-3, -2, 0, 0.5, 2])
matrix = Data("matrix", normal.value[:240].reshape(80, 3))
