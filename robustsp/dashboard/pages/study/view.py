"""The Study page's layout."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from robustsp import solvers
from robustsp._types import NodeId
from robustsp.dashboard.components import (
    SPLIT_LABELS,
    WINDOW_LABELS,
    aria,
    button,
    card,
    dropdown,
    enlarge_button,
    field,
    forgivingly,
    graph,
    message,
    segmented,
    trip_fields,
)
from robustsp.dashboard.pages.long_job import Question, job_controls, restore
from robustsp.dashboard.pages.study import work
from robustsp.dashboard.pages.study.backtest import backtest_panel, read_backtest
from robustsp.dashboard.pages.study.results import FILES
from robustsp.dashboard.pages.study.work import PAPERS_SETS, StudyRequest
from robustsp.dashboard.services import Services
from robustsp.dashboard.shell import notice, simulated_label
from robustsp.dataset import Dataset
from robustsp.figures.report import SECTIONS
from robustsp.figures.study import FAR_POINTS_LABEL, GAINS_HINT, TRADE_OFFS, TRADE_OFFS_HINT
from robustsp.sets import Average, default_kinds, set_kinds
from robustsp.studies.advice import GOALS
from robustsp.studies.methods import SHIPPED_TITLES
from robustsp.studies.study.folds import FOLDS
from robustsp.studies.wording import CRITERION_TITLES, SAMPLE_TITLES
from robustsp.trips.options import OPTIONS
from robustsp.trips.request import read_ends

OWN_WINDOW = "own"
_MIXTURE = {"0.5*ellipsoid:3+0.5*permutohull:20": "Half ellipsoid, half permutohull"}
_NO_STAMPS = "Windows and splits by day or time need time stamps, and this data has none."
_HOURS_HINT = "Such as sat,sun or tue-thu 22-6."
_COMPARE_HINT = f"0 to {work.MOST_COMPARED}. CPLEX is far slower than the built-in search."
_SPREAD_HINT = "Click a point to open its trip on Route, which shows it on one split."


def layout(services: Services, query: dict[str, str]) -> Component:
    data = services.datasets.get(query.get("data") or services.datasets.default())

    def read(values: dict[str, str]) -> tuple[StudyRequest, Question, Question, tuple[NodeId, NodeId]]:
        request = work.read_study(services, values)
        trip = read_ends(services.datasets.split(*request.scenarios)[0], values)
        return request, work.read_advice(services, values), read_backtest(services, values), trip

    (request, advice, backtest, trip), problems = forgivingly(read, query)
    job, advised = restore(services, "study", request.question), restore(services, "study-advice", advice)
    opens = request.is_quick(services) and not (job and job["question"] == request.question)
    stores: list[Component] = [dcc.Store(id=f"study-{name}") for name in ("form", "wanted", "file-wanted")]
    stores += [dcc.Store(id="study-opens", data=opens), dcc.Download(id="study-file")]
    cards = [
        _answer_card(),
        _trade_offs_card(),
        *_sections(request),
        _folded("advice", "Which set should I use?", *_advice_panel(data, advice, trip, query, advised)),
        _folded("backtest", "Does a plan's promise hold?", *backtest_panel(services, data, backtest)),
    ]
    results = html.Div(cards, id="study-results", className="stack")
    settings = _settings_card(services, data, request, job)
    side = html.Div([*problems, settings, _files_card(), notice(data)], className="stack study-side")
    page = html.Div([side, results], className="with-sidebar")
    return html.Div([page, *stores], className="page study-page")


def _number(label: str, name: str, value: float, hint: str | None = None, **props: Any) -> Component:
    # Without min and max, a number out of range reaches the server, whose message names the range.
    return field(label, dcc.Input(id=f"study-{name}", type="number", value=value, **props), hint)


def _method_labels(*chosen: str) -> dict[str, str]:
    """Label every set and method, and any sizes or mixture that the address names."""
    labels = {name: kind.title for name, kind in set_kinds().items()} | _MIXTURE | SHIPPED_TITLES
    return labels | {name: name for name in chosen if name not in labels}


def _settings_card(services: Services, data: Dataset, request: StudyRequest, job: Any) -> Component:
    scenarios, stamped = request.scenarios, data.timestamps is not None
    windows = WINDOW_LABELS | {OWN_WINDOW: "Days and hours of your own"}
    named, unmeasured = scenarios.window in WINDOW_LABELS, OPTIONS["unmeasured"]
    hours, window = ("mon-fri 7-9:30", scenarios.window) if named else (scenarios.window, OWN_WINDOW)
    own = dcc.Input(id="study-own", type="text", value=hours, maxLength=100)
    windows_menu = dropdown("study-window", windows, window, disabled=not stamped)
    usable = [solvers.engines_for(kind) for kind in default_kinds().values()]
    engines = [engine for engine in solvers.ENGINES if all(engine in each for each in usable)]
    sets = request.sets.split(";")
    methods = {PAPERS_SETS: ""} | _method_labels(*sets) | {PAPERS_SETS: "The paper's sets"}
    del methods[Average.name]
    counts = sorted({1, FOLDS, 10, request.folds})
    folds = {count: f"Each once, in {count} folds" for count in counts} | {1: "One split"}
    share = _number("Share to fit on", "share", scenarios.share, step="any")
    engine = field("Engine", dropdown("study-engine", engines, request.engine))
    limit = _number("Limit per solve (s)", "limit", request.limit, step="any")
    more = [
        field(unmeasured.label, dropdown("study-unmeasured", unmeasured.choices(), scenarios.unmeasured)),
        html.Div([share, _number("Seed", "seed", scenarios.seed)], className="pair"),
        html.Div([engine, limit], className="pair"),
        _number("Time every engine on (trips)", "compare", request.compare, _COMPARE_HINT),
    ]
    return card(
        None,
        html.H1("Study"),
        html.P(
            "Which model of bad days deserves trust? Fit every set, "
            "then judge its routes on scenarios that it has not seen.",
            className="hint",
        ),
        field("Dataset", dropdown("study-data", services.datasets.names(), scenarios.data)),
        simulated_label(data),
        field("Window", windows_menu, None if stamped else _NO_STAMPS),
        html.Div(field("Days and hours", own, _HOURS_HINT), id="study-own-box", hidden=named),
        field("Split", dropdown("study-split", SPLIT_LABELS, scenarios.split, disabled=not stamped)),
        html.Div(field("Held out", dropdown("study-folds", folds, request.folds)), id="study-folds-box"),
        field("Methods", dropdown("study-sets", methods, sets, multi=True, placeholder=methods[PAPERS_SETS])),
        _number(f"Trips (up to {work.most_pairs(services):,})", "pairs", request.pairs),
        html.Details([html.Summary("Missing times, seed and engine"), html.Div(more, className="stack")]),
        *job_controls("study", "Trips solved", button("Run the study", "study-run", "primary"), job),
    )


def _files_card() -> Component:
    buttons = [
        button(label, f"study-get-{name}", "small", disabled=True) for name, (_, label) in FILES.items()
    ]
    return card(
        "Download",
        html.Div(buttons, className="row"),
        html.Div(id="study-file-error"),
        html.P(id="study-file-status", className="hint", role="status"),
    )


def _note(name: str, tag: Any = html.P, **props: Any) -> Component:
    return tag(id=f"study-note-{name}", **props)


def _folded(name: str, title: str, *children: Component) -> Component:
    summary = html.Summary(html.H2(title, className="card-title"))
    details = html.Details([summary, html.Div(children, className="stack")])
    return card(None, details, className="study-folded", id=f"study-card-{name}")


def _answer_card() -> Component:
    outdated = message("This is the last run. Its settings differ from the form's.")
    return card(
        None,
        _note("headline", role="status"),
        html.P([_note("scope", html.Span), " ", _note("measured", html.Span)], className="hint"),
        _note("proof", html.Div),
        html.Div(outdated, id="study-outdated", hidden=True),
        id="study-answer",
    )


def _trade_offs_card() -> Component:
    legend = dcc.Checklist(id="study-legend", options=[], value=[], className="study-legend")
    far = dcc.Checklist(id="study-far", options={"far": FAR_POINTS_LABEL}, value=[])
    axis = segmented("study-axis", {name: CRITERION_TITLES[name] for name in TRADE_OFFS}, TRADE_OFFS[0])
    chips, view, criterion = (
        html.Div([html.Span(label, className="field-label visually-hidden"), control], className="field")
        for label, control in [("Methods to show", legend), ("View", far), ("Average against", axis)]
    )
    charts = [
        html.Div(
            [html.H3(title), graph(f"study-chart-{sample}", f"What caution costs and buys: {title}", 480)]
        )
        for sample, title in SAMPLE_TITLES.items()
    ]
    heading = html.H2("What caution costs, and what it buys", className="card-title")
    return card(
        None,
        html.Div([heading, view, criterion, enlarge_button()], className="row study-head"),
        chips,
        html.Div(charts, className="columns"),
        _note("coincidence"),
        html.P(TRADE_OFFS_HINT, className="hint"),
        id="study-trade-offs",
    )


def _sections(request: StudyRequest) -> list[Component]:
    """Fold away each of the `SECTIONS`: what stands before its note and chart, and what after."""
    criteria = {name: CRITERION_TITLES[name] for name in ("cvar", "worst", "average")}
    choices = [
        field("Gains over", dropdown("study-against", _method_labels(request.against), request.against)),
        field("Criterion", segmented("study-criterion", criteria, "cvar")),
    ]
    wanted = {"yes": "Draw the learning curve, which runs the study six times"}
    before: dict[str, list[Component]] = {
        "gain": [html.Div(choices, className="study-controls"), _note("leaders", html.Div)],
        "learning": [dcc.Checklist(id="study-learning", options=wanted, value=request.learning.split())],
    }
    after: dict[str, list[Component]] = {
        "gain": [html.P(GAINS_HINT, className="hint")],
        "spread": [html.P(_SPREAD_HINT, className="hint"), _note("trips", html.Ol)],
    }
    return [
        _folded(
            name,
            title,
            *before.get(name, []),
            _note(name, className="hint" if name in before else ""),
            graph(f"study-chart-{name}", title, 360),
            *after.get(name, []),
        )
        for name, title in SECTIONS.items()
    ]


def _advice_panel(
    data: Dataset, asked: Question, trip: tuple[NodeId, NodeId], query: dict[str, str], job: Any
) -> list[Component]:
    margin = _number("Above the best average by at most (%)", "within", asked.get("within", 5), step="any")
    controls = [
        field("Goal", dropdown("study-goal", GOALS, asked["goal"])),
        html.Div(margin, id="study-within-box", hidden=True),
        field("For", segmented("study-for", work.SCOPES, asked["for"])),
    ]
    ends = trip_fields("study", data.network, trip, query)
    start = html.Div(button("Get advice", "study-advise", "primary"))
    return [
        html.P(
            "Set and size are chosen by cross-validation inside the training part. "
            "The held-out part only checks the choice.",
            className="hint",
        ),
        html.Div(controls, className="study-controls"),
        html.Div(ends, id="study-trip-box", className="study-controls", hidden=True),
        *job_controls("study-advice", "Cross-validation", start, job),
        html.Div(id="study-advice", className="study-advice", **aria(live="polite")),
    ]
