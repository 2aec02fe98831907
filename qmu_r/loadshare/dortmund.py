"""The fatigue tests of TU Dortmund, from the user's own copy of the R package's data."""

import os

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.files.r_data import RValue, read_r_objects
from qmu_r.files.source import FilePath, name_of
from qmu_r.loadshare.cross_validation import predNext_LOO
from qmu_r.loadshare.doubts import one_warning
from qmu_r.loadshare.model import DataSanityCheck
from qmu_r.rbase.rlist import RList

VARIABLE = "QMU_R_LOADSHARE_DATA"
_LISTS = ("t_jm", "jumptimes", "stress")
_WIRES = 35
_BEAMS = 12


def _beams(objects: dict[str, RValue], name: str, path: FilePath) -> list[Floats]:
    found = objects.get(name)
    parts = list(found.values()) if isinstance(found, dict) else []
    beams = [part for part in parts if isinstance(part, np.ndarray)]
    if len(beams) != _BEAMS:
        raise ValueError(
            f"{name_of(path)} is not the data.RData of the R package loadshare: it has no list "
            f"{name!r} of {_BEAMS} beams"
        )
    return beams


def loadData(
    mergeToList: bool = True, excludeSB06a: bool = True, path: FilePath | None = None
) -> RList:
    """The wire breaks of the Dortmund beams: Leckey et al. (2019), Table 1.

    Parameters
    ----------
    mergeToList
        True gives ``w``, ``s``, ``Iv`` and ``I``. False gives the file's own lists, with a vector
        for each beam: ``t_jm`` (the waits), ``jumptimes`` and ``stress``.
    excludeSB06a
        Whether to leave out the twelfth beam, as the paper does.
    path
        Your copy of ``data.RData`` from https://github.com/KLeckey/loadshare. By default, the
        file that the environment variable ``QMU_R_LOADSHARE_DATA`` names.
    """
    merge = checks.flag("mergeToList", mergeToList)
    count = _BEAMS - checks.flag("excludeSB06a", excludeSB06a)
    if not (path := path or os.environ.get(VARIABLE)):
        raise ValueError(
            "the Dortmund data is not shipped with qmu-r. It is published as data.RData in the R "
            "package at https://github.com/KLeckey/loadshare; name your copy with path= (--data "
            f"on the command line) or in the variable {VARIABLE}"
        )
    objects = read_r_objects(path)
    lists = RList({name: _beams(objects, name, path)[:count] for name in _LISTS})
    if not merge:
        return lists
    data = RList(
        w=np.concatenate(lists.t_jm),
        s=np.array([stresses[0] for stresses in lists.stress]),
        Iv=np.array([waits.size for waits in lists.t_jm]),
        I=_WIRES,
    )
    DataSanityCheck(data)
    return data


def getTable1(path: FilePath | None = None) -> RList:
    """`predNext_LOO` on the Dortmund data: ``Next`` for 1 step ahead, and ``Next5`` for 5.

    ``path`` is as for `loadData`. See Leckey et al. (2019).
    """
    data = loadData(path=path)
    with one_warning():
        return RList(Next=predNext_LOO(data, 1), Next5=predNext_LOO(data, 5))
