"""Run tasks on Celery workers. The line is kept here, and a task is sent once a worker has room for it."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from robustsp.dashboard.jobs.fleet import LOST_SECONDS, Fleet
from robustsp.dashboard.jobs.tasks import OtherDataError, Runner, Ticket

_LOOK_SECONDS = 0.5
_NO_REDIS = "The server cannot reach Redis."
_NO_WORKER = "No worker with this server's version of robustsp is running."

_log = logging.getLogger(__name__)


@dataclass
class _Run:
    ticket: Ticket
    worker: str
    started: bool = False
    heard: float = field(default_factory=time.monotonic)


class CeleryRunner:
    """Spreads tasks over the workers. Those on a dataset that only this machine has go to `pool`."""

    def __init__(self, url: str, pool: Runner) -> None:
        self._fleet = Fleet(url)
        self._pool = pool
        self._name = secrets.token_hex(8)
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._closed = threading.Event()
        self._queue: list[Ticket] = []
        self._runs: dict[str, _Run] = {}
        self._workers: dict[str, int] = {}
        self._problem: str | None = _NO_WORKER
        self._looked = 0.0
        self._started = False
        self._warned = False

    @property
    def capacity(self) -> int:
        return max(1, sum(self._workers.values()))

    def start(self) -> None:
        with self._lock:
            if not self._started:
                self._started = True
                for step in (self._dispatch, self._listen):
                    threading.Thread(target=self._repeat, args=(step,), daemon=True).start()

    def submit(self, ticket: Ticket) -> None:
        self.start()
        with self._lock:
            self._queue.append(ticket)
        self._wake.set()

    def withdraw(self, ticket: Ticket) -> None:
        with self._lock:
            self._pool.withdraw(ticket)
            if ticket in self._queue:
                self._queue.remove(ticket)
        self._wake.set()

    def ahead_of(self, ticket: Ticket) -> int:
        with self._lock:
            return self._queue.index(ticket) if ticket in self._queue else 0

    def problem(self) -> str | None:
        return self._problem

    def close(self) -> None:
        self._closed.set()

    def _repeat(self, step: Callable[[], None]) -> None:
        while not self._closed.is_set():
            try:
                step()
            except Exception as error:
                if self._problem != _NO_REDIS:
                    _log.error("%s %r", _NO_REDIS, error)
                self._problem = _NO_REDIS
                self._closed.wait(1)

    def _dispatch(self) -> None:
        self._wake.wait(_LOOK_SECONDS)
        self._wake.clear()
        for name in self._give_up():
            self._fleet.drop(name)
        if time.monotonic() - self._looked >= _LOOK_SECONDS:
            self._workers = self._fleet.workers()
            self._fleet.want(list(self._runs))
            self._problem = None if self._workers else _NO_WORKER
            self._looked = time.monotonic()
        while assigned := self._assign():
            name, run = assigned
            self._fleet.send(run.worker, self._name, name, run.ticket.request, run.ticket.rank)

    def _give_up(self) -> list[str]:
        """End the runs that nobody wants or that have gone silent, and name them."""
        with self._lock:
            silent = time.monotonic() - LOST_SECONDS
            names = [name for name, run in self._runs.items() if run.ticket.withdrawn or run.heard < silent]
            for name in names:
                self._lose(self._runs.pop(name))
            return names

    def _lose(self, run: _Run) -> None:
        if run.started:
            run.ticket.tell("lost")
        elif not run.ticket.withdrawn:
            self._queue.insert(0, run.ticket)

    def _assign(self) -> tuple[str, _Run] | None:
        with self._lock:
            self._queue.sort(key=lambda ticket: ticket.rank)
            if not self._queue or (worker := self._freest(self._queue[0].long)) is None:
                return None
            name = secrets.token_hex(16)
            self._runs[name] = _Run(self._queue.pop(0), worker)
            return name, self._runs[name]

    def _freest(self, long: bool) -> str | None:
        loads = {}
        for worker, processes in self._workers.items():
            held = [run.ticket.long for run in self._runs.values() if run.worker == worker]
            if len(held) < processes and not (long and sum(held) >= processes - 1):
                loads[worker] = len(held) / processes
        return min(loads, key=loads.__getitem__, default=None)

    def _listen(self) -> None:
        if report := self._fleet.next_report(self._name):
            with self._lock:
                self._hear(*report)

    def _hear(self, name: str, kind: str, value: Any) -> None:
        if (run := self._runs.get(name)) is None:
            return
        run.heard = time.monotonic()
        if kind in ("started", "progress"):
            run.started = True
            run.ticket.tell(kind, value)
        elif kind != "alive":
            del self._runs[name]
            self._end(run, kind, value)
            self._wake.set()

    def _end(self, run: _Run, kind: str, value: Any) -> None:
        if kind == "lost":
            self._looked = 0.0  # Its worker may have signed out.
            self._lose(run)
        elif kind == "error" and value[0] == OtherDataError.__name__ and not run.ticket.withdrawn:
            if not self._warned:
                self._warned = True
                _log.warning("A worker lacks one of this server's datasets, so those tasks run here instead.")
            self._pool.submit(run.ticket)
        else:
            run.ticket.tell(kind, value)
