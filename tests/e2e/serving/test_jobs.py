"""Jobs on one machine, driven over HTTP as a page drives them."""

from importlib.util import find_spec

import psutil
import pytest
import requests

import robustsp as rsp
from tests.e2e.servers import Server, healthy, holds_port, is_running, wait_until
from tests.e2e.serving.probe import (
    SERVE,
    ask,
    ask_many,
    outcome,
    processes_in,
    waiting_message,
)
from tests.e2e.tab import Tab


def test_workers_stay_warm_between_jobs(probe, mark):
    tab = Tab(probe.url)
    assert [outcome(ask(tab, say=n, mark=str(mark))) for n in range(1, 7)] == [1, 2, 3, 4, 5, 6]
    assert len(set(processes_in(mark, 6))) <= 2


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"fail": "user"}, "No route leads there."),
        ({"fail": "bug"}, "Something went wrong on the server"),
        ({"fail": "crash"}, "crashed or was killed"),
        ({"data": "absent"}, "There is no dataset 'absent'"),
    ],
)
def test_a_failed_job_says_why_and_the_next_one_works(probe, order, message):
    tab = Tab(probe.url)
    error = outcome(ask(tab, **order))
    assert message in error
    assert "secret" not in error
    assert outcome(ask(tab, say="again")) == "again"


def test_an_idle_worker_that_was_killed_costs_no_job(probe, mark):
    tab = Tab(probe.url)
    outcome(ask(tab, mark=str(mark)))
    (worker,) = processes_in(mark)
    others = set(psutil.Process().children(recursive=True))
    worker.kill()
    wait_until(lambda: set(psutil.Process().children(recursive=True)) - others, "another has taken its place")
    assert [outcome(ask(tab, say=n)) for n in (1, 2, 3)] == [1, 2, 3]


def test_a_part_whose_worker_is_killed_runs_again(probe, held, gate, mark):
    job = ask_many(Tab(probe.url), [{**held, "say": n} for n in range(3)])
    processes_in(mark)[0].kill()
    gate.touch()
    assert outcome(job) == [0, 1, 2]


def test_a_part_that_always_crashes_ends_its_job(probe):
    assert "crashed" in outcome(ask_many(Tab(probe.url), [{"say": 1}, {"fail": "crash"}]))


def test_users_wait_in_line_and_one_too_many_is_refused(probe, held, gate, mark):
    running = [ask(Tab(probe.url), say=name, **held) for name in "ab"]
    processes_in(mark, 2)
    third = ask(Tab(probe.url), say="c")
    assert waiting_message(third) == "Waiting for a free worker."
    fourth = ask(Tab(probe.url), say="d")
    assert "as many jobs as it can take" in outcome(ask(Tab(probe.url), say="e"))
    gate.touch()
    assert [outcome(job) for job in (*running, third, fourth)] == list("abcd")


def test_a_new_user_goes_before_one_who_has_a_first_answer(probe, held, gate, mark, tmp_path):
    early = ask(
        Tab(probe.url),
        say="early",
        mark=str(tmp_path / "early"),
        after={**held, "until": str(tmp_path / "first")},
    )
    processes_in(mark)
    others = [ask(Tab(probe.url), say=name, **held | {"until": str(tmp_path / name)}) for name in "ab"]
    processes_in(mark, 2)
    (tmp_path / "first").touch()
    processes_in(mark, 3)
    assert waiting_message(early) == "Waiting for a free worker."
    new = ask(Tab(probe.url), say="new", mark=str(tmp_path / "new"), until=str(gate))
    assert waiting_message(new) == "Waiting for a free worker."
    (tmp_path / "a").touch()
    processes_in(tmp_path / "new")
    assert not (tmp_path / "early").exists()
    (tmp_path / "b").touch()
    gate.touch()
    assert [outcome(job) for job in (early, *others, new)] == ["early", "a", "b", "new"]


def test_long_jobs_take_turns_and_leave_a_worker_for_routes(probe, held, gate, mark):
    first = ask_many(Tab(probe.url), [{**held, "say": n} for n in range(4)])
    processes_in(mark)
    second = ask_many(Tab(probe.url), [{"say": "later"}])
    assert "number 1 in line" in waiting_message(second)
    assert outcome(ask(Tab(probe.url), say="quick")) == "quick"
    gate.touch()
    assert (outcome(first), outcome(second)) == ([0, 1, 2, 3], ["later"])


def test_a_newer_request_silences_an_older_one(probe, held, gate, mark):
    tab = Tab(probe.url)
    old = ask(tab, say="old", **held)
    processes_in(mark)
    assert outcome(ask(tab, say="new")) == "new"
    gate.touch()
    assert outcome(old) is None


def test_an_older_request_that_arrives_late_is_dropped(probe):
    tab = Tab(probe.url)
    new, old = ask(tab, sequence=8, say="new"), ask(tab, sequence=7, say="old")
    assert (outcome(old), outcome(new)) == (None, "new")


def test_a_servers_life(tmp_path, held, mark, train, trip):
    """It is healthy once a worker is up, solves with a cache that cannot be written, and leaves nothing."""
    (tmp_path / "home").mkdir()
    (tmp_path / "home" / "cache").write_text("a file where the folder belongs")
    spawning = {"ROBUSTSP_START_METHOD": "spawn", "ROBUSTSP_WORKERS": 2}  # The Procfile's test forks.
    with Server(tmp_path, env=spawning, command=SERVE) as server:
        health = requests.get(server.url + "/health")
        assert (health.status_code, health.json()["status"]) == (503, "The workers are starting.")
        healthy(server.url)
        linear = "cplex" if find_spec("cplex") else "search"
        for chosen, engine in [(rsp.ConvexHull(1), linear), (rsp.Ellipsoid(3), "branch-and-bound")]:
            state = {**trip, "set": chosen.name, "size": chosen.size}
            got = requests.get(server.url + "/api/route", state).json()
            best = rsp.solve(train, trip["from"], trip["to"], chosen, engine="search")
            assert (got["engine"], got["optimal"]) == (engine, True)
            assert got["objective"] == pytest.approx(best.objective)
        ask(Tab(server.url), **held)
        family = {*processes_in(mark), *server.family()}
        assert not holds_port(server.family()[1:], int(server.url.rpartition(":")[2]))
        server.process.terminate()
        wait_until(lambda: not any(map(is_running, family)), "every process has ended")
        assert "Traceback" not in server.log()
