import csv
import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import robustsp as rsp
from robustsp.figures.report import Report, csv_text
from robustsp.figures.study import coincidence_note, trade_off
from robustsp.studies.study import notes
from robustsp.studies.study.design import make_design
from robustsp.studies.study.folds import every_fold, one_split
from robustsp.studies.study.results import Results
from robustsp.studies.study.running import Solver, learning_curve, solve_into
from robustsp.trips.request import Scenarios
from tests.studies.towns import risky_shortcut, town

NAME = "=1+1 </script><b id='bold'>town</b>"
METHOD = "[my] 100% <b id='bold'>a_b</b> \\input{x}"


def reported(data, folds, *arguments, solver=None, **options):
    results = solve_into(Results(make_design(folds, *arguments, **options)), solver or Solver(1))
    return Report(results, data, Scenarios(data.name, "all", 0.75, 0, "day"))


def text_of(report, name, **options):
    return "".join(report.file(name, **options))


@pytest.fixture(scope="module")
def study():
    data = town(name=lambda node: f"{'=+-@'[node % 4]}SUM({node})")
    data.name, data.simulated = NAME, True
    return reported(data, one_split(*data.split(by="random")), 8)


@pytest.fixture(scope="module")
def bench():
    data, methods = town(days=40), {METHOD: lambda *trip: rsp.solve(*trip, rsp.Interval(1)).arcs}
    report = reported(data, every_fold(data, seed=7), 30, ["average", "ellipsoid:1,2,4"], 7, methods=methods)
    few = replace(report.results.design, pairs=report.results.design.pairs[:2])
    return replace(report, learning=learning_curve(few, Solver(1)))


def test_every_chart_is_a_valid_figure_with_titled_axes_and_shows_a_users_method(study, bench):
    shared = {
        "cvar-in",
        "cvar-out",
        "worst-in",
        "worst-out",
        "gain-cvar",
        "gain-worst",
        "gain-average",
        "spread",
    }
    assert set(study.digest["figures"]) == {*shared, "ellipsoids"}
    assert set(bench.digest["figures"]) == {*shared, "learning"}
    for figure in map(go.Figure, [*study.digest["figures"].values(), *bench.digest["figures"].values()]):
        assert figure.data and figure.layout.xaxis.title.text and figure.layout.yaxis.title.text
    for figure in bench.digest["figures"].values():
        [own] = [
            each for each in figure["data"] if each.get("meta") == METHOD and each.get("showlegend", True)
        ]
        assert "<b id" not in own["name"] + "".join(own["text"])


def test_the_spread_has_every_trip_that_gains_or_loses_and_averages_to_the_table(bench):
    line = bench.digest["figures"]["spread"]["data"][0]
    leader, gains = bench.results.leaders.iloc[0], np.array(line["y"])
    assert gains.sum() / 30 == pytest.approx(leader["cvar_gain"], abs=1e-3)
    assert (line["x"][0], line["x"][-1]) == (1, 30) and (np.diff(gains) <= 0).all()
    assert (
        f"{(gains > 0).sum()} of 30 trips gain on the worst 5%, {(gains < 0).sum()} lose"
        in bench.digest["notes"]["spread"]
    )
    assert bench.digest["trips"][0] == [line["text"][0], f"{gains[0]:+.2f}", line["customdata"][0]]


def test_the_latex_table_has_the_rows_on_screen_with_text_escaped(bench):
    latex = text_of(bench, "summary.tex")
    _, ellipsoid, _ = bench.digest["gains"]
    assert "split by day with seed 7" in latex and r"95\% intervals" in latex
    assert r"{[}my{]} 100\% $<$b id='bold'$>$a\_b$<$/b$>$ \textbackslash{}input\{x\} &" in latex
    [row] = [line for line in latex.splitlines() if line.startswith("Ellipsoid & $\\lambda$")]
    assert re.findall(r"\d[\d.]*", row) == re.findall(r"\d[\d.]*", " ".join(ellipsoid))
    assert latex.isascii()


def test_the_rows_per_trip_give_a_route_for_each_fold_by_its_ids(bench):
    assert "arcs" not in pd.read_csv(io.StringIO(text_of(bench, "pairs.csv")))
    rows = pd.read_csv(io.StringIO(text_of(bench, "pairs.csv", arcs=True)))
    arcs = bench.results.design.network.arcs.set_index("arc")
    for row in rows.iloc[::50].itertuples():
        ends = [(arcs["tail"][route[0]], arcs["head"][route[-1]]) for route in json.loads(row.arcs)]
        assert ends == [(row.source, row.target)] * 4


def test_the_headline_claims_only_what_whole_days_confirm():
    def headline(by, *sets):
        data = risky_shortcut()
        return notes.headline(reported(data, every_fold(data, by=by), 1, sets).results)

    assert re.search(
        r"Ellipsoid beats the average route by 7\.\d\d min", headline("day", "ellipsoid", "budget:0")
    )
    assert "no method is clearly quicker" in headline("day", "budget:0")
    assert headline("random", "ellipsoid").startswith("No gain over the average route can be confirmed")


