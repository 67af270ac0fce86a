"""The shell command of each job, as the Snakefile makes it.

Importing SciPy, Pyomo and Matplotlib takes longer than most steps do. So the process that runs Snakemake
keeps warm processes (`server.py`), which have imported them and fork themselves for each job on this machine.
Elsewhere, and wherever that fails, a job starts cold.
"""

import atexit
import base64
import os
import pickle
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from sceneval.jobs.job import LATE_STEPS, Files, Job

START, CLIENT = (str(Path(__file__).with_name(name)) for name in ("start.py", "client.py"))
# Snakemake sets these to a job's threads, and libraries read them once, when they are loaded.
THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "GOTO_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
    *("MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS"),
)


@dataclass
class _Command:
    """It becomes text only when asked, as a study may have 100,000 jobs."""

    program: list[str]
    job: Callable[[], Job]

    def __repr__(self) -> str:
        # Through a pipe, as an argument may be no longer than 128 kB.
        return f"echo {base64.b64encode(pickle.dumps(self.job())).decode()} | {shlex.join(self.program)}"


class Launcher:
    def __init__(self, python: str = sys.executable) -> None:
        self._python = python
        self._server: subprocess.Popen[bytes] | None = None
        self._addresses: list[str] = []
        self._is_serving = False

    def warm_up(self) -> None:
        """Start on the imports that every study needs, while this process plans and checks the study."""
        # On macOS, system libraries do not survive a fork.
        if sys.platform != "linux":
            return
        with suppress(OSError), socket.socket(socket.AF_UNIX) as first, socket.socket(socket.AF_UNIX) as second:
            # Only this user can enter the folder.
            folder = tempfile.mkdtemp(prefix="sceneval-")
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            self._addresses, descriptors = [f"{folder}/1", f"{folder}/2"], [first.fileno(), second.fileno()]
            for listener, address in zip((first, second), self._addresses, strict=True):
                listener.bind(address)
                listener.listen(socket.SOMAXCONN)
            self._server = subprocess.Popen(
                [sys.executable, "-P", START, "--serve", *map(str, descriptors)],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=descriptors,
                env={**os.environ, **dict.fromkeys(THREAD_VARIABLES, "1")},
            )
            atexit.register(self._server.kill)

    def serve(self, modules: Iterable[str]) -> None:
        """From now on jobs start warm, with these modules imported too."""
        if self._server and self._server.stdin:
            with suppress(OSError):
                self._server.stdin.write(f"{' '.join(modules)}\n".encode())
                self._is_serving = True

    def step(self, name: str, /, **params: Any) -> Callable[..., _Command]:
        """A rule's param that runs `sceneval.steps.<name>`. Each of `params` may be a function of wildcards."""

        def command(wildcards: Any, input: Any, output: Any, threads: int) -> _Command:
            def job() -> Job:
                given = {key: value(wildcards) if callable(value) else value for key, value in params.items()}
                return Job(
                    name,
                    Files(input, input.items()),
                    Files(output, output.items()),
                    given,
                    SimpleNamespace(**dict(wildcards.items())),
                    threads,
                )

            return _Command(self._program(name, threads), job)

        return command

    def _program(self, step: str, threads: int) -> list[str]:
        if self._is_serving and threads == 1:
            return [sys.executable, "-I", "-S", CLIENT, self._addresses[step in LATE_STEPS]]
        return [self._python, "-P", START]
