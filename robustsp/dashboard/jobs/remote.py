"""Run tasks on Celery's workers. Celery queues them and hands them out.

Its results and revokes say nothing of a machine that died, or of a Redis that came back empty. So the server
keeps a key alive for each run that it wants, and the worker reports on a list several times a second. All of
it expires, and either side may die without a word.
"""

import json
import logging
import secrets
import ssl
import threading
import time
from contextlib import suppress
from typing import Any

from robustsp.cache import REDIS_HASH, cache_key, connect_to_redis
from robustsp.dashboard.jobs.tasks import Run
from robustsp.errors import OptionError

TASK = "robustsp.perform"
SILENT_SECONDS = 10
_NO_REDIS = "The server cannot reach Redis."
_FULL = "Redis has reached its maxmemory, and refuses new work until there is room."
_NO_WORKER = "No worker with this server's version of robustsp is running."


def connect(url: str) -> tuple[Any, Any, str]:
    """Give the Celery app, a Redis client, and the name of the queue."""
    try:
        from celery import Celery

        redis = connect_to_redis(url)
    except ImportError:
        raise OptionError(
            "REDIS_URL is set, but Celery is not installed. Install robustsp[redis], or unset REDIS_URL."
        ) from None
    except ValueError:
        raise OptionError("REDIS_URL cannot be read. It looks like redis://host:6379/0.") from None
    # A server never meets workers with other code, whose results it would cache as its own.
    queue = f"robustsp:{cache_key('queue')[:16]}"
    celery = Celery("robustsp", broker=url, set_as_current=False)
    celery.conf.update(
        task_default_queue=queue,
        task_ignore_result=True,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        # A full Redis refuses writes. So taking a task writes nothing, and a refusal is tried again.
        broker_transport_options={"socket_connect_timeout": 2, "socket_timeout": 5, "ack_emulation": False},
        broker_channel_error_retry=True,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
    )
    if url.startswith("rediss://") and "ssl_cert_reqs" not in url:
        celery.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED}  # Celery's default is not to check.
    return celery, redis, queue


class CeleryExecutor:
    """Sends each run to Celery, and follows it in a thread. `capacity` counts the workers' processes."""

    def __init__(self, url: str) -> None:
        self._celery, self._redis, self._queue = connect(url)
        self.capacity = 1
        self._problem: str | None = _NO_WORKER
        self._closed = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, run: Run) -> None:
        threading.Thread(target=self._follow, args=[run], daemon=True).start()

    def problem(self) -> str | None:
        return self._problem

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        while True:
            try:
                self._redis.set(f"{self._queue}:room", 1, ex=1)
                alive = self._redis.time()[0] - SILENT_SECONDS / 2
                workers = self._redis.zrangebyscore(f"{self._queue}:workers", alive, "inf")
                self.capacity = sum(int(name.rpartition(b"/")[2]) for name in workers) or 1
                self._problem = None if workers else _NO_WORKER
            except Exception as error:
                problem = _FULL if "maxmemory" in str(error) else _NO_REDIS
                with suppress(Exception):
                    if problem == _FULL and self._redis.delete(REDIS_HASH):
                        continue  # The cached results have made way.
                if problem != self._problem:
                    logging.error("%s (%s)", problem, error)
                self._problem = problem
            if self._closed.wait(0.5):
                return

    def _follow(self, run: Run) -> None:
        """Send a run, and again whenever Redis has lost it."""
        while not (run.done() or self._closed.is_set()):
            run.started, wanted = False, f"{self._queue}:run:{secrets.token_hex(16)}"
            with suppress(Exception):  # `_watch` tells the user.
                if self._problem is None:
                    self._redis.set(wanted, 1, ex=SILENT_SECONDS)
                    arguments = wanted, run.request, int(run.priority)
                    self._celery.send_task(TASK, arguments, priority=int(run.priority), retry=False)
                    self._listen(run, wanted)
                    self._redis.delete(wanted)
            if not run.done():
                self._closed.wait(0.5)

    def _listen(self, run: Run, wanted: str) -> None:
        heard = None
        while not run.done() and self._problem is None and self._redis.expire(wanted, SILENT_SECONDS):
            if report := self._redis.blpop(f"{wanted}:reports", timeout=0.5):
                heard, news = time.monotonic(), json.loads(report[1])
                run.started, run.progress = news["started"], news["progress"]
                if "answer" in news:
                    run.finish(news["answer"])
            elif heard and time.monotonic() - heard > SILENT_SECONDS:
                run.finish(None)
