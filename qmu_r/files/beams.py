"""The lists in which the R package loadshare keeps its tests, as a log of failures."""

import numpy as np

from qmu_r.files.grid import Grid, Labels
from qmu_r.files.r_data import RValue, grid_of, r_objects

_LEFT_OUT = "SB06a"


def failure_log(data: bytes) -> Grid:
    """An R file's table, which for loadshare's data.RData has a row for each wire break."""
    objects = r_objects(data)
    waits, stresses = (_vectors(objects.get(name)) for name in ("t_jm", "stress"))
    rises = [each[1] / each[0] for each in stresses.values() if each.size > 1]
    if not waits or waits.keys() != stresses.keys() or not rises:
        return grid_of(objects)
    # The first of I wires to break raises the stress on the others by I / (I - 1).
    counts = {round(rise / (rise - 1)) if rise > 1 else 0 for rise in rises}
    if len(counts) > 1 or 0 in counts:
        raise ValueError("the lists in 'stress' do not show one number of components for all")
    notes = [f"Read the lists t_jm and stress, by which each system has {max(counts)} components."]
    if waits.pop(_LEFT_OUT, None) is not None:
        notes.append(f"Left out {_LEFT_OUT}, as Leckey et al. (2019) do.")
    systems = [name for name, own in waits.items() for _ in own]
    grid = grid_of(
        {
            "system": Labels(systems),
            "stress": np.array([stresses[name][0] for name in systems]),
            "components": np.full(len(systems), float(max(counts))),
            "wait": np.concatenate([*waits.values()]),
        }
    )
    grid.notes += notes
    return grid


def _vectors(value: RValue | None) -> dict[str, np.ndarray]:
    parts = value if isinstance(value, dict) else {}
    return {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
