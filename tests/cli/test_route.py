import io
import json
import sys
from dataclasses import fields

import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from robustsp.sets import kind_named
from tests.trips.commute import commute
from tests.trips.crossing import crossing


@pytest.fixture
def folder(tmp_path):
    rsp.save(crossing(), tmp_path / "town")
    return tmp_path / "town"


@pytest.fixture
def route(capsys):
    def run(data, *words):
        assert main(["route", str(data), *map(str, words)]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("name", "size"), [("ellipsoid", 3), ("budget", 2.5), ("permutohull", 5), ("average", 0)]
)
def test_json_is_the_librarys_route_on_measured_data(route, shared_data, downtown, name, size):
    words = ["--from", 3, "--to", 76, "--set", name, "--size", size, "--seed", 2, "--format", "json"]
    record = json.loads(route(shared_data / "chicago-downtown", *words))
    train, test = downtown.split(0.75, seed=2)
    expected = rsp.solve(train, 3, 76, kind_named(name)(size))
    assert {field.name for field in fields(rsp.Route)} <= record.keys()
    assert (record["nodes"], record["engine"], record["optimal"]) == (expected.nodes, expected.engine, True)
    assert record["objective"] == pytest.approx(expected.objective)
    assert record["out_sample"]["worst"] == pytest.approx(test.route_minutes(expected.arcs).max())


def test_text_gives_the_proof_the_verdict_and_the_streets(route, folder):
    text = route(folder, "--from", "main & oak", "--to", 4, "--distance-unit", "km", "--engine", "search")
    assert text.startswith("Main & Oak to Elm & Oak, 3.0 km\n")
    assert "proven optimal by search" in text
    assert "With so few held-out days, the routes cannot be told apart" in text
    assert [line.split()[:2] for line in text.splitlines()[-5:-3]] == [["Main", "2.00"], ["Elm", "1.00"]]
    assert text.endswith("Nodes: 1 2 3 4\n")
    assert "imulated" not in text


def test_a_gain_comes_with_its_interval_and_a_random_split_with_a_warning(route):
    text = route("sample", "--window", "mornings")
    assert "95% interval" in text and "by whole days" in text and "The detour avoids" in text
    assert "random split" not in text and "Simulated" in text
    assert len(text.partition("Nodes:")[2].splitlines()[0].split()) > 11  # Without ends, an example trip.
    assert "random split" in route("sample", "--window", "mornings", "--split", "random")


def test_coordinates_snap_to_a_road_and_say_where_they_went(route, folder):
    text = route(folder, "--from", "10.001, 50.0", "--to", 4)
    assert "Read as longitude, latitude. Moved" in text
    record = json.loads(route(folder, "--from", "50.0, 10.001", "--to", 4, "--format", "json"))
    assert record["nodes"][0] == 1 and record["notes"][0].startswith("Moved")


def test_stops_and_closures_shape_the_route_and_are_in_every_format(route, folder):
    words = [folder, "--from", 1, "--to", 4, "--set", "average"]
    assert json.loads(route(*words, "--format", "json"))["arcs"] == [3]
    assert json.loads(route(*words, "--via", 2, "--format", "json"))["arcs"] == [0, 1, 2]
    assert "Closed: Oak." in route(*words, "--avoid", "oak")
    words += ["--via", 2, "--via", "Elm at Main", "--avoid", 3, "--format"]
    record = json.loads(route(*words, "geojson"))["features"][0]["properties"]
    assert (record["via"], record["stops"], record["avoid"]) == ([2, 3], ["Main", "Main & Elm"], [3])
    assert route(*words, "gpx").count("<wpt") == 4 and "Closed: Oak." in route(*words, "gpx")
    assert pd.read_csv(io.StringIO(route(*words, "csv")))[["via", "avoid"]].iloc[0].tolist() == ["2;3", 3]


def test_one_end_asks_for_the_other(capsys):
    assert main(["route", "sample", "--to", "5"]) == 2
    assert "both --from and --to" in capsys.readouterr().err


def test_a_share_of_one_fits_on_everything(route, folder):
    words = [folder, "--from", 1, "--to", 4, "--train-share", 1]
    record = json.loads(route(*words, "--format", "json"))
    assert (record["in_sample"]["scenarios"], record["out_sample"]) == (80, None)
    assert "of the fitted scenarios" in route(*words)


