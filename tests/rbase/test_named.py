import copy
import pickle

import numpy as np
import pytest

from qmu_r.rbase.named import NamedVector

ESTIMATE = NamedVector([2.0, 0.5], ["scale", "shape"])


def test_answers_to_positions_and_names():
    scale, shape = ESTIMATE
    assert (scale, shape) == (ESTIMATE["scale"], ESTIMATE[-1]) == (2, 0.5)
    with pytest.raises(KeyError, match="no 'loc'"):
        ESTIMATE["loc"]


def test_derived_values_carry_no_names_that_could_be_wrong():
    assert type(ESTIMATE[::-1]) is type(2 * ESTIMATE) is np.ndarray
    assert isinstance(ESTIMATE.sum(), float)
    with pytest.raises(KeyError):
        np.sort(ESTIMATE)["scale"]


def test_names_survive_pickling_and_deep_copies():
    assert pickle.loads(pickle.dumps(ESTIMATE))["shape"] == copy.deepcopy(ESTIMATE)["shape"] == 0.5
