"""Where the R implementations are."""

import shutil
import subprocess
from pathlib import Path

REFERENCE = Path(__file__).parent.parent / "reference_r"
BRIDGE = Path(__file__).with_name("bridge.R")


def reference_files() -> list[Path]:
    return sorted(REFERENCE.glob("*.R"))


def has_r_package(name: str) -> bool:
    if not shutil.which("Rscript"):
        return False
    asking = ["Rscript", "-e", "cat(system.file(package = commandArgs(TRUE)))", name]
    return bool(subprocess.run(asking, capture_output=True, check=True).stdout)


def original_files(folder: Path) -> list[Path]:
    """The report's functions: appendices A.1 and A.2 as metrics.R, and A.4 as func.R."""
    files = [folder / "metrics.R", folder / "func.R"]
    for file in files:
        if not file.is_file():
            raise ValueError(f"--r-source must name a folder that holds {file.name}; got {folder}")
        if file.resolve().is_relative_to(REFERENCE.resolve()):
            raise ValueError("--r-source must be the original listing; got reference_r")
    return files
