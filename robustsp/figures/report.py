"""A study as it is shown: one digest, from which come the page, the report and the other files."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any
from urllib.parse import urlencode

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

from robustsp._display import inert
from robustsp._paths import bundled
from robustsp._version import __version__
from robustsp.dataset import Dataset
from robustsp.figures import study as charts
from robustsp.figures import theme
from robustsp.measures import SAMPLES
from robustsp.sets import set_kinds
from robustsp.studies import wording
from robustsp.studies.study import notes
from robustsp.studies.study.results import CRITERIA, LABELS, Results, ellipsoid_deviations
from robustsp.studies.wording import CRITERION_TITLES, gain_text
from robustsp.trips.places import place_names
from robustsp.trips.request import Scenarios
from robustsp.trips.result import data_fields
from robustsp.unmeasured import MOSTLY_MEASURED

_IN_EVERY_ROW = "data simulated fingerprint window split folds train_share seed unmeasured against"
_TRIPS_IN_PIECE = 100
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # After a line's end, these would be read as its option.
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": "$<$", ">": "$>$", "−": "$-$", "λ": r"$\lambda$", "Γ": r"$\Gamma$", "ε": r"$\varepsilon$"}
    | dict.fromkeys("\r\n", " ")
)
FILES = ("report.html", "summary.csv", "summary.tex", "pairs.csv", "settings.json")
# What lies folded under the two panels, each with the name of its chart and note.
SECTIONS = {
    "gain": "Gains, with their intervals",
    "spread": "Which trips gain",
    "learning": "How much data is needed",
    "ellipsoids": "General against axis ellipsoid",
    "timing": "Computing time",
}
_LISTED_TRIPS = 5
_LEARNING_NOTE = (
    "Each method is fitted on ever fewer of the days, at its best size on those, and judged on the same "
    "held-out ones. Where a line has gone flat, more data would add little. Bands are 95% intervals."
)


def gain_rows(held_out: pd.DataFrame) -> list[list[str]]:
    """Write held-out rows with their gains, under a header."""
    shown = ("cvar", "worst", "average")
    rows = [["Method", "Size", *(CRITERION_TITLES[name] for name in shown), "Measured"]]
    for row in held_out.to_dict("records"):
        gains = [gain_text(*(row[f"{name}_gain{end}"] for end in ("", "_low", "_high"))) for name in shown]
        doubt = " (estimated)" * (row["gain_measured_share"] < MOSTLY_MEASURED)
        share = f"{int(100 * row['measured_share'])}%"
        rows.append([row["title"], row["size_text"], *(gain + doubt for gain in gains), share])
    return rows


def csv_text(table: pd.DataFrame, settings: dict[str, Any], *, header: bool = True) -> str:
    """Write a table with its main settings in every row, so that the tables of several studies stack."""
    table = table.drop(columns=LABELS).assign(**{key: settings[key] for key in _IN_EVERY_ROW.split()})
    for column in table.select_dtypes(exclude=["number", "bool"]):
        texts = table[column].fillna("").astype(str)
        table[column] = texts.map({text: inert(text) for text in texts.unique()})
    return table.to_csv(index=False, header=header, float_format="%.10g", lineterminator="\r\n")


def preview(results: Results, curves: pd.DataFrame) -> dict[str, Any]:
    """Give the paper's panels, which a study has while it still runs."""
    proof = wording.unproven_note(results.unproven, results.solves)
    scope = notes.scope_note(results), proof * (not results.unproven)
    panels = product(charts.TRADE_OFFS, SAMPLES)
    return {
        "figures": {"-".join(panel): charts.trade_off(curves, *panel) for panel in panels},
        "legend": charts.legend(curves),
        "notes": {"scope": " ".join(filter(None, scope)), "proof": proof * bool(results.unproven)},
    }