def test_the_origin_as_destination_is_an_empty_route(route, folder):
    record = json.loads(route(folder, "--from", 2, "--to", 2, "--format", "json"))
    assert (record["nodes"], record["arcs"], record["objective"]) == ([2], [], 0)
    assert "the route is empty" in route(folder, "--from", 2, "--to", 2)


def test_each_format_is_all_that_is_printed(route, folder):
    words = [folder, "--from", 1, "--to", 4, "--window", "8-8:40", "--format"]
    assert json.loads(route(*words, "geojson"))["features"][0]["properties"]["nodes"] == [1, 2, 3, 4]
    assert route(*words, "gpx").count("<trkpt") == 4
    assert pd.read_csv(io.StringIO(route(*words, "csv")))["sample"].value_counts()["out"] == 10


def test_a_time_limit_gives_the_gap(route, shared_data):
    words = ["--from", 1, "--to", 4000, "--set", "convex-hull", "--size", 1, "--engine", "search"]
    assert "NOT proven optimal" in route(shared_data / "manhattan", *words, "--time-limit", 1e-6)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--from 99", "no node '99'"),
        ("--from Elm", "fits 2 nodes"),
        ("--from 4 --to 1", "No route"),
        ("--from 48.1,11.5", "km from the nearest road"),
        ("--from 3 --to 2", "The nearest"),
        ("--avoid Oak --avoid Elm", "Closing"),
        ("--avoid Pine", "no arc or street 'Pine'"),
        ("--via 99", "no node '99'"),
        ("--set cube", "no set 'cube'"),
        ("--size -1", "size of ellipsoid"),
        ("--size nan", "size of ellipsoid"),
        ("--size inf", "size of ellipsoid"),
        ("--set permutohull --size 61", "at most 60"),
        ("--set permutohull --size 2.5", "whole number"),
        ("--window weekends", "No scenario"),
        ("--window noon", "not a window"),
        ("--train-share 0", "--train-share"),
        ("--train-share 0.001", "training part empty"),
        ("--seed -1", "seed"),
        ("--engine naive", "naive"),
        ("--time-limit -1", "limit"),
    ],
)
def test_bad_input_is_named_in_a_line(folder, capsys, words, message):
    assert main(["route", str(folder), "--from", "1", "--to", "4", *words.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert (printed.out, printed.err.count("\n")) == ("", 1)


@pytest.mark.parametrize(
    ("time", "words", "message"),
    [("-2", [], "negative"), ("inf", [], "finite"), ("2", ["--window", "mornings"], "needs time stamps")],
)
def test_a_folder_that_cannot_answer_says_why(tmp_path, capsys, time, words, message):
    (tmp_path / "nodes.csv").write_text("node,lon,lat\na,10,50\nb,10.1,50\n")
    (tmp_path / "arcs.csv").write_text("arc,tail,head\nab,a,b\n")
    (tmp_path / "travel_time_min.csv").write_text(f"ab\n1\n{time}\n3\n4\n")
    assert main(["route", str(tmp_path), "--from", "a", "--to", "b", *words]) == 2
    assert message in capsys.readouterr().err


def test_an_export_is_utf_8_whatever_the_terminal(tmp_path, monkeypatch):
    rsp.save(crossing(oak="Åboulevard"), tmp_path / "town")

    def printed(*words):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert main(["route", str(tmp_path / "town"), "--from", "1", "--to", "4", *words]) == 0
        return sys.stdout.buffer.getvalue()

    assert "Åboulevard".encode() in printed("--format", "gpx")
    assert b"?boulevard" in printed()


def test_plan_writes_the_pages_formats_with_one_allowance(tmp_path, capsys):
    folder = rsp.save(commute(), tmp_path / "commute")

    def plan(file_type):
        words = "--from", "1", "--to", "4", "--arrive-by", "mon 08:30", "--format", file_type
        assert main(["plan", str(folder), *words]) == 0
        return capsys.readouterr().out

    fields = json.loads(plan("geojson"))["features"][0]["properties"]
    allow, rows = fields["allow_minutes"], pd.read_csv(io.StringIO(plan("csv")))
    assert allow - 1 < fields["promised_minutes"] <= allow == rows["promised_min"][0]
    assert ((rows["route_min"] > allow).sum(), len(rows)) == (fields["late_trips"], fields["past_trips"])
    assert f"allow {allow} min" in plan("gpx") and f"allow {allow} min" in plan("text")
