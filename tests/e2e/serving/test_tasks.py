"""What goes to a worker and comes back, and a job as the library's executor."""

import json
from functools import partial

import numpy as np
import pytest

import robustsp as rsp
from robustsp.dashboard.jobs import JobError, wire
from robustsp.dashboard.settings import read_settings
from robustsp.errors import Message, Remedy
from robustsp.sets import Mixture
from robustsp.trips.options import RequestError
from robustsp.trips.request import Scenarios
from robustsp.workers import map_parts
from tests.e2e.serving.probe import act, route_totals


@pytest.fixture
def there_and_back(client):
    return lambda value: wire.read(wire.write(value, client.services.datasets), client.services.datasets)


@pytest.mark.parametrize(
    "value",
    [
        [1, "a", None, float("inf"), (2, [3]), {4}, range(1, 9, 2)],
        {"$": ["task", [], {}], (1, 2): {3: "four"}},
        Scenarios("sample", "all", 0.75, 0, "day"),
        Mixture([(0.5, rsp.Ellipsoid(3)), (0.5, rsp.Permutohull(2))]),
        read_settings(environ={}),
        np.arange(6.0).reshape(2, 3).T,
        np.array(["a", 1], dtype=object),
        partial(act, order={"say": (1,)}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_keeps_its_type(there_and_back, value):
    assert repr(there_and_back(value)) == repr(value)


def test_an_error_keeps_its_key_and_remedies(there_and_back):
    assert there_and_back(RequestError("Unknown.", "from")).key == "from"
    remedy = Remedy("unit", ["mph"])
    for said in (rsp.DataError("No unit.", remedy), Message("No unit.", remedy)):
        back = there_and_back(said)
        assert (type(back), str(back), back.remedies) == (type(said), str(said), (remedy,))


@pytest.mark.parametrize(
    ("maker", "arguments"),
    [("builtins:print", []), ("robustsp.dashboard.datasets:Path", []), ("task", ["builtins:print"])],
)
def test_a_request_builds_only_our_records_and_tasks(client, maker, arguments):
    with pytest.raises((TypeError, KeyError)):
        wire.read(json.dumps({"$": [maker, arguments, {}]}), client.services.datasets)
    with pytest.raises(TypeError, match="@task"):
        wire.write(print, client.services.datasets)


def test_a_job_runs_the_librarys_parts_on_any_part_of_a_dataset_and_resumes(client, monkeypatch):
    fold = client.services.datasets.window("sample", "mornings").split(0.5, 3)[1]
    parts = [[0, 1], [2]]
    with client.services.jobs.inline() as job:
        totals = map_parts(route_totals, fold, parts, workers=job.resuming())
        assert [list(total) for total in totals] == [list(fold.route_minutes(arcs)) for arcs in parts]

        monkeypatch.setattr(job.resources.executor, "submit", lambda run: run.finish(None))
        assert np.array_equal(map_parts(route_totals, fold, parts, workers=job.resuming()), totals)
        with pytest.raises(JobError, match="crashed"):
            map_parts(route_totals, fold, parts, workers=job)
