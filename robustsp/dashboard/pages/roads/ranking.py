"""One ranking, by the scores or by a long job's result, as the map's colours, a table and its files."""

import io
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update

from robustsp._types import IntArray
from robustsp.dashboard.components import message
from robustsp.dashboard.jobs import Job
from robustsp.dashboard.maps.chicago import signposted
from robustsp.dashboard.pages.long_job import Show, long_job, sent
from robustsp.dashboard.pages.roads.address import RoadsRequest
from robustsp.dashboard.pages.study.work import most_pairs
from robustsp.dashboard.services import Services
from robustsp.errors import OptionError, RobustSPError
from robustsp.figures.roads import Key, change_classes, gain_classes, score_classes
from robustsp.studies.roads.change import Question, compare
from robustsp.studies.roads.demand import read_trips
from robustsp.studies.roads.fixing import WORST_ROADS, fixing_gains
from robustsp.studies.roads.summary import set_aside_note
from robustsp.studies.roads.tables import COLUMNS, GAIN_COLUMNS, Column, to_csv, to_geojson
from robustsp.trips.options import read_count
from robustsp.trips.result import file_name
from robustsp.unmeasured import MOSTLY_MEASURED

CONTROLS = ("data", "view", "measure", "compare", "period", "street", "coverage", "pairs", "trips")
MOST_ROWS = 2000
_FIRST_ROWS = 100
_TWO_BASES = "LOTTR and TTTR are of a road's worst period, and the indices of all hours."


class Ranking(NamedTuple):
    """`table` has every segment, and `order` those that are listed. The map shows the column `main`."""

    table: pd.DataFrame
    order: list[int]
    columns: list[Column]
    main: Column
    legend: list[Key]
    classes: IntArray


def _packed(table: pd.DataFrame, title: str) -> dict[str, Any]:
    """Pack a job's table for the browser to hand back. Its index holds positions among the segments."""
    text = table.to_json(orient="split", double_precision=6)
    return {"table": text, "attrs": table.attrs | {"about": title}}


def rank(request: RoadsRequest, result: Any = None) -> Ranking:
    """Rank by the scores, or by the packed result of the view's job once there is one."""
    scores, measure = request.scores(request.period), COLUMNS[request.measure]
    passing = 100 * scores["coverage"] >= request.coverage - 1e-9
    if request.street:
        passing &= scores["street"] == request.street
    if not result:
        table, title = scores.copy(), measure.title if measure.title.isupper() else measure.title.lower()
        table.attrs |= {"about": f"Least reliable by {title}{request.when}", "period": request.period}
        order = table[passing].sort_values(["well_measured", measure.name], ascending=False, kind="stable")
        columns = [COLUMNS[name] for name in (*request.measures, "coverage")]
        return Ranking(table, order.index.tolist(), columns, measure, *score_classes(table, measure.name))

    found = pd.read_json(io.StringIO(result["table"]), orient="split", convert_axes=False, precise_float=True)
    kept = ["segment_id", "name", "street", "length_m", "readings", "well_measured", measure.name]
    table = scores[kept].join(found)
    table.attrs = result["attrs"] | {"period": request.period}
    if request.view == "fixes":  # The roads were chosen for the job, so no filter drops them.
        columns = [measure, *map(COLUMNS.__getitem__, GAIN_COLUMNS)]
        return Ranking(table, found.index.tolist(), columns, columns[1], *gain_classes(table))

    compared = COLUMNS[request.compare]
    change = Column("change", "Change", f"+{compared.style}", compared.unit)
    columns = [compared._replace(name=when, title=when.title()) for when in ("before", "after")]
    columns += [change, Column("change_low", "95% interval", change.style, up_to="change_high")]
    columns += [Column("verdict", "Verdict")]
    order = table.assign(clear=table["verdict"].isin(["better", "worse"]), size=table["change"].abs())
    order = order[passing].sort_values(["well_measured", "clear", "size"], ascending=False, kind="stable")
    return Ranking(table, order.index.tolist(), columns, change, *change_classes(table))


