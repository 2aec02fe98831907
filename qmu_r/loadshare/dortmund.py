"""The fatigue tests of TU Dortmund, from the user's own copy of the R package's data."""

import os
from pathlib import Path

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.files.r_data import RValue, read_r_objects
from qmu_r.files.source import FilePath, name_of
from qmu_r.loadshare.cross_validation import predNext_LOO
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.joint_warnings import one_warning
from qmu_r.loadshare.model import DataSanityCheck
from qmu_r.rbase.rlist import RList

VARIABLE = "QMU_R_LOADSHARE_DATA"
# The kinds of outliers in the published study, and the ends of their files' names.
OUTLIERS = {"none": "No", "lower": "Low", "upper": "Up", "symmetric": "Sym"}
_STUDY_SHAPE = (4, 3, 50)
_LISTS = ("jumptimes", "stress", "t_jm")
WIRES = 35
_BEAMS = 12


def data_file(path: FilePath | None) -> Path:
    """Return ``path``, or if it is None the file that the environment variable names."""
    if not (path := path or os.environ.get(VARIABLE)):
        raise ValueError(
            "the Dortmund data is not shipped with qmu-r. It is published as data.RData in the R "
            "package at https://github.com/KLeckey/loadshare; name your copy with path= (--data "
            f"on the command line) or in the variable {VARIABLE}"
        )
    if not isinstance(path, str | os.PathLike):
        raise checks.bad("path", path, "the name of a file")
    return Path(path).expanduser()


def study_file(outliers: str, path: FilePath | None) -> Path:
    """Return the path of one of the study's results: in the folder ``path``, or beside it."""
    given = data_file(path)
    return (given if given.is_dir() else given.parent) / f"SimCov{OUTLIERS[outliers]}.RData"


def study_results(outliers: str, path: FilePath | None) -> Floats:
    """Return the published array of results: method by (coverage, length, score) by K."""
    for value in read_r_objects(file := study_file(outliers, path)).values():
        if isinstance(value, np.ndarray) and value.shape == _STUDY_SHAPE:
            return value
    raise ValueError(f"{name_of(file)} holds no array of 4 methods, 3 measures and 50 sizes")


def _beams(objects: dict[str, RValue], name: str, path: FilePath) -> RList:
    found = objects.get(name)
    parts = found.items() if isinstance(found, dict) else []
    beams = RList({beam: part for beam, part in parts if isinstance(part, np.ndarray)})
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
        Whether to give the form that the other functions take, or else the file's own lists.
    excludeSB06a
        Whether that form leaves out the twelfth beam, as the paper does.
    path
        Your copy of ``data.RData`` from https://github.com/KLeckey/loadshare. By default, the
        file that the environment variable ``QMU_R_LOADSHARE_DATA`` names.

    Returns
    -------
    RList
        ``w``, ``s``, ``Iv`` and ``I``, as `DataSanityCheck` describes them. Or ``jumptimes``,
        ``stress`` and ``t_jm`` (the waits), each with a vector for all 12 beams by name.
    """
    merge = checks.flag("mergeToList", mergeToList)
    count = _BEAMS - 1 if checks.flag("excludeSB06a", excludeSB06a) else _BEAMS
    objects = read_r_objects(file := data_file(path))
    lists = RList({name: _beams(objects, name, file) for name in _LISTS})
    if not merge:
        return lists
    waits, stresses = ([*lists[name].values()][:count] for name in ("t_jm", "stress"))
    data = RList(
        w=np.concatenate(waits),
        s=np.array([each[0] for each in stresses]),
        Iv=np.array([each.size for each in waits]),
        I=WIRES,
    )
    DataSanityCheck(data)
    return data


@documented()
def getTable1(path: FilePath | None = None) -> RList:
    """`predNext_LOO` on the Dortmund data. See Leckey et al. (2019).

    Returns
    -------
    RList
        ``Next`` for 1 step ahead, and ``Next5`` for 5.
    """
    data = loadData(path=path)
    with one_warning():
        return RList(Next=predNext_LOO(data, 1), Next5=predNext_LOO(data, 5))
