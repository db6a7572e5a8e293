"""Methods of any kind, folds, gains over any rival, and the learning curve."""

import numpy as np
import pytest

import robustsp as rsp
from robustsp.measures import criteria
from robustsp.splits import day_numbers
from robustsp.studies.pairs import choose_pairs
from robustsp.studies.study.design import make_design
from robustsp.studies.study.folds import every_fold, fold_numbers
from robustsp.studies.study.notes import scope_note
from robustsp.studies.study.results import Results
from robustsp.studies.study.running import Solver, solve_into
from tests.studies.towns import risky_shortcut, roads, town

PAIRS, TRIP = [(0, 15), (3, 12), (13, 2)], [("s", "t")]
HERE = {"workers": 1, "cache": False}
CRITERIA = ["average", "worst", "cvar"]


def held_out(table):
    return table[table["sample"] == "out"].set_index("set")


def cautious(train, source, target):
    return rsp.solve(train, source, target, rsp.ConvexHull(1))


def test_a_function_is_judged_like_the_set_that_it_imitates():
    methods = {"route": cautious, "arcs": lambda *trip: np.array(cautious(*trip).arcs)}
    table = rsp.study(*town().split(), PAIRS, [rsp.ConvexHull(1)], methods=methods, table="summary", **HERE)
    figures = held_out(table)[[*CRITERIA, "cvar_gain", "cvar_gain_low"]]
    assert list(figures.index) == ["convex-hull", "route", "arcs"]
    assert len(figures.drop_duplicates()) == 1 and figures["cvar_gain"].iloc[0] != 0
    assert table.attrs["solves"] == 3 * 3  # Bare arcs claim no proof.


def test_a_stopped_study_does_not_claim_that_every_day_was_held_out():
    results, said = Results(make_design(every_fold(town(), 3), PAIRS, [rsp.Interval(1)])), []
    solve_into(results, Solver(1), lambda *_: said.append(scope_note(results)))
    assert any("only 2 of 3 folds finished" in note for note in said)
    assert [note for note in said if "held out once, in 3 folds" in note] == said[-1:]


def test_the_sets_and_methods_since_the_paper_are_studied_by_name():
    train, test = town().split()
    sets = ["wasserstein:0.01", rsp.ShrunkEllipsoid(3, 0.2), "0.5*ellipsoid:3+0.5*permutohull:4"]
    table = rsp.study(train, test, PAIRS[:1], sets, methods=["regret", "percentile"], table="pairs", **HERE)
    mixture = rsp.Mixture([(0.5, rsp.Ellipsoid(3)), (0.5, rsp.Permutohull(4))])
    routes = [rsp.solve(train, 0, 15, chosen) for chosen in (rsp.Wasserstein(0.01), sets[1], mixture)]
    routes += [rsp.least_regret(train, 0, 15), rsp.least_percentile(train, 0, 15, 0.95)]
    assert held_out(table)["arcs"].tolist() == [route.arcs for route in routes]
    assert list(held_out(table).index[2:]) == [f"mixture({mixture})", "regret", "percentile"]


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: None, "neither a Route nor a list"),
        (lambda: ["a", "b", "c"], "neither a Route nor a list"),
        (lambda: [0.0, 1.0], "neither a Route nor a list"),
        (lambda: [0, -2], "outside the positions 0 to 2"),
        (lambda: [0], "does not lead"),
        (lambda: [], "does not lead"),
        (lambda: [1, 0], "does not lead"),
        (lambda: [0, 2, 0, 1], "passes a node twice"),
    ],
)
def test_a_method_that_fails_is_reported_with_its_trip(result, words):
    parts = rsp.Dataset.from_arrays("abb", "bca", np.ones((8, 3))).split()
    with pytest.raises(rsp.OptionError, match=f"from a to c, the method 'mine' .*{words}"):
        rsp.study(*parts, [("a", "c")], [], methods={"mine": lambda *trip: result()}, **HERE)


def test_a_changed_function_is_not_answered_from_the_cache():
    parts = risky_shortcut().split()
    tables = [
        rsp.study(*parts, TRIP, "budget:1", methods={"mine": lambda *_, arc=arc: [arc]}) for arc in (0, 1)
    ]
    assert [held_out(table).loc["mine", "average"] for table in tables] == pytest.approx(parts[1].mean)