@dataclass
class Report:
    """A finished study of the whole `data`, with what else was asked for. `advice` is from `in_context`."""

    results: Results
    data: Dataset
    scenarios: Scenarios
    timings: pd.DataFrame | None = None
    learning: pd.DataFrame | None = None
    advice: dict[str, Any] | None = None

    @cached_property
    def settings(self) -> dict[str, Any]:
        """All that is needed to run the study again."""
        results, data, scenarios = self.results, self.data, self.scenarios
        design, folds = results.design, len(results.design.folds.splits)
        return {
            **data_fields(data),
            "fingerprint": data.fingerprint,
            "window": scenarios.window,
            "split": scenarios.split,
            "folds": folds,
            "train_share": scenarios.share if folds == 1 else 1 - 1 / folds,
            "seed": design.seed,
            "unmeasured": design.folds.held_out.unmeasured,
            "measured_share": results.measured_share,
            "train_scenarios": design.folds.fitted,
            "test_scenarios": len(design.folds.held_out),
            "pairs": len(results),
            "sets": list(design.groups()),
            "against": notes.rival_text(results),
            "engine": design.engine,
            "time_limit": design.time_limit,
            "solves": results.solves,
            "unproven": results.unproven,
            "bootstrap_unit": results.bootstrap.unit,
            "bootstrap_draws": results.bootstrap.draws,
            "version": __version__,
        }

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.results.summary()

    @cached_property
    def digest(self) -> dict[str, Any]:
        """The `figures`, `notes` and `legend`, the rows of `gains`, and the `trips` that gain most."""
        results, summary, trips = self.results, self.summary, self._trips()
        digest = preview(results, summary)
        figures, said = digest["figures"], digest["notes"]
        figures |= {f"gain-{criterion}": charts.gains(summary, criterion) for criterion in CRITERIA}
        leading = trips[trips["set"].isin(results.leaders.nlargest(1, "cvar_gain")["set"])]
        said |= {
            "headline": notes.headline(results),
            "measured": notes.measured_note(results),
            "coincidence": charts.coincidence_note(summary),
            "gain": notes.interval_note(results),
        }
        if len(leading) > 1:
            figures["spread"], said["spread"] = charts.spread(trips), notes.spread_note(leading)
        for name, rows, draw, describe in [
            ("learning", self.learning, charts.learning, lambda _: _LEARNING_NOTE),
            ("ellipsoids", ellipsoid_deviations(summary), charts.ellipsoids, notes.deviation_note),
            ("timing", self.timings, charts.timing, notes.timing_note),
        ]:
            if rows is not None and len(rows):
                figures[name], said[name] = draw(rows), describe(rows)
        top = leading[leading["cvar_gain"] > 0].nlargest(_LISTED_TRIPS, "cvar_gain")
        listed = [[row.trip, f"{row.cvar_gain:+.2f}", row.address] for row in top.itertuples()]
        return digest | {"gains": gain_rows(results.leaders), "trips": listed}

    def file(self, name: str, *, arcs: bool = False) -> Iterable[str]:
        """Give the text of one of the `FILES`, or of learning.csv, in pieces."""
        if name == "pairs.csv":
            return self._pairs_csv(arcs)
        if name.endswith(".csv"):
            return [csv_text(self.summary if name == "summary.csv" else self.learning, self.settings)]
        if name == "summary.tex":
            return [self._latex_table()]
        if name == "settings.json":
            kept = self.settings | ({"advice": self.advice} if self.advice else {})
            return [json.dumps(kept, indent=2, ensure_ascii=False) + "\n"]
        every_size = gain_rows(self.summary[self.summary["sample"] == "out"])
        shown = self.digest | {"settings": self.settings, "advice": self.advice, "every_size": every_size}
        return [render("report.html", **shown, sections=SECTIONS, wording=wording, charts=charts)]

    def _pairs_csv(self, arcs: bool) -> Iterator[str]:
        """Write every trip's rows, in pieces: thousands of trips make hundreds of megabytes."""
        ids = self.results.design.network.arcs["arc"].tolist()

        def named(route: list[Any]) -> list[Any]:
            return [named(each) if isinstance(each, list) else ids[each] for each in route]

        for start in range(0, len(self.results), _TRIPS_IN_PIECE):
            rows = self.results.per_pair(slice(start, start + _TRIPS_IN_PIECE))
            routes = rows.pop("arcs")
            if arcs:
                rows["arcs"] = [json.dumps(named(route), ensure_ascii=False) for route in routes]
            yield csv_text(rows, self.settings, header=start == 0)

    def _latex_table(self) -> str:
        """Write the table of gains for a paper. It needs the package booktabs."""
        results, settings = self.results, self.settings
        caption = (
            f"{settings['data']}, window {settings['window']}, split by {settings['split']} with seed "
            f"{settings['seed']}: {notes.scope_note(results)} {notes.interval_note(results)}"
        )
        cells = gain_rows(results.leaders)
        rows = [" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in cells]
        lines = [r"\begin{table}", r"\centering\small", rf"\caption{{{caption.translate(_LATEX)}}}"]
        lines += [r"\begin{tabular}{llrrrr}", r"\toprule", rows[0], r"\midrule", *rows[1:], r"\bottomrule"]
        return "\n".join([*lines, r"\end{tabular}", r"\end{table}", ""])

    def _trips(self) -> pd.DataFrame:
        """Give each trip's held-out row of each leader, with its name and the keys that open it on Route."""
        rows, network = self.results.per_pair(best=True), self.results.design.network
        rows = rows[(rows["sample"] == "out") & rows["set"].isin(self.results.leaders["set"])]
        names, kinds = dict(zip(network.node_ids, place_names(network), strict=True)), set_kinds()
        trips, addresses = [], []
        for source, target, name, size in rows[["source", "target", "set", "size"]].itertuples(index=False):
            chosen = {"set": name, "size": f"{size:g}"} if name in kinds else {}
            trips.append(f"{names[source]} to {names[target]}")
            addresses.append(urlencode({"from": source, "to": target} | chosen))
        return rows.assign(trip=trips, address=addresses)


def render(template: str, **values: Any) -> str:
    """Fill in one of this folder's HTML templates, which may use `theme`, and the source of any `script`."""
    loader = jinja2.PackageLoader("robustsp.figures", ".")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    scripts = {"plotly": get_plotlyjs(), "script": lambda name: (bundled("assets") / name).read_text("utf-8")}
    return templates.get_template(template).render(values, theme=theme, **scripts)
