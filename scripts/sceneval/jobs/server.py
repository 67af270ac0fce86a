"""The warm processes. They import, and fork; they never run a step or a user's code themselves.

The first takes jobs as soon as it can, and stays small. The second goes on to import what the late steps need.
"""

import fcntl
import gc
import marshal
import os
import pkgutil
import select
import signal
import socket
import sys
import tempfile
import warnings
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import numpy as np

from sceneval.jobs.client import FAILED, STARTED, SUCCEEDED
from sceneval.jobs.job import LATE_STEPS, STEPS
from sceneval.jobs.running import run_and_exit
from sceneval.plan.provenance import package_versions

# Steps import these only when they come to use them.
USUAL_MODULES = ("sceneval.solvers.backends.interior", "sceneval.distributions.autoregression")


def serve(first: int, second: int) -> NoReturn:
    """Take jobs on two listening sockets. Snakemake names the study's modules in one line of standard input."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    package_versions()  # It is cached, for every job.
    names = [module.name for module in pkgutil.iter_modules(import_module(STEPS).__path__)]
    _import([*(f"{STEPS}.{name}" for name in names if name not in LATE_STEPS), *USUAL_MODULES])
    _import(sys.stdin.buffer.readline().decode().split())
    if _forked():
        os.close(first)
        _import(f"{STEPS}.{name}" for name in LATE_STEPS)
        _take_jobs(second)
    os.close(second)
    # Only here, as it would import pyplot along with Matplotlib.
    _import(["pyomo.environ"])
    _take_jobs(first)


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        # The job that needs it will say what is wrong.
        with suppress(Exception):
            import_module(module)
    # The collector would write to every object, and so copy its page for each job.
    gc.freeze()


def _forked() -> bool:
    """Whether this is the new process. The only other threads are PyArrow's idle ones, which allow for it."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return not os.fork()


def _take_jobs(descriptor: int) -> NoReturn:
    """Until Snakemake ends, and with it the standard input."""
    listener = socket.socket(fileno=descriptor)
    while 0 not in select.select([0, descriptor], [], [])[0]:
        connection, _ = listener.accept()
        if _forked():
            listener.close()
            _become_job(connection)
        connection.close()
    os._exit(0)


def _become_job(connection: socket.socket) -> NoReturn:
    """Take on the client's streams, folder and environment, as if the job's shell had started this process."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    length, streams, *_ = socket.recv_fds(connection, 8, 3)
    folder, environment, log = marshal.loads(connection.recv(int.from_bytes(length), socket.MSG_WAITALL))
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir, sys.argv[1:] = None, [log]
    # Otherwise a user's unseeded draws would be the same in every job.
    np.random.seed()  # noqa: NPY002

    client = connection.detach()
    # The client waits until all who hold this have ended, and the workers of a user's pool may never end.
    held = [client]
    os.register_at_fork(after_in_child=lambda: os.close(held.pop()) if held else None)
    # If the client is killed, SIGIO ends this process too, even within a solver.
    fcntl.fcntl(client, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(client, fcntl.F_SETFL, os.O_ASYNC)
    os.write(client, STARTED)
    run_and_exit(log, lambda succeeded: os.write(client, SUCCEEDED if succeeded else FAILED))
