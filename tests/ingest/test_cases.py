"""Small sets of made-up files, each in the shape of a kind that people publish."""

import re
import shlex
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from tests.ingest.town import notes

FOLDER = Path(__file__).parent / "cases"
NPMRDS = "--network TMC_Identification.csv --observations Readings.csv"
OSM = "--network town.graphml --observations speeds.csv"
WEST, EAST = (-87.7, 41.9), (-87.66, 41.9)
START, END = (10, 50), (10.02, 50)
COLUMNS = "tail=upstream_reader", "head=downstream_reader"
READERS = "tail=origin_reader_identifier", "head=destination_reader_identifier"
MILES = {"length_unit": "mi", "unit": "mph"}
# The flags, the trip, and the mean minutes of its fastest route. After a colon stands a variant of a folder.
CASES = {
    "npmrds-plain": (NPMRDS, WEST, EAST, 5),
    "npmrds-short-segment": (NPMRDS, WEST, EAST, 4.75),
    "npmrds-winding": (f"{NPMRDS} --unit mph", WEST, EAST, 12),
    "npmrds-overpass": (NPMRDS, WEST, (-87.68, 41.92), 8),
    "gmns-footpath": ("--network link.csv --observations speeds.csv --nodes node.csv", 1, 3, 8),
    "tntp-zones": ("--network town_net.tntp --observations town_flow.tntp", 1, 4, 8),
    "osm-merged-ways": (OSM, 1, 3, 2),
    "osm-node-pairs": (OSM, 1, 2, 6),
    "no-header": ("--network arcs.csv --observations minutes.csv --unit min", 0, 2, 10),
    "snapshots": ("--network arcs.csv --observations monday.csv tuesday.csv", "p", "r", 5),
    "ends-without-network": ("--observations times.csv", 1, 3, 5),
    "gmns-full-config": (".", 1, 3, 9),
    "gmns-full-config:free-flow": ("link.csv node.csv config.csv", 1, 3, 6),
    "gmns-no-config": (". --length-unit mi --unit mph", 1, 3, 6),
    "gmns-cut-names": (".", 1, 3, 8),
    "gmns-centroid": ("--network link.csv", 1, 3, 8),
    "direction-column": (".", 2, 1, 2),
    "direction-column:backward": (".", 3, 4, 1),
    "oneway-f-only": (".", END, START, 7),
    "graphml-undirected-oneway": ("undirected.graphml", 1, 2, 6),
    "graphml-undirected-oneway:all": ("all_oneway.graphml", 1, 2, 6),
    "osmnx-tables": (".", 1, 2, 1),
    "xd-next-segment": (".", START, END, 3),
    "column-ends-no-network": ("times.csv --column {} --column {}".format(*COLUMNS), "mill", "quay", 5),
    "readings-only": ("with_points.csv --unit s", START, END, 3),
    "tntp-tolls": (".", 1, 3, 14),
    "tntp-hours": (". --length-unit mi --unit h", 1, 3, 21),
    "shared-id-two-directions": (".", "ash", "bay", 1),
    "shared-id-two-directions:back": (".", "bay", "ash", 3),
    "shared-id-chain": (".", "ash", "cob", 4),
    "clock-column-dropped": ('. --column "id=Site Name" --column "value=Avg mph"', "ash", "bay", 2),
    "light-rail-as-road": (
        ". --length-unit mi --unit mph --meaning link_type_name:light_rail=closed",
        1,
        2,
        4,
    ),
    "bollard-node": (".", 1, 2, 4),
    "closure-flag-in-readings": (". --meaning roadClosure:true=closed,false=open", "ash", "bay", 4),
    "xd-next-overlaps": (".", START, (10.03, 50), 6),
    "tntp-hours-no-unit": (". --unit h", 1, 3, 45),
    "pgrouting-costs": (".", 1, 2, 4),
    "pgrouting-two-oneway-columns": (".", 1, 2, 4),
    "cut-off-line": (". --unit s", START, END, 4),
    "ends-named-differently": (". --column {} --column {}".format(*READERS), START, END, 4),
    "readings-inside-geojson": (". --unit s", START, END, 4),
    "settings-file-stops-folder": ("net --length-unit mi --unit mph --ignore settings.csv", 1, 2, 0.9),
    "hyphen-node-ids": (". --unit s", "1", "3", 4),
    "osm-xml": (".", 1, 2, 1),
}
# The options that are needed however the files are named.
OPTIONS = {
    "gmns-no-config": {"length_unit": "mi", "unit": "mph"},
    "column-ends-no-network": {"columns": dict(it.split("=") for it in COLUMNS)},
    "readings-only": {"unit": "s"},
    "tntp-hours": {"length_unit": "mi", "unit": "h"},
    "clock-column-dropped": {"columns": {"id": "Site Name", "value": "Avg mph"}},
    "light-rail-as-road": MILES | {"meanings": {"link_type_name": {"light_rail": "closed"}}},
    "closure-flag-in-readings": {"meanings": {"roadClosure": {True: "closed", False: "open"}}},
    "tntp-hours-no-unit": {"unit": "h"},
    "ends-named-differently": {"columns": dict(it.split("=") for it in READERS)},
    "settings-file-stops-folder": MILES | {"ignore": ["settings.csv"]},
    **{case: {"unit": "s"} for case in ("cut-off-line", "readings-inside-geojson", "hyphen-node-ids")},
}


