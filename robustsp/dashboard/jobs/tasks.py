"""What a worker does with a task, wherever it runs."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from multiprocessing.connection import Connection
from typing import Any

from pebble import ProcessFuture

from robustsp import sets
from robustsp._machine import release_memory
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.jobs import wire
from robustsp.errors import RobustSPError
from robustsp.solvers import solve
from robustsp.trips.request import read_scenarios
from robustsp.workers.parallel import become_worker

UNEXPECTED = "Something went wrong on the server, and its log says what. Try again."
_LARGE_WORK_SECONDS = 0.25


class JobError(RobustSPError):
    """A job crashed, ran out of time, or found the server too busy."""


class BusyError(JobError):
    """The server has as many jobs as it can take."""


class Cancelled(BaseException):
    """Nobody wants the result any more. Like KeyboardInterrupt, it passes through `except Exception`."""


class Priority(IntEnum):
    """Who goes first. A user with nothing to look at yet comes before one whose curves are filling in."""

    FIRST = 0
    LATER = 3  # Celery has these steps on Redis.
    LONG = 6


class Run(ProcessFuture[str | None]):
    """A task's request, and the future of its answer: None if the worker died. `cancel` stops the work."""

    def __init__(self, request: str, priority: Priority) -> None:
        super().__init__()
        self.request, self.priority = request, priority
        self.started = False
        self.progress: Any = None

    def finish(self, answer: str | None) -> None:
        with self._condition:
            if not self.done():
                self.set_result(answer)


@dataclass(frozen=True)
class Workspace:
    """What a task is given. `progress` sends a value to the job, and raises `Cancelled` after Cancel."""

    datasets: Datasets
    progress: Callable[[Any], None] = lambda value: None


# In a worker:
_workspace: Workspace
_pipe: Connection


def prepare(server: int, datasets: Datasets, pipe: Connection, tasks: Any, kinds: dict[str, Any]) -> None:
    """Make this process a worker whose first task is as quick as the later ones.

    Unpickling the `tasks` has imported them, and the `kinds` bring a user's own sets.
    """
    global _workspace, _pipe
    become_worker(server)
    logging.basicConfig(format="%(message)s")
    sets._KINDS.update(kinds)
    _workspace, _pipe = Workspace(datasets, _report), pipe
    with suppress(RobustSPError):  # A dataset that fails to load says so to whoever asks for it.
        train = datasets.split(*read_scenarios(datasets, {}))[0]
        source, target = train.network.nodes_along([0])
        solve(train, source, target, sets.Ellipsoid(1), time_limit=1)


def perform(request: str) -> str:
    """Run a request in this worker. The answer is the task's result, or its error."""
    datasets, start = _workspace.datasets, time.monotonic()
    while _pipe.poll():
        _pipe.recv()  # It was meant for an earlier task.
    try:
        function, arguments, _ = wire.read(request, datasets)
        return wire.write(function(_workspace, *arguments), datasets)
    except RobustSPError as error:
        return wire.write(error, datasets)
    except Cancelled:
        return ""
    except MemoryError:
        return wire.write(JobError("The server ran out of memory. Ask for less, or try again."), datasets)
    except Exception:
        logging.exception("A task failed.")
        return wire.write(JobError(UNEXPECTED), datasets)
    finally:
        if time.monotonic() - start > _LARGE_WORK_SECONDS:
            release_memory()


def _report(progress: Any) -> None:
    if _pipe.poll():
        raise Cancelled
    _pipe.send(progress)
