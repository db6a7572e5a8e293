"""Dash's background callbacks, run as threads that hand their solving to workers.

Dash's own managers start a process for each call, have no queue, cap or time limit, keep results in the
cache, and answer a crash with silence.
"""

import contextvars
import functools
import logging
import secrets
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import flask
from cachetools import TTLCache
from dash import Dash, Output, no_update
from dash.background_callback.managers import BaseBackgroundCallbackManager
from dash.exceptions import PreventUpdate

from robustsp.cache import Cache, cache_key
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.jobs.job import ABANDONED_SECONDS, Job, JobState, Resources, Task
from robustsp.dashboard.jobs.local import LocalExecutor
from robustsp.dashboard.jobs.remote import CeleryExecutor
from robustsp.dashboard.jobs.tasks import UNEXPECTED, BusyError, Cancelled, JobError
from robustsp.dashboard.settings import Settings
from robustsp.errors import RobustSPError

_POLL_MILLISECONDS = 5
_BUSY = "The server has as many jobs as it can take. Try again in a moment."
_EXPIRED = "The job was lost: the server restarted, or this page was away for some minutes. Try again."

Callback = Callable[..., Any]


class _Kind(NamedTuple):
    """One registered callback."""

    function: Callback
    failed: Callable[[str], Any]
    state: Callable[..., JobState]


