"""Writes life-test.csv: made-up Weibull lives of capacitors, at three voltages and temperatures.

The true shape is 1.5, the life falls as the cube of the voltage, and the activation energy is
0.6 eV. The test stops at 3,000 hours. At 35 V and 45 degrees, the true B10 life is 33,500 hours.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from qmu_r import RStream, rweibull

levels = [(40, 125), (50, 105), (50, 125), (60, 85), (60, 105)]
volts, celsius = np.repeat(levels, 20, axis=0).T
arrhenius = 11604.518 * (1 / (celsius + 273.15) - 1 / (45 + 273.15))
scales = 150_000 * (35 / volts) ** 3 * np.exp(0.6 * arrhenius)
lives = rweibull(volts.size, 1.5, scales, rng=RStream(1))
table = {"volts": volts, "celsius": celsius, "hours": lives.clip(1, 3000).round().astype(int)}
table["running"] = (lives > 3000).astype(int)
pd.DataFrame(table).to_csv(Path(__file__).with_name("life-test.csv"), index=False)
