"""A process that imports the libraries once, and forks a copy of itself for each job.

Importing takes longer than many a fit. A fork is still a process of its own, which writes its job's
log, ends with its job, and leaves nothing behind for the next.

A job's module takes part by calling `fork_client.start_job` before its imports. It defines
`main()` and `preload()`, which loads what the job in `sys.argv` needs and says whether to fork it.
If that raises InputError, the server may hold code that was not planned, and forks no more.
"""

import gc
import json
import os
import select
import signal
import socket
import socketserver
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from pfgcg.errors import InputError
from pfgcg_study._util.code import ROOT
from pfgcg_study._util.fork_client import ACCEPTED, ADDRESS, LIFELINE, STREAMS, spare_the_collector

_ENDINGS = (signal.SIGHUP, signal.SIGTERM)


@contextmanager
def fork_server() -> Iterator[None]:
    """Serve the jobs that this process starts meanwhile. If it fails, they run by themselves."""
    if sys.platform != "linux":  # The libraries of macOS do not survive a fork.
        yield
        return
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    with subprocess.Popen(
        [sys.executable, "-m", __name__],
        env=os.environ | {"PYTHONPATH": search_path},
        stdin=subprocess.PIPE,  # which closes however this process ends
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # A job that fails to load here says why in its own log.
    ) as server:
        assert server.stdout
        os.environ[ADDRESS] = os.fsdecode(server.stdout.readline().rstrip(b"\n"))
        try:
            yield
        finally:
            del os.environ[ADDRESS]


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    max_children = request_queue_size = 4096  # Snakemake decides how many jobs run at once.

    def __init__(self, address: str) -> None:
        super().__init__(address, socketserver.BaseRequestHandler)
        self._on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        self._environment: dict[str, str] | None = None
        self._job: ModuleType
        self._is_sound = True
        os.mkfifo(lifeline := Path(address).with_name(LIFELINE))
        self._lifeline = os.open(lifeline, os.O_RDWR)

    def server_close(self) -> None:
        """A job that outlived Snakemake would work beside its twin of the next run."""
        for child in self.active_children or ():
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
        super().server_close()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """Load what the job needs, before the fork."""
        with suppress(Exception, SystemExit), request.makefile("rb") as stream:
            asked = json.loads(stream.readline())
            # Libraries read the environment as they load. So the first job's holds for all.
            if self._environment is None:
                self._environment = asked["environment"]
                os.environ.clear()
                os.environ.update(asked["environment"])
            alike = (asked["environment"], asked["folder"]) == (self._environment, str(Path.cwd()))
            if alike and self._is_sound:
                sys.argv = asked["argv"]
                self._job = import_module(asked["module"])
                try:
                    may_fork = self._job.preload()
                except InputError:
                    may_fork = self._is_sound = False
                gc.freeze()  # or each fork's collector would copy every page that it searched
                return bool(may_fork)
        return False

    def finish_request(self, request: Any, client_address: Any) -> None:
        """Do the job, in the fork."""
        self.socket.close()
        os.close(self._lifeline)
        signal.signal(signal.SIGINT, self._on_interrupt)
        for ending in _ENDINGS:
            signal.signal(ending, signal.SIG_DFL)
        if legacy := sys.modules.get("numpy.random"):
            legacy.seed()  # or a user's unseeded draws would be the same in every job
        request.sendall(ACCEPTED)
        _, descriptors, *_ = socket.recv_fds(request, 1, len(STREAMS))
        for given, stream in zip(descriptors, STREAMS, strict=True):
            os.dup2(given, stream)
            os.close(given)
        threading.Thread(target=_end_with, args=[request], daemon=True).start()
        status = _exit_status(self._job)
        sys.stdout.flush()
        sys.stderr.flush()
        request.sendall(bytes([status]))


def _exit_status(job: ModuleType) -> int:
    try:
        job.main()
    except SystemExit as end:
        if isinstance(end.code, int | None):
            return (end.code or 0) % 256
        print(end.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    else:
        return 0
    return 1


def _end_with(client: socket.socket) -> None:
    """Whoever kills a job means its fork too."""
    with suppress(OSError):
        client.recv(1)
    os.kill(os.getpid(), signal.SIGKILL)


class _Ended(BaseException):
    """Unlike SystemExit, no job's import can raise it."""


def _leave(*_: object) -> None:
    raise _Ended


def _serve() -> None:
    spare_the_collector()
    for ending in _ENDINGS:  # By default they would leave the folder behind.
        signal.signal(ending, _leave)
    # Only this user can enter the folder, and so reach the socket.
    with tempfile.TemporaryDirectory(prefix="pfgcg-") as folder:
        address = str(Path(folder, "socket"))
        with _Server(address) as server:
            print(address, flush=True)
            while sys.stdin not in select.select([server, sys.stdin], [], [])[0]:
                server.handle_request()
                server.service_actions()


if __name__ == "__main__":
    with suppress(_Ended):
        _serve()
