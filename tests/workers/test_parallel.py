import os
import subprocess
import sys

import psutil
import pytest

import robustsp as rsp
from robustsp.workers import map_parts, parallel
from tests.e2e.servers import ROOT, is_running, wait_until

DATA = rsp.Dataset.from_arrays("ab", "bc", [[1, 2], [3, 4]])


def test_results_come_in_order_with_progress():
    seen = []
    totals = map_parts(lambda data, arc: data.mean[arc], DATA, [1, 0], progress=lambda *n: seen.append(n))
    assert (totals, seen) == ([3, 2], [(1, 2), (2, 2)])
    assert map_parts(print, DATA, []) == []


def test_an_executor_stands_in_for_the_processes():
    class Backwards:
        capacity = 7

        def completed(self, function, data, parts):
            return ((index, -function(data, parts[index])) for index in reversed(range(len(parts))))

    assert map_parts(lambda data, arc: data.mean[arc], DATA, [1, 0], workers=Backwards()) == [-3, -2]
    assert parallel.worker_count(Backwards()) == 7


@pytest.mark.slow
def test_what_fails_in_a_worker_runs_again_here_and_no_worker_stays(monkeypatch):
    here = os.getpid()

    def act(data, part):
        if part == "crash" and os.getpid() != here:
            os._exit(1)
        if part == "refuse" and os.getpid() != here:
            raise rsp.NoPathError("No route.")
        return os.getpid()

    monkeypatch.setattr(parallel, "_next_part", lambda waiting, ended: ended.get())  # The caller takes none.
    with parallel.executor_for(2) as executor:
        worker, refused = map_parts(act, DATA, ["work", "refuse"], workers=executor)
        later = map_parts(act, DATA, ["work", "crash", "work"], workers=executor)
    assert worker != here == refused and later == [worker, here, here]
    assert not psutil.pid_exists(worker)


UNGUARDED = """
import os, time
import robustsp as rsp
from robustsp.workers import map_parts, parallel

parallel._next_part = lambda waiting, ended: ended.get()
def act(data, mark):
    with open(mark, "a") as file:
        file.write(f"{os.getpid()} ")
    time.sleep(600)
map_parts(act, rsp.Dataset.from_arrays("a", "b", [[1]]), [__file__ + ".mark"] * 2, workers=2)
"""


@pytest.mark.slow
def test_a_script_without_a_main_guard_gets_workers_that_end_with_it(tmp_path):
    script, mark = tmp_path / "script.py", tmp_path / "script.py.mark"
    script.write_text(UNGUARDED)
    (tmp_path / "cwd").mkdir()
    (tmp_path / "cwd" / "random.py").write_text("raise SystemExit('Not the one of Python.')")
    # Its input is a pipe that stays open. On Windows, a worker that reads from that hangs as SciPy loads.
    options = {
        "cwd": tmp_path / "cwd",
        "stdin": subprocess.PIPE,
        "env": os.environ | {"PYTHONPATH": str(ROOT)},
    }
    with subprocess.Popen([sys.executable, script], **options) as parent:
        try:
            worker = psutil.Process(int(wait_until(lambda: mark.exists() and mark.read_text(), "it works")))
            assert worker.ppid() == parent.pid
        finally:
            parent.kill()
    wait_until(lambda: not is_running(worker), "the worker has ended")
