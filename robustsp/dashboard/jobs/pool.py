"""Run tasks in worker processes on this machine."""

import atexit
import logging
import threading

from robustsp.dashboard.jobs.process import WorkerProcess, start_fork_server
from robustsp.dashboard.jobs.tasks import Ticket
from robustsp.dashboard.settings import Settings

# More than these start only while tasks queue, and end again when idle, to give their memory back.
_STANDING_WORKERS = 3
_IDLE_SECONDS = 300
_CANNOT_START = "The server cannot start a worker process, and its log says why. Try again."

_log = logging.getLogger(__name__)


class Pool:
    """Workers, each tended by a thread. Tasks go by rank, and long ones never take the last worker."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._standing = min(_STANDING_WORKERS, settings.workers)
        self._changed = threading.Condition()
        self._queue: list[Ticket] = []
        self._running: set[Ticket] = set()
        self._workers: set[WorkerProcess] = set()
        self._threads = 0
        self._ready = 0
        self._broken = False
        self._started = False
        self._closed = False

    @property
    def capacity(self) -> int:
        return self._settings.workers

    def start(self) -> None:
        with self._changed:
            if not self._started:
                self._started = True
                atexit.register(self.close)
                if self._settings.start_method == "forkserver":
                    start_fork_server()
            self._grow()

    def submit(self, ticket: Ticket) -> None:
        with self._changed:
            self._queue.append(ticket)
            self._queue.sort(key=lambda waiting: waiting.rank)
            self.start()
            self._changed.notify_all()

    def withdraw(self, ticket: Ticket) -> None:
        with self._changed:
            ticket.withdrawn = True
            if ticket in self._queue:
                self._queue.remove(ticket)

    def ahead_of(self, ticket: Ticket) -> int:
        with self._changed:
            return self._queue.index(ticket) if ticket in self._queue else 0

    def problem(self) -> str | None:
        with self._changed:
            if self._broken:
                self._grow()
            return _CANNOT_START if self._broken else None

    def is_ready(self) -> bool:
        """Say whether any worker has finished starting."""
        return self._ready > 0

    def close(self) -> None:
        with self._changed:
            self._closed = True
            for worker in self._workers:
                worker.kill()
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._threads == 0, 5)

    def _grow(self) -> None:
        wanted = min(self._settings.workers, max(self._standing, len(self._running) + len(self._queue) + 1))
        while self._threads < wanted and not self._closed:
            self._threads += 1
            threading.Thread(target=self._tend, name="robustsp-worker", daemon=True).start()

    def _tend(self) -> None:
        worker = None
        started = False
        try:
            worker = WorkerProcess(self._settings)
            with self._changed:
                self._workers.add(worker)
                if self._closed:
                    return
            worker.wait_until_ready()
            started = True
            self._feed(worker)
        except Exception as error:
            if not self._closed:
                _log.error("A worker process failed: %r", error)
        finally:
            if worker is not None:
                worker.close()
            self._after(worker, started)

    def _feed(self, worker: WorkerProcess) -> None:
        with self._changed:
            self._ready += 1
            self._broken = False
        try:
            usable = True
            while usable and (ticket := self._take(worker)):
                try:
                    usable = worker.run(ticket)
                finally:
                    with self._changed:
                        self._running.remove(ticket)
                        self._changed.notify_all()
        finally:
            with self._changed:
                self._ready -= 1

    def _take(self, worker: WorkerProcess) -> Ticket | None:
        """Wait for the next ticket. None says that this worker is dead or no longer needed."""
        with self._changed:
            while not self._changed.wait_for(lambda: self._closed or self._has_work(), _IDLE_SECONDS):
                if self._threads > self._standing:
                    return None
            if self._closed or not worker.is_alive():
                return None
            ticket = self._queue.pop(0)
            self._running.add(ticket)
            return ticket

    def _has_work(self) -> bool:
        long_tasks = sum(ticket.long for ticket in self._running)
        return bool(self._queue) and (not self._queue[0].long or long_tasks < self._settings.workers - 1)

    def _after(self, worker: WorkerProcess | None, started: bool) -> None:
        with self._changed:
            self._workers -= {worker}
            self._threads -= 1
            if started:
                self._grow()
            elif self._threads == 0:
                # Starting again at once could go on for ever, so the next task asks for it.
                self._broken = True
                for ticket in self._queue:
                    ticket.tell("error", ["JobError", _CANNOT_START])
                self._queue.clear()
            self._changed.notify_all()
