"""One worker process, from the outside and from the inside."""

import contextlib
import json
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

from robustsp.cache import to_json
from robustsp.dashboard.jobs.tasks import (
    GRACE_SECONDS,
    Cancelled,
    Ticket,
    open_workspace,
    perform,
    task_modules,
)
from robustsp.dashboard.settings import Settings

_STOP = b"stop"
_LOOK_SECONDS = 0.1
# A sibling forked in the middle of a start would inherit the new worker's end of the pipe.
_STARTING = threading.Lock()


class WorkerProcess:
    """A process that runs one task at a time, and ends when the server does, however that ends."""

    def __init__(self, settings: Settings) -> None:
        context: Any = multiprocessing.get_context(settings.start_method)
        with _STARTING, _workers_environment():
            self._pipe, far_end = context.Pipe()
            self._process = context.Process(
                target=_work, args=(far_end, settings, task_modules()), daemon=True
            )
            with far_end:
                self._process.start()

    def wait_until_ready(self) -> None:
        """Raises EOFError or OSError if the process dies first."""
        self._pipe.recv_bytes()

    def is_alive(self) -> bool:
        """Check an idle worker. It sends nothing, so there is something to read only once it is gone."""
        try:
            return not self._pipe.poll()
        except OSError:
            return False

    def run(self, ticket: Ticket) -> bool:
        """Run a ticket to its end, and say whether this worker can take another."""
        deadline = None
        try:
            self._pipe.send_bytes(ticket.request.encode())
            ticket.tell("started")
            while deadline is None or time.monotonic() < deadline:
                if self._pipe.poll(_LOOK_SECONDS):
                    kind, value = json.loads(self._pipe.recv_bytes())
                    ticket.tell(kind, value)
                    if kind != "progress":
                        return True
                if ticket.withdrawn and deadline is None:
                    deadline = time.monotonic() + GRACE_SECONDS
                    self._pipe.send_bytes(_STOP)
        except (EOFError, OSError):
            ticket.tell("lost")
        return False

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        self._process.join(5)
        self._pipe.close()


def start_fork_server() -> None:
    """Start the process that workers fork from, with their imports done, so that replacing one is quick."""
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload([__name__, "cplex", *task_modules()])
    with _STARTING, _workers_environment():
        forkserver.ensure_running()


@contextlib.contextmanager
def _workers_environment() -> Iterator[None]:
    # A new Python must import what this one did, and not a user's own `random.py` in the current folder. And
    # workers fill the cores by themselves, so threads inside numpy would only contend.
    values = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(before)


def _work(pipe: Connection, settings: Settings, modules: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the server answers it.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_server, daemon=True).start()
    logging.basicConfig(format="%(message)s")
    workspace = open_workspace(settings, modules)

    def progress(value: Any) -> None:
        if pipe.poll():
            raise Cancelled
        pipe.send_bytes(to_json(["progress", value]).encode())

    with contextlib.suppress(EOFError, OSError):
        pipe.send_bytes(b"ready")
        while True:
            request = pipe.recv_bytes()
            if request != _STOP:
                pipe.send_bytes(perform(workspace, request.decode(), progress).encode())


def _end_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)
