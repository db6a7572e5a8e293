import logging
import math
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp import solvers
from robustsp.studies.pairs import choose_pairs
from robustsp.studies.study.design import make_design
from robustsp.studies.study.folds import one_split
from robustsp.studies.study.results import Results, ellipsoid_deviations, non_dominated
from robustsp.studies.study.running import Solver, engine_timings, solve_into
from tests.studies.towns import risky_shortcut, town

PAIRS = [(0, 15), (3, 12), (13, 2)]
SETS = [rsp.Average(), rsp.Budget(2), rsp.Ellipsoid(4), rsp.Permutohull(3), rsp.ConvexHull(0.5)]


@pytest.fixture(scope="module")
def parts():
    return town().split(0.75, seed=0)


@pytest.fixture
def sweeps(monkeypatch, tmp_path):
    """Record each sweep in this process, under an empty cache."""
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path))
    calls, sweep = [], solvers.sweep
    monkeypatch.setattr(
        solvers, "sweep", lambda *args, **options: calls.append(args[1:3]) or sweep(*args, **options)
    )
    return calls


def untimed(table):
    return table.drop(columns="seconds")


def test_the_table_averages_each_criterion_over_the_pairs(parts):
    table = rsp.study(*parts, pairs=PAIRS, sets=SETS, workers=1)

    assert list(table) == ["set", "size", "sample", "average", "worst", "cvar", "seconds"]
    assert len(table) == 2 * len(SETS)
    for chosen in SETS:
        routes = [rsp.solve(parts[0], *pair, chosen, engine="search") for pair in PAIRS]
        for sample, data in zip(["in", "out"], parts, strict=True):
            totals = np.sort([data.minutes[:, route.arcs].sum(axis=1) for route in routes], axis=1)
            expected = [totals.mean(), totals[:, -1].mean(), totals[:, -math.ceil(len(data) / 20) :].mean()]
            row = table.set_index(["set", "size", "sample"]).loc[chosen.name, chosen.size, sample]
            assert row[["average", "worst", "cvar"]].tolist() == pytest.approx(expected)


def test_the_default_is_every_grid_and_the_average_case(parts):
    table = rsp.study(*parts, pairs=2, workers=1)
    assert table.attrs == {"pairs": 2, "solves": 2 * 146, "unproven": 0, "measured_share": 1, "skipped": []}
    assert table.query("sample == 'in'")["set"].value_counts().sort_values().tolist() == [1, *[20] * 6, 25]
    assert table.query("set == 'budget'")["size"].min() < 0.1


def test_only_the_listed_sets_show_but_gains_are_over_the_average_route():
    train, test = risky_shortcut().split(by="day")
    table = rsp.study(train, test, [("s", "t")], [rsp.Ellipsoid(4)], table="summary").set_index("sample")
    shortcut, detour = np.sort(test.minutes, axis=0)[-8:].mean(axis=0)

    assert table["set"].tolist() == ["ellipsoid"] * 2
    assert table.loc["out", "cvar_gain"] == pytest.approx(shortcut - detour)
    assert 0 < table.loc["out", "cvar_gain_low"] < shortcut - detour < table.loc["out", "cvar_gain_high"]
    assert table.loc["out", "average_gain"] < 0
    assert np.isnan(table.loc["in", "cvar_gain_low"])


def test_the_rows_per_pair_average_to_the_summary(parts):
    rows = rsp.study(*parts, PAIRS, SETS, table="pairs")
    means = rows.groupby(["set", "size", "sample"], sort=False)[["average", "worst", "cvar"]].mean()
    np.testing.assert_allclose(means, rsp.study(*parts, PAIRS, SETS)[["average", "worst", "cvar"]])
    assert list(dict.fromkeys(zip(rows["source"], rows["target"], strict=True))) == PAIRS


def test_an_empty_trip_and_a_single_held_out_scenario_work(parts):
    table = rsp.study(parts[0], parts[1].take([0]), [(5, 5)], SETS, table="summary")
    assert (table[["average", "worst", "cvar", "cvar_gain"]] == 0).all(axis=None)
    assert table["cvar_gain_low"].isna().all()


@pytest.mark.slow
def test_worker_processes_give_the_same_result(parts, sweeps, monkeypatch):
    alone = rsp.study(*parts, 8, SETS, workers=1, cache=False, table="summary")
    sweeps.clear()
    monkeypatch.setattr("robustsp.workers.parallel._next_part", lambda waiting, ended: ended.get())
    together = rsp.study(*parts, 8, SETS, workers=2, cache=False, table="summary")
    pd.testing.assert_frame_equal(untimed(alone), untimed(together), check_exact=True)
    assert sweeps == []


class Timid(rsp.ConvexHull):
    """It has its parent's name, and plans for the average."""

    def scenario_weights(self, route_minutes):
        return np.full(len(route_minutes), 1 / len(route_minutes))


