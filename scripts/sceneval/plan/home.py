"""Where the workflow can run, and where its files are: around the library, or inside it once installed."""

import sys
from pathlib import Path

from sceneval.errors import ScenevalError
from sceneval.plan.fingerprints import PACKAGE

HOME = PACKAGE / "workflow" if (PACKAGE / "workflow" / "Snakefile").is_file() else PACKAGE.parents[1]


def snakefile() -> Path:
    """The workflow's Snakefile, for use as a Snakemake `module`."""
    return HOME / "Snakefile"


def refuse_windows() -> None:
    if sys.platform == "win32":
        raise ScenevalError(
            "studies do not run on Windows itself, as their jobs need a POSIX shell. Install WSL "
            "(`wsl --install` in PowerShell), and install and run sceneval there."
        )
