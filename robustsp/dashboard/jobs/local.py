"""Run tasks on this machine, in pebble's processes.

pebble has no priorities and no channel for progress, and a pool breaks when an idle worker is killed. So the
line is kept here, and each worker is a pool of one, with a pipe.
"""

import atexit
import bisect
import logging
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any
from unittest.mock import patch

from joblib.externals.loky.backend.context import LokyContext, LokyProcess
from pebble import ProcessPool

from robustsp import sets
from robustsp._machine import WORKER_ENVIRONMENT
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.jobs.tasks import Priority, Run, perform, prepare
from robustsp.dashboard.settings import Settings
from robustsp.workers.parallel import TASKS

# More than these start only while tasks queue, and end again when idle, to give their memory back.
_STANDING_WORKERS = 3
_IDLE_SECONDS = 300
_GRACE_SECONDS = 2.0  # Most cancelled tasks end within this, which saves starting a new worker.
_LOOK_SECONDS = 0.1
_STARTING = "The workers are starting."
_CANNOT_START = "The server cannot start a worker process, and its log says why."


class _Spawning(LokyContext):
    """Starts a new Python. Unlike `multiprocessing`, it does not run the user's script again."""

    def Process(self, **options: Any) -> LokyProcess:
        return LokyProcess(**options, env=WORKER_ENVIRONMENT)


def _start_fork_server() -> None:
    """Start the process that workers are forked from. It is a new Python, and so has no threads."""
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(["robustsp.dashboard.jobs.preload"])
    with patch.dict(os.environ, WORKER_ENVIRONMENT, PYTHONPATH=os.pathsep.join(sys.path)):
        forkserver.ensure_running()


class LocalExecutor:
    """Up to `capacity` workers, each kept by a thread. The first never takes a long task."""

    def __init__(self, settings: Settings, datasets: Datasets) -> None:
        self.capacity = settings.workers
        self._forks, self._datasets = settings.start_method == "forkserver", datasets
        self._changed = threading.Condition()
        self._line: list[Run] = []
        self._ready: set[ProcessPool] = set()
        self._running: set[Run] = set()
        self._threads: list[threading.Thread] = []
        self._closed = threading.Event()
        self._problem = _STARTING

    def start(self) -> None:
        with self._changed:
            if not self._threads:
                if self._forks:
                    _start_fork_server()
                atexit.register(self.close)
                for number in range(self.capacity):
                    self._threads.append(threading.Thread(target=self._keep, args=[number], daemon=True))
                    self._threads[-1].start()

    def submit(self, run: Run) -> None:
        self.start()
        with self._changed:
            bisect.insort(self._line, run, key=lambda waiting: waiting.priority)
            self._changed.notify_all()

    def problem(self) -> str | None:
        """Say why no task can run now, if so."""
        return None if self._ready else self._problem

    def close(self) -> None:
        atexit.unregister(self.close)
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
        for thread in self._threads:
            thread.join(5)

    def _keep(self, number: int) -> None:
        """Keep one worker, and replace it whenever it dies or is killed."""

        def is_wanted() -> bool:
            return number < _STANDING_WORKERS or number <= len(self._running) + len(self._line)

        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed.is_set() or is_wanted())
            if self._closed.is_set():
                return
            try:
                with self._worker() as (pool, pipe):
                    while (run := self._next_run(number, pool)) and self._perform(pool, pipe, run):
                        pass
            except Exception as error:
                if not self._closed.is_set():
                    logging.warning("A worker process failed to start: %r", error)
                self._problem = _CANNOT_START
                self._closed.wait(5)

    @contextmanager
    def _worker(self) -> Iterator[tuple[ProcessPool, Connection]]:
        context: Any = multiprocessing.get_context("forkserver") if self._forks else _Spawning()
        near, far = context.Pipe()
        sent = os.getpid(), self._datasets, far, TASKS, sets._KINDS
        pool = ProcessPool(1, initializer=prepare, initargs=sent, context=context)
        try:
            ready = pool.schedule(os.getpid)
            while not (wait([ready], _LOOK_SECONDS).done or self._closed.is_set()):
                pass
            ready.result(0)
            self._problem = _STARTING
            self._ready.add(pool)
            yield pool, near
        finally:
            self._ready.discard(pool)
            pool.stop()
            pool.join()

    def _next_run(self, number: int, pool: ProcessPool) -> Run | None:
        def has_work() -> bool:
            self._line[:] = [run for run in self._line if not run.cancelled()]
            return bool(self._line) and (number > 0 or self._line[0].priority < Priority.LONG)

        with self._changed:
            for _ in range(sys.maxsize if number < _STANDING_WORKERS else _IDLE_SECONDS):
                found = self._changed.wait_for(lambda: self._closed.is_set() or has_work(), 1)
                if self._closed.is_set() or not pool.active:
                    break
                if found:
                    return self._line.pop(0)
        return None

    def _perform(self, pool: ProcessPool, pipe: Connection, run: Run) -> bool:
        """See a run to its end, and say whether the worker may take another."""
        run.started, answer = True, None
        self._running.add(run)
        with suppress(Exception):
            future = pool.schedule(perform, [run.request])
            while not (future.done() or run.cancelled() or self._closed.is_set()):
                wait([future], _LOOK_SECONDS)
                while pipe.poll():
                    run.progress = pipe.recv()
            if not future.done():
                pipe.send("stop")  # A task that reports progress then stops by itself, and tidies up.
            answer = future.result(0 if self._closed.is_set() else _GRACE_SECONDS)
            while pipe.poll():
                pipe.recv()
        self._running.discard(run)
        run.finish(answer)
        return answer is not None
