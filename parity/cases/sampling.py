"""R's sample, through each of its algorithms."""

import numpy as np

from parity.case import Case, Data, Function
from parity.cases.data import dataset

sample = Function("sample", "base")

weights = dataset("weights", np.random.RandomState(11).gamma(1, 1, 500))
tied_weights = dataset("tied_weights", np.random.RandomState(12).randint(0, 4, 60))
many_tied_weights = dataset("many_tied_weights", np.random.RandomState(13).randint(0, 4, 400))
likely_200 = dataset("likely_200", [1, 2] * 100 + [0.001] * 50)
likely_201 = dataset("likely_201", [1, 2] * 100 + [1] + [0.001] * 49)
equal_weights = dataset("equal_weights", [1] * 300)
long_weights = dataset("long_weights", np.arange(40_000) % 7)

CASES: list[Case] = [
    # What x stands for
    sample(10).at_seed(1),
    sample(1).at_seed(1),
    sample([7]).at_seed(1),
    sample(0.5).at_seed(1),
    sample(-3, 2, True).at_seed(1),
    sample(5.5).at_seed(1),
    sample(2.5, 20, True).at_seed(1),
    sample([2.5, -1, 7, 7, 0]).at_seed(0),
    sample(["a", "b", "c", "d"], 9, replace=True).at_seed(-5),
    sample(Data("two_rows", np.array([[1, 2, 3], [4, 5, 6]])), 4).at_seed(2),
    # With replacement, on each side of every change in the number of words a draw takes
    sample(1, 5, True).at_seed(3),
    sample(1000, 600_000, True).at_seed(3).every(19_997),
    sample(1024, 20, True).at_seed(3),
    sample(1025, 20, True).at_seed(3),
    sample(32_768, 20, True).at_seed(3),
    sample(32_769, 20, True).at_seed(3),
    sample(65_536, 20, True).at_seed(3),
    sample(65_537, 20, True).at_seed(3),
    sample(2**31 - 1, 20, True).at_seed(3),
    sample(2**31, 20, True).at_seed(3),
    sample(2**31 + 1, 20, True).at_seed(3),
    sample(2**40 + 1, 20, True).at_seed(3),
    sample(4e15, 20, True).at_seed(3),
    # Without replacement
    sample(100, 1).at_seed(4),
    sample(1000, 30).at_seed(4),
    sample(70_000).at_seed(4).every(2333),
    sample(10**7, 20_000).at_seed(4).every(997),
    sample(10**7 + 1, 20_000).at_seed(4).every(997),
    sample(1e12, 20).at_seed(4),
    # With weights
    sample(4, 20, True, [0.1, 0.4, 0.3, 0.2]).at_seed(5),
    sample(4, prob=[1, 4, 3, 2]).at_seed(5),
    sample(["a", "b", "c"], 12, True, [1, 1, 1]).at_seed(5),
    sample(1, prob=[2]).at_seed(5),
    sample(60, 40, True, tied_weights).at_seed(5),
    sample(60, 35, False, tied_weights).at_seed(5),
    sample(500, 500, False, weights).at_seed(5).every(17),
    sample(500, 1, False, weights).at_seed(5),
    sample(500, 1, True, weights).at_seed(5),
    sample(500, 40, True, weights).at_seed(5),
    sample(400, 40, True, many_tied_weights).at_seed(5),
    sample(300, 20, True, equal_weights).at_seed(5),
    sample(40_000, 5000, True, long_weights).at_seed(5).every(199),
    sample(250, 20, True, likely_200).at_seed(5),
    sample(250, 20, True, likely_201).at_seed(5),
    # Before R 3.6
    sample(10).at_seed(6, "Rounding"),
    sample(1000, 20, True).at_seed(6, "Rounding"),
    sample(100_000, 20).at_seed(6, "Rounding"),
    sample(2**31 - 1, 20, True).at_seed(6, "Rounding"),
    sample(2**31, 20, True).at_seed(6, "Rounding"),
    sample(2**32 - 1, 20, True).at_seed(6, "Rounding"),
    sample(2**32, 20, True).at_seed(6, "Rounding"),
    sample(1e12, 20).at_seed(6, "Rounding"),
    sample(10**7 + 1, 20_000).at_seed(6, "Rounding").every(997),
    sample(60, 20, False, tied_weights).at_seed(6, "Rounding"),
    sample(500, 20, True, weights).at_seed(6, "Rounding"),
    # Refusals
    sample(5, 6).raises("size must be at most the 5 in x"),
    sample(5, -1).raises("size must be"),
    sample([], 1, True).raises("x must be"),
    sample(5e15, 1, True).raises("x must be"),
    sample(3, 2, prob=[1, 2]).raises("prob must have 3 values"),
    sample(3, 2, prob=[1, -1, 2]).raises("prob must be at least 0"),
    sample(3, 2, prob=[1, np.nan, 2]).raises("prob must be free of missing"),
    sample(3, 2, prob=[1, 0, 0]).raises("prob must be positive in at least 2"),
    sample(3, 2, True, [0, 0, 0]).raises("prob must be positive in at least 1"),
]
