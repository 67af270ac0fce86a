"""Starting the warm processes (`server.py`), and handing them from `sceneval run` to Snakemake."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

START = str(Path(__file__).with_name("start.py"))
HANDOVER_VARIABLE = "SCENEVAL_WARM"
# Snakemake sets these to a job's threads, and libraries read them once, when they are loaded.
THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "GOTO_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
    *("MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS"),
)
# Arrays of up to 32 MB then reuse freed memory. Asking the system for new pages costs more than filling them.
REUSE_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}


def _addresses(folder: str) -> list[str]:
    return [f"{folder}/1", f"{folder}/2"]


@dataclass
class Warm:
    # It holds the sockets, and only this user can enter it.
    folder: str
    # The descriptor of their standard input. They end when it is closed.
    pipe: int
    # Known only to whoever started them.
    process: "subprocess.Popen[bytes] | None" = None

    @property
    def addresses(self) -> list[str]:
        return _addresses(self.folder)

    @classmethod
    def start(cls, apart: bool = False) -> "Warm | None":
        """Those that are `apart` lead a process group, which holds their jobs and all that these start."""
        # On macOS, system libraries do not survive a fork.
        if sys.platform != "linux":
            return None
        folder = ""
        try:
            folder = tempfile.mkdtemp(prefix="sceneval-")
            Path(folder, "logs").mkdir()
            with socket.socket(socket.AF_UNIX) as first, socket.socket(socket.AF_UNIX) as second:
                for listener, address in zip((first, second), _addresses(folder), strict=True):
                    listener.bind(address)
                    listener.listen(socket.SOMAXCONN)
                descriptors = [first.fileno(), second.fileno()]
                process = subprocess.Popen(
                    [sys.executable, "-P", START, "--serve", *map(str, descriptors)],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=descriptors,
                    env={**REUSE_MEMORY, **os.environ, **dict.fromkeys(THREAD_VARIABLES, "1")},
                    start_new_session=apart,
                )
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)
            return None
        assert process.stdin
        return cls(folder, process.stdin.fileno(), process)

    @property
    def handover(self) -> dict[str, str]:
        """The environment of a child that inherits `pipe`."""
        return {HANDOVER_VARIABLE: f"{self.pipe} {self.folder}"}

    @classmethod
    def inherited(cls) -> "Warm | None":
        # Removed, as jobs inherit the environment but not the pipe.
        pipe, _, folder = os.environ.pop(HANDOVER_VARIABLE, "").partition(" ")
        return cls(folder, int(pipe)) if folder else None

    def serve(self, modules: Iterable[str]) -> bool:
        """Name the study's modules, after which they take jobs. False if they are gone."""
        try:
            os.write(self.pipe, f"{' '.join(modules)}\n".encode())
        except OSError:
            return False
        return True

    def close(self) -> None:
        if self.process:
            with self.process:
                self.process.kill()
        shutil.rmtree(self.folder, ignore_errors=True)
