"""One running job: what its callback can do, and what it has to say until its page asks."""

import threading
import time
from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from dash import Output

from robustsp.cache import Cache, cache_key
from robustsp.dashboard.datasets import Datasets, OtherDataError
from robustsp.dashboard.jobs import wire
from robustsp.dashboard.jobs.local import LocalExecutor
from robustsp.dashboard.jobs.remote import CeleryExecutor
from robustsp.dashboard.jobs.tasks import Cancelled, JobError, Priority, Run, Workspace
from robustsp.dashboard.settings import Settings
from robustsp.dataset import Dataset
from robustsp.errors import RobustSPError
from robustsp.workers import task

ABANDONED_SECONDS = 150  # A browser lets a hidden tab ask only once a minute.
# A poll is held until there is news, or for this long, so that an answer leaves the moment that it is ready.
_HOLD_SECONDS = 0.8
_NOTICED_SECONDS = 0.5  # A shorter wait is over before it can be read.
Task = Callable[..., Any]
Results = Generator[tuple[int, Any], None, None]

_PART_ATTEMPTS = 3
_LOOK_SECONDS = 0.1


class JobState:
    """The state of one job. `slot` is the tab and outputs that it is for, and `sequence` its rank there."""

    def __init__(
        self,
        settings: Settings,
        slot: Hashable = None,
        sequence: int = 0,
        *,
        long: bool = False,
        waiting: Output | None = None,
        progress: Sequence[Output] = (),
    ) -> None:
        self.slot, self.sequence, self.long = slot, sequence, long
        self._seconds = settings.long_job_seconds if long else settings.job_seconds
        self._worked = self._waited = 0.0
        self.priority = Priority.LONG if long else Priority.FIRST
        self.done = self.cancelled = self.superseded = False
        self.outputs: Any = None
        self.progress, self._waiting, self._why_waiting = progress, waiting, ""
        self._news: dict[str, dict[str, Any]] = {}
        self._asked = self._checked = self._next_news = time.monotonic()
        self._changed = threading.Condition()

    def check(self, waiting: str = "") -> None:
        """Raise if the job must stop. The time since the last check went on work, or on `waiting`."""
        before, self._checked = self._checked, time.monotonic()
        # Time in line does not count against the work, or a crowd would push ordinary jobs over the limit.
        self._worked += 0 if waiting else self._checked - before
        self._waited = self._waited + self._checked - before if waiting else 0
        if self.cancelled or self.is_abandoned():
            raise Cancelled
        if self._waited > self._seconds:
            raise JobError(f"No worker became free within {self._seconds:g} seconds. Try again in a moment.")
        if self._worked > self._seconds:
            raise JobError(
                f"The job was stopped at this server's limit of {self._seconds:g} seconds. "
                f"Ask for less, or raise ROBUSTSP_{'LONG_' * self.long}JOB_SECONDS."
            )
        self.show_waiting(waiting if self._waited > _NOTICED_SECONDS else "")

    def show(self, output: Output, value: Any) -> None:
        """Change a property on the page, as Dash's `set_props` does."""
        with self._changed:
            self._news.setdefault(output.component_id_str(), {})[output.component_property] = value
            self._changed.notify_all()

    def show_waiting(self, message: str) -> None:
        if self._waiting and message != self._why_waiting:
            self._why_waiting = message
            self.show(self._waiting, message)

    def take_news(self) -> dict[str, dict[str, Any]]:
        with self._changed:
            news, self._news = self._news, {}
            self._next_news = time.monotonic() + (0.3 if self.long else 0.05) * bool(news)
            return {} if self.superseded else news

    def finish(self, outputs: Any) -> None:
        with self._changed:
            self.outputs, self.done = outputs, True
            self._changed.notify_all()

    def supersede(self) -> None:
        with self._changed:
            self.cancelled = self.superseded = True
            self._changed.notify_all()

    def is_abandoned(self) -> bool:
        """Whether its page has stopped asking. An inline job has no page."""
        return self.slot is not None and time.monotonic() - self._asked > ABANDONED_SECONDS

    def wait_for_change(self) -> None:
        with self._changed:
            self._asked = time.monotonic()
            if self.superseded:
                self._changed.wait(0.1)
            self._changed.wait_for(lambda: self.done or self.superseded, self._next_news - self._asked)
            self._changed.wait_for(lambda: self.done or self.superseded or self._news, _HOLD_SECONDS)


@dataclass(frozen=True)
class Resources:
    """What all jobs share. `executor` is `local`, or Celery where there is Redis."""

    settings: Settings
    datasets: Datasets
    cache: Cache
    executor: LocalExecutor | CeleryExecutor
    local: LocalExecutor
    long_jobs: list[JobState] = field(default_factory=list)  # In the order in which they came.


