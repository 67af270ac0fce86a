"""The warm process. It imports, and forks; it never runs a step or a user's code itself."""

import fcntl
import gc
import marshal
import os
import select
import signal
import socket
import sys
import tempfile
import warnings
from contextlib import suppress
from importlib import import_module

import numpy as np

from sceneval.jobs.client import FAILED, STARTED, SUCCEEDED
from sceneval.jobs.running import run_and_exit
from sceneval.plan.provenance import package_versions


def serve(descriptor: int) -> None:
    """Until Snakemake ends, and with it the standard input, on which it names modules to import."""
    listener, unread = socket.socket(fileno=descriptor), b""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    package_versions()  # It is cached, for every job.
    while True:
        if 0 in select.select([0, descriptor], [], [])[0]:
            if not (received := os.read(0, 1 << 16)):
                os._exit(0)
            *names, unread = (unread + received).split(b"\n")
            for name in names:
                # The job that needs it will say what is wrong.
                with suppress(Exception):
                    import_module(name.decode())
            # The collector would write to every object, and so copy its page for each job.
            gc.freeze()
            continue
        connection, _ = listener.accept()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            is_job = not os.fork()
        if is_job:
            listener.close()
            _become_job(connection)
        connection.close()


def _become_job(connection: socket.socket) -> None:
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
    # If the client is killed, SIGIO ends this process too, even within a solver.
    fcntl.fcntl(client, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(client, fcntl.F_SETFL, os.O_ASYNC)
    os.write(client, STARTED)
    run_and_exit(log, lambda succeeded: os.write(client, SUCCEEDED if succeeded else FAILED))
