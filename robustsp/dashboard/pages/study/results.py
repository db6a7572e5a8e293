"""Run the study and its advice as long jobs, show their answers, and hand out the files."""

import io
import zipfile
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

from dash import ClientsideFunction, Dash, Input, Output, State, dcc, get_relative_path, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from robustsp.dashboard.components import aria, message, swatch, table
from robustsp.dashboard.jobs import Job
from robustsp.dashboard.pages.long_job import Question, Show, long_job, sent
from robustsp.dashboard.pages.study import backtest
from robustsp.dashboard.pages.study.work import (
    StudyRequest,
    advice_for,
    read_advice,
    read_study,
    scenarios_text,
)
from robustsp.dashboard.services import Services
from robustsp.figures.backtest import backtest_files
from robustsp.figures.report import SECTIONS, Report, preview
from robustsp.sets import Average, set_kinds
from robustsp.studies.study.results import Results
from robustsp.studies.study.running import Solver, engine_timings, learning_curve, solve_into
from robustsp.trips.options import keys_of

FILES = {
    "report": ("report.html", "Report (HTML)"),
    "summary": ("summary.csv", "Summary (CSV)"),
    "latex": ("summary.tex", "Table (LaTeX)"),
    "pairs": ("pairs.csv", "Per trip (CSV)"),
    "arcs": ("pairs.csv", "With arcs (CSV)"),
}
# Each has the control `study-<key>`.
_FORM = (
    "data window own split folds share seed unmeasured pairs sets against engine limit compare learning "
    "goal within for from to"
)
_NOTES = ("headline", "scope", "measured", "proof", "coincidence", "leaders", "trips", *SECTIONS)
_MOST_UNPACKED_TRIPS = 250  # A trip's rows take about 40 kB.


def register(app: Dash, services: Services) -> None:
    @long_job(app, services, "study", Input("study-wanted", "data"), words="Solved {:,} of {:,}.")
    def run(job: Job, show: Show, form: Any) -> dict[str, Any]:
        request = read_study(services, sent(form))
        show.start(request.question)
        report = _report(job, services, request, show)
        view, (header, *gains) = _view(request, report.digest), report.digest["gains"]
        names = report.results.leaders["set"]
        rows = [[[swatch(name), title], *rest] for name, (title, *rest) in zip(names, gains, strict=True)]
        links = [
            html.Li([html.A(trip, href=get_relative_path(f"/?{address}")), f": {gain} min"])
            for trip, gain, address in report.digest["trips"]
        ]
        view["notes"] |= {"leaders": table(header, rows, "Held-out gain of each method", 2), "trips": links}
        return view

    @long_job(app, services, "study-advice", Input("study-advise", "n_clicks"), State("study-form", "data"))
    def advise(job: Job, show: Show, clicks: int | None, form: Any) -> Component:
        show.start(question := read_advice(services, sent(form, clicks)))
        stamped = services.datasets.get(question["data"]).timestamps is not None
        return _advice(advice_for(job, services, question, show), question, stamped)

    backtest.register(app, services)
    _register_files(app, services)
    _register_drawing(app)


def _report(job: Job, services: Services, request: StudyRequest, show: Show | None = None) -> Report:
    """Run all that a request asks for. What was solved before comes from the cache."""
    design, solver, scenarios = request.design(services), Solver(job, services.cache), request.scenarios
    results = Results(design)

    def so_far() -> dict[str, Any]:
        return _view(request, preview(results, results.curves()))

    solve_into(results, solver, show and (lambda done, total: show(done, total, so_far)))
    timings = engine_timings(design, solver, request.compare, show) if request.compare else None
    learning = learning_curve(design, solver, show) if request.learning else None
    return Report(results, services.datasets.get(scenarios.data), scenarios, timings, learning)


def _view(request: StudyRequest, digest: dict[str, Any]) -> dict[str, Any]:
    notes = digest["notes"] | {
        "scope": f"{scenarios_text(request.question)}. {digest['notes']['scope']}",
        "proof": digest["notes"]["proof"] and message(digest["notes"]["proof"], "warning"),
    }
    legend = []
    for each in digest["legend"]:
        glyph = html.Span(each["glyph"], style={"color": each["colour"]}, **aria(hidden="true"))
        legend.append({"label": [glyph, html.Span(each["title"])], "value": each["name"]})
    return {"figures": digest["figures"], "legend": legend, "notes": notes}