class Jobs(BaseBackgroundCallbackManager):
    """Registers background callbacks, and owns the workers behind them."""

    def __init__(self, settings: Settings, datasets: Datasets, cache: Cache) -> None:
        local = LocalExecutor(settings, datasets)
        executor = CeleryExecutor(settings.redis_url) if settings.redis_url else local
        self.resources = Resources(settings, datasets, cache, executor, local)
        self._kinds: dict[Callback, _Kind] = {}
        self._states: dict[str, JobState] = {}
        self._newest: TTLCache[Hashable, int] = TTLCache(100_000, ABANDONED_SECONDS)
        self._lock = threading.Lock()
        super().__init__(cache_by=None)

    def callback(
        self,
        app: Dash,
        *dependencies: Any,
        failed: Callable[[str], Any],
        waiting: Output | None = None,
        progress: Sequence[Output] = (),
        long: bool = False,
        **options: Any,
    ) -> Callable[[Callback], Callback]:
        """Register `function(job, *values)` as a background callback, with Dash's dependencies and options.

        `failed` turns any error's message into the outputs. `waiting` is told when the user must wait.
        `long` jobs take turns, have their own time limit, and leave a worker free for the others.
        """

        def register(function: Callback) -> Callback:
            # One function may serve several callbacks, so each gets a stand-in to be known by.
            stand_in = functools.wraps(function)(lambda *args, **kwargs: function(*args, **kwargs))
            state = functools.partial(JobState, long=long, waiting=waiting, progress=progress)
            self._kinds[stand_in] = _Kind(function, failed, state)
            options.update(background=True, manager=self, interval=_POLL_MILLISECONDS)
            app.callback(*dependencies, **options)(stand_in)
            return function

        return register

    @contextmanager
    def inline(self) -> Iterator[Job]:
        """Make a job of the current request's thread, within the limits of all jobs."""
        if self.resources.settings.redis_url and (problem := self.problem()):
            raise JobError(problem)
        key, state = secrets.token_hex(16), JobState(self.resources.settings)
        try:
            if not self._admit(key, state):
                raise BusyError(_BUSY)
            yield Job(self.resources, state)
        except Cancelled:
            raise JobError("The server is stopping. Try again in a moment.") from None
        finally:
            with self._lock:
                del self._states[key]

    def run(self, function: Task, *arguments: Any, data: str) -> Any:
        """Run one task inline."""
        with self.inline() as job:
            return job.run(function, *arguments, data=data)

    def problem(self) -> str | None:
        """Say why jobs cannot run, if so."""
        return self.resources.executor.problem()

    def close(self) -> None:
        for state in list(self._states.values()):
            state.cancelled = True
        for part in (self.resources.executor, self.resources.local, self.resources.datasets):
            part.close()

    # The rest is what Dash calls. A job's id is its kind's number and a token, which Dash signs for one tab.

    def register(self, key: str, fn: Callback, progress: bool) -> None:
        if fn in self._kinds:  # Dash also offers another dashboard's callbacks, under the same keys.
            self.func_registry[key] = self._kinds[fn]

    def get_or_create_signing_secret(self, generate: Callable[[], bytes]) -> bytes:
        # With a new secret after a restart, Dash would end the jobs of open pages without a word.
        key, cache = cache_key("signing secret"), self.resources.cache
        cache.set(key, secret := cache.get(key) or generate().decode())
        return secret.encode()

    def build_cache_key(self, fn: Callback, *args: Any, **kwargs: Any) -> str:
        return f"{list(self._kinds).index(fn)}-{secrets.token_hex(16)}"

    def call_job_fn(self, key: str, job_fn: _Kind, args: Any, context: Any) -> str:
        state = job_fn.state(self.resources.settings, *_rank(key))
        if self._admit(key, state):
            in_context = contextvars.copy_context().run  # It holds `dash.ctx` and Flask's request.
            threading.Thread(target=in_context, args=(self._run, job_fn, state, args), daemon=True).start()
        else:
            state.finish(job_fn.failed(_BUSY))
        return key

    def get_result(self, key: str, job: str | None) -> Any:
        if (state := self._states.get(key)) is None:
            return list(self._kinds.values())[int(key.partition("-")[0])].failed(_EXPIRED)
        state.wait_for_change()
        # The end of any call switches the page's "running" state off, so an old one outlasts the new.
        outlasting = state.superseded and any(
            other.slot == state.slot and not (other.superseded or other.done)
            for other in list(self._states.values())
        )
        if outlasting or not state.done:
            return self.UNDEFINED
        flask.g.ended_job = state
        with self._lock:
            self._states.pop(key, None)
        return no_update if state.superseded else state.outputs

    def get_updated_props(self, key: str) -> dict[str, dict[str, Any]]:
        state = self._states.get(key) or flask.g.get("ended_job")
        return state.take_news() if state else {}

    def job_running(self, job: str) -> bool:
        # True until the result is collected: Dash takes "no result, not running" for a cancelled job.
        return job in self._states

    def terminate_job(self, job: str) -> None:
        if state := self._states.get(job):
            state.cancelled = True

    def _admit(self, key: str, state: JobState) -> bool:
        with self._lock:
            self._states = {k: s for k, s in self._states.items() if not (s.done and s.is_abandoned())}
            self._states[key] = state
            newest = self._newest[state.slot] = max(state.sequence, self._newest.get(state.slot, 0))
            for other in self._states.values():
                if other.slot == state.slot and other.sequence < newest:
                    other.supersede()
            active = sum(not (other.done or other.cancelled) for other in self._states.values())
        return not state.superseded and active <= self.resources.settings.max_jobs

    def _run(self, kind: _Kind, state: JobState, args: Any) -> None:
        job, outputs = Job(self.resources, state), no_update
        try:
            outputs = kind.function(job, **args) if isinstance(args, dict) else kind.function(job, *args)
        except PreventUpdate:
            pass
        except Cancelled:
            outputs = no_update if state.cancelled else kind.failed(_EXPIRED)
        except RobustSPError as error:
            outputs = kind.failed(error.message)
        except Exception:
            logging.exception("The job %s failed.", kind.function.__name__)
            outputs = kind.failed(UNEXPECTED)
        finally:
            with suppress(ValueError):
                self.resources.long_jobs.remove(state)
            state.finish(outputs)


def _rank(key: str) -> tuple[Hashable, int]:
    """Read which page and outputs the current request is for, and the number that the browser gave it."""
    body = flask.request.get_json(silent=True) or {}
    page, sequence = flask.request.args.get("endId"), body.get("sequence")
    if page is None or not isinstance(sequence, int):
        return key, 0
    return hash((page, repr(body.get("output")), repr(body.get("outputs")))), sequence
