"""Finds R's program Rscript, which its installer for Windows does not put on the PATH."""

import os
import re
import shutil
from pathlib import Path

from qmu_r.display import visible

# The R code that `compare` and `scan` run.
R_CODE = Path(__file__).with_name("r")

_ON_MACOS = "/Library/Frameworks/R.framework/Resources/bin"


def find_rscript(given: Path | None, need: str) -> str:
    """Return the ``given`` Rscript, or the first on the PATH, in R_HOME or in R's usual folders.

    ``need`` ends the sentence "Rscript is needed", in the error that says there is none.
    """
    if given is not None:
        folders = os.pathsep.join([str(given), str(given / "bin")])
        found = shutil.which("Rscript", path=folders) if given.is_dir() else shutil.which(given)
        if not found:
            raise ValueError(f"--rscript must be Rscript or R's folder; got {visible(given)}")
        return str(found)
    home = [Path(folder, "bin")] if (folder := os.environ.get("R_HOME")) else []
    usual = os.pathsep.join(map(str, [*home, *_on_windows(), _ON_MACOS]))
    if not (found := shutil.which("Rscript") or shutil.which("Rscript", path=usual)):
        raise ValueError(
            "There is no Rscript on the PATH, in R_HOME or in R's usual folders; --rscript says "
            f"where it is. Rscript is needed {need}"
        )
    return str(found)


def _on_windows() -> list[Path]:
    """Return the bin folders of R's versions, for all users or for this one, the newest first."""
    roots = [
        Path(folder, *below, "R")
        for name, *below in (["ProgramW6432"], ["ProgramFiles"], ["LOCALAPPDATA", "Programs"])
        if (folder := os.environ.get(name))
    ]
    versions = [version for root in roots for version in root.glob("R-*")]
    versions.sort(key=lambda path: [*map(int, re.findall(r"\d+", path.name))], reverse=True)
    return [version / "bin" for version in versions]
