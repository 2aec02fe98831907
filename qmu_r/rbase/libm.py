"""The C library's functions, which R uses. numpy's own can differ in the last bit, and a search
for a maximum likelihood magnifies that. ``np.float_power`` is the C library's ``pow``."""

from typing import Any

import numpy as np
from scipy.special import boxcox, inv_boxcox

from qmu_r.checks import Floats

# Box and Cox's transform is the logarithm at the power 0.
_ZERO = np.zeros(())


def c_log(values: Any) -> Floats:
    return boxcox(values, _ZERO)


def c_exp(values: Any) -> Floats:
    return inv_boxcox(values, _ZERO)