def test_every_day_is_held_out_once_and_timed_on_routes_fitted_without_it():
    data, seen = town(), []
    table = rsp.cross_validate(
        data, 3, PAIRS, [], methods=[lambda *trip: seen.append(trip) or cautious(*trip)], **HERE
    )

    days = day_numbers(data.timestamps)
    left_out = [~data.timestamps.isin(train.timestamps) for train, _, _ in seen[:: len(PAIRS)]]
    assert (np.sum(left_out, axis=0) == 1).all()
    assert sum(len(set(days[rows])) for rows in left_out) == 24
    expected = [
        criteria(
            np.hstack([data.route_minutes(cautious(data.take(~rows), *pair).arcs)[rows] for rows in left_out])
        )
        for pair in PAIRS
    ]
    assert held_out(table)[CRITERIA].iloc[0].tolist() == pytest.approx(np.mean(expected, axis=0))


def test_each_fold_picks_its_size_without_its_held_out_days():
    # Two roads in a row sum to 9, but for one day's jam; at size 1 the interval always takes the detour.
    # The fold that holds that day out finds size 0 better, and must be judged on that mistake.
    first = np.tile([1.0, 8.0], 48)
    minutes = np.column_stack([first, 9 - first, np.full(96, 11)])
    minutes[:2, 0] += 31
    data = rsp.Dataset.from_arrays("sas", "att", minutes, timestamps=roads(minutes).timestamps)
    best = held_out(rsp.cross_validate(data, 4, TRIP, "interval:0,1", table="best", **HERE))
    assert best.loc["interval", ["worst", "size"]].tolist() == [40, 1]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"folds": 1}, "from 2 to 20"), ({"folds": 13}, "13 days, and there are 12"), ({"by": "moon"}, "moon")],
)
def test_bad_folds_are_refused(options, words):
    with pytest.raises(rsp.SplitError, match=words):
        rsp.cross_validate(roads(np.ones((96, 1))), **options)


def test_the_last_of_four_folds_is_the_default_split():
    data = town(days=23)
    assert data.timestamps[fold_numbers(data, 4, seed=5) == 3].equals(data.split(seed=5)[1].timestamps)


@pytest.mark.parametrize("against", ["ellipsoid", rsp.Ellipsoid(4), "regret"])
def test_gains_are_over_any_rival_with_a_paired_interval(against):
    parts = town(days=60).split()
    options = {"methods": ["regret"], "table": "best", **HERE}
    sets = ["budget:5", against if isinstance(against, rsp.Ellipsoid) else "ellipsoid"]
    usual, table = (
        held_out(rsp.study(*parts, 12, sets, against=each, **options)) for each in (None, against)
    )
    name = getattr(against, "name", against)

    assert table["cvar_gain"].tolist() == pytest.approx(usual["cvar_gain"] - usual.loc[name, "cvar_gain"])
    assert table.loc[name, ["cvar_gain_low", "cvar_gain_high"]].tolist() == [0, 0]
    assert (
        table.loc["budget", "cvar_gain_low"]
        < table.loc["budget", "cvar_gain"]
        < table.loc["budget", "cvar_gain_high"]
    )


def test_the_interval_covers_the_draw_of_trips():
    # Every day is alike, so only the trips can make a gain uncertain. Those through node 0's arcs gain.
    minutes = np.ones((8 * 40, 13))
    minutes[:, 0], minutes[::8, 0], minutes[:, 12] = 9, 19, 11
    data = rsp.Dataset.from_arrays(
        [*range(12), 0], [*range(1, 12), 0, 1], minutes, timestamps=roads(minutes).timestamps
    )
    drawn, fixed = (
        held_out(rsp.study(*data.split(), pairs, "ellipsoid:4", table="summary", **HERE)).iloc[0]
        for pairs in (20, choose_pairs(data.network, 20, 0))
    )
    gain, share = fixed["cvar_gain"], fixed["cvar_gain"] / 8
    assert fixed[["cvar_gain_low", "cvar_gain_high"]].tolist() == pytest.approx([gain, gain])
    width = drawn["cvar_gain_high"] - drawn["cvar_gain_low"]
    assert width == pytest.approx(2 * 2.1 * 8 * np.sqrt(share * (1 - share) / 20), rel=0.2)


def test_the_learning_curve_rises_once_the_rare_jam_has_been_seen():
    minutes = np.tile([9.0, 11.0], (8 * 128, 1))
    minutes[(np.arange(len(minutes)) // 8) % 16 == 0, 0] = 30
    sizes = set()
    methods = {"mine": lambda train, *ends: sizes.add(len(train) // 8) or [0]}
    curve = rsp.cross_validate(
        roads(minutes), 4, TRIP, "permutohull", methods=methods, table="learning", **HERE
    )
    gains = curve[curve["set"] == "permutohull"].set_index("fitted")["cvar_gain"]
    assert list(gains.index) == sorted(sizes) == [3, 6, 12, 24, 48, 96]
    assert gains[3] < 1 and gains[96] == pytest.approx(19)