@dataclass(frozen=True)
class Scaled(rsp.ConvexHull):
    factor: float = 1

    def scenario_weights(self, route_minutes):
        return rsp.ConvexHull(self.size * self.factor).scenario_weights(route_minutes)


class Hidden(rsp.ConvexHull):
    """Its instances compare equal, and cannot be pickled."""

    def __init__(self, size, factor):
        super().__init__(size)
        self._weights = lambda minutes: rsp.ConvexHull(size * factor).scenario_weights(minutes)

    def scenario_weights(self, route_minutes):
        return self._weights(route_minutes)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_users_sets_are_studied_as_given_and_told_apart(workers):
    train, test = risky_shortcut().split(by="day")
    shortcut, detour = map(pytest.approx, train.minutes.max(axis=0))
    rsp.study(train, test, [("s", "t")] * 8, [rsp.ConvexHull(1)])  # Its cache entries must not answer.
    assert rsp.study(train, test, [("s", "t")] * 8, [Timid(1)], workers=workers)["worst"][0] == shortcut

    sets = [rsp.ConvexHull(1), Timid(1), Scaled(1, 0), Scaled(1, 1), Scaled(1, 1), Hidden(1, 0), Hidden(1, 1)]
    table = rsp.study(train, test, [("s", "t")] * 8, sets, workers=workers).query("sample == 'in'")
    assert list(zip(table["set"], table["worst"], strict=True)) == [
        ("convex-hull", detour),
        ("Timid", shortcut),
        ("Scaled(factor=0)", shortcut),
        ("Scaled(factor=1)", detour),
        ("Hidden", shortcut),
        ("Hidden #2", detour),
    ]


def test_advice_gives_back_the_very_set():
    sets = [Timid(1), Scaled(1, 0), Scaled(1, 1)]
    advice = rsp.advise(*risky_shortcut().split(by="day"), [("s", "t")], sets)
    assert advice.uncertainty_set is sets[2]
    assert advice.headline == "Use the Scaled(factor=1) set at λ = 1."


def test_unreachable_pairs_are_all_named_or_skipped(caplog):
    one_way = rsp.Dataset.from_arrays("ab", "bc", np.ones((8, 2))).split()
    pairs = [("c", "a"), ("a", "c"), ("b", "a")]
    with pytest.raises(rsp.NoPathError, match=r"from c to a, nor from b to a\. .* skip_unreachable"):
        rsp.study(*one_way, pairs)
    table = rsp.study(*one_way, pairs, "average", skip_unreachable=True)
    assert (table.attrs["pairs"], table.attrs["skipped"]) == (1, [("c", "a"), ("b", "a")])
    assert table["average"].tolist() == [2, 2]
    assert "from b to a" in caplog.text
    assert "from b to a" in rsp.advise(*one_way, pairs, "average", skip_unreachable=True).explanation
    with pytest.raises(rsp.NoPathError, match="Choose other pairs"):
        rsp.study(*one_way, pairs[:1], skip_unreachable=True)


def test_the_order_of_arrival_does_not_matter(parts):
    design, solver = make_design(one_split(*parts), 12, SETS), Solver(1)
    forward = solve_into(Results(design), solver)
    backward = solve_into(Results(design), lambda train, work: reversed(list(solver(train, work))))
    pd.testing.assert_frame_equal(untimed(forward.summary()), untimed(backward.summary()), check_exact=True)


def test_a_stopped_study_resumes_where_it_was(parts, sweeps):
    def stop(done, total):
        if done == 8:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rsp.study(*parts, 20, SETS, workers=1, progress=stop)
    first = set(sweeps)
    sweeps.clear()
    resumed = rsp.study(*parts, 20, SETS, workers=1)

    assert (len(first), len(set(sweeps)), first & set(sweeps)) == (8, 12, set())
    pd.testing.assert_frame_equal(
        untimed(resumed), untimed(rsp.study(*parts, 20, SETS, workers=1, cache=False))
    )


def test_the_cache_does_not_serve_other_data(parts, sweeps):
    rsp.study(*parts, PAIRS, SETS, workers=1)
    sweeps.clear()
    rsp.study(*town(seed=1).split(), PAIRS, SETS, workers=1)
    assert set(sweeps) == set(PAIRS)


def test_solves_cut_short_are_counted_and_do_not_serve_a_longer_limit(parts, sweeps, monkeypatch, caplog):
    sweep = solvers.sweep

    def hurried(data, source, target, kind, *args, time_limit, **options):
        result = sweep(data, source, target, kind, *args, **options)
        if kind is rsp.Budget and time_limit == 1:
            result.routes[0] = replace(result.routes[0], optimal=False)
        return result

    monkeypatch.setattr(solvers, "sweep", hurried)
    with caplog.at_level(logging.WARNING):
        table = rsp.study(*parts, PAIRS, SETS, time_limit=1, workers=1, table="summary")

    assert "3 of 15 solves hit the time limit" in caplog.text
    assert table.query("unproven > 0")[["set", "unproven"]].values.tolist() == [["budget", 3]] * 2
    assert rsp.study(*parts, PAIRS, SETS, time_limit=2, workers=1).attrs["unproven"] == 0


