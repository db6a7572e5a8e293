"""What the Study page may ask of the library: a study and advice, within this server's limits."""

from typing import Any, NamedTuple

from robustsp.dashboard.components import SPLIT_LABELS, WINDOW_LABELS
from robustsp.dashboard.jobs import Job
from robustsp.dashboard.pages.long_job import Question, Show
from robustsp.dashboard.services import Services
from robustsp.errors import OptionError
from robustsp.sets import Average, default_kinds
from robustsp.studies.advice import GOALS, advice_design, in_context, run_advice
from robustsp.studies.methods import SHIPPED, listed_sets
from robustsp.studies.pairs import MAX_PAIRS
from robustsp.studies.study.design import PAPER_PAIRS, Design, make_design
from robustsp.studies.study.folds import FOLDS, MOST_FOLDS, folds_of, one_split, units_of
from robustsp.studies.study.results import Results
from robustsp.studies.study.running import Solver, solve_into
from robustsp.studies.wording import count_text
from robustsp.trips.options import Values, blaming, read_choice, read_count, read_list, read_number, read_text
from robustsp.trips.places import place_names
from robustsp.trips.request import Scenarios, read_ends, read_scenarios

MOST_COMPARED = 10
PAPERS_SETS = "paper"
_MOST_SETS = 400
_SHORTEST_LIMIT = 0.001
_DAYS_FOR_FOLDS = 12
_QUICK_CELLS = 1_000_000
SCOPES = {"network": "The study's trips", "trip": "One trip"}
_WIDEST_MARGIN = 1000


class StudyRequest(NamedTuple):
    """`sets` has ";" between its entries. `limit` is in seconds; all engines are timed on `compare` trips."""

    scenarios: Scenarios
    folds: int
    pairs: int
    sets: str
    against: str
    engine: str
    limit: float
    compare: int
    learning: str

    @property
    def question(self) -> Question:
        own = self._asdict()
        return own.pop("scenarios")._asdict() | own

    def listed_sets(self) -> list[Any]:
        """List the sets as the library takes them. Names are looked up: no request can make code load."""
        sets: list[Any] = [Average()]
        for name in self.sets.split(";"):
            sets += default_kinds().values() if name == PAPERS_SETS else [name] * (name not in SHIPPED)
        return sets

    def design(self, services: Services) -> Design:
        folds = folds_of(services.datasets, self.scenarios, self.folds if self.folds > 1 else None)
        options = self.listed_sets(), self.scenarios.seed, self.engine, self.limit
        methods = [name for name in self.sets.split(";") if name in SHIPPED]
        return make_design(folds, self.pairs, *options, methods=methods, against=self.against)

    def is_quick(self, services: Services) -> bool:
        """Tell whether the study takes so few seconds that the page may run it unasked."""
        window = services.datasets.window(self.scenarios.data, self.scenarios.window)
        usual = (self.sets, self.engine, self.compare, self.learning) == (PAPERS_SETS, "search", 0, "")
        small = max(len(window), 200) * window.network.arc_count <= _QUICK_CELLS
        return usual and small and self.folds * self.pairs <= FOLDS * PAPER_PAIRS


def read_study(services: Services, values: Values) -> StudyRequest:
    """Check a study's form or address. Every day is held out once where there are days enough."""
    most, longest = most_pairs(services), services.settings.solve_seconds
    scenarios = read_scenarios(services.datasets, values)
    window = services.datasets.window(scenarios.data, scenarios.window)
    enough = scenarios.split == "day" and units_of(window, "day")[0].max() + 1 >= _DAYS_FOR_FOLDS
    folds = read_count(values, "folds", "The number of folds", FOLDS if enough else 1, 1, MOST_FOLDS)
    compared = "The number of trips to compare engines on"
    request = StudyRequest(
        scenarios=scenarios,
        folds=1 if scenarios.split == "time" else folds,
        pairs=read_count(values, "pairs", "The number of trips", min(PAPER_PAIRS, most), 1, most),
        sets=";".join(read_list(values, "sets", 20)) or PAPERS_SETS,
        against=read_text(values, "against", Average.name),
        engine=read_text(values, "engine", "search"),
        limit=read_number(values, "limit", "The time limit", longest, min(_SHORTEST_LIMIT, longest), longest),
        compare=read_count(values, "compare", compared, 0, 0, MOST_COMPARED),
        learning=read_choice(values, "learning", ("", "yes"), ""),
    )
    for key, sets in [("sets", request.listed_sets()), ("against", {request.against} - set(SHIPPED))]:
        with blaming(key):
            if (count := len(listed_sets(sets, len(window)))) > _MOST_SETS:
                raise OptionError(f"This server compares at most {_MOST_SETS} sizes, not {count:,}.")
    return request


def most_pairs(services: Services) -> int:
    return min(services.settings.max_pairs, MAX_PAIRS)


def read_advice(services: Services, values: Values) -> Question:
    """Check what advice is asked for. The margin and the ends count only where they matter."""
    study = read_study(services, values)
    question = study.question | {
        "goal": read_choice(values, "goal", GOALS, "cvar"),
        "for": read_choice(values, "for", SCOPES, "network"),
    }
    del question["learning"], question["compare"]
    if question["goal"] == "reliable":
        question["within"] = read_number(values, "within", "The margin", 5, 0, _WIDEST_MARGIN)
    if question["for"] == "trip":
        ends = read_ends(services.datasets.split(*study.scenarios)[0], values)
        question |= zip(("from", "to"), map(str, ends), strict=True)
    return question


def scenarios_text(question: Question) -> str:
    window = WINDOW_LABELS.get(question["window"], question["window"])
    return f"{window}, split {SPLIT_LABELS[question['split']].lower()} (seed {question['seed']})"


def advice_for(job: Job, services: Services, values: Values, show: Show | None = None) -> dict[str, Any]:
    """Give the advice as the page and the report show it."""
    request, question = read_study(services, values), read_advice(services, values)
    train, test = services.datasets.split(*request.scenarios)
    one_trip, solver = question["for"] == "trip", Solver(job, services.cache)
    pairs = [read_ends(train, question)] if one_trip else request.pairs
    design = advice_design(
        one_split(train, test), pairs, request.listed_sets(), question["seed"], request.engine, request.limit
    )
    advice = run_advice(design, solver, question["goal"], question.get("within", 0), show)
    study = None if one_trip else solve_into(Results(request.design(services)), solver, show)
    ends = " to ".join(place_names(train.network)[end] for end in design.pairs[0])
    margin = [f"within {question['within']:g}%"] if "within" in question else []
    subject = ends if one_trip else count_text(len(design.pairs), "trip")
    return in_context(advice, study, *margin, subject, scenarios_text(question))