def folder_of(case):
    return FOLDER / case.partition(":")[0]


def files_of(case):
    """List the files that the command line names without a flag, or else all."""
    named = [folder_of(case) / word for word in CASES[case][0].partition("--")[0].split() if word != "."]
    return [it for it in named if it.is_file()] or sorted(folder_of(case).rglob("*.*"), reverse=True)


def ends(data, case):
    return [data.network.nearest_node(*it) if isinstance(it, tuple) else it for it in CASES[case][1:3]]


@pytest.mark.parametrize("case", CASES)
def test_by_its_flags_on_the_command_line(case, tmp_path, monkeypatch):
    monkeypatch.chdir(folder_of(case))
    out = str(tmp_path / "data")
    assert main(["import", *shlex.split(CASES[case][0]), "--out", out]) == 0
    data = rsp.load(out)
    assert rsp.solve(data, *ends(data, case), rsp.Average()).objective == pytest.approx(CASES[case][3])


@pytest.mark.parametrize("case", CASES)
def test_zipped_and_without_flags_in_the_library(case, tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for path in files_of(case):
            archive.write(path, f"export/{path.name}")
    data = rsp.import_data(tmp_path / "export.zip", **OPTIONS.get(case, {}))
    assert rsp.solve(data, *ends(data, case), rsp.Average()).objective == pytest.approx(CASES[case][3])


def respelled(text):
    """Give a case's files and flags other names, and its readings other numbers."""
    for old, new in OTHER_NAMES.items():
        text = text.replace(old, new)
    return re.sub(r"(?m)(?<=[, ])(60|120|180)(?=[,}]|$)", lambda it: str(3 * int(it[0])), text)


OTHER_NAMES = {
    "ash": "Nørre",
    "bay": "kai 7",
    "cob": "Z",
    "elm": "r9",
    "segment_id,from,to": "link_id,source,target",
}
OTHER_NAMES |= {
    "Time Period Ending": "Uhrzeit",
    "Report Date": "Tag",
    "roadClosure": "is_blocked",
    "bollard": "block",
}
OTHER_NAMES |= {
    "light_rail": "gondola",
    "link_type_name": "facility_type",
    "reverse_cost": "rev_cost",
    "2-0": "x_-y",
}
OTHER_NAMES |= {
    "_reader_identifier": "_messstelle",
    "origin_reader_id": "von",
    "destination_reader_id": "nach",
}
OTHER_NAMES |= {
    "settings": "scenario_notes",
    "NextXDSegI": "next_id",
    "Traveltime": "duration",
    '50.00"': '50.0000,1"',
}
# The cases' minutes, where those are not three times as many.
OTHER_MINUTES = {
    "clock-column-dropped": 5 / 3,
    "light-rail-as-road": 4,
    "tntp-hours-no-unit": 45,
    "settings-file-stops-folder": 0.9,
}


@pytest.mark.parametrize("case", list(CASES)[list(CASES).index("shared-id-two-directions") :])
def test_under_other_names_and_numbers(case, write, tmp_path, monkeypatch):
    for path in folder_of(case).rglob("*.*"):
        write(respelled(f"in/{path.relative_to(folder_of(case))}"), respelled(path.read_text()).encode())
    monkeypatch.chdir(tmp_path / "in")
    assert main(["import", *shlex.split(respelled(CASES[case][0])), "--out", "../data"]) == 0
    data = rsp.load(tmp_path / "data")
    trip = [respelled(it) if isinstance(it, str) else it for it in ends(data, case)]
    assert rsp.solve(data, *trip, rsp.Average()).objective == pytest.approx(
        OTHER_MINUTES.get(case, 3 * CASES[case][3])
    )


def test_the_clock_makes_four_scenarios_and_a_cut_line_gets_a_note():
    assert len(rsp.import_data(FOLDER / "clock-column-dropped", **OPTIONS["clock-column-dropped"])) == 4
    assert "was cut short" in notes(rsp.import_data(FOLDER / "cut-off-line", unit="s"))


@pytest.mark.parametrize(
    ("line", "end"),
    [
        ("LINESTRING (10 50, 10.01 50, 10.0", 10.01),
        ("50.0000,10.0000 50.0000,10.0100 50.0000,10.", 10.01),
        ("50.0000,10.0000 50.0000,10.0100 50.0000,", 10.01),
        ("50.001,10.005 50.002,10.013 50.003,10.02", 10.02),
    ],
)
def test_a_line_ends_at_its_last_whole_point(line, end):
    data = rsp.import_data(pd.DataFrame({"id": [1], "geometry": line, "free_flow_min": 1}))
    assert (data.network.lon_lat[1, 0], "cut short" in notes(data)) == (end, end == 10.01)


def test_a_backward_link_has_no_way_ahead():
    with pytest.raises(rsp.NoPathError):
        rsp.solve(rsp.import_data(FOLDER / "direction-column"), 4, 3, rsp.Average())


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        ("gmns-no-config", {}, "config.csv .* Pass length_unit=.* Pass unit='mph' or 'kmh'"),
        ("gmns-no-config", {"unit": "mph"}, "the unit of 'length', .* Pass length_unit"),
        ("tntp-hours", {"length_unit": "mi"}, "3,300 mph, .* In hours it would be 55 mph. Pass unit='h'"),
        ("tntp-hours-no-unit", {}, "no car drives in miles, kilometres, .* If they are hours, pass unit='h'"),
        ("light-rail-as-road", MILES, r"'light_rail' cannot be understood.*'light_rail': '\?'}}.$"),
        ("closure-flag-in-readings", {}, r"row 2, column 'roadClosure'.*'true': '\?'}}.$"),
        ("settings-file-stops-folder", MILES, r"pass ignore=\['settings.csv'\]"),
    ],
)
def test_what_is_missing_absurd_or_unknown_is_asked_for(case, options, message):
    with pytest.raises(rsp.DataError, match=message):
        rsp.import_data(FOLDER / case, **options)


