"""From a network and tables of observations to a dataset with its report."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import compress, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from robustsp._geo import METRES_PER_MILE
from robustsp._names import normalise
from robustsp._types import FloatArray, IntArray
from robustsp.dataset import Dataset, HandedOver
from robustsp.errors import DataError, Remedy
from robustsp.ingest import names
from robustsp.ingest.dialects import osm
from robustsp.ingest.formats import count_known
from robustsp.ingest.networks.access import DIRECTION_NAME
from robustsp.ingest.networks.coordinates import place_notes
from robustsp.ingest.networks.measures import check_speeds
from robustsp.ingest.networks.roads import Roads
from robustsp.ingest.observations.doubts import keep_or_average
from robustsp.ingest.observations.layout import Layout
from robustsp.ingest.observations.matching import KEY_ROLES, SeriesIndex, check_not_nodes, match
from robustsp.ingest.observations.notes import doubtful_notes, unit_notes, zero_notes
from robustsp.ingest.observations.reading import ObservationReader
from robustsp.ingest.observations.wide import classify_columns, header_remedy, with_header
from robustsp.ingest.options import MPH_PER_UNIT, UNITS_PER_MINUTE, Options
from robustsp.ingest.report import FLOOR_MPH, blank_report, count
from robustsp.ingest.tables.ids import as_numbers
from robustsp.ingest.tables.table import Table, quoted

_SAMPLED_CELLS = 200_000
_SEGMENT_COLUMNS = ["segment_id", "street", "start_lon", "start_lat", "end_lon", "end_lat"]


def assemble(
    roads: Roads,
    layouts: Sequence[Layout],
    options: Options,
    *,
    progress: Callable[[int], object] | None = None,
    in_file_order: bool = False,
) -> Dataset:
    """Read and clean the observations. Scenarios with time stamps are sorted, unless `in_file_order`."""
    series_by = cache(partial(SeriesIndex, roads))
    layouts = [with_header(it, series_by("arc"), options) if it.is_wide else it for it in layouts]
    first = layouts[0]
    matched = [match(layout, roads, options.match, series_by) for layout in layouts]
    for layout, series in zip(layouts, matched, strict=True):
        if layout.is_wide:  # The wrong table is called that, before it is asked for its unit.
            _check_columns(layout, series, options)
        else:
            _check_one_direction(layout, series, options)
    speed_unit = roads.tables[0].dialect.speed_unit if roads.tables else None
    units = [layout.unit(options.unit, speed_unit) for layout in layouts]
    speeds = units[0][0] in MPH_PER_UNIT
    for layout, series, (unit, _) in zip(layouts, matched, units, strict=True):
        for what, differ in {
            "time stamps": bool(first.stamp) != bool(layout.stamp),
            "how they name scenarios": first.is_snapshot != layout.is_snapshot,
            "speeds or times": speeds != (unit in MPH_PER_UNIT),
            "the kind of ids": series is not matched[0],
        }.items():
            if differ:
                both = f"{first.table.name} and {layout.table.name}"
                raise DataError(f"{both} differ in {what}. Import files of one kind.")

    series = matched[0]
    read = ObservationReader(layouts, series, options, speeds)
    for layout, (unit, _) in zip(layouts, units, strict=True):
        read.read(layout, unit, progress)
    _check_read(read, layouts)
    read.sample.check_collisions(options.average_over or ())
    if not (options.trust_units or first.table.dialect.is_modelled):
        read.sample.check_codes()
    if read.unknown:
        raise read.unknown

    steps = list(read.sums.rows)
    instants = np.array([key[0] for key in steps]) if first.stamp else None  # type: ignore[index]
    labels = _labels(read, first, steps)
    order = np.arange(len(steps))
    if not in_file_order and instants is not None:
        order = np.argsort(instants, kind="stable")
    elif not first.is_wide and labels is not None and all(kind.kind == "i" for kind in labels.dtypes):
        order = np.lexsort(labels.to_numpy().T[::-1])
    readings, filled = read.sums.means()
    sample, (unit, origin) = readings[:: 1 + readings.size // _SAMPLED_CELLS], units[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        mph = sample if speeds else 60 * read.miles[:-1] / sample
    check_speeds(mph, unit, first.table.name, options, is_named=origin.endswith(" says"))
    stamps = None if instants is None else read.time_axis.timestamps(instants[order])
    if read.from_speeds and roads.during and stamps is not None:
        dated = replace(roads.during(stamps), tables=roads.tables)
        if not dated.network.arcs.equals(roads.network.arcs):  # Speeds became times by other rows' lengths.
            return assemble(replace(dated, during=lambda _: dated), layouts, options, progress=progress)
    roads = _keep_in_use(read, stamps, readings)
    series.combine_merged(readings, speeds)
    notes = [*_road_notes(roads), *unit_notes(layouts, units), *zero_notes(read, readings)]
    shares, of_arc = None if speeds else series.shares(), series.of_arc
    if shares is not None and (shares[of_arc >= 0] < 1 - 1e-9).any():
        notes.append("Where several arcs make up one id, its travel time was divided among them by length.")
    if series.by in KEY_ROLES:
        of_arc = _with_reverse_arcs(roads, of_arc, readings, notes)
    labels = None if labels is None else labels.iloc[order]
    data = cleaned(
        roads, readings, of_arc, speeds=speeds, rows=order, shares=shares, timestamps=stamps, labels=labels
    )
    del readings

    notes += [*read.notes, *read.time_axis.notes(), *doubtful_notes(read, stamps, read.readings - filled)]
    data.report |= {
        "rows_read": read.rows_read,
        "rows_dropped": dict(read.dropped),
        "readings": read.readings,
        "readings_averaged": read.readings - filled,
        "unmatched_ids": len(read.unmatched),
        "unmatched_examples": [text[:40] for text in islice(read.unmatched, 5)],
        "unit": " and ".join(dict.fromkeys(unit for unit, _ in units)),
        **({} if instants is None else read.time_axis.spacing(instants[order])),
        "files": [layout.table.name for layout in layouts],
        "notes": list(dict.fromkeys(notes)),
    }
    for finish in dict.fromkeys(layout.table.dialect.finish for layout in layouts):
        finish(data)
    if roads.tables:
        record_keys(roads.tables[0], series.by)
        data.notice = f"{osm.notice(roads.tables[0])} {data.notice}".strip()
    return data


def at_free_flow(roads: Roads) -> Dataset:
    """Make one scenario of a network's own free-flow times, for want of observations."""
    if "free_flow_min" not in roads.network.arcs:
        cause = f"There are no observations, and {roads.name} has no free-flow times."
        raise DataError(cause, Remedy("observations"))
    data = cleaned(roads, np.empty((1, 0)), np.full(roads.network.arc_count, -1), speeds=False)
    notes = [*_road_notes(roads), "There are no observations, so the one scenario is free flow."]
    data.report |= {"files": [roads.name], "notes": list(dict.fromkeys(notes))}
    data.notice = osm.notice(roads.tables[0]) if roads.tables else ""
    return data


