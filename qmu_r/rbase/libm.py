"""The C library's log and exp functions, which R uses.

numpy's own can differ in the last bit, and a search for a maximum likelihood magnifies that. For
the C library's ``pow``, use ``np.float_power``.
"""

from typing import Any

import numpy as np
from scipy.special import boxcox, boxcox1p, inv_boxcox, inv_boxcox1p

from qmu_r.checks import Floats

# At the power 0, scipy's Box-Cox transform is the C library's logarithm.
_ZERO = np.zeros(())


def c_log(values: Any) -> Floats:
    return boxcox(values, _ZERO)


def c_exp(values: Any) -> Floats:
    return inv_boxcox(values, _ZERO)


def c_log1p(values: Any) -> Floats:
    return boxcox1p(values, _ZERO)


def c_expm1(values: Any) -> Floats:
    return inv_boxcox1p(values, _ZERO)
