"""Writes simulated-beams.csv: wire breaks of six imaginary beams, in MPa and load cycles."""

from pathlib import Path

import pandas as pd

from qmu_r import getRates, sample_w, set_seed

set_seed(2019)
beams = [
    pd.DataFrame(
        {
            "system": f"B{number}",
            "stress": stress,
            "components": 35,
            "time": sample_w(getRates([28, 3], stress, breaks, 35)).cumsum().round().astype(int),
        }
    )
    for number, (stress, breaks) in enumerate(
        [(300, 14), (200, 16), (150, 12), (100, 17), (80, 15), (60, 4)], 1
    )
]
pd.concat(beams).to_csv(Path(__file__).with_name("simulated-beams.csv"), index=False)
