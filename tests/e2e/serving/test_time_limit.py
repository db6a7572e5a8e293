"""What counts against a job's 60 seconds, on a clock that the test moves."""

import time
from types import SimpleNamespace

import pytest

from robustsp.dashboard.jobs import Job, JobError
from robustsp.dashboard.jobs import job as job_module
from robustsp.dashboard.jobs.job import JobState, Resources
from robustsp.dashboard.settings import read_settings
from tests.e2e.serving.probe import act


class SlowExecutor:
    """Starts each task after `wait` seconds and ends it after `work` more. Each look at it takes a second."""

    capacity = 1

    def __init__(self, wait, work):
        self.now, self._wait, self._work = time.monotonic(), wait, work

    def submit(self, run):
        self.run, self._looks = run, 0

    def look(self, *_):
        self.now, self._looks = self.now + 1, self._looks + 1
        self.run.started = self._looks > self._wait
        if self._looks == self._wait + self._work:
            self.run.finish('"done"')
        return SimpleNamespace(done={self.run} if self.run.done() else set())

    def problem(self):
        return "All are busy."


def three_tasks(monkeypatch, executor):
    monkeypatch.setattr("robustsp.dashboard.jobs.job.time", SimpleNamespace(monotonic=lambda: executor.now))
    monkeypatch.setattr(job_module, "wait", executor.look)
    settings, datasets = read_settings(environ={}), SimpleNamespace(referred=None)
    job = Job(Resources(settings, datasets, None, executor, executor), JobState(settings))
    return [job.run(act, {}) for _ in range(3)]


def test_time_in_line_does_not_count_against_the_work(monkeypatch):
    assert three_tasks(monkeypatch, SlowExecutor(wait=50, work=19)) == ["done"] * 3


@pytest.mark.parametrize(("wait", "work", "message"), [(0, 30, "limit of 60"), (62, 1, "free within 60")])
def test_the_work_and_each_wait_are_bounded(monkeypatch, wait, work, message):
    executor = SlowExecutor(wait, work)
    with pytest.raises(JobError, match=message):
        three_tasks(monkeypatch, executor)
    assert executor.run.cancelled()
