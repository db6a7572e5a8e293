"""A Celery worker for the dashboard: `REDIS_URL=... python -m robustsp.dashboard.worker`.

Celery's threads pass tasks on to the same warm processes that a single machine uses.
"""

import logging
import secrets
import socket
import sys
import threading
from concurrent.futures import wait
from contextlib import closing, suppress
from typing import Any

from robustsp.cache import to_json
from robustsp.dashboard.app import warm_up
from robustsp.dashboard.jobs.local import LocalExecutor
from robustsp.dashboard.jobs.remote import SILENT_SECONDS, TASK, connect
from robustsp.dashboard.jobs.tasks import Priority, Run
from robustsp.dashboard.services import open_datasets
from robustsp.dashboard.settings import Settings, read_settings
from robustsp.errors import OptionError, RobustSPError

_REPORT_SECONDS = 0.25


def _work(settings: Settings) -> int:
    if settings.redis_url is None:
        raise OptionError("A worker needs REDIS_URL. Without it, the server runs its jobs by itself.")
    celery, redis, queue = connect(settings.redis_url)
    from celery import signals
    from redis import RedisError

    name, stopping = f"{socket.gethostname()}-{secrets.token_hex(4)}", threading.Event()
    datasets = open_datasets(settings)
    executor = LocalExecutor(settings, datasets)

    @celery.task(name=TASK)
    def perform(wanted: str, request: str, priority: int) -> None:
        run, news = Run(request, Priority(priority)), dict[str, Any]()
        with suppress(RedisError):  # The server then sends it again.
            if redis.exists(wanted):
                executor.submit(run)
            while "answer" not in news and redis.exists(wanted):
                # The first report goes at once, so that the server misses this machine if it dies.
                if wait([run], _REPORT_SECONDS if news else 0).done or stopping.is_set():
                    news["answer"] = run.result() if run.done() else None
                news |= {"started": run.started, "progress": run.progress}
                reports = f"{wanted}:reports"
                redis.pipeline().rpush(reports, to_json(news)).expire(reports, SILENT_SECONDS).execute()
        run.cancel()

    def beat() -> None:
        announced, workers = False, f"{queue}:workers"
        while not stopping.wait(1 if announced else 0.1):
            with suppress(RedisError):  # Celery says so when Redis is away.
                if executor.problem() is None:
                    redis.zadd(workers, {f"{name}/{settings.workers}": redis.time()[0]})
                    redis.expire(workers, SILENT_SECONDS)
                    if not announced:
                        print(f"robustsp worker {name} is ready (Ctrl-C stops it)", flush=True)
                    announced = True

    signals.worker_ready.connect(lambda **_: threading.Thread(target=beat, daemon=True).start(), weak=False)
    signals.worker_shutting_down.connect(lambda **_: stopping.set(), weak=False)
    worker = celery.Worker(
        hostname=f"robustsp@{name}",
        pool_cls="threads",
        concurrency=settings.workers + settings.max_long_jobs,  # Long tasks never hold every thread.
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    with closing(datasets), closing(executor):
        warm_up(settings, datasets)
        executor.start()
        worker.start()
    return worker.exitcode or 0


def main() -> int:
    logging.basicConfig(format="%(message)s")
    try:
        return _work(read_settings(public=True))
    except RobustSPError as error:
        print(f"robustsp: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    raise SystemExit(main())