def record_keys(arcs: Table, by: str) -> None:
    """Record the use of the network's columns by which the readings name its arcs."""
    keys = arcs.roles({role: [role] for role in KEY_ROLES.get(by, [normalise(by)])})
    arcs.uses |= dict.fromkeys(set(keys.values()) - arcs.uses.keys(), "named by the readings")


def _road_notes(roads: Roads) -> list[str]:
    return [*place_notes(roads.network), *(it for table in roads.tables for it in table.notes), *roads.notes]


def _check_one_direction(layout: Layout, series: SeriesIndex, options: Options) -> None:
    """Refuse to average the two directions of a road that the readings tell apart in a column."""
    table, ids = layout.table, series.roads.arc_ids
    if series.by in KEY_ROLES or len(set(ids)) == len(ids):
        return
    for k, name in enumerate(table.without(options.average_over or ()).columns):
        if k not in table.uses and DIRECTION_NAME.search(normalise(name)) and len(set(table.examples(k))) > 1:
            raise DataError(
                f"{table.name}: {quoted(name)} seems to tell apart the directions of two-way roads, "
                "which would be averaged. Name each arc by its two ends.",
                *keep_or_average(name, sorted(set(table.examples(k)))),
            )


def _check_columns(layout: Layout, series: SeriesIndex, options: Options) -> None:
    table = layout.table
    is_positional = table.frame is not None and isinstance(table.frame.columns, pd.RangeIndex)
    if not (options.match or layout.by or is_positional):
        ids = [it for k in layout.free_columns if (it := table.columns[k]) and not count_known([it])]
        times = (options.unit or names.unit_in_name(table.name)) in UNITS_PER_MINUTE
        check_not_nodes(ids, series, table.name, times)
    classify_columns(layout, series)


