"""Describe the public surface as plain data. `391cc1b.json` is what that release gave."""

import argparse
import contextlib
import csv
import dataclasses
import inspect
import io
import json
from pathlib import Path
from unittest import mock

import numpy as np

import robustsp as rsp
from robustsp import cli

FORMAT_1, FORMAT_2 = (Path(__file__).parent / f"format-{number}" for number in (1, 2))


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def name_of(name):
    """Give a public name's parameters and, for a class, its public bases, fields and members."""
    value = getattr(rsp, name)
    if not inspect.isclass(value):
        return {"parameters": parameters(value)} if callable(value) else {}
    described = {"bases": [base.__name__ for base in value.__mro__[1:] if base.__name__ in rsp.__all__]}
    if not issubclass(value, Exception):
        members = {key: member for key, member in inspect.getmembers(value) if not key.startswith("_")}
        if value is rsp.Network:  # A program cannot tell an attribute from a property.
            members |= vars(rsp.load(FORMAT_1).network)
        described |= {
            "parameters": parameters(value),
            "fields": [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else [],
            "members": {
                key: {"parameters": parameters(member)} if callable(member) else {}
                for key, member in members.items()
            },
        }
    return described


def flags_of(command):
    """Give the flags of a command, such as "download portal", with their choices and if they are required."""
    words = command.split()
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        ) as parse,
        contextlib.suppress(SystemExit),
    ):
        cli.main(words)
    parser = parse.call_args.args[0]
    for word in words:
        parser = next(a for a in parser._actions if isinstance(a, argparse._SubParsersAction)).choices[word]
    return {
        flag: {"choices": list(action.choices or []), "required": action.required}
        for action in parser._actions
        for flag in action.option_strings
    }


def run(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert cli.main([str(word) for word in words]) == 0
    return printed.getvalue()


def header(text):
    return next(csv.reader(io.StringIO(text)))


def keys(value):
    """Give the keys of JSON at every depth. A list stands for its first item."""
    if isinstance(value, list) and value:
        return keys(value[0])
    return {key: keys(item) for key, item in value.items()} if isinstance(value, dict) else None


def files_in(folder):
    readers = {".csv": header, **dict.fromkeys([".json", ".geojson"], lambda text: keys(json.loads(text)))}
    return {
        path.name: readers[path.suffix](path.read_text(encoding="utf-8")) if path.suffix in readers else None
        for path in sorted(folder.iterdir())
    }


def outputs(folder):
    """Run the commands on the stored fixtures, and give the columns or keys of all that they write."""
    route = ["route", FORMAT_1, "--engine", "search", "--format"]
    trip, one = [FORMAT_2, "--from", 0, "--to", 3], ["--pairs", 2, "--workers", 1, "--out"]
    run("study", FORMAT_1, "--sets", "budget", "--advise", "cvar", *one, folder / "study")
    run("backtest", FORMAT_2, "--departures", "08:00", *one, folder / "backtest")
    run("reliability", FORMAT_2, "--fix-segment", "r0", *one, folder / "reliability")
    stops = [*trip, "--via", 1, "--avoid", "r0", "--engine", "search", "--format", "json"]
    study = files_in(folder / "study")
    return {
        "route.json": keys(json.loads(run(*route, "json"))),
        "route.geojson": keys(json.loads(run(*route, "geojson"))["features"][0]["properties"]),
        "route.csv": header(run(*route, "csv")),
        "route.json with stops": keys(json.loads(run("route", *stops))),
        "plan.json": keys(json.loads(run("plan", *stops, "--depart", "mon 08:00"))),
        "matrix.csv": header(run("matrix", *trip, "40.11, -89.8", "--workers", 1)),
        "study": dict.fromkeys(study),
        **study,
        "backtest": files_in(folder / "backtest"),
        "reliability": files_in(folder / "reliability"),
        "dataset folder": dict.fromkeys(files_in(rsp.save(rsp.load(FORMAT_1), folder / "saved"))),
        **results(),
    }


def results():
    """Give the columns, `attrs` and keys of what the library returns."""

    def table(frame):
        return {"columns": list(frame), "attrs": keys(frame.attrs)}

    data, chosen = rsp.load(FORMAT_2), rsp.Ellipsoid(1)
    train, test = data.window("mornings").split()
    return {
        "study()": list(rsp.study(train, test, 1, "budget", workers=1)),
        **{
            f"study(table={name})": table(rsp.study(train, test, 1, "budget", workers=1, table=name))
            for name in ("summary", "pairs")
        },
        "backtest()": table(rsp.backtest(data, 2, ["08:00"], workers=1)),
        "matrix()": table(rsp.matrix(data, [0], [3, (40.11, -89.8)], chosen, workers=1)),
        "reliability()": table(rsp.reliability(data)),
        "fixing_gains()": table(rsp.fixing_gains(data, ["r0"], 2, workers=1)),
        "Plan.to_dict()": keys(rsp.plan(data, 0, 3, depart="mon 08:00").to_dict()),
    }


def contents(folder):
    """Give all that a dataset folder holds, with sums in place of the large arrays."""
    data = rsp.load(folder, unmeasured="paper")  # Its gaps were stored filled in that way.
    place = np.arange(data.minutes.size).reshape(data.minutes.shape)
    return {
        **{name: getattr(data, name) for name in ("source", "notice", "simulated", "report")},
        "minutes by place": round(float((place * data.minutes).sum())),
        "observed by place": int(place[data.observed].sum()),
        "times": [str(data.timestamps.tz), *map(str, data.timestamps[[0, -1]])],
        "labels": {name: column.value_counts().to_dict() for name, column in data.labels.items()},
        **{
            name: json.loads(getattr(data.network, name).to_json(orient="records"))
            for name in ("arcs", "nodes")
        },
    }


def api(client):
    """Give the keys that each of the API's addresses takes, and those of its answer."""

    def ask(path, status=200, **query):
        answer = client.get(f"/api/{path}", query_string=query)
        assert answer.status_code == status, answer.text
        return answer.json

    trip = {"data": FORMAT_2.name, "from": 0, "to": 3, "via": 1, "avoid": "r0", "set": "budget", "size": 1}
    trip |= {"engine": "search", "unit": "km", "window": "mon", "share": 0.5, "split": "day", "seed": 1}
    trip |= {"compare": 1, "others": "interval:1", "route": "safest", "on_time": 90}
    return {
        "route": keys(ask("route", **trip, depart="mon 08:00")),
        "plan": keys(ask("plan", **trip, arrive_by="mon 08:00")),
        "datasets": keys(ask("datasets")),
        "error": keys(ask("route", 400, **trip | {"size": -1})),
        "keys": {
            path: dict.fromkeys(each["name"] for each in item["get"].get("parameters", []))
            for path, item in ask("openapi.json")["paths"].items()
        },
    }
