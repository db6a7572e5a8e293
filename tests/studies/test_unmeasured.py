"""What a study does about times that no one measured."""

import numpy as np
import pytest

import robustsp as rsp
from tests.studies.towns import risky_shortcut, stamps, town, town_with_gaps

SETS = [rsp.Average(), rsp.Budget(3)]


def study(train, test, pairs=12, table="summary", **options):
    return rsp.study(train, test, pairs, SETS, workers=1, table=table, **options)


def read_only_at(data, observed, minutes=None):
    minutes = data.minutes if minutes is None else minutes
    mask = np.broadcast_to(observed, minutes.shape)
    return rsp.Dataset(data.network, minutes, timestamps=data.timestamps, observed=mask)


def test_each_treatment_gives_its_own_routes_and_a_dataset_keeps_its_own():
    data = town_with_gaps()
    cvars = {
        way: study(*data.split(), unmeasured=way)["cvar"].tolist() for way in ("estimate", "avoid", "paper")
    }
    assert len(set(map(tuple, cvars.values()))) == 3
    assert study(*data.split())["cvar"].tolist() == cvars["estimate"]
    papers = data.with_unmeasured("paper").split()
    assert study(*papers)["cvar"].tolist() == cvars["paper"]
    assert study(*papers, unmeasured="estimate")["cvar"].tolist() == cvars["estimate"]


def test_the_measured_share_is_the_datasets_own_by_cell():
    parts = read_only_at(data := town(), np.random.default_rng(0).random(data.minutes.shape) < 0.7).split()
    for row in study(*parts, 4, "pairs").itertuples():
        assert row.measured_share == pytest.approx(parts[row.sample == "out"].measured_share(row.arcs))
    assert study(*parts, table="criteria").attrs["measured_share"] == pytest.approx(0.7, abs=0.05)


def test_a_gain_over_a_mostly_estimated_road_is_not_confirmed_though_the_rest_is_measured():
    # A long measured road leads to the choice between the shortcut and the detour.
    choice = risky_shortcut()
    minutes = np.column_stack([choice.minutes, np.full(len(choice), 60)])
    data = rsp.Dataset.from_arrays("ssr", "tts", minutes, timestamps=choice.timestamps)
    advices = []
    for share in (0.9, 0.3):
        observed = np.random.default_rng(0).random(minutes.shape) < [1, share, 1]
        advices.append(
            rsp.advise(*read_only_at(data, observed).split(), [("r", "t")], "ellipsoid", workers=1)
        )
    assert [advice.reliable for advice in advices] == [True, False]
    assert advices[1].gain > 5 and advices[1].measured_share > 0.8 and np.isnan(advices[1].low)
    assert "rests mostly on estimates" in advices[1].explanation


@pytest.mark.parametrize("unmeasured", ["estimate", "paper"])
def test_with_2_percent_of_the_cells_read_and_independent_speeds_nothing_is_confirmed(unmeasured):
    data, random = town(days=40, per_day=16), np.random.default_rng(1)
    minutes = random.lognormal(1, 0.5, data.minutes.shape)
    parts = read_only_at(data, random.random(minutes.shape) < 0.02, minutes).split()
    advice = rsp.advise(*parts, 8, ["ellipsoid:1,4,16", "permutohull:20"], workers=1, unmeasured=unmeasured)
    assert not advice.reliable
    assert advice.measured_share == pytest.approx(0.02, abs=0.01)
    assert "% of the routes' held-out time was measured" in advice.explanation
    assert study(*parts, unmeasured=unmeasured)["cvar_gain_low"].isna().all()


def test_avoiding_draws_only_pairs_that_stay_joined_and_names_why_a_given_one_is_not():
    data = rsp.Dataset.from_arrays("abc", "bcd", np.ones((8, 3)), timestamps=stamps(8, 1))
    parts = read_only_at(data, [True, False, True]).split()
    assert [study(*parts, unmeasured=way).attrs["pairs"] for way in ("estimate", "avoid")] == [6, 2]
    with pytest.raises(rsp.NoPathError, match=r"to d\. The roads without readings are closed"):
        study(*parts, [("a", "d")], unmeasured="avoid")
    with pytest.raises(rsp.OptionError, match="estimate, avoid"):
        study(*parts, unmeasured="default")


def test_a_method_may_not_take_a_closed_road():
    parts = read_only_at(risky_shortcut(), [False, True]).split()
    with pytest.raises(rsp.OptionError, match="closed"):
        study(*parts, [("s", "t")], methods={"mine": lambda *trip: [0]}, unmeasured="avoid")


def test_a_method_keeps_off_the_closed_roads_all_along_the_learning_curve():
    parts, routes = town_with_gaps().split(), []
    methods = {"mine": lambda *trip: routes.append(rsp.solve(*trip, rsp.Average()).arcs) or routes[-1]}
    study(*parts, 3, "learning", methods=methods, unmeasured="avoid")
    assert routes and all(arc % 6 for arcs in routes for arc in arcs)
