"""A policy's decisions on their way to and from a file, a piece at a time, with progress in the log."""

import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import Any

import numpy as np

from sceneval.arrays import Floats
from sceneval.storage.tables import Table, joined, read_groups

log = logging.getLogger(__name__)

# Few enough that the log shows progress, and that memory stays flat however long the roll.
ROWS_AT_ONCE = 250


def decision_pieces(
    replication: int, rolled: Iterable[tuple[int, str, Floats | None]], width: int, expected: int
) -> Iterator[dict[str, Any]]:
    """At least one piece, perhaps empty, so that the file has its columns."""
    steps, done = iter(rolled), 0
    while True:
        started = time.perf_counter()
        piece = list(islice(steps, ROWS_AT_ONCE))
        seconds, done = time.perf_counter() - started, done + len(piece)
        decisions = np.full((len(piece), width), np.nan)
        for row, (_, _, decision) in zip(decisions, piece, strict=True):
            if decision is not None:
                row[: len(decision)] = decision
        log.info("replication %d: %d of %d nodes", replication, done, expected)
        yield {
            "replication": np.full(len(piece), replication),
            "node": np.array([node for node, _, _ in piece], np.int64),
            "status": np.array([status for _, status, _ in piece], object),
            "decision": decisions,
            "seconds": np.full(len(piece), seconds / max(len(piece), 1)),
        }
        if len(piece) < ROWS_AT_ONCE:
            return


def read_decisions(paths: Sequence[str], replications: Iterable[int]) -> Iterator[Table | None]:
    """Each replication's rows from all the files, holding one replication at a time."""
    readers = [
        groupby(filter(len, read_groups(path, "policy")), lambda piece: piece["replication"][0])
        for path in paths
    ]
    ahead = [next(reader, None) for reader in readers]
    for replication in replications:
        pieces: list[Table] = []
        for file, reader in enumerate(readers):
            if (group := ahead[file]) is not None and group[0] == replication:
                pieces += group[1]
                ahead[file] = next(reader, None)
        yield joined(pieces) if pieces else None