def _keep_in_use(read: ObservationReader, stamps: pd.DatetimeIndex | None, readings: FloatArray) -> Roads:
    """Leave out the segments of other periods and the closed arcs, unless they have readings."""
    series, roads = read.series, read.series.roads
    if stamps is not None and roads.during and series.by == "segment_id":
        roads = replace(roads.during(stamps), tables=roads.tables)
        if idle := [it for it in roads.retired if np.isnan(readings[:, series.find(it)]).all()]:
            roads = roads.only(~roads.network.arcs["segment_id"].isin(idle).to_numpy())
            roads.notes.append(f"Left out {count(len(idle), 'segment')} in force only in other periods.")
        series.of_arc = np.array(list(map(series.find, roads.network.arcs["segment_id"])))
    if read.closed.any():
        shut = np.append(read.closed & np.isnan(readings).all(axis=0), False)[series.of_arc]
        roads, series.of_arc = roads.only(~shut), series.of_arc[~shut]
        roads.notes.append(f"Left out {count(int(shut.sum()), 'arc')} that the readings close throughout.")
    series.roads = roads
    return roads


def _check_read(read: ObservationReader, layouts: Sequence[Layout]) -> None:
    series, roads, options = read.series, read.series.roads, read.options
    files = layouts[0].table.name + (f" and {count(len(layouts) - 1, 'other file')}" if layouts[1:] else "")
    if not read.rows_read:
        raise DataError(f"{files}: there are column names but no rows.")
    key = layouts[0].keys.get("id")
    name = None if key is None else normalise(layouts[0].table.columns[key])
    if name is not None and name not in names.ARC_IDS and not options.match:
        ids = [*map(str, compress(series.ids, read.named)), *read.unmatched]
        check_not_nodes(ids, series, files, not read.speeds)
    if read.unmatched and not read.named.any():
        raise DataError(
            f"{files}: no id matches an arc. The ids look like {quoted(next(iter(read.unmatched)))}, and the "
            f"{series.by} of {roads.name} like {series.examples()}. Check them.",
            Remedy("match", when="If they name another column of the network"),
        )
    if not read.readings:
        reasons = ", ".join(f"{count(rows, 'row')}: {reason}" for reason, rows in read.dropped.items())
        zero = [Remedy("zero", ["value"], "If zero is a value")] if read.zeros.any() else []
        raise DataError(f"{files}: there is no usable reading. Dropped {reasons}.", *zero)
    # Ids that count from 1 would fit all arcs but one, and each would be off by one.
    is_sure = options.match or all(layout.by for layout in layouts)
    if series.by == "arc" and roads.numbered and not is_sure and (read.unmatched or not read.named[0]):
        raise DataError(
            f"{roads.name} gives its arcs no ids, so those in {files} cannot be checked. Add an arc column, "
            "or name arcs by tail and head.",
            Remedy("match", ["arc"], "If the ids count the arcs from 0"),
            *header_remedy(layouts[0]),
        )


def _with_reverse_arcs(roads: Roads, of_arc: IntArray, readings: FloatArray, notes: list[str]) -> IntArray:
    """Let a direction without readings follow the other one, where both come from one row of the network."""
    road = pd.factorize(pd.Series(roads.arc_ids))[0]
    observed = np.isnan(readings).sum(axis=0)[of_arc] < len(readings)
    series_of_road = np.full(len(road), -1)
    series_of_road[road[observed]] = of_arc[observed]
    following = ~observed & (series_of_road[road] >= 0)
    if following.any():
        roads_read = count(int(following.sum()), "two-way road")
        notes.append(f"On {roads_read} with readings in one direction only, the other takes the same.")
    return np.where(following, series_of_road[road], of_arc)


