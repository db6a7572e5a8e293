"""Promises on unseen days of Aarhus in 2014, also with roads hidden and with sensors stopped."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import robustsp as rsp
from benchmarks.common import Row, data_path, row
from robustsp.bootstrap import interval, redraw
from robustsp.figures.backtest import backtest_files
from robustsp.sets import DEFAULT_SET
from robustsp.studies.backtest.results import BacktestDesign, BacktestResults, overview
from robustsp.studies.backtest.walking import backtest_design, run_backtest
from robustsp.studies.pairs import choose_pairs
from robustsp.trips.clock.calibration import Forecast, calibration_of
from robustsp.trips.clock.like_days import LikeDays
from robustsp.trips.clock.record import drive, record_of
from robustsp.workers import map_parts

_HOLE = "2014-07-01"
_PAIRS, _DRAWS, _TRIPS_AN_HOUR = 30, 2, 8
_STOP = "2014-03-15 03:00"


def run(out: Path, *, quick: bool) -> Iterator[Row]:
    data = rsp.load(data_path("aarhus-2014"))
    design = backtest_design(data, _PAIRS)
    if quick:
        design = replace(design, pairs=design.pairs[:3], minutes=design.minutes[:1], days=design.days[::70])
    yield from backtest_rows(data, design, out)
    yield from hidden_rows(data, design, 1 if quick else _DRAWS)


def backtest_rows(
    data: rsp.Dataset, design: BacktestDesign, out: Path, workers: int | None = None
) -> Iterator[Row]:
    results = run_backtest(data, design, workers)
    (out / "backtest.html").write_text(backtest_files(results)["report.html"], encoding="utf-8")
    for name, dates in {"all days": results.days >= 0, "after the hole": results.dates > _HOLE}.items():
        part = replace(design, days=results.days[dates].tolist())
        summary = BacktestResults(data, part, results.sums[dates]).summary()
        whole = summary[summary["departure"] == "all"].set_index("method")
        yield row(
            f"{name}: days, trips, left out",
            "{}, {:,}, {:,}".format(*whole.iloc[0][["days", "trips", "left_out"]]),
        )
        yield from (row(f"{name}: {plan}", "; ".join(cells)) for plan, *cells in overview(summary)[1])
        for method in ("robust", "navigator"):
            share = 1 - whole.loc["today", "cost"] / whole.loc[method, "cost"]
            yield row(f"{name}: today's cost under {method}", f"{share:.1%}")


def hidden_rows(
    data: rsp.Dataset, design: BacktestDesign, draws: int, workers: int | None = None
) -> Iterator[Row]:
    """Plan without a sixth of the roads' readings, and replay the same random trips on all of them."""
    count = data.network.arc_count
    hidden = [np.random.default_rng(draw).choice(count, count // 6, replace=False) for draw in range(draws)]
    ways = {"nothing hidden": data}
    for draw, arcs in enumerate(hidden, 1):
        ways |= {
            f"never read, draw {draw}": _hide(data, arcs),
            f"stopped, draw {draw}": _hide(data, arcs, _STOP),
        }
    truth = record_of(data)
    for name, known in ways.items():
        plans = map_parts(partial(_plan_day, design=design), known, design.days, workers=workers)
        trips = pd.DataFrame(
            [
                (day, minute, promised, drive(truth.whole, arcs, np.array([departure])).counted()[0])
                for day, made in zip(design.days, plans, strict=True)
                for minute, departure, arcs, promised in made
            ],
            columns=["day", "minute", "promised", "taken"],
        )
        yield row(f"roads hidden: {name}", _held_text(trips))


def _hide(data: rsp.Dataset, arcs: np.ndarray, since: str = "2014") -> rsp.Dataset:
    """Take away some arcs' readings from a moment on."""
    assert data.timestamps is not None
    observed = np.array(data.observed)
    observed[np.ix_(data.timestamps >= since, arcs)] = False
    return rsp.Dataset(data.network, data.readings, timestamps=data.timestamps, observed=observed)


def _plan_day(data: rsp.Dataset, day: int, design: BacktestDesign) -> list[tuple]:
    calibration, plans = calibration_of(data), []
    for minute in design.minutes:
        with suppress(rsp.WindowError):
            like = LikeDays(calibration.record, int(calibration.record.days[day]), minute)
            scales = calibration.scales(like)
            for pair in choose_pairs(data.network, _TRIPS_AN_HOUR, int(1440 * day + minute)):
                [route] = like.solve([data.network.node_ids[end] for end in pair], [DEFAULT_SET])
                promise = Forecast(like, route.arcs).promise(0.95, scales)
                plans.append((minute, like.departure, route.arcs, promise.minutes))
    return plans


def _held_text(asked: pd.DataFrame) -> str:
    trips = asked.dropna()
    late = (trips["taken"] - trips["promised"]).clip(lower=0)
    held = late == 0
    by_day = held.groupby(trips["day"]).agg(["sum", "size"]).to_numpy().T @ redraw(
        trips["day"].nunique(), 2000, 0
    )
    low, high = interval(by_day[0] / by_day[1], trips["day"].nunique())
    worst = held.groupby(trips["minute"]).mean().min()
    return (
        f"95% held {held.mean():.1%} [{low:.1%}, {high:.1%}], {worst:.1%} at the worst hour; "
        f"cost {(trips['promised'] + 20 * late).mean():.2f} min; {len(trips):,} trips, "
        f"{len(asked) - len(trips):,} left out"
    )
