"""The figures of docs/findings.md: the paper's study on measured traffic, with every day held out once."""

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import robustsp as rsp
from benchmarks.common import Row, data_path, markdown, row
from robustsp.measures import criteria
from robustsp.sets import default_kinds
from robustsp.studies.study.results import ellipsoid_deviations
from robustsp.studies.wording import gain_text

_PEAK = "mon-fri 7-9"
_RUNS = {  # The dataset, the window, and what the folds are made of.
    "Aarhus 7-9": ("aarhus-2014", _PEAK, "day"),
    "Aarhus 15-17": ("aarhus-2014", "mon-fri 15-17", "day"),
    "downtown": ("chicago-downtown", "all", "random"),
    "Aarhus 7-9, by time": ("aarhus-2014", _PEAK, "time"),
    "Aarhus 7-9, at random": ("aarhus-2014", _PEAK, "random"),
}
_NEWER = ["wasserstein", "shrunk-ellipsoid", "0.5*ellipsoid:3+0.5*permutohull:20"]
_METHODS = ["regret", "percentile"]
_SET = rsp.Ellipsoid(5)


def run(out: Path, *, quick: bool) -> Iterator[Row]:
    pairs, aarhus = 2 if quick else 200, rsp.load(data_path("aarhus-2014"))
    peak = aarhus.window(_PEAK)
    tables = _study_tables(pairs) | {"Filling": _filling(peak, pairs), "Tails": _tails(aarhus)}
    text = "".join(f"\n## {title}\n\n{markdown(rows)}" for title, rows in tables.items())
    (out / "findings.md").write_text(text, encoding="utf-8")
    yield row("The findings' tables", f"{len(tables)}, in findings.md")

    trips = rsp.cross_validate(peak, pairs=pairs, sets=[_SET], table="pairs")
    gains = trips.query("set == 'ellipsoid' and sample == 'out'")["cvar_gain"]
    counts = f"{(gains > 1e-9).sum()} gain and {(gains < -1e-9).sum()} lose"
    yield row("Trips", f"{counts}; the best ten hold {gains.nlargest(10).sum() / gains.clip(0).sum():.0%}")
    for _, each in rsp.cross_validate(peak, pairs=pairs, sets="ellipsoid", table="learning").iterrows():
        yield row(f"The ellipsoid's gain from {each['fitted']} fitted days", _gain(each))
    yield row("Advice, seed 0", str(rsp.advise(*peak.split(), pairs)))


def _gain(judged: pd.Series, criterion: str = "cvar") -> str:
    return gain_text(*(judged[f"{criterion}_gain{end}"] for end in ("", "_low", "_high")))


def _study_tables(pairs: int) -> dict[str, list[Row]]:
    cells: dict[str, dict[str, Any]] = {title: {} for title in ("cvar", "worst", "Price and size", "Facts")}
    for label, (name, window, by) in _RUNS.items():
        data = rsp.load(data_path(name)).window(window)
        study: dict[str, Any] = {"pairs": pairs, "sets": [*default_kinds(), *_NEWER], "methods": _METHODS}
        best, summary = (rsp.cross_validate(data, by=by, table=it, **study) for it in ("best", "summary"))
        fitted, held_out = (best[best["sample"] == it].set_index("set") for it in ("in", "out"))
        for criterion in ("cvar", "worst"):
            before = fitted[f"{criterion}_gain"].map("{:z.2f} → ".format)
            cells[criterion][label] = before + held_out.apply(_gain, axis=1, criterion=criterion)
        cells["Price and size"][label] = held_out.apply("{0.average_gain:z.2f} at {0[size]:g}".format, axis=1)
        cells["Facts"][label] = {
            "the average route's cvar": f"{summary[summary['sample'] == 'out']['cvar'].iloc[0]:.1f}",
            "measured": f"{best.attrs['measured_share']:.0%}",
            "unproven": best.attrs["unproven"],
            "ellipsoids apart": f"{ellipsoid_deviations(summary)['percent'].abs().max():.1f}%",
        }
    return {title: _rows(pd.DataFrame(columns)) for title, columns in cells.items()}


def _filling(data: rsp.Dataset, pairs: int) -> list[Row]:
    """Fit one set on each filling, also with a sixth of the roads hidden, and judge all on the same times."""
    count = data.network.arc_count
    hidden = np.random.default_rng(0).permutation(count) < count // 6

    @cache
    def blind(part: rsp.Dataset) -> rsp.Dataset:
        observed = ~np.isnan(part.readings) & ~hidden
        return rsp.Dataset(part.network, part.readings, timestamps=part.timestamps, observed=observed)

    def fitted_on(unmeasured: str, known: Callable[[rsp.Dataset], rsp.Dataset]) -> Callable[..., rsp.Route]:
        filled = cache(lambda train: known(train).with_unmeasured(unmeasured))
        return lambda train, source, target: rsp.solve(filled(train), source, target, _SET, "search")

    rows = []
    ways: dict[str, Any] = {"all": lambda part: part, "a sixth hidden": blind}
    for roads, known in ways.items():
        for unmeasured in ("paper", "estimate"):
            study: dict[str, Any] = {"pairs": pairs, "table": "best"}
            reported = rsp.cross_validate(known(data), sets=[_SET], unmeasured=unmeasured, **study)
            judged = rsp.cross_validate(data, sets=[], methods={"it": fitted_on(unmeasured, known)}, **study)
            gains = {"reported": _gain(reported.iloc[-1]), "judged": _gain(judged.iloc[-1])}
            rows.append({"roads": roads, "filling": unmeasured} | gains)
    return rows


def _tails(data: rsp.Dataset) -> list[Row]:
    """Count the roads whose worst 5% is far from that of their readings alone."""
    rows = []
    for window in (_PEAK, "mon-fri 15-17", "sat,sun 10-16", "all"):
        for unmeasured in ("paper", "estimate"):
            part = data.window(window).with_unmeasured(unmeasured)
            read = zip(part.minutes.T, (own[own >= 0] for own in part.readings.T), strict=True)
            ratios = np.array([criteria(it).cvar / criteria(own).cvar for it, own in read if len(own) >= 200])
            counts = {
                "roads": len(ratios),
                "over 1.25": (ratios > 1.25).sum(),
                "under 0.8": (ratios < 0.8).sum(),
            }
            rows.append({"window": window, "filling": unmeasured, **counts, "largest": f"{ratios.max():.1f}"})
    return rows


def _rows(table: pd.DataFrame) -> list[Row]:
    return table.rename_axis("").reset_index().to_dict("records")