def register(app: Dash, services: Services) -> None:
    _register_jobs(app, services)
    stores = [f"roads-{name}" for name in ("state", "result", "choice")]
    app.clientside_callback(
        ClientsideFunction("roadsPage", "state"),
        Output("roads-meaning", "children"),
        [Output(f"roads-{box}-box", "hidden") for box in ("pairs", "own")],
        [Input(f"roads-{name}", "value") for name in CONTROLS],
        [Input(f"roads-{when}", end) for when in ("before", "after") for end in ("start_date", "end_date")],
        [Input("roads-changes-job", "data"), Input("roads-fixes-job", "data")],
        [State("roads-setup", "data"), State("roads-choice", "data")],
    )
    for part in ("colours", "rows"):
        app.clientside_callback(ClientsideFunction("roadsPage", part), Input(f"roads-{part}", "data"))

    @app.callback(
        Output("roads-colours", "data"),
        [Input(store, "data") for store in stores[:2]],
        prevent_initial_call=True,
    )
    def colour_map(state: Any, result: Any) -> dict[str, Any] | None:
        try:
            table, order, _, main, legend, classes = rank(RoadsRequest(services, state), result)
        except RobustSPError:  # The table says why.
            return None
        shown = np.where(table.index.isin(order), classes, -1).tolist()
        values = [main.text(value) for value in table[main.name].tolist()]
        return {"title": main.heading, "legend": legend, "classes": shown, "values": values}

    @app.callback(
        Output("roads-rows", "data"),
        Output("roads-result-notes", "children"),
        [Input(store, "data") for store in stores],
        prevent_initial_call=True,
    )
    def list_rows(state: Any, result: Any, choice: Any) -> tuple[Any, Any]:
        try:
            request = RoadsRequest(services, state)
            ranking = rank(request, result)
            count = read_count(choice, "rows", "The number of rows", _FIRST_ROWS, 1, MOST_ROWS)
            rows = _rows(request, ranking, count, _chosen(ranking, choice))
        except RobustSPError as error:
            return no_update, message(str(error), "error")
        return rows, result and [html.P(note, className="hint") for note in ranking.table.attrs["notes"]]

    @app.callback(
        Output("roads-file", "data"),
        Output("roads-file-problem", "children"),
        [Input(f"roads-{kind}", "n_clicks") for kind in ("csv", "geojson")],
        [State(store, "data") for store in stores],
        prevent_initial_call=True,
    )
    def export(_csv: Any, _geojson: Any, state: Any, result: Any, choice: Any) -> tuple[Any, Any]:
        kind = str(ctx.triggered_id).removeprefix("roads-")
        try:
            request = RoadsRequest(services, state)
            ranking, write = rank(request, result), to_csv if kind == "csv" else to_geojson
            text = write(_listed(ranking, len(ranking.order), _chosen(ranking, choice)), request.data)
        except RobustSPError as error:
            return no_update, message(str(error), "error")
        name = file_name("roads", request.name, request.view if result else "scores", request.period)
        return dcc.send_string(text, f"{name}.{kind}"), None


def _chosen(ranking: Ranking, choice: Any) -> int:
    return read_count(choice, "segment", "The road", next(iter(ranking.order), 0), 0, len(ranking.table) - 1)


def _listed(ranking: Ranking, count: int, chosen: int) -> pd.DataFrame:
    """Give the first rows, and the chosen road's wherever it ranks, for the screen and the files alike."""
    table = ranking.table.loc[list(dict.fromkeys([*ranking.order[:count], chosen]))]
    ranks = pd.Series(range(1, len(ranking.order) + 1), ranking.order, "Int64")
    return table.assign(rank=ranks.reindex(table.index).mask(table[ranking.main.name].isna()))


