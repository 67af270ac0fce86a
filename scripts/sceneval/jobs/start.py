"""Starts a job cold (`start.py LOG`), or the warm processes (`start.py --serve SOCKET SOCKET`)."""

import sys
from pathlib import Path

if __name__ == "__main__":
    library = Path(__file__).resolve().parents[2]
    # A checkout goes before what is installed. A job's conda environment goes before Snakemake's.
    sys.path.insert(0 if (library.parent / "Snakefile").is_file() else len(sys.path), str(library))

    from sceneval.jobs.haste import collect_rarely

    collect_rarely()

    from sceneval.jobs.running import run_and_exit
    from sceneval.jobs.server import serve

    if sys.argv[1] == "--serve":
        serve(*map(int, sys.argv[2:]))
    else:
        run_and_exit(sys.argv[1])
