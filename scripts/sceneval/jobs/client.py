"""The script that hands a job to the warm process and waits for it: `client.py ADDRESS LOG`.

It runs once a job, so it imports only what is built into Python: `socket` and `pathlib` would double its time.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import marshal
import os
import sys

STARTED, SUCCEEDED, FAILED = b"+", b"0", b"1"
STANDARD_STREAMS = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))


def hand_over(address: str, log: str) -> bytes:
    """All that the job's process answered before it ended."""
    request, answer = marshal.dumps((os.getcwd(), dict(os.environ), log)), b""
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(address)
        rights = [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, STANDARD_STREAMS)]
        connection.sendmsg([len(request).to_bytes(8)], rights)
        connection.sendall(request)
        while received := connection.recv(1):
            answer += received
    except OSError:
        pass
    return answer


if __name__ == "__main__":
    _signal.signal(_signal.SIGINT, _signal.SIG_DFL)
    answer = hand_over(*sys.argv[1:])
    if not answer:
        start = os.path.join(os.path.dirname(__file__), "start.py")
        os.execv(sys.executable, [sys.executable, "-P", start, sys.argv[2]])
    if answer == STARTED:
        sys.exit(f"sceneval: error: a job crashed or was killed, perhaps for lack of memory: see {sys.argv[2]}")
    os._exit(answer != STARTED + SUCCEEDED)