def _rows(request: RoadsRequest, ranking: Ranking, count: int, chosen: int) -> dict[str, Any]:
    """Word the table for the browser."""
    rows = [
        {
            "segment": segment,
            "id": str(row["segment_id"]),
            "rank": row["rank"] or "–",
            "name": row["name"],
            "detail": request.segments.stretch(segment) or f"segment {row['segment_id']}",
            "flag": _flag(row),
            "colour": ranking.legend[shade][1] if (shade := ranking.classes[segment]) >= 0 else None,
            "cells": [column.cell(row) for column in ranking.columns],
        }
        for segment, row in _listed(ranking, count, chosen).to_dict("index").items()
    ]
    basis, total = _TWO_BASES * (request.period == "all" and "am_tttr" in ranking.table), len(ranking.order)
    aside = set_aside_note(request.scores(request.period))
    return {
        "title": ranking.table.attrs["about"],
        "aside": "" if "saved_min" in ranking.table else f"{basis} {aside}".strip(),
        "headings": [column.heading for column in ranking.columns],
        "main": ranking.columns.index(ranking.main),
        "rows": rows,
        "chosen": chosen,
        "shown": min(count, total),
        "total": total,
        "more": min(2 * count, MOST_ROWS) if count < min(total, MOST_ROWS) else None,
    }


def _flag(row: dict[str, Any]) -> str:
    if row.get("measured_share", 1) < MOSTLY_MEASURED:
        return "mostly estimated"
    return "" if row["well_measured"] else "thinly measured" if row["readings"] else "no readings"


def _register_jobs(app: Dash, services: Services) -> None:
    asked = Input("roads-question", "data"), Input("roads-compare-again", "n_clicks")

    @long_job(app, services, "roads-changes", *asked)
    def compare_dates(job: Job, show: Show, state: Any, _clicks: Any) -> dict[str, Any]:
        request = RoadsRequest(services, sent(state))
        show.start(state)
        if not request.stamped:
            raise OptionError(f"Before and after needs time stamps, and {request.name} has none.")
        before, after = request.dates.values()
        table = compare(request.data, Question(before, after, request.compare, request.window), job, show)
        dates = f"{' to '.join(after)} against {' to '.join(before)}"
        return _packed(table, f"{COLUMNS[request.compare].title}{request.when}: {dates}")

    clicked = [Input(f"roads-fix-{which}", "n_clicks") for which in ("worst", "chosen")]
    stores = [State(f"roads-{name}", "data") for name in ("state", "focus")]
    fields = [State(f"roads-{name}", "value") for name in ("pairs", "trips", "own")]

    @long_job(app, services, "roads-fixes", *clicked, *stores, *fields)
    def fix(
        job: Job, show: Show, worst: Any, one: Any, state: Any, focus: Any, pairs: Any, kind: Any, own: Any
    ) -> dict[str, Any]:
        count = {} if kind == "own" else {"pairs": pairs or ""}
        request = RoadsRequest(services, sent(state, worst or one) | count)
        ranking = rank(request)
        roads = ranking.table.loc[ranking.order].dropna(subset=request.measure).head(WORST_ROADS)
        if ctx.triggered_id == "roads-fix-chosen":
            roads = ranking.table.loc[[RoadsRequest(services, focus).road or 0]]
        if roads.empty:
            raise OptionError("No road with a score passes the filters, so there is none to fix.")
        trips = _own_trips(request, own, most_pairs(services)) if kind == "own" else request.pairs
        show.start({"data": request.name, "period": request.period})
        limits: dict[str, Any] = {"window": request.window, "time_limit": services.settings.solve_seconds}
        table = fixing_gains(request.data, roads["segment_id"], trips, workers=job, progress=show, **limits)
        if len(roads) > 1 and (note := set_aside_note(ranking.table)):
            table.attrs["notes"].append(note)
        whose = "your trips" if kind == "own" else f"{table.attrs['pairs']:,} random pairs"
        table = table.set_axis(table["segment_id"].map(request.segments.position_of))
        title = f"What a fix would save per trip, over {whose}{request.when}"
        return _packed(table.loc[:, "coverage":], title)


def _own_trips(request: RoadsRequest, own: Any, most: int) -> list[tuple[Any, Any, float]]:
    with tempfile.TemporaryDirectory() as folder:  # Pasted text is read by the rules of a file.
        path = Path(folder, "The list of trips")
        path.write_text(str(own or ""), encoding="utf-8", errors="replace")
        rows = read_trips(path, signposted(request.data.network))
    if len(rows) > most:
        raise OptionError(f"This server plans up to {most:,} trips, and the list has {len(rows):,}.")
    return rows
