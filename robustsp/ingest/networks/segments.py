"""Roads that come without nodes: bare segments and lines."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustsp._names import normalise
from robustsp._types import FloatArray, IntArray
from robustsp.errors import DataError, Message, Remedy
from robustsp.ingest import names
from robustsp.ingest.networks import joining
from robustsp.ingest.networks.coordinates import detect_coordinates, line_length
from robustsp.ingest.networks.fields import Fields
from robustsp.ingest.networks.measures import check_lengths, free_flow_min
from robustsp.ingest.networks.roads import Roads, directed_roads
from robustsp.ingest.options import METRES_PER_UNIT
from robustsp.ingest.report import count, naming
from robustsp.ingest.tables.ids import id_text

ENDS = list(names.SEGMENT_ENDS)
_JOIN_MORE = Remedy("tolerance_mi", when="To join crossings and near misses too")


@dataclass
class Segments:
    """The lines and the row of each. They are `straight` if the table gives only their two ends."""

    lines: list[FloatArray]
    rows: IntArray
    straight: bool
    on_globe: bool
    notes: list[str]

    @property
    def ends(self) -> FloatArray:
        return np.array([line[[0, -1]] for line in self.lines]).reshape(-1, 2)


def read_segments(fields: Fields, may_be_unplaced: bool = False) -> Segments:
    """Read each row's lines, or else the straight one between its two ends."""
    parts = fields.lines() if "geometry" in fields else [[] for _ in range(len(fields))]
    straight = not any(parts)
    if not all(parts):
        start, end = (fields.points(*pair, gaps=True) for pair in (ENDS[:2], ENDS[2:]))
        given = np.full((len(fields), 2, 2), np.nan)
        if start is not None and end is not None:
            given = np.stack([start, end], axis=1)
        for row in np.flatnonzero(np.isnan(given).any(axis=(1, 2))).tolist():
            if not (parts[row] or may_be_unplaced):
                raise DataError(f"{fields.place(row)} has no coordinates. Add them, or remove it.")
            given[row] = np.nan
        parts = [row or [line] for row, line in zip(parts, given, strict=True)]
    rows = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    read = Segments([line for row in parts for line in row], rows, straight, False, [])
    ends = read.ends
    if len(placed := np.flatnonzero(np.isfinite(ends).all(axis=1))):
        kind, read.notes = detect_coordinates(
            ends[placed], lambda k: fields.place(rows[placed[k] // 2]), fields.options.coordinates
        )
        read.lines = [line[:, ::-1] for line in read.lines] if kind == "latlon" else read.lines
        read.on_globe = kind != "plane"
    return read


def segment_roads(fields: Fields, whole: bool = False) -> Roads:
    """Work out where roads with two end points or a line meet. `whole` ones meet only at their ends."""
    tolerance = fields.options.tolerance_mi
    read = read_segments(fields, (whole or fields.table.dialect.may_lack_places) and tolerance is None)
    if read.straight:
        repeats = pd.DataFrame(read.ends.reshape(-1, 4)).assign(id=fields.ids(id_role(fields))).duplicated()
        read.rows = read.rows[~repeats.to_numpy()]
        read.lines = [read.lines[row] for row in read.rows]
    lines, rows, notes = read.lines, read.rows, read.notes
    total = count(len(set(rows.tolist())), "segment")
    if read.on_globe and tolerance is not None:
        with naming(fields.table.name):
            pieces = joining.at_crossings(lines, tolerance)
        if lost := sorted(set(rows.tolist()) - set(rows[pieces.lines].tolist())):
            lower = Remedy("tolerance_mi", [tolerance / 2, 0])
            raise DataError(f"{fields.place(lost[0])} would vanish inside a junction.", lower)
        notes.append(f"Joined {total} wherever they cross or come within {tolerance:g} mile.")
    elif read.straight or whole:
        pieces = joining.at_shared_ends(lines, read.on_globe)
        roads = list(zip(fields.texts("street"), fields.named("direction"), strict=True))
        joining.open_loops(pieces, [roads[row] for row in rows])
        unplaced = sum(bool(np.isnan(line).any()) for line in lines)
        if unplaced < len(lines):
            notes.append(Message(f"Joined {total} at shared ends.", _JOIN_MORE))
        if unplaced:
            notes.append(
                f"No coordinates place {count(unplaced, 'segment')}: they join no other, but can be scored."
            )
    else:
        pieces = joining.at_shared_points(lines)
        notes.append(Message("Lines were joined where they share a point.", _JOIN_MORE))
    origins = rows[pieces.lines]
    if pairs := _successions(fields, origins):
        joined = joining.follow_on(pieces, pairs)
        notes.append(f"Joined {joined:,} of {count(len(pairs), 'segment')} to the next that the table names.")
    if loops := int(np.sum(pieces.ends[:, 0] == pieces.ends[:, 1])):
        notes.append(f"No route takes {count(loops, 'arc')} whose two ends are the same point.")

    arcs = _arcs(fields, pieces, read, whole)
    nodes = pd.DataFrame(pieces.points, columns=["lon", "lat"] if read.on_globe else ["x", "y"])
    nodes.insert(0, "node", np.arange(len(pieces.points)))
    return directed_roads(arcs, nodes.dropna(how="all", axis=1), fields.directions[origins], fields, notes)


def _successions(fields: Fields, origins: IntArray) -> list[tuple[int, int]]:
    """Pair each segment's last piece with the first of the one that the table says comes next."""
    ids, after, before = (
        list(map(id_text, fields.texts(it))) for it in (id_role(fields), "next", "previous")
    )
    pairs = {*zip(ids, after, strict=True), *zip(before, ids, strict=True)}
    last = {ids[row]: piece for piece, row in enumerate(origins)}
    first = {ids[row]: piece for piece, row in reversed(list(enumerate(origins)))}
    return sorted((last[a], first[b]) for a, b in pairs if a != b and a in last and b in first)


def id_role(fields: Fields) -> str:
    if "segment_id" not in fields and "arc" not in fields:
        raise DataError(
            f"{fields.table.name} gives its roads no ids, so observations cannot name them. It has "
            f"{fields.table.listing()}.",
            Remedy("columns", [{"segment_id": "NAME"}], "If one of these is the id"),
        )
    return "segment_id" if "segment_id" in fields else "arc"


def _arcs(fields: Fields, pieces: joining.Pieces, read: Segments, whole: bool) -> pd.DataFrame:
    """Give each piece its row's columns, and its share of the row's length and free-flow time."""
    role, on_globe = id_role(fields), read.on_globe
    unit = 1.0 if on_globe else METRES_PER_UNIT.get(fields.options.length_unit or "", np.nan)
    drawn = np.zeros(len(fields))
    np.add.at(drawn, read.rows, [unit * line_length(line, on_globe) for line in read.lines])
    origins, stated = read.rows[pieces.lines], fields.lengths_m()
    if on_globe:
        check_lengths(fields, drawn)
    lengths = drawn if stated is None else np.where(np.isnan(stated), drawn, stated)

    arcs = pd.DataFrame(pieces.ends, columns=["tail", "head"])
    own = pd.Series(fields.ids(role)).iloc[origins].reset_index(drop=True)
    if role == "arc" and own.is_unique and not read.straight:
        arcs.insert(0, "arc", own)
    else:
        arcs["segment_id"] = own
    if "street" in fields:
        arcs["street"] = fields.streets().to_numpy()[origins]
    along = np.array([line_length(shape, on_globe) for shape in pieces.shapes])
    along = np.where(along > 0, along, 1e-12)
    shares = along / np.bincount(origins, along)[origins]
    for name, values in {"length_m": lengths, "free_flow_min": free_flow_min(fields, lengths)}.items():
        if values is not None and not np.isnan(values).all():
            arcs[name] = values[origins] * shares
    if on_globe and any(len(shape) > 2 for shape in pieces.shapes):
        arcs["geometry"] = pd.Series([shape.tolist() if len(shape) > 2 else None for shape in pieces.shapes])
    used = {"geometry", *ENDS}
    if not whole:
        is_way = normalise(fields.name_of(role)) in fields.table.dialect.names.get("way", ())
        used |= {"street"} if is_way else {"street", role}
        used |= set() if stated is None else {"length"}
    others = pd.DataFrame(fields.others(used), index=range(len(fields))).iloc[origins].reset_index(drop=True)
    return arcs.join(others.drop(columns=list(arcs), errors="ignore"))
