import gc
import signal
import subprocess
import sys
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from subprocess import PIPE

import numpy as np
import pytest

import robustsp as rsp
from robustsp.solvers import distances, engines_for, kernels, state
from tests.solvers.instances import KINDS, assert_is_route, formula, street_grid

TWO_ROADS = rsp.Dataset.from_arrays(["s", "s", "x"], ["t", "t", "s"], [[1, 4, 1], [5, 4, 1]])
EVERY_ENGINE = [(kind, engine) for kind in KINDS for engine in engines_for(kind)]


def largest(kind, data):
    return kind(kind.grid(len(data))[0 if kind is rsp.Permutohull else -1])


@pytest.mark.parametrize("kind", KINDS)
def test_auto_is_branch_and_bound_for_ellipsoids_and_cplex_for_the_papers_other_sets(kind):
    expected = "branch-and-bound" if kind in (rsp.Ellipsoid, rsp.AxisEllipsoid) else "cplex"
    expected = "search" if kind.heading else expected
    assert rsp.solve(TWO_ROADS, "s", "t", largest(kind, TWO_ROADS)).engine == expected


def test_without_cplex_auto_searches_and_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "cplex", None)
    route = rsp.solve(TWO_ROADS, "s", "t", rsp.ConvexHull(1))
    assert (route.arcs, route.engine, route.optimal) == ([1], "search", True)
    assert "not installed" in route.note
    with pytest.raises(rsp.EngineError, match="pip install cplex"):
        rsp.solve(TWO_ROADS, "s", "t", rsp.ConvexHull(1), "cplex")


def test_where_the_licence_refuses_auto_searches_and_cplex_does_not():
    # Each of these parallel roads is slow in one scenario, so no bound rules any out.
    data = rsp.Dataset.from_arrays(["s"] * 1100, ["t"] * 1100, 1 + 100 * np.eye(1100))
    route = rsp.solve(data, "s", "t", rsp.ConvexHull(1))
    assert (route.objective, route.engine, route.optimal) == (pytest.approx(101), "search", True)
    assert "free edition" in route.note
    with pytest.raises(rsp.EngineError, match="free edition"):
        rsp.solve(data, "s", "t", rsp.ConvexHull(1), "cplex")


@pytest.mark.parametrize("chosen", [rsp.Permutohull(5), rsp.Ellipsoid(5), rsp.ConvexHull(1)], ids=repr)
def test_the_free_edition_takes_any_number_of_scenarios(chosen):
    data = street_grid(4, 1500)
    expected = rsp.solve(data, 0, 15, chosen, "search").objective
    assert rsp.solve(data, 0, 15, chosen, "cplex").objective == pytest.approx(expected)


@pytest.mark.parametrize(("kind", "engine"), EVERY_ENGINE)
def test_trivial_and_impossible_trips(kind, engine):
    chosen = largest(kind, TWO_ROADS)
    route = rsp.solve(TWO_ROADS, "s", "s", chosen, engine)
    assert (route.nodes, route.arcs, route.objective, route.optimal) == (["s"], [], 0, True)
    with pytest.raises(rsp.NoPathError, match="from node s to node x"):
        rsp.solve(TWO_ROADS, "s", "x", chosen, engine)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"source": "nowhere"}, rsp.UnknownNodeError, "nowhere"),
        ({"uncertainty_set": rsp.Permutohull(3)}, rsp.SizeError, "at most 2"),
        ({"uncertainty_set": rsp.Ellipsoid}, rsp.OptionError, "with its size"),
        ({"engine": "gurobi"}, rsp.EngineError, "Choose from"),
        ({"engine": "naive"}, rsp.EngineError, "only axis-ellipsoid"),
        ({"time_limit": -1}, rsp.OptionError, "time limit"),
        ({"time_limit": float("nan")}, rsp.OptionError, "time limit"),
        ({"data": "sample"}, rsp.OptionError, "Dataset"),
    ],
)
def test_bad_requests_are_named(change, error, words):
    with pytest.raises(error, match=words):
        rsp.solve(
            **{"data": TWO_ROADS, "source": "s", "target": "t", "uncertainty_set": rsp.Budget(1)} | change
        )