def test_without_a_config_the_options_give_the_free_speeds_unit_beside_readings():
    options = {"ignore": ["config.csv"], "length_unit": "km", "unit": "kmh"}
    assert rsp.import_data(FOLDER / "gmns-full-config", **options).mean == pytest.approx([6, 3])


def test_readings_alone_can_be_scored(tmp_path, capsys):
    assert main(["import", str(FOLDER / "readings-only/times.csv"), "--out", str(tmp_path / "data")]) == 0
    assert rsp.reliability(rsp.load(tmp_path / "data"))["lottr"].tolist() == [2]
    assert main(["reliability", str(tmp_path / "data"), "--out", str(tmp_path / "scores")]) == 0
    assert "2.00" in capsys.readouterr().out


def test_a_lone_dataframe_is_what_it_would_be_as_a_file():
    times = FOLDER / "readings-only/times.csv"
    assert rsp.import_data(pd.read_csv(times)).fingerprint == rsp.import_data(times).fingerprint
    arcs = pd.DataFrame({"from": ["a"], "to": ["b"], "free_flow_min": [1]})
    assert rsp.import_data(arcs).mean.tolist() == [1]
    assert rsp.import_data(arcs.assign(time="2024-03-04 08:00", minutes=5)).mean.tolist() == [5]


@pytest.mark.parametrize("name", ["NextSegID", "next_xd_id", "Next"])
def test_the_next_segment_under_other_names(name):
    lines = ["LINESTRING (10 50, 10.0101 50)", "LINESTRING (10.0099 50, 10.02 50)"]
    segments = pd.DataFrame({"XDSegID": [801, 802], name: [802, None], "geometry": lines})
    data = rsp.import_data(segments, FOLDER / "xd-next-segment/times.csv")
    assert rsp.solve(data, *ends(data, "xd-next-segment"), rsp.Average()).objective == 3


def test_sensors_that_are_nodes_are_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(FOLDER / "sensors-are-nodes")
    flags = [
        "--network",
        "distances.csv",
        "--observations",
        "speeds_kmh.csv",
        "--out",
        str(tmp_path / "data"),
    ]
    assert main(["import", *flags]) == 2
    assert "name the nodes of distances.csv" in capsys.readouterr().err
    with pytest.raises(rsp.DataError, match="name the nodes of distances"):
        rsp.import_data(".")
    assert rsp.import_data(".", match="arc").mean == pytest.approx([6, 2, 1])
