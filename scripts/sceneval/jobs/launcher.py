"""The shell command of each job, as the Snakefile makes it.

Importing SciPy, Pyomo and Matplotlib takes longer than most steps do. So the process that runs Snakemake
keeps one warm process, which has imported them and forks itself for each job on this machine. Elsewhere, and
wherever that fails, a job starts cold.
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

from sceneval.jobs.job import Files, Job

START, CLIENT = (str(Path(__file__).with_name(name)) for name in ("start.py", "client.py"))
# Snakemake sets these to a job's threads, and libraries read them once, when they are loaded.
THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "GOTO_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
    *("MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS"),
)

# What nearly every study's jobs import, some of it only when they come to use it.
USUAL_MODULES = (
    *(f"sceneval.steps.{path.stem}" for path in sorted(Path(__file__).parents[1].glob("steps/[!_]*.py"))),
    *("scipy.stats", "sceneval.distributions.margins", "sceneval.solvers.backends.interior"),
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
    def __init__(self, is_deployed: bool) -> None:
        self._is_deployed = is_deployed
        self._address: str | None = None
        self._server: subprocess.Popen[bytes] | None = None

    def warm_up(self) -> None:
        # On macOS, system libraries do not survive a fork.
        if self._is_deployed or sys.platform != "linux":
            return
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            # Only this user can enter the folder.
            folder = tempfile.mkdtemp(prefix="sceneval-")
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            listener.bind(address := f"{folder}/jobs")
            listener.listen(socket.SOMAXCONN)
            self._server = subprocess.Popen(
                [sys.executable, "-P", START, "--serve", str(listener.fileno())],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                env={**os.environ, **dict.fromkeys(THREAD_VARIABLES, "1")},
            )
            atexit.register(self._server.kill)
            self._address = address
            self.preload(USUAL_MODULES)

    def preload(self, modules: Iterable[str]) -> None:
        if self._server and self._server.stdin:
            with suppress(OSError):
                self._server.stdin.write("".join(f"{module}\n" for module in modules).encode())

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

            return _Command(self._program(threads), job)

        return command

    def _program(self, threads: int) -> list[str]:
        if self._address and threads == 1:
            return [sys.executable, "-I", "-S", CLIENT, self._address]
        return ["python" if self._is_deployed else sys.executable, "-P", START]