@pytest.mark.parametrize(("kind", "engine"), EVERY_ENGINE)
def test_wherever_the_time_runs_out_the_route_and_its_bound_hold(kind, engine, monkeypatch):
    data = street_grid(5, 30)
    chosen = largest(kind, data)
    best, routes = rsp.solve(data, 0, 24, chosen, "search").objective, []
    for looks in (0, 1, 2, 4, 7, 12, 45):
        # A clock that ticks once each time it is read.
        monkeypatch.setattr(state, "perf_counter", iter(range(10**6)).__next__)
        routes.append(route := rsp.solve(data, 0, 24, chosen, engine, time_limit=looks))
        assert_is_route(data, route, 0, 24)
        assert route.objective == pytest.approx(formula(chosen, data.minutes, route.arcs))
        assert 0 < route.lower_bound <= best * (1 + 1e-9)
        assert route.optimal == (route.gap == 0)
    needs_one_path = kind in (rsp.Average, rsp.Interval)
    assert routes[0].optimal == needs_one_path


# Sides of grids that take each engine minutes. CPLEX's free edition takes no larger one.
HARD_GRIDS = [("search", 40), ("cplex", 15)]


@pytest.mark.parametrize(("engine", "side"), HARD_GRIDS)
def test_a_hard_solve_ends_at_its_time_limit(engine, side):
    route = rsp.solve(street_grid(side, 200), 0, side**2 - 1, rsp.ConvexHull(20), engine, time_limit=0.5)
    assert not route.optimal and 0 < route.gap < 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_new_process_needs_neither_dash_nor_cplex_and_takes_ctrl_c_at_any_moment():
    kernels.warm_up()
    code = """
import signal, sys, robustsp as rsp
from tests.solvers.instances import street_grid
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.signal(signal.SIGINT, signal.default_int_handler)
data, stopped = street_grid(30, 100), 0
rsp.solve(data, 0, 1, rsp.Ellipsoid(9))
print({"dash", "cplex"} & set(sys.modules))
for moment in range(80):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.002 + moment / 3200)
        rsp.solve(data, 0, 899, rsp.ConvexHull(20), "search", 5)
    except KeyboardInterrupt:
        stopped += 1
data = street_grid(15, 200)
rsp.solve(data, 0, 1, rsp.ConvexHull(1), "cplex")
try:
    print(stopped, flush=True)
    rsp.solve(data, 0, 224, rsp.ConvexHull(20), "cplex")
except KeyboardInterrupt:
    print("stopped", rsp.solve(data, 0, 1, rsp.ConvexHull(1), "cplex").optimal)
"""
    process = subprocess.Popen([sys.executable, "-c", code], stdout=PIPE, stderr=PIPE, text=True)
    try:
        assert [process.stdout.readline() for _ in range(2)] == ["set()\n", "80\n"]
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == ("stopped True\n", "")
    finally:
        process.kill()


def test_distances_from_and_to_a_node():
    network, costs = TWO_ROADS.network, np.array([np.inf, 4, 1])
    assert network.node_ids == ["s", "x", "t"]
    assert distances(network, costs, 0).tolist() == [0, np.inf, 4]
    assert distances(network, costs, 0, backward=True).tolist() == [0, 1, np.inf]


def test_threads_get_what_one_thread_gets():
    requests = [
        (target, kind(kind.grid(40)[-1]), engine)
        for target in range(20, 36, 3)
        for kind in KINDS
        for engine in ("search", "auto")
    ]

    def objectives(mapper):
        data = street_grid(6, 40)
        return list(mapper(lambda request: rsp.solve(data, 0, *request).objective, requests))

    with ThreadPoolExecutor(6) as pool:
        assert objectives(pool.map) == pytest.approx(objectives(map))


@pytest.mark.parametrize("engine", ["search", "cplex"])
def test_a_solve_does_not_keep_the_dataset_alive(engine):
    data = street_grid(4, 20)
    reference = weakref.ref(data)
    gc.disable()
    try:
        rsp.solve(data, 0, 15, rsp.ConvexHull(1), engine)
        del data
        assert reference() is None
    finally:
        gc.enable()


def test_kernels_release_the_gil():
    kernels.warm_up()
    modules = [
        kernels.contraction,
        kernels.cuts,
        kernels.depth_first,
        kernels.master,
        kernels.paths,
        kernels.worst_case,
    ]
    options = [
        value.targetoptions
        for module in modules
        for value in vars(module).values()
        if hasattr(value, "py_func")
    ]
    called_from_python = [option for option in options if not option.get("no_cpython_wrapper")]
    assert called_from_python and all(option["nogil"] for option in called_from_python)
