import numpy as np
import pytest

from qmu_r.files.figures import to_floats

RNG = np.random.RandomState(1)
SIZES = RNG.normal(size=200_000) * 10.0 ** RNG.randint(-6, 19, 200_000)
CELLS = [
    f"{x:.{digits}g}" for x, digits in zip(SIZES, RNG.randint(14, 21, SIZES.size), strict=True)
]


def test_every_cell_is_rounded_as_python_rounds_it():
    cells = [*CELLS, "-0.0", ".5", "5.", "+1.5", "9007199254740993.0", "9" * 40 + ".5"]
    assert to_floats("\0".join(cells)).tobytes() == np.array([*map(float, cells)]).tobytes()


@pytest.mark.parametrize("cell", ["", ".", "-", "-.", "1.2.3", "1.5-", "--1.5", "1e"])
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(ValueError, match=r"empty|convert"):
        to_floats("\0".join([*CELLS[:70_000], cell]))
