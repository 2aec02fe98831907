"""Writes margins.csv: simulated margins of three parts, in mm. Zero or more is a failure."""

from pathlib import Path

import pandas as pd

from qmu_r import rgpd, rnorm, rt, set_seed

set_seed(2001)
parts = {
    "shaft": rnorm(1000, -2, 1),
    "seal": rgpd(1000, loc=-6, scale=0.8, shape=0.3),
    "bearing": 0.6 * rt(1000, df=5) - 2.5,
}
pd.DataFrame(parts).round(5).to_csv(Path(__file__).with_name("margins.csv"), index=False)
