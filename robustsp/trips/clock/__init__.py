"""Trips by the clock: replay, like days, the promise and its calibration. docs/clock.md has the method."""

from robustsp.trips.clock.planner import across_the_day, plan, plan_in_detail
from robustsp.trips.clock.record import replay
from robustsp.trips.clock.result import Plan, PlanDetails
from robustsp.trips.clock.today import read_today, traffic_as_of, what_happened
