"""Which arcs an observation's id means. Arcs that share an id follow one series of readings."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from robustsp._names import find_column, normalise
from robustsp._types import FloatArray
from robustsp.errors import DataError, OptionError, Remedy
from robustsp.ingest import names
from robustsp.ingest.dialects.known import NAMES
from robustsp.ingest.networks.roads import Roads, length_shares
from robustsp.ingest.observations.layout import Layout
from robustsp.ingest.tables.ids import IdIndex, id_text
from robustsp.ingest.tables.table import quoted

ENDS, ENDS_AND_KEY, ENDS_AND_WAY = "tail and head", "tail, head and key", "tail, head and way"
ENDS_AND_ID = "tail, head and segment id"
KEY_ROLES = {
    ENDS_AND_ID: ["tail", "head", "id"],
    ENDS: ["tail", "head"],
    ENDS_AND_KEY: ["tail", "head", "key"],
    ENDS_AND_WAY: ["tail", "head", "way"],
}
SeriesBy = Callable[[str], "SeriesIndex"]
_LISTED = re.compile(r"\[[\d ,;'\"]+\]|\([\d ,;'\"]+\)")
_BETWEEN_ENDS = re.compile(r"\s*(?:->|→|[-_,>:|])\s*")


class SeriesIndex:
    """The distinct values of one of the network's columns, or of its arcs' ends: what `by` names.

    An arc that merges several ways lists their ids. `merged` gives the series of each such list's ways.
    """

    def __init__(self, roads: Roads, by: str) -> None:
        self.roads, self.by = roads, by
        network = roads.network
        values: list[Any]
        if by in KEY_ROLES:
            spellings = NAMES | {"id": ["segment_id"], "key": ["key"]}
            third = (find_column(network.arcs, *spellings[role]) for role in KEY_ROLES[by][2:])
            texts = [map(id_text, network.arcs[column]) for column in third]
            values = list(zip(network.tails.tolist(), network.heads.tolist(), *texts, strict=True))
        elif by == "arc":
            values = list[Any](roads.arc_ids)
        else:
            values = [None if pd.isna(value) is True else id_text(value) for value in network.arcs[by]]
        distinct = dict.fromkeys(value for value in values if value is not None)
        self._positions = {value: k for k, value in enumerate(distinct)}
        self.of_arc = np.array([self._positions.get(value, -1) for value in values])
        self._found: dict[Hashable, int] = {}
        turned = [k for k, arc in enumerate(roads.arc_ids) if by == ENDS and arc in roads.turned]
        self._as_listed = {values[k][::-1]: int(self.of_arc[k]) for k in turned}
        self.merged: dict[int, list[int]] = {}
        if normalise(by) in NAMES["way"]:
            for value, position in list(self._positions.items()):
                if (ways := _ways(str(value))) != [value]:
                    self.merged[position] = [self._positions.setdefault(it, len(self)) for it in ways]

    @property
    def ids(self) -> list[Any]:
        return list(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def find(self, key: Hashable) -> int:
        """Give the series of an id, or of a tuple of ends; -1 if there is none."""
        position = self._found.get(key)
        if position is None:
            position = self._find_ends(key) if self.by in KEY_ROLES else self._index.find(key)
            if position >= 0:
                self._found[key] = position
        return position

    def examples(self) -> str:
        """Show some ids for a message."""
        if self.by in KEY_ROLES:
            return "{} to {}".format(*self.roads.network.nodes_along([0]))
        return ", ".join(map(quoted, list(self._positions)[:3]))

    def shares(self) -> FloatArray | None:
        """Give each arc's part of its series' travel time, unless each has a series of its own."""
        followed = self.of_arc[self.of_arc >= 0]
        return length_shares(self.roads.network, self.of_arc) if len(set(followed)) < len(followed) else None

    def combine_merged(self, readings: FloatArray, speeds: bool) -> None:
        """Give each merged arc the mean of the speeds that its ways have, or the sum of their times."""
        owners = Counter(way for ways in {frozenset(it) for it in self.merged.values()} for way in ways)
        owners.update(set(self.of_arc.tolist()))
        for position, ways in self.merged.items():
            seen = ~np.isnan(parts := readings[:, ways])
            if not speeds and seen.any() and max(owners[way] for way in ways) > 1:
                raise DataError(
                    f"{self.roads.name}: the ways {self.ids[position]} lie partly on other arcs, so their "
                    "travel times cannot be divided. Give speeds, or name arcs by u and v."
                )
            with np.errstate(invalid="ignore"):
                joint = np.nansum(parts, axis=1) / seen.sum(axis=1) if speeds else parts.sum(axis=1)
            np.copyto(readings[:, position], joint, where=np.isnan(readings[:, position]))

    @cached_property
    def _by_way(self) -> dict[tuple[Hashable, ...], int]:
        """Find a series by its ends and any one of its ways, or by its ends alone if no other has them."""
        found: dict[tuple[Hashable, ...], int] = {}
        for position, (tail, head, ways) in enumerate(self.ids):
            found |= {(tail, head, way): position for way in _ways(ways)}
            found[tail, head] = -1 if (tail, head) in found else position
        return found

    @cached_property
    def _index(self) -> IdIndex:
        return IdIndex(self.roads.network.node_ids if self.by in KEY_ROLES else self._positions)

    def _find_ends(self, key: Hashable) -> int:
        if not isinstance(key, tuple):  # The nodes' own ids may hold the mark that stands between them.
            text = str(key)
            cuts = [(text[: it.start()], text[it.end() :]) for it in _BETWEEN_ENDS.finditer(text)]
            found = set(map(self._find_ends, [split_ends(text), *cuts])) - {-1}
            return found.pop() if len(found) == 1 else -1
        key = (*map(self._index.find, key[:2]), *map(id_text, key[2:]))
        if self.by == ENDS_AND_WAY and key not in self._positions:
            return self._by_way.get(key, self._by_way.get(key[:2], -1))
        return self._positions.get(key, self._as_listed.get(key, -1))


def split_ends(name: str) -> tuple[str, ...]:
    """Cut a name such as `a-b` or `(a, b)` into its parts."""
    return tuple(part.strip("'\"") for part in _BETWEEN_ENDS.split(name.strip("()[] ")))


def _ways(text: str) -> list[str]:
    return list(dict.fromkeys(re.findall(r"\d+", text))) if _LISTED.fullmatch(text) else [text]


def check_not_nodes(ids: Collection[str], series: SeriesIndex, name: str, times: bool) -> None:
    """Refuse ids that fit the network's nodes at least as well as its arcs, as those of sensors do.

    A node has a speed and no travel time, so `times` that name every arc are the arcs'.
    """
    roads = series.roads
    if series.by != "arc" or not ids:
        return
    nodes = IdIndex(roads.network.node_ids)
    as_nodes, as_arcs = set(map(nodes.find, ids)), set(map(series.find, ids))
    if -1 in as_nodes:
        return
    all_nodes, all_arcs = len(as_nodes) == roads.network.node_count, as_arcs == set(range(len(series)))
    if times and all_arcs:
        return
    if as_arcs == {-1} or (all_nodes or not all_arcs if roads.numbered else all_nodes and not all_arcs):
        remedies = [] if as_arcs == {-1} else [Remedy("match", ["arc"], "If they are arcs after all")]
        raise DataError(
            f"{name}: ids such as {quoted(next(iter(ids)))} name the nodes of {roads.name}, as sensors do, "
            f"and a route needs readings of arcs. Name each arc by its two ends, as in a-b.",
            *remedies,
        )


def match(layout: Layout, roads: Roads, chosen: str | None, series: SeriesBy) -> SeriesIndex:
    """Decide what a table's ids are. If they could be two things, the user must say which."""
    table, arcs = layout.table, roads.network.arcs
    columns = {normalise(str(column)): column for column in arcs if column != "geometry"}
    if layout.by:
        return series(layout.by)
    if chosen is not None:
        if normalise(chosen) not in columns:
            raise OptionError(
                f"{roads.name} has no column {chosen!r} to match. Use one of {', '.join(map(str, arcs))}."
            )
        if not layout.is_wide and "id" not in layout.keys:
            raise OptionError(
                f"{table.name} has no column of ids to match.", Remedy("columns", [{"id": "NAME"}])
            )
        return series(columns[normalise(chosen)])

    has_segments, has_arc_ids = "segment_id" in arcs, not roads.numbered
    name = normalise(table.columns[layout.keys["id"]]) if "id" in layout.keys else ""
    is_segment = has_segments and (table.dialect.columns_name == "segment_id" or name in names.SEGMENT_IDS)
    if is_segment or (has_arc_ids and name in names.ARC_IDS):
        by_id = series("segment_id" if is_segment else "arc")
        # Only the ends tell apart the arcs that share an id, such as a road's two directions.
        if len(by_id) == len(arcs) or not (ends := layout.first_ends()) or -1 in map(series(ENDS).find, ends):
            return by_id
        if is_segment:
            return series(ENDS_AND_ID)
        return series(ENDS) if len(series(ENDS)) == len(arcs) else by_id
    way = find_column(arcs, *NAMES["way"])
    if "way" in layout.keys and way:
        return series(ENDS_AND_WAY)
    if "tail" in layout.keys:
        return series(ENDS_AND_KEY if "key" in layout.keys and "key" in arcs else ENDS)
    if has_segments and name in NAMES["segment"] and roads.numbered:
        return series("segment_id")
    alike = next((group for group in (NAMES["segment"], NAMES["way"]) if name in group), [])
    if own := next((it for it in (name, *alike) if it in columns and it != "arc"), None):
        return series(columns[own])

    ways = ["arc"] * (has_arc_ids or not has_segments) + ["segment_id"] * has_segments
    if layout.is_wide:
        ids = [table.columns[k] for k in layout.free_columns]
    else:
        ids = list(dict.fromkeys(table.examples(layout.keys["id"])))
    ways += [ENDS] + [ENDS_AND_KEY] * ("key" in arcs) + ([way] if way else [])
    return _best_match(ids, ways, series, table.name)


def _best_match(ids: list[str], ways: list[str], series: SeriesBy, name: str) -> SeriesIndex:
    found: dict[str, np.ndarray] = {}
    for way in ways:
        if way not in ("arc", "segment_id") and any((positions >= 0).any() for positions in found.values()):
            break
        found[way] = np.array([series(way).find(text) for text in ids], dtype=int)
    hits = {way: int((positions >= 0).sum()) for way, positions in found.items()}
    most = max(hits.values())
    rivals = [way for way in found if hits[way] > most / 2] or ways[:1]
    complete = [way for way in rivals if hits[way] == most == len(series(way))]
    rivals = complete or rivals

    def ids_of_arcs(way: str) -> list[int]:
        id_of_series = {position: k for k, position in enumerate(found[way].tolist()) if position >= 0}
        return [id_of_series.get(position, -1) for position in series(way).of_arc.tolist()]

    if len(rivals) > 1 and ids_of_arcs(rivals[0]) != ids_of_arcs(rivals[1]):
        raise DataError(
            f"{name}: ids such as {quoted(ids[found[rivals[0]].argmax()])} could be arc ids or segment ids.",
            Remedy("match", ["arc", "segment_id"]),
        )
    return series(rivals[0])
