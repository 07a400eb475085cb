"""The start of a job, which asks the fork server to run it before it imports any library.

The exchange on the socket:

    job     one line of JSON: its module, arguments, folder and environment
    server  ACCEPTED from the new fork, or else it hangs up
    job     its standard input, output and error
    fork    its exit status, as one byte
"""

import atexit
import gc
import json
import os
import signal
import socket
import sys
import threading
from pathlib import Path

ADDRESS = "PFGCG_FORK_SERVER"  # the environment variable that holds the socket's path
ACCEPTED = b"+"
STREAMS = (0, 1, 2)
LIFELINE = "lifeline"  # a named pipe beside the socket, which the server holds open


def start_job(module: str) -> None:
    """Have a fork do this job, and exit as it does. Return if the job has to run by itself."""
    # Libraries start their threads as they load, and a fork has none of its parent's.
    if os.environ.get(ADDRESS) and os.environ.get("OMP_NUM_THREADS") == "1":
        _ask_server(module)
    if os.environ.get(ADDRESS):
        _end_with_server()
    spare_the_collector()


def _end_with_server() -> None:
    """The server ends with Snakemake, and so must a job that it did not fork."""
    try:
        pipe = os.open(Path(os.environ[ADDRESS]).with_name(LIFELINE), os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return

    def watch() -> None:
        os.set_blocking(pipe, True)
        os.read(pipe, 1)
        os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def spare_the_collector() -> None:
    """Libraries make many lasting objects, which are not worth searching for garbage."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _ask_server(module: str) -> None:
    request = {
        "module": module,
        "argv": sys.argv,
        "folder": str(Path.cwd()),
        "environment": dict(os.environ),
    }
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(os.environ[ADDRESS])
            server.sendall(json.dumps(request).encode() + b"\n")
            if server.recv(1) != ACCEPTED:
                return
        except OSError:
            return
        # Ctrl-C reaches the fork too, which saves its checkpoint before it ends.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        socket.send_fds(server, [ACCEPTED], STREAMS)
        if status := server.recv(1):
            sys.exit(status[0])
    sys.exit("Error: the job's process was killed. Check that the machine has memory for it.")