@dataclass(frozen=True)
class Job:
    """Runs tasks and reports progress. Each method raises `Cancelled` once the result is no longer wanted.

    It is also an executor for the library: pass it as `workers`.
    """

    resources: Resources
    state: JobState
    resumes: bool = False

    @property
    def capacity(self) -> int:
        return self.resources.executor.capacity

    def progress(self, *values: Any) -> None:
        """Set the progress outputs. The page may skip some calls, but never the latest."""
        self.state.check()
        for output, value in zip(self.state.progress, values, strict=False):  # An inline job has none.
            self.state.show(output, value)

    def resuming(self) -> "Job":
        """Give an executor that caches each part, so that a cancelled job goes on where it was."""
        return replace(self, resumes=True)

    def run(
        self,
        function: Task,
        *arguments: Any,
        data: str | None = None,
        on_progress: Callable[[Any], None] | None = None,
        local: bool = False,
    ) -> Any:
        """Run `function(workspace, *arguments)` in a worker, and return its result or raise its error.

        `data` names the dataset that it reads, of which the worker must hold the same version as the server.
        A `local` task stays on the server's machine.
        """
        requests = [(0, self._request(function, arguments, data))]
        return dict(self._results(requests, 1, on_progress, local))[0]

    def map(self, function: Task, parts: Iterable[Any], *, data: str | None = None) -> Results:
        """Run a task on each part, over all workers, and yield (index, result) as they finish."""
        requests = (self._request(function, [part], data) for part in parts)
        return self._results(enumerate(requests), _PART_ATTEMPTS)

    def completed(self, function: Task, data: Dataset, parts: Sequence[Any]) -> Results:
        """Do the same for one of the library's functions, which take a dataset and a part."""
        datasets, cache = self.resources.datasets, self.resources.cache
        whole = cache_key(
            datasets.version(datasets.reference(data)[0]), wire.write([function, data], datasets)
        )
        keys = [cache_key(whole, wire.write(part, datasets)) for part in parts if self.resumes]
        kept = {index: text for index, text in enumerate(map(cache.get, keys)) if text is not None}
        yield from ((index, wire.read(text, datasets)) for index, text in kept.items())
        missing = (index for index in range(len(parts)) if index not in kept)
        requests = ((index, self._request(_on_dataset, [function, data, parts[index]])) for index in missing)
        for index, result in self._results(requests, _PART_ATTEMPTS):
            if self.resumes:
                cache.set(keys[index], wire.write(result, datasets))
            yield index, result

    def _request(self, function: Task, arguments: Sequence[Any], data: str | None = None) -> str:
        datasets = self.resources.datasets
        return wire.write([function, list(arguments), None if data is None else datasets.get(data)], datasets)

    def _results(
        self,
        requests: Iterable[tuple[int, str]],
        attempts: int,
        on_progress: Callable[[Any], None] | None = None,
        local: bool = False,
    ) -> Results:
        """Keep some requests with the executor. One whose worker dies runs again, up to `attempts` times."""
        self.state.check()
        waiting, runs = iter(requests), dict[Run, tuple[int, int, bool]]()

        def submit(index: int, request: str, attempt: int) -> None:
            run = Run(request, self.state.priority)
            runs[run] = index, attempt, local
            (self.resources.local if local else self.resources.executor).submit(run)

        try:
            while True:
                for index, request in islice(waiting, max(0, self._share_of_workers() - len(runs))):
                    submit(index, request, 1)
                if not runs:
                    return
                run = self._next_ended(list(runs), on_progress)
                index, attempt, was_local = runs.pop(run)
                if (answer := run.result()) is None:
                    if attempt == attempts:
                        raise JobError("The worker running this job crashed or was killed. Try again.")
                    submit(index, run.request, attempt + 1)
                elif not isinstance(result := wire.read(answer, self.resources.datasets), RobustSPError):
                    yield index, result
                elif isinstance(result, OtherDataError) and not was_local:
                    local = True  # Only the server's machine has this dataset.
                    submit(index, run.request, attempt)
                else:
                    raise JobError(result.cause) if isinstance(result, OtherDataError) else result
        finally:
            for run in runs:
                run.cancel()
            self.state.show_waiting("")

    def _share_of_workers(self) -> int:
        """Count the runs to hand over at a time. A long job waits its turn, and shares with the others."""
        line, most = self.resources.long_jobs, self.resources.settings.max_long_jobs
        if not self.state.long:
            return self.capacity
        if self.state not in line:
            line.append(self.state)
        while (place := line.index(self.state) + 1 - most) > 0:
            time.sleep(_LOOK_SECONDS)
            self.state.check(f"Waiting for other long jobs to end: you are number {place} in line.")
        return max(1, self.capacity // min(len(line), most))

    def _next_ended(self, runs: list[Run], on_progress: Callable[[Any], None] | None) -> Run:
        ended, shown = set[Any](), None
        while not ended:
            ended = wait(runs, _LOOK_SECONDS, FIRST_COMPLETED).done
            if ended or any(run.started for run in runs):
                self.state.priority = max(self.state.priority, Priority.LATER)
                self.state.check()
            else:
                cause = self.resources.executor.problem()
                self.state.check(f"Waiting for a worker. {cause}" if cause else "Waiting for a free worker.")
            if on_progress and runs[0].progress != shown:
                on_progress(shown := runs[0].progress)
        return ended.pop()


@task
def _on_dataset(workspace: Workspace, function: Task, data: Dataset, part: Any) -> Any:
    return function(data, part)
