"""No answer comes from the cache after an option, or the data, has changed."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cache import to_json
from robustsp.dashboard.api import ENDPOINTS
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.pages.plan.planning import _plan_in_steps
from robustsp.dashboard.pages.route.solving import solve_in_stages
from robustsp.trips.options import OPTIONS, keys_of
from tests.trips.commute import commute

TRIP = {"data": "commute", "from": "1", "to": "4", "set": "ellipsoid", "window": "mornings"}
TRIP |= {"depart": "2024-04-24 08:00"}
CHANGES = {
    "data": {"data": "other"},
    "from": {"from": "2"},
    "to": {"to": "3"},
    "via": {"via": "2"},
    "avoid": {"avoid": "1"},
    "set": {"set": "budget", "size": "3"},
    "size": {"size": "0.01"},
    "window": {"window": "evenings"},
    "split": {"split": "time"},
    "share": {"share": "0.5"},
    "seed": {"seed": "1"},
    "unmeasured": {"unmeasured": "avoid"},
    "engine": {"engine": "search", "set": "interval"},
    "unit": {"unit": "mi"},
    "depart": {"depart": "2024-04-24 12:00"},
    "arrive_by": {"depart": "", "arrive_by": "2024-04-24 12:00"},
    "as_of": {"as_of": "2024-04-24 07:30"},
    "on_time": {"on_time": "50"},
}
# Where a change needs another to go with it, the question before it has that other one already.
BEFORE = {"engine": {"set": "interval"}, "arrive_by": {"depart": "", "arrive_by": "2024-04-24 08:30"}}


class Server:
    """Runs the pages' jobs and the API in this process, with a cache that starts empty."""

    def __init__(self, datasets):
        kept = {}
        self.datasets, self.jobs, self.tasks = datasets, self, 0
        self.settings = SimpleNamespace(solve_seconds=600, job_seconds=1e6)
        self.cache = SimpleNamespace(get=kept.get, set=kept.__setitem__)

    def run(self, function, *arguments, data):
        self.tasks += 1
        return json.loads(to_json(function(self, *arguments)))

    def progress(self, step):
        pass

    def trip(self, state):
        *_, describe = solve_in_stages(self, self, {"state": state})
        return describe()

    def map(self, function, arguments, data):
        return enumerate(self.run(function, argument, data=data) for argument in arguments)

    def answers(self, values):
        plan = {key: part[key] for part in _plan_in_steps(self, self, {"state": values}) for key in part}
        found = {"trip": self.trip(values), "day": plan.pop("day"), "page's plan": plan}
        return found | {kind: ENDPOINTS[kind].answer(self, values) for kind in ("route", "plan")}


@pytest.fixture(scope="module")
def datasets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("towns")
    return Datasets(
        [rsp.save(commute(), folder / "commute"), rsp.save(commute(1), folder / "other")], 1 << 30
    )


@pytest.fixture(scope="module")
def warm(datasets):
    return Server(datasets)


@pytest.mark.slow
@pytest.mark.parametrize("key", OPTIONS)
def test_after_an_option_changes_every_answer_is_what_an_empty_cache_gives(datasets, warm, key):
    before = warm.answers(TRIP | BEFORE.get(key, {}))
    fresh = Server(datasets).answers(TRIP | CHANGES[key])
    assert warm.answers(TRIP | CHANGES[key]) == fresh
    assert any(fresh[answer] != before[answer] for answer in ("route", "plan") if key in keys_of(answer))
    tasks = warm.tasks
    warm.answers(TRIP | CHANGES[key])
    assert warm.tasks == tasks


@pytest.mark.slow
def test_kept_answers_do_not_outlive_what_was_measured(tmp_path):
    data = commute()
    server = Server(Datasets([rsp.save(data, tmp_path / "commute")], 1 << 30))
    trip = TRIP | {"from": "2"}  # Its only way is by Elm, which has no readings.
    before = server.answers(trip)
    everywhere = np.ones_like(data.observed)
    rsp.save(
        rsp.Dataset(data.network, data.minutes, timestamps=data.timestamps, observed=everywhere),
        tmp_path / "commute",
    )
    after = server.answers(trip)
    assert before["route"]["measured_share"] < after["route"]["measured_share"] == 1
    assert after == Server(server.datasets).answers(trip)


def test_kept_alternatives_do_not_outlive_the_lengths(tmp_path):
    def save(shared_metres):
        arcs = {"tail": [0, 1, 2, 1, 3], "head": [1, 2, 4, 3, 4], "length_m": [shared_metres, *[500] * 4]}
        data = rsp.Dataset(rsp.Network(pd.DataFrame(arcs)), np.tile([5, 1, 1, 1, 1.1], (8, 1)))
        return rsp.save(data, tmp_path / "fork")

    def offered():
        state = {"data": "fork", "from": 0, "to": 4, "set": "ellipsoid"}
        return [each["name"] for each in server.trip(state)["alternatives"]]

    server = Server(Datasets([save(100)], 1 << 30))
    assert offered() == ["quickest", "other"]
    save(10_000)
    assert offered() == ["quickest"]
