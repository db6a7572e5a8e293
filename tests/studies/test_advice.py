import json
from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest

import robustsp as rsp
from robustsp.studies.advice import advice_design, difference_note
from robustsp.studies.study.design import make_design
from robustsp.studies.study.folds import one_split
from robustsp.studies.study.results import Results
from robustsp.studies.study.running import Solver, solve_into
from robustsp.studies.wording import end_text, gain_text
from tests.studies.towns import risky_shortcut, roads, town

TRIP = [("s", "t")]
SETS = ["ellipsoid:0.5,2,8", "convex-hull:0.3,1", "permutohull:10"]


def advise(train, test, pairs=TRIP, sets=SETS, **options):
    return rsp.advise(train, test, pairs, sets, workers=1, cache=False, **options)


def with_minutes(data, minutes):
    return rsp.Dataset(data.network, minutes, timestamps=data.timestamps)


@pytest.mark.parametrize("goal", ["cvar", "worst", "reliable"])
def test_a_planted_risky_shortcut_is_avoided(goal):
    train, test = risky_shortcut().split(by="day")
    advice = advise(train, test, goal=goal, within_percent=20)

    assert rsp.solve(train, "s", "t", rsp.Average(), "search").arcs == [0]
    assert rsp.solve(train, "s", "t", advice.uncertainty_set, "search").arcs == [1]
    assert advice.reliable
    assert 6 < advice.low <= advice.gain <= advice.high < 10
    assert advice.extra_average == pytest.approx(test.mean[1] - test.mean[0])
    assert str(advice).startswith("Use the ")


@pytest.mark.parametrize("options", [{"goal": "average"}, {"goal": "reliable", "within_percent": 1}])
def test_the_shortcut_stays_when_the_goal_leaves_no_room_for_the_detour(options):
    advice = advise(*risky_shortcut().split(by="day"), **options)
    assert (advice.uncertainty_set, advice.reliable, advice.gain) == (rsp.Average(), False, 0)


def test_held_out_data_cannot_sway_the_choice():
    train, test = town(days=80).split(by="day")
    random = np.random.default_rng(0)
    others = [test.minutes[:, ::-1], random.uniform(0, 100, test.minutes.shape), np.ones_like(test.minutes)]
    held_out = [test, test.take([0]), *(with_minutes(test, minutes) for minutes in others)]
    advices = [advise(train, other, 16, None) for other in held_out]

    assert len({advice.uncertainty_set for advice in advices}) == 1
    assert advices[0].uncertainty_set != rsp.Average()
    assert len({advice.gain for advice in advices}) == len(held_out)


def test_a_choice_that_fails_on_the_held_out_part_is_not_claimed():
    train, test = risky_shortcut().split(by="day")
    advice = advise(train, with_minutes(test, test.minutes[:, ::-1]))
    assert advice.uncertainty_set != rsp.Average()
    assert advice.high < 0
    assert advice.headline == "No reliable gain over the average route."
    assert "slower on the worst 5%" in advice.explanation


@pytest.mark.parametrize("goal", ["cvar", "worst", "average"])
def test_the_same_noise_on_equal_routes_yields_no_claim(goal):
    noise = np.random.default_rng(0).lognormal(2, 0.4, (320, 1))
    advice = advise(*roads(noise.repeat(3, axis=1)).split(by="day"), goal=goal)
    assert (advice.reliable, advice.uncertainty_set) == (False, rsp.Average())
    assert advice.headline == "No reliable gain over the average route."


def test_equally_noisy_routes_yield_a_claim_no_more_often_than_the_interval_allows():
    samples = [np.random.default_rng(seed).lognormal(2, 0.4, (320, 4)) for seed in range(40)]
    trials = zip(samples, cycle(["cvar", "worst", "average"]))
    claims = [advise(*roads(minutes).split(by="day"), goal=goal).reliable for minutes, goal in trials]
    assert sum(claims) <= 1


def test_too_few_held_out_days_support_no_claim():
    train, test = risky_shortcut().split(by="day")
    advice = advise(train, test.take(slice(32)))
    assert advice.gain > 0
    assert not advice.reliable
    assert "fewer than 5 days" in advice.explanation


def test_a_split_that_shares_days_supports_no_claim():
    advice = advise(*risky_shortcut().split(by="random"))
    assert advice.low > 0
    assert not advice.reliable
    assert "the same days" in advice.explanation


def test_only_a_whole_grid_on_a_long_record_is_thinned():
    def columns(days, sets):
        design = advice_design(one_split(*risky_shortcut(days=days).split()), TRIP, sets)
        return [chosen.size for chosen in design.sets[1:]]

    assert columns(80, "permutohull") == list(range(1, 40, 2))
    assert columns(2000, "permutohull") == [9, 19, 29, 39]
    assert columns(2000, "permutohull:1,2,3") == [1, 2, 3]


def test_advice_without_an_interval_is_valid_json():
    train, test = risky_shortcut().split(by="day")
    written = json.loads(json.dumps(advise(train, test.take([0])).to_dict(), allow_nan=False))
    assert (written["low"], written["reliable"]) == (None, False)


@pytest.mark.parametrize(
    ("count", "options", "error", "words"),
    [
        (40, {"goal": "fame"}, rsp.OptionError, "no goal 'fame'"),
        (40, {"within_percent": -1}, rsp.OptionError, "margin"),
        (40, {"sets": [rsp.Permutohull(40)]}, rsp.SizeError, "at most 24"),
        (3, {}, rsp.SplitError, "at least 4"),
    ],
)
def test_bad_input_is_refused_before_any_solving(count, options, error, words):
    data, progress = risky_shortcut(), []
    with pytest.raises(error, match=words):
        advise(
            data.take(slice(count)),
            data.take(slice(80, 160)),
            progress=lambda *counts: progress.append(counts),
            **options,
        )
    assert progress == []


def test_a_sentence_says_why_the_studys_table_differs():
    parts = risky_shortcut().split(by="day")
    results = solve_into(Results(make_design(one_split(*parts), TRIP)), Solver(1))
    advice = advise(*parts, sets=None)
    assert "not at the size that cross-validation chose" in difference_note(advice, results)
    doubtful = replace(advice, reliable=False, low=-1)
    assert "sets gaining on the worst 5% with an interval above zero" in difference_note(doubtful, results)
    assert difference_note(advise(*parts, goal="average"), results) == ""


def test_an_interval_near_zero_keeps_its_side():
    assert gain_text(0.08, 0.0012, 0.17) == "+0.08 [+0.001, +0.17]"
    assert gain_text(-0.001, -0.0004, 1e-14) == "0.00 [−0.0004, 0.00]"
    assert end_text(-0.04, "+z,.1f") == "−0.04"