def _advice(advice: dict[str, Any], question: Question, stamped: bool) -> Component:
    trip = {key: question[key] for key in (*keys_of("scenarios"), "from", "to") if key in question}
    average, chosen = {"set": Average.name, "size": ""}, {"set": advice["set"], "size": f"{advice['size']:g}"}

    def link(label: str, state: dict[str, str], kind: str = "", page: str = "", **props: Any) -> Component:
        address = get_relative_path(f"/{page}?{urlencode(trip | state)}")
        return html.A(label, href=address, className=f"button {kind}", **props)

    on_route = advice["set"] in set_kinds() and advice["set"] != Average.name  # Its menu has no mixture.
    if advice["reliable"]:
        links = [link("Apply on the Route page", chosen, "primary", id="study-apply")] * on_route
        links += [link("Plan a departure with it", chosen, page="plan")] * (on_route and stamped)
    else:
        links = [link("See the average route", average, id="study-apply")]
        links += [link("See the chosen set anyway", chosen, "quiet")] * on_route
    return html.Div(
        [
            html.P(advice["subject"], className="hint"),
            html.H3(advice["headline"]),
            html.P(advice["explanation"]),
            html.P(advice["context"] or None, className="hint"),
            html.Div(links, className="row"),
        ],
        className="study-answer reliable" if advice["reliable"] else "study-answer",
    )


def _register_files(app: Dash, services: Services) -> None:
    @services.jobs.callback(
        app,
        Output("study-file", "data"),
        Output("study-file-error", "children"),
        Input("study-file-wanted", "data"),
        failed=lambda text: (no_update, message(text, "error")),
        running=[(Output("study-file-status", "children"), "Writing the file…", "")],
        long=True,
        prevent_initial_call=True,
    )
    def send_file(job: Job, wanted: Any) -> tuple[Any, None]:
        if (file := str(sent(wanted).get("file"))) == "backtest":
            walked = backtest.backtest_for(job, services, backtest.read_backtest(services, wanted))
            return dcc.send_string(backtest_files(walked)["report.html"], "backtest-report.html"), None
        if file not in FILES:
            raise PreventUpdate
        name, report = FILES[file][0], _report(job, services, read_study(services, wanted))
        if file == "report" and wanted.get("advice"):
            report.advice = advice_for(job, services, sent(wanted["advice"]))
        pieces = report.file(name, arcs=file == "arcs")
        saved = "study-arcs.csv" if file == "arcs" else f"study-{name}"
        if name == "pairs.csv" and len(report.results) > _MOST_UNPACKED_TRIPS:
            return dcc.send_bytes(_zipped(saved, pieces), f"study-{file}.zip"), None
        return dcc.send_string("".join(pieces), saved), None


def _zipped(name: str, pieces: Iterable[str]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive, archive.open(name, "w") as file:
        file.writelines(piece.encode() for piece in pieces)
    return packed.getvalue()


def _register_drawing(app: Dash) -> None:
    def connect(function: str, *dependencies: Any, **options: Any) -> None:
        app.clientside_callback(ClientsideFunction("studyPage", function), *dependencies, **options)

    job, advice, form = (Input(f"study-{name}", "data") for name in ("job", "advice-job", "form"))
    idle = Input("study-running", "hidden")
    controls = [Input(f"study-{name}", "value") for name in (*_FORM.split(), *backtest.KEYS)]
    boxes = Output("study-own-box", "hidden"), Output("study-folds-box", "hidden")
    connect("form", Output("study-form", "data"), *boxes, controls)
    connect("openDataset", Input("study-data", "value"), prevent_initial_call=True)
    connect("openTrip", Input("study-chart-spread", "clickData"), prevent_initial_call=True)
    asking = Input("study-run", "n_clicks"), form, advice
    connect("start", *asking, State("study-job", "data"), State("study-opens", "data"))
    legend = Output("study-legend", "options"), Output("study-legend", "value")
    connect("legend", *legend, job, State("study-legend", "options"))
    charts = [Output(f"study-chart-{name}", "figure") for name in ("in", "out", *SECTIONS)]
    views = [Input(f"study-{name}", "value") for name in ("legend", "far", "axis", "criterion")]
    connect("draw", charts, job, idle, *views)
    connect("notes", [Output(f"study-note-{name}", "children") for name in _NOTES], job, idle)
    status = Output("study-results", "data-state"), Output("study-run", "children")
    files = [Output(f"study-get-{name}", "disabled") for name in FILES]
    connect("status", *status, Output("study-outdated", "hidden"), *files, job, idle, form)
    boxes = Output("study-within-box", "hidden"), Output("study-trip-box", "hidden")
    connect("advice", Output("study-advice", "children"), *boxes, advice, form)
    walked = Output("backtest-answer", "children"), Output("backtest-files", "hidden")
    connect("backtest", *walked, Input("backtest-job", "data"))
    # The browser sends the questions of what is on screen, and not the figures.
    buttons = [Input(f"study-get-{name}", "n_clicks") for name in (*FILES, "backtest")]
    shown = [State(name, "data") for name in ("study-job", "study-advice-job", "backtest-job", "study-form")]
    connect("wantFile", Output("study-file-wanted", "data"), buttons, shown, prevent_initial_call=True)