def _labels(read: ObservationReader, layout: Layout, steps: list[Any]) -> pd.DataFrame | None:
    parts = []
    if layout.is_snapshot:
        parts.append(pd.DataFrame({"file": [read.snapshots[step[0][0]] for step in steps]}))
    if layout.scenario and all(step[0] is not None for step in steps):
        columns = zip(*(step[0] for step in steps), strict=False)
        named = zip(layout.scenario, columns, strict=False)
        parts.append(pd.DataFrame({layout.table.columns[k]: as_numbers(list(values)) for k, values in named}))
    if read.labels:
        labels = pd.concat(read.labels)
        parts.append(labels[~labels.index.duplicated()].reindex(range(len(steps))))
    return pd.concat(parts, axis=1) if parts else None


def cleaned(
    roads: Roads,
    readings: NDArray[np.floating],
    series_of_arc: IntArray,
    *,
    speeds: bool,
    rows: IntArray | slice = slice(None),
    shares: FloatArray | None = None,
    **described: Any,
) -> Dataset:
    """Turn `readings` (steps × series, mph or minutes, NaN for a gap) into a dataset that is so `described`.

    Arc a follows the series `series_of_arc[a]`, or none if that is -1, and takes `shares[a]` of a travel
    time. `rows` puts the steps in another order.
    """
    network, steps, arcs = roads.network, len(readings), len(series_of_arc)
    lengths = network.lengths_m
    miles = np.full(arcs, np.nan) if lengths is None else lengths / METRES_PER_MILE
    by_arc, observed, floored = np.empty((arcs, steps)), np.empty(arcs, dtype=np.int64), 0
    # One by one, to need no further copy of the matrix.
    for arc, series in enumerate(series_of_arc.tolist()):
        values = by_arc[arc]
        values[:] = np.nan if series < 0 else readings[rows, series]
        observed[arc] = np.count_nonzero(~np.isnan(values))
        if speeds:
            floored += int(np.count_nonzero(values < FLOOR_MPH))
            values[:] = 60 * miles[arc] / np.maximum(values, FLOOR_MPH)
        elif shares is not None:
            values *= shares[arc]
    unobserved = observed == 0
    if speeds:
        _require_lengths(roads, np.isnan(miles) & ~unobserved, "Speeds need lengths")
    if unobserved.all():
        _require_lengths(roads, np.isnan(network._default_minutes), "Without readings, times need lengths")
    at_free_flow = unobserved & (network._default_minutes == np.asarray(network.arcs.get("free_flow_min")))
    report = blank_report() | {
        "scenarios": steps,
        "cells": by_arc.size,
        "cells_observed": int(observed.sum()),
        "cells_interpolated": int((steps - observed[~unobserved]).sum()),
        "cells_defaulted": int(unobserved.sum()) * steps,
        "cells_floored": floored,
        "arcs_without_data": int(unobserved.sum()),
        "arcs_at_free_flow": int(at_free_flow.sum()),
        # Rounded up, so that only an arc without readings shows 0.
        "coverage": (np.ceil(observed * 10_000 / steps) / 10_000).tolist(),
    }
    if (segments := roads.segments) is not None:
        covered = network.arcs["segment_id"][~unobserved]
        table = segments[_SEGMENT_COLUMNS].assign(has_data=segments["segment_id"].isin(covered))
        report["segments"] = table.astype(object).where(table.notna(), None).to_dict("records")
    return Dataset(network, HandedOver(by_arc.T, gaps=True), report=report, **described)


def _require_lengths(roads: Roads, lacking: ArrayLike, need: str) -> None:
    if np.any(lacking):
        arc = roads.network.arcs["arc"][int(np.argmax(lacking))]
        raise DataError(
            f"{roads.name}: {need}, but arc {arc} has no length in a known unit. "
            "Give the arcs a length_m or length_mi column, or the nodes lon and lat.",
            Remedy("length_unit", when="If a column has the lengths"),
        )
