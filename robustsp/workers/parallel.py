"""Map a function over parts of the work on one dataset.

The Python between two kernels holds the GIL, so threads would leave cores idle. A worker takes seconds to
start, longer than most studies, so the caller works too: `joblib.Parallel` would only wait for them.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from functools import lru_cache, partial
from numbers import Integral
from queue import SimpleQueue
from typing import Any, Protocol, TypeVar, runtime_checkable

import psutil

from robustsp import solvers
from robustsp._interrupts import interruptible
from robustsp._machine import WORKER_ENVIRONMENT, core_count, memory_bytes
from robustsp.dataset import Dataset, detached
from robustsp.errors import OptionError
from robustsp.workers.shared import SharedFiles

Progress = Callable[[int, int], object]
_Part = TypeVar("_Part")
_Result = TypeVar("_Result")
_Function = TypeVar("_Function", bound=Callable[..., Any])

TASKS: dict[str, Callable[..., Any]] = {}
_HEAD_START_SECONDS = 0.25  # Work that ends sooner starts no process.
_WORKER_BYTES = 300 << 20

# The parts that nobody has begun, and those that workers have ended, each with its future unless it failed.
_Waiting = deque[tuple[int, Any]]
_Ended = SimpleQueue[tuple[int, Future[Any] | None]]


@runtime_checkable
class Executor(Protocol):
    """Somewhere else to run parts, `capacity` at a time. A server's job is one."""

    @property
    def capacity(self) -> int: ...

    def completed(
        self, function: Callable[[Dataset, _Part], _Result], data: Dataset, parts: Sequence[_Part]
    ) -> Iterator[tuple[int, _Result]]:
        """Yield each part's index and result as it is done."""


Workers = int | Executor | None


def task(function: _Function) -> _Function:
    """Mark a top-level function as one that a server's workers may run. They run no other."""
    TASKS[f"{function.__module__}:{function.__qualname__}"] = function
    return function


def worker_count(workers: Workers) -> int:
    """Check a user's number of processes. None stands for one per core."""
    if isinstance(workers, Executor):
        return workers.capacity
    if workers is None:
        return core_count()
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise OptionError(f"The number of workers must be a whole number from 1 up, not {workers!r}.")
    return int(workers)


@interruptible
def map_parts(
    function: Callable[[Dataset, _Part], _Result],
    data: Dataset,
    parts: Sequence[_Part],
    *,
    workers: Workers = None,
    progress: Progress | None = None,
) -> list[_Result]:
    """List `function(data, part)` for each part. `progress` counts parts."""
    results = {}
    with closing(completed_parts(function, data, parts, workers)) as completed:
        for index, result in completed:
            results[index] = result
            if progress:
                progress(len(results), len(parts))
    return [results[index] for index in range(len(parts))]


def completed_parts(
    function: Callable[[Dataset, _Part], _Result],
    data: Dataset,
    parts: Sequence[_Part],
    workers: Workers = None,
) -> Generator[tuple[int, _Result], None, None]:
    """Yield each part's index and result as it is done."""
    with executor_for(workers) as executor:
        yield from executor.completed(function, data, parts)


@contextmanager
def executor_for(workers: Workers) -> Iterator[Executor]:
    """Give an executor to pass as `workers` to several calls in a row, so that its processes start once."""
    if isinstance(workers, Executor):
        yield workers
    else:
        with closing(_Processes(worker_count(workers))) as processes:
            yield processes


class _Processes:
    """The calling process, and workers that help once they are ready. What fails there runs again here."""

    def __init__(self, capacity: int) -> None:
        solvers.warm_up()  # Before any worker starts, so that the kernels are compiled once.
        self.capacity = capacity
        self._start_at = time.monotonic() + _HEAD_START_SECONDS
        self._pool: Any = None

    def completed(
        self, function: Callable[[Dataset, _Part], _Result], data: Dataset, parts: Sequence[_Part]
    ) -> Iterator[tuple[int, _Result]]:
        count = min(self.capacity - 1, len(parts) - 1, _room_for_workers(data))
        waiting, ended, stop = _Waiting(enumerate(parts)), _Ended(), Future[None]()
        with ThreadPoolExecutor(1) as thread:
            try:
                if count > 0:
                    thread.submit(self._feed, count, partial(function, detached(data)), waiting, ended, stop)
                for _ in parts:
                    index, future = _next_part(waiting, ended)
                    yield index, future.result() if future else function(data, parts[index])
            finally:
                stop.set_result(None)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def _feed(self, count: int, work: Any, waiting: _Waiting, ended: _Ended, stop: Future[Any]) -> None:
        if wait([stop], self._start_at - time.monotonic()).done:
            return
        from joblib.externals.loky import ProcessPoolExecutor

        self._pool = self._pool or ProcessPoolExecutor(
            count, initializer=become_worker, initargs=[os.getpid()], env=WORKER_ENVIRONMENT
        )
        running: dict[Future[Any], int | None] = {self._pool.submit(os.getpid): None for _ in range(count)}
        with closing(SharedFiles(0)) as files:
            sent = pickle.dumps(files.portable(work))
            while stop not in (done := wait([stop, *running], return_when=FIRST_COMPLETED).done):
                for future in done:
                    if (index := running.pop(future)) is not None:
                        ended.put((index, None if future.exception() else future))
                    with suppress(IndexError):
                        index, part = waiting.popleft()
                        try:
                            running[self._pool.submit(_perform, sent, part)] = index
                        except Exception:  # A worker has died, which breaks the pool.
                            ended.put((index, None))


def _next_part(waiting: _Waiting, ended: _Ended) -> tuple[int, Future[Any] | None]:
    with suppress(IndexError):
        if ended.empty():
            return waiting.popleft()[0], None
    return ended.get()


def _room_for_workers(data: Dataset) -> int:
    if getattr(sys, "frozen", False) or multiprocessing.current_process().daemon:
        return 0  # These cannot start one.
    free = min(psutil.virtual_memory().available, memory_bytes() - psutil.Process().memory_info().rss)
    # Workers map one copy of the data. Each may take some of its scenarios, such as a fold, for itself.
    size = 8 * len(data) * data.network.arc_count
    return max(0, free - size) // (_WORKER_BYTES + size)


def become_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it, even if it is killed in the middle of a solve."""

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # A handler in Python would wait for the kernel to end.
    threading.Thread(target=watch, daemon=True).start()
    solvers.warm_up()


_unpickled = lru_cache(1)(pickle.loads)  # One dataset for all parts keeps what the solvers have prepared.


def _perform(work: bytes, part: Any) -> Any:
    return _unpickled(work)(part)
