"""Writes simulated-ageing.csv: the burst pressures of 24 lots of 20 seals, tested at one age each.

A new seal bursts at 50 on average, and loses 0.4 a year. Lots scatter by 1, and seals within a lot
by 1.5. So 1 seal in 100 bursts at 40 or less at an age of 14.5 years.
"""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(1)
lot = np.arange(24).repeat(20)
age = lot // 2
burst = 50 - 0.4 * age + rng.normal(0, 1, 24)[lot] + rng.normal(0, 1.5, lot.size)
table = pd.DataFrame({"lot": [f"L{x + 1:02}" for x in lot], "age": age, "burst": burst.round(2)})
table.to_csv(Path(__file__).with_name("simulated-ageing.csv"), index=False)
