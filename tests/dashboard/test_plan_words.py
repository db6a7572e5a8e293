import re
from types import SimpleNamespace

import pandas as pd

import robustsp as rsp
from robustsp.dashboard.pages.plan.planning import Evening, describe_plan
from robustsp.trips.plan_answer import plan_trip, read_plan
from robustsp.trips.request import OneDataset

DAY = "2024-04-24"


def told(arrive_by, as_of="", on_the_day=11.5):
    """Plan a road that took 11.5 minutes on every earlier day. Give the plan, and the page's words."""
    stamps = pd.date_range("2024-03-04", f"{DAY} 23:30", freq="30min")
    minutes = [[11.5 if stamp < pd.Timestamp(f"{DAY} 05:00") else on_the_day] for stamp in stamps]
    datasets = OneDataset(rsp.Dataset.from_arrays(["a"], ["b"], minutes, timestamps=stamps))
    values = {"from": "a", "to": "b", "arrive_by": f"{DAY} {arrive_by}", "as_of": as_of and f"{DAY} {as_of}"}
    workspace = SimpleNamespace(datasets=datasets)
    page = describe_plan(workspace, values | {"as_of": ""}, 60, None)
    if as_of:  # As on the page, the plan at the door follows that of the evening before.
        evening = Evening(*map(page["routes"][0].get, ("arcs", "allow", "took")), page["due"])
        page = describe_plan(workspace, values, 60, evening)
    return plan_trip(read_plan(datasets, values)).plan, page["routes"][0]


def test_a_plan_that_cannot_be_on_time_says_that_it_is_too_late():
    plan, route = told("08:05", as_of="08:00")
    assert plan.late_minutes > 0 and not route["inTime"]
    assert route["said"] == ["Too late to be sure of arriving by 08:05: allow 7 min more."]
    assert "too late to be on time, by 7 min" in route["files"]["csv"]


def test_a_plan_in_time_says_nothing_of_being_late():
    plan, route = told("09:00", as_of="08:00")
    assert plan.late_minutes == 0 and route["inTime"] and route["outcome"]
    assert not re.search(r"\blate\b", " ".join(route["said"] + route["outcome"]))


def test_a_traveller_who_arrived_late_is_told_when_and_by_how_much():
    plan, route = told("09:00", on_the_day=30)
    assert f"{plan.depart:%H:%M}" == "08:48" and route["inTime"]
    assert "18 min over the 12 allowed" in route["outcome"][0]
    assert route["outcome"][1] == "It arrived at 09:18, 18 min late."