def test_other_engines_are_timed_on_the_same_trips(parts):
    pytest.importorskip("cplex")
    design = make_design(one_split(*parts), 6, [rsp.Budget(2), rsp.AxisEllipsoid(3)])
    timings = engine_timings(design, Solver(1), 2)
    assert set(timings.query("set == 'axis-ellipsoid'")["engine"]) == {"search", "cplex", "naive"}
    assert set(timings.query("set == 'budget'")["engine"]) == {"search", "cplex"}
    assert set(timings["trips"]) == {2}


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"sets": [rsp.Budget(1), rsp.Permutohull(73)]}, rsp.SizeError, "at most 72"),
        ({"sets": [rsp.SymmetricPermutohull(38)]}, rsp.SizeError, "at most 37"),
        ({"sets": []}, rsp.OptionError, "empty"),
        ({"sets": ["sphere"]}, rsp.OptionError, "no set 'sphere'"),
        ({"sets": ["budget:many"]}, rsp.OptionError, "budget:0.1,0.5,1"),
        ({"sets": ["mixture"]}, rsp.OptionError, "needs weights"),
        ({"sets": ["os.system"]}, rsp.OptionError, "no set 'os.system'"),
        ({"methods": ["os.getcwd"]}, rsp.OptionError, "no method 'os.getcwd'"),
        ({"methods": {"mine": 3}}, rsp.OptionError, "no method 'mine'"),
        ({"against": "sphere"}, rsp.OptionError, "no set 'sphere'"),
        ({"sets": [3]}, rsp.OptionError, "not a set"),
        ({"pairs": [(0, 1), (0, 99)]}, rsp.UnknownNodeError, "99"),
        ({"pairs": (0, 1)}, rsp.OptionError, "list such as"),
        ({"pairs": []}, rsp.OptionError, "from 1 to"),
        ({"pairs": 10**9}, rsp.OptionError, "from 1 to"),
        ({"engine": "naive"}, rsp.EngineError, "naive"),
        ({"engine": "abacus"}, rsp.EngineError, "abacus"),
        ({"seed": -1}, rsp.OptionError, "seed"),
        ({"time_limit": math.nan}, rsp.OptionError, "time limit"),
        ({"workers": 0}, rsp.OptionError, "workers"),
        ({"table": "chair"}, rsp.OptionError, "chair"),
    ],
)
def test_bad_input_is_refused_before_any_solving(parts, sweeps, options, error, words):
    with pytest.raises(error, match=words):
        rsp.study(*parts, **options)
    assert sweeps == []


def test_unconnected_pairs_and_foreign_parts_are_refused_before_any_solving(parts, sweeps):
    one_way = rsp.Dataset.from_arrays("ab", "bc", np.ones((8, 2))).split()
    with pytest.raises(rsp.NoPathError, match="from c to a"):
        rsp.study(*one_way, [("a", "c"), ("c", "a")])
    with pytest.raises(rsp.NoPathError, match="any two nodes"):
        rsp.study(*rsp.Dataset.from_arrays("ab", "ab", np.ones((8, 2))).split())
    with pytest.raises(rsp.DataError, match="different networks"):
        rsp.study(parts[0], one_way[1])
    assert sweeps == []


def test_random_pairs_are_connected_distinct_and_seeded(parts):
    network = parts[0].network
    drawn = choose_pairs(network, 100, seed=1)
    assert len(set(drawn)) == 100
    assert drawn[:10] == choose_pairs(network, 10, seed=1) != choose_pairs(network, 10, seed=2)
    chain = rsp.Dataset.from_arrays("ab", "bc", [[1, 1]]).network
    assert sorted(choose_pairs(chain, 200, seed=0)) == [(0, 1), (0, 2), (1, 2)]


def test_ties_are_non_dominated_together():
    points = np.array([[1, 5], [1, 5], [1, 6], [2, 4], [3, 4], [4, 1]])
    assert non_dominated(points).tolist() == [True, True, False, True, False, True]


def test_the_ellipsoids_differ_where_roads_jam_together():
    # Two roads in a row always sum to 10, which only the general ellipsoid can see. The direct one takes 11.
    first = np.tile([1.0, 9.0], 20)
    data = rsp.Dataset.from_arrays("sas", "att", np.column_stack([first, 10 - first, np.full(40, 11)]))
    curves = rsp.study(
        *data.split(), [("s", "t")], [rsp.Ellipsoid(2), rsp.AxisEllipsoid(2), rsp.AxisEllipsoid(3)]
    )
    assert ellipsoid_deviations(curves)["percent"].tolist() == pytest.approx([10] * 6)


def test_planning_one_route_does_not_load_the_study():
    code = "import sys, robustsp.measures; print('robustsp.studies.study.running' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