def test_each_line_starts_at_the_average_case_and_a_band_joins_the_front(study):
    rows, traces = study.summary.query("sample == 'out'"), study.digest["figures"]["cvar-out"]["data"]
    band, *lines, _ = traces
    points = set(zip(rows["average"], rows["cvar"], strict=True))
    front = {p for p in points if not any(q != p and np.less_equal(q, p).all() for q in points)}

    assert sorted(len(line["x"]) for line in lines) == [21] * 6 + [26]
    assert {(line["x"][0], line["y"][0]) for line in lines} == {tuple(rows.iloc[0][["average", "cvar"]])}
    assert set(zip(band["x"], band["y"], strict=True)) == front and band["x"] == sorted(band["x"])


@pytest.mark.parametrize("view", ["near", "far"])
def test_both_samples_have_one_scale_and_the_average_route_in_one_place(study, view):
    inside, outside = (trade_off(study.summary, "worst", sample) for sample in ("in", "out"))
    for axis in "xy":
        one, other = (
            np.subtract(it["layout"]["meta"][view][f"{axis}axis"], it["data"][-1][axis])
            for it in (inside, outside)
        )
        assert one == pytest.approx(other) and one[0] < 0 < one[1]


def test_the_close_up_holds_the_front_and_leaves_out_a_far_point(study):
    curves = study.summary.copy()
    curves.loc[curves.query("set == 'budget' and size == 20").index, ["average", "cvar"]] = 100
    curves.loc[curves["average"] == 100, "cvar_non_dominated"] = False
    front = curves.query("sample == 'out' and cvar_non_dominated")
    frame = trade_off(curves, "cvar", "out")["layout"]["meta"]["near"]

    assert front["average"].between(*frame["xaxis"]).all()
    assert front["cvar"].between(*frame["yaxis"]).all()
    assert frame["xaxis"][1] < 20


def test_points_are_labelled_with_their_own_sizes(study):
    rows = study.summary.query("sample == 'out'")
    labels = trade_off(study.summary, "cvar", "out")["layout"]["meta"]["far"]["labels"]
    assert len({label["name"] for label in labels}) >= 4
    for label in labels:
        row = rows[
            (rows["set"] == label["name"])
            & (rows["size"] == float(re.search(r"=([\d.]+)<", label["text"])[1]))
        ]
        assert row[["average", "cvar"]].to_numpy().tolist() == [[label["x"], label["y"]]]


def test_sets_that_coincide_are_named(study):
    data = risky_shortcut()
    curves = reported(
        data, one_split(*data.split()), 1, ["average", "ellipsoid", "interval", "budget:0"]
    ).summary
    note = coincidence_note(curves)
    assert "share one line: Ellipsoid, Interval." in note and "at any size: Budget." in note
    shared = trade_off(curves, "cvar", "out")["data"][1]["text"][-1]
    assert "Ellipsoid" in shared and "Interval" in shared and "Budget" not in shared
    assert "Budget" not in coincidence_note(study.summary)


@pytest.mark.parametrize("name", ["summary.csv", "pairs.csv"])
def test_no_cell_is_a_formula(study, name):
    rows = list(csv.DictReader(io.StringIO(text_of(study, name))))
    assert {row["data"] for row in rows} == {f"'{NAME}"}
    assert {row["simulated"] for row in rows} == {"True"}
    for cell in (cell for row in rows for cell in row.values() if cell.startswith(tuple("=+-@"))):
        assert float(cell) < 0


def test_no_cell_becomes_a_formula_where_lines_are_split_at_semicolons(study):
    assert "town;'=1+1" in csv_text(study.summary, study.settings | {"data": "town;=1+1"})


@pytest.mark.parametrize("name", ["\ttown", "\rtown"])
def test_a_cell_that_starts_with_a_tab_or_a_return_is_marked_as_text(study, name):
    assert f"'{name}" in csv_text(study.summary, study.settings | {"data": name})


def test_the_report_keeps_names_as_text_and_says_simulated(study, bench):
    report = text_of(study, "report.html")
    assert "<b id=" not in report + text_of(bench, "report.html")
    assert "&lt;/script&gt;&lt;b id=" in report
    assert "This traffic is simulated" in report


def test_the_report_shows_solves_cut_short():
    data, solver = town(), Solver(1)

    def hurried(train, parts):
        for index, answers in solver(train, parts):
            yield index, [answer | {"optimal": [True, False]} for answer in answers]

    report = text_of(
        reported(data, one_split(*data.split()), 3, [rsp.Budget(2)], solver=hurried), "report.html"
    )
    assert '<p class="warning">3 of 6 solves hit the time limit.' in report
