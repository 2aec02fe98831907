"""Prediction for load-sharing systems, on the Dortmund data if it is given."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import qmu_r
from benchmarks.measure import Row, best_seconds, in_new_process, quietly, timed
from parity.cases.loadshare import DATA
from qmu_r.loadshare.dortmund import VARIABLE
from qmu_r.loadshare.intervals import METHODS

# The R package is not needed to run this, so its times are recorded ones, by steps ahead.
RECORDED_SECONDS = {1: 107, 5: 143}


def run(r_source: Path | None) -> Iterator[Row]:
    name = "dortmund" if os.environ.get(VARIABLE) else "beams"
    what = "the Dortmund data" if name == "dortmund" else "137 simulated waits"
    data = DATA[name].value
    predict = partial(quietly, "predfail", 35, 50, pred_pos=[1, 5, 10])
    for method in METHODS:
        seconds = best_seconds(partial(predict, obs_data=data, method=method), 5)
        yield timed(f"`predfail`, {method}, {what}", 0.1, seconds)
    for steps, recorded in RECORDED_SECONDS.items():
        seconds = best_seconds(partial(quietly, "predNext_LOO", data, steps))
        note = f"The R package took {recorded} s, in a separate run."
        yield Row(f"`predNext_LOO`, {steps} ahead, {what}", "5 s", seconds <= 5, seconds, note=note)

    design = {key: data[key] for key in ("s", "Iv", "I")}
    seconds, megabytes = in_new_process(partial(qmu_r.getConBands, 0.05, **design))
    met = seconds <= 120 and megabytes < 1500
    work = "`getConBands`, 1,000,000 samples of 137"
    yield Row(work, "120 s, under 1.5 GB", met, seconds, megabytes=megabytes)

    times = []
    for copies in (100, 1000):
        s, Iv = np.tile(data["s"], copies), np.tile(data["Iv"], copies)
        w = qmu_r.sample_w(qmu_r.getRates([28, 3], s, Iv, 35), rng=qmu_r.RStream(1))
        large = {"w": w, "s": s, "Iv": Iv, "I": 35}
        times.append(best_seconds(partial(predict, obs_data=large)))
    growth = times[1] / times[0]
    note = f"{growth:.1f} times that for a tenth of them."
    work = "`predfail`, 3depth, 137,000 waits"
    yield Row(work, "about 10 times, at most 15", growth <= 15, times[1], note=note)
