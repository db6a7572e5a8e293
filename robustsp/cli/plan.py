"""`robustsp plan`: say when to leave, by which route, and how long to allow."""

import argparse

from robustsp.cli.flags import add_flags, on_time_of
from robustsp.cli.route import show
from robustsp.errors import OptionError
from robustsp.ingest import load
from robustsp.trips.clock import read_today
from robustsp.trips.options import keys_of
from robustsp.trips.plan_answer import plan_trip, read_plan
from robustsp.trips.request import OneDataset
from robustsp.trips.result import WRITERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    times, ends = ("depart", "arrive_by"), {end: {"required": True} for end in ("from", "to")}
    add_flags(
        parser, [key for key in keys_of("plan") if key not in times], **ends, unit={"dest": "distances"}
    )
    add_flags(parser.add_mutually_exclusive_group(required=True), times)
    add("--today", metavar="FILE", help="today's readings, in any layout that 'robustsp import' reads")
    add("--unit", help="their unit, such as kmh or s, if they do not say")
    add("--timezone", metavar="ZONE", help="the place's time zone, if their stamps are in UTC")
    order = parser.add_mutually_exclusive_group().add_argument
    order("--day-first", action="store_const", const=True, help="their 4/5/2017 is 4 May")
    order("--month-first", action="store_const", const=False, dest="day_first", help="it is April 5")
    add("--time-limit", type=float, metavar="SECONDS", help="stop solving then, with the best route so far")
    add("--format", choices=["text", *WRITERS], default="text", help="default: text")


def run(arguments: argparse.Namespace) -> None:
    on_time_of(arguments)
    if arguments.unit and not arguments.today:
        raise OptionError("--unit is for the readings of --today. For distances, give --distance-unit.")
    data = load(arguments.data)
    request = read_plan(OneDataset(data), vars(arguments) | {"data": None, "unit": arguments.distances})
    spelling = {key: vars(arguments)[key] for key in ("unit", "day_first", "timezone")}
    today = arguments.today and read_today(data, arguments.today, **spelling)
    result = plan_trip(request, arguments.time_limit, today)
    streets = ", ".join(result.trip_fields()["streets"])
    show(result, arguments.format, [f"Streets: {streets}"] if streets else [])
