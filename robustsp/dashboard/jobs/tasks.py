"""Tasks: what a worker runs, and the JSON that goes to it and comes back."""

import contextlib
import importlib
import json
import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from queue import SimpleQueue
from typing import Any, Protocol

from robustsp import errors
from robustsp.cache import Cache, open_cache, to_json
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.settings import Settings
from robustsp.errors import RobustSPError
from robustsp.sets import ConvexHull
from robustsp.solvers import solve, warm_up

# A task that is no longer wanted gets this long to end. Most do, which saves starting a new worker.
GRACE_SECONDS = 2.0
UNEXPECTED = "Something went wrong on the server, and its log says what. Try again."

_log = logging.getLogger(__name__)


class JobError(RobustSPError):
    """A job crashed, ran out of time, or found the server too busy."""


class OtherDataError(JobError):
    """A worker lacks a dataset, or holds another version of it than the server."""


class Cancelled(BaseException):
    """Nobody wants the result any more. Like KeyboardInterrupt, it passes through `except Exception`."""


@dataclass(frozen=True)
class Workspace:
    """What a task is given. `progress` sends a JSON value to the job, and raises `Cancelled` after Cancel."""

    settings: Settings
    datasets: Datasets
    cache: Cache
    progress: Callable[[Any], None] = lambda value: None


Task = Callable[[Workspace, Any], Any]


class Rank(IntEnum):
    """Who goes first. A user with nothing to look at yet comes before one whose curves are filling in."""

    FIRST = 0
    LATER = 1
    LONG = 2


@dataclass(eq=False)
class Ticket:
    """One run of a task. Its runner answers with (ticket, kind, value) on `events`.

    The kinds are `started` and `progress`, then one of `result`, `error` and `lost` (the worker died).
    """

    request: str
    rank: Rank
    events: "SimpleQueue[tuple[Ticket, str, Any]]"
    withdrawn: bool = field(default=False, init=False)

    @property
    def long(self) -> bool:
        return self.rank == Rank.LONG

    def tell(self, kind: str, value: Any = None) -> None:
        if not self.withdrawn:
            self.events.put((self, kind, value))


class Runner(Protocol):
    """Somewhere to run tasks."""

    @property
    def capacity(self) -> int:
        """How many of a job's tickets to hand over at a time."""

    def start(self) -> None: ...

    def submit(self, ticket: Ticket) -> None: ...

    def withdraw(self, ticket: Ticket) -> None: ...

    def ahead_of(self, ticket: Ticket) -> int: ...

    def problem(self) -> str | None:
        """Say why tasks cannot run, if so."""

    def close(self) -> None: ...


_TASKS: dict[str, Task] = {}


def task(function: Task) -> Task:
    """Mark a top-level function as one that workers may run. They run no other."""
    _TASKS[f"{function.__module__}:{function.__qualname__}"] = function
    return function


def task_modules() -> list[str]:
    """List the modules that a new worker must import to know every task."""
    return sorted({name.partition(":")[0] for name in _TASKS})


def write_request(function: Task, argument: Any, fingerprints: dict[str, str]) -> str:
    name = f"{function.__module__}:{function.__qualname__}"
    if name not in _TASKS:
        raise TypeError(f"{name} must be marked with @task.")
    return to_json([name, argument, fingerprints])


def perform(workspace: Workspace, request: str, progress: Callable[[Any], None]) -> str:
    """Run a request in this process, and write its last event."""
    name, argument, fingerprints = json.loads(request)
    try:
        if name not in _TASKS:
            raise JobError(f"This worker does not know the task {name}.")
        for dataset, fingerprint in fingerprints.items():
            _check_same_data(workspace.datasets, dataset, fingerprint)
        return to_json(["result", _TASKS[name](replace(workspace, progress=progress), argument)])
    except Cancelled:
        return error_event(JobError("The job was cancelled."))
    except RobustSPError as error:
        return error_event(error)
    except MemoryError:
        return error_event(JobError("The server ran out of memory. Ask for less, or try again."))
    except Exception:
        _log.exception("The task %s failed.", name)
        return error_event(JobError(UNEXPECTED))


def error_event(error: RobustSPError) -> str:
    return to_json(["error", [type(error).__name__, str(error)]])


def read_error(kind: str, message: str) -> RobustSPError:
    return getattr(errors, kind, JobError)(message)


def open_workspace(settings: Settings, modules: list[str]) -> Workspace:
    """Make this process a worker whose first task is as quick as the later ones."""
    for module in modules:
        importlib.import_module(module)
    datasets = Datasets(settings.data_folders, settings.max_data_bytes)
    warm_up()
    # A dataset that fails to load says so to whoever asks for it.
    with contextlib.suppress(RobustSPError):
        data = datasets.get(datasets.default())
        source, target = data.network.nodes_along([0])
        solve(data.take(slice(8)), source, target, ConvexHull(1), time_limit=1)
        _ = data.fingerprint
    return Workspace(settings, datasets, open_cache())


def _check_same_data(datasets: Datasets, name: str, fingerprint: str) -> None:
    if name not in datasets.names() or datasets.get(name).fingerprint != fingerprint:
        raise OtherDataError(f"The dataset {name} changed while the job ran. Try again.")
