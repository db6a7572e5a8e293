"""Where lines meet: at shared ends, at shared points, or wherever they come close."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np
import pandas as pd

from robustsp._geo import EARTH_RADIUS_M, METRES_PER_MILE
from robustsp._types import FloatArray, IntArray
from robustsp.errors import DataError, OptionError
from robustsp.ingest.names import SEGMENT_ENDS
from robustsp.ingest.options import DEFAULT_TOLERANCE_MI
from robustsp.network import Network

# About a centimetre, in degrees.
_DIGITS = 7
# Published ends have five decimals, and two copies of one may differ in the last.
_ROUNDING_M = 1.6
_SWALLOWED_PIECES = 3
MAX_TOLERANCE_MI = 1.0
MAX_SEGMENTS = 200_000
MAX_CLOSE_PAIRS = 3_000_000

# Segments that meet at a smaller angle run side by side, as the two directions of one street do.
_LEAST_CROSSING_SINE = np.sin(np.radians(15))
_LEAST_AHEAD_COSINE = np.cos(np.radians(60))
# Points this close are one point even at tolerance 0, or rounding would keep a crossing's copies apart.
_ROUNDING_MI = 1e-6
_QUERY_BLOCK = 256


@dataclass
class Pieces:
    """Arcs cut from lines, with the line that each came from, and the nodes' coordinates."""

    lines: IntArray
    ends: IntArray  # Arcs × (tail, head).
    shapes: list[FloatArray]
    points: FloatArray


def at_shared_ends(lines: list[FloatArray], on_globe: bool) -> Pieces:
    """Keep each line whole. An end without coordinates is a node of its own."""
    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    keys = [k if np.isnan(end).any() else tuple(end) for k, end in enumerate(ends.round(_DIGITS))]
    node = pd.factorize(pd.Series(keys, dtype=object))[0]
    points = ends[np.unique(node, return_index=True)[1]]
    if on_globe:
        used, node = np.unique(_without_rounding(node.reshape(-1, 2), points)[node], return_inverse=True)
        points = points[used]
    return Pieces(np.arange(len(lines)), node.reshape(-1, 2), lines, points)


def open_loops(pieces: Pieces, roads: Sequence[Hashable]) -> None:
    """Put a segment whose ends were rounded to one point after the one segment of its road that leads there.

    As a loop, no route would take it, and its time would be lost.
    """
    tails, heads = pieces.ends.T
    for loop in np.flatnonzero(tails == heads).tolist():
        node = heads[loop]
        entering = np.flatnonzero((heads == node) & (tails != node)).tolist()
        before = [k for k in entering if roads[k] == roads[loop]]
        if len(before) == 1:
            heads[before[0]] = tails[loop] = len(pieces.points)
            pieces.points = np.vstack([pieces.points, pieces.points[node]])


def follow_on(pieces: Pieces, pairs: list[tuple[int, int]]) -> int:
    """Make one node of the end of each pair's first piece and the start of its second, and count the pairs.

    Where a few other pieces lead from one to the other, they stay apart: no route would take those pieces.
    """
    from scipy.cluster.hierarchy import DisjointSet  # Slow to import.

    same, ends, joined = DisjointSet(range(len(pieces.points))), pieces.ends.tolist(), 0
    leaving = pd.Series(pieces.ends[:, 0]).groupby(pieces.ends[:, 0]).indices

    def leads(start: int, end: int, without: int) -> bool:
        reached = {start}
        for step in range(_SWALLOWED_PIECES):
            onward = [k for it in reached for node in same.subset(it) for k in leaving.get(node, ())]
            reached = {same[ends[k][1]] for k in onward if k != without or not step}
            if same[end] in reached:
                return True
        return False

    gaps = [np.hypot(*(pieces.points[ends[a][1]] - pieces.points[ends[b][0]])) for a, b in pairs]
    for first, second in (pairs[k] for k in np.argsort(gaps, kind="stable")):
        head, tail = ends[first][1], ends[second][0]
        if same.connected(head, tail) or not (leads(tail, head, first) or leads(head, tail, first)):
            same.merge(tail, head)
            joined += 1
    used, nodes = np.unique([same[node] for node in pieces.ends.flat], return_inverse=True)
    pieces.ends, pieces.points = nodes.reshape(-1, 2), pieces.points[used]
    return joined


def _without_rounding(ends: IntArray, points: FloatArray) -> IntArray:
    """Map each node to itself, or a dead end to the node that only rounding keeps it from."""
    from scipy.spatial import KDTree  # Slow to import.

    target, placed = np.arange(len(points)), np.flatnonzero(np.isfinite(points).all(axis=1))
    if not len(placed):
        return target
    lon, lat = np.radians(points[placed].T)
    metres = EARTH_RADIUS_M * np.column_stack([lon * np.cos(lat.mean()), lat])
    gaps, nearest = KDTree(metres).query(metres, k=2, distance_upper_bound=_ROUNDING_M)
    passable = np.isin(target, ends[:, 0]) & np.isin(target, ends[:, 1])
    joined, settled = set(map(frozenset, ends.tolist())), set[int]()
    for k in np.flatnonzero(np.isfinite(gaps[:, 1]) & ~passable[placed]).tolist():
        node, other = int(placed[k]), int(placed[nearest[k, 1]])
        if not {node, other} & settled and frozenset((node, other)) not in joined:
            target[node] = other
            settled |= {node, other}
    return target


def at_shared_points(lines: list[FloatArray]) -> Pieces:
    """Cut lines where they share a point. Lines that only cross, as at a bridge, stay apart."""
    paths = [list(map(tuple, line.round(_DIGITS).tolist())) for line in lines]
    # The two directions of a road share every point, and a junction is where more than two stretches meet.
    stretches = {frozenset(pair) for path in paths for pair in pairwise(path) if pair[0] != pair[1]}
    meeting = Counter(point for stretch in stretches for point in stretch)
    junctions = {point for point, stretch_count in meeting.items() if stretch_count > 2}
    junctions.update(point for path in paths for point in (path[0], path[-1]))
    node: dict[tuple[float, ...], int] = {}
    origins, ends, shapes = [], [], []
    for index, (line, path) in enumerate(zip(lines, paths, strict=True)):
        cuts = [k for k, point in enumerate(path) if point in junctions and (k == 0 or point != path[k - 1])]
        for first, last in pairwise(cuts if len(cuts) > 1 else [0, len(path) - 1]):
            origins.append(index)
            ends.append([node.setdefault(path[k], len(node)) for k in (first, last)])
            shapes.append(line[first : last + 1])
    return Pieces(np.array(origins), np.array(ends), shapes, np.array(list(node)))


def at_crossings(lines: list[FloatArray], tolerance_mi: float) -> Pieces:
    """Cut lines where they cross or come close, and keep every one of them, however short."""
    stretches = np.concatenate([np.hstack([line[:-1], line[1:]]) for line in lines])
    segments = pd.DataFrame(stretches, columns=list(SEGMENT_ENDS))
    segments["segment_id"] = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
    network = build_graph(segments, tolerance_mi=tolerance_mi, keep_short=True)
    points, ends = network.nodes[["lon", "lat"]].to_numpy(), np.column_stack([network.tails, network.heads])
    return Pieces(network.arcs["segment_id"].to_numpy(), ends, list(points[ends]), points)


def build_graph(
    segments: pd.DataFrame, *, tolerance_mi: float = DEFAULT_TOLERANCE_MI, keep_short: bool = False
) -> Network:
    """Build a directed graph from straight one-way segments.

    `segments` has the columns segment_id, start_lon, start_lat, end_lon, end_lat and perhaps street. A
    segment is split where another crosses it, or ends within `tolerance_mi` of it. Ends and crossings that
    all lie within the tolerance of each other become one node, at their centre. A dead end reaches twice as
    far for a node ahead. Each arc keeps its segment's direction, street and id. A segment that lies wholly
    inside one node leaves no arc, unless `keep_short` keeps its two ends in nodes of their own.
    """
    if not isinstance(tolerance_mi, Real) or not 0 <= tolerance_mi <= MAX_TOLERANCE_MI:
        raise OptionError(
            f"The tolerance must lie between 0 and {MAX_TOLERANCE_MI:g} mile; it is {tolerance_mi!r}."
        )
    reach = float(tolerance_mi) + _ROUNDING_MI
    if len(segments) > MAX_SEGMENTS:
        raise DataError(
            f"A graph is built from up to {MAX_SEGMENTS:,} segments; there are {len(segments):,}. "
            "Give a larger network as node and arc tables."
        )
    ends = segments[list(SEGMENT_ENDS)].to_numpy(float).reshape(-1, 2, 2)
    east_and_north = np.array([np.cos(np.radians(ends[..., 1].mean())), 1.0])
    miles_per_degree = np.radians(EARTH_RADIUS_M / METRES_PER_MILE) * east_and_north

    segment, points = _split_points(ends * miles_per_degree, reach)
    ids = pd.Series(segments["segment_id"].to_numpy()[segment])
    outer = [np.flatnonzero(~ids.duplicated(keep=end)) for end in ("first", "last")]
    node, centres = _merge(points, reach, np.column_stack(outer)[: None if keep_short else 0])
    same_segment = segment[:-1] == segment[1:]
    node = _join_dead_ends(node[:-1][same_segment], node[1:][same_segment], centres, 2 * reach)[node]
    is_arc = same_segment & (node[:-1] != node[1:])
    if not is_arc.any():
        raise DataError(
            f"At a tolerance of {tolerance_mi:g} mile every segment shrinks to a point. Use a smaller one."
        )
    used, renumbered = np.unique([node[:-1][is_arc], node[1:][is_arc]], return_inverse=True)
    tails, heads = renumbered.reshape(2, -1)
    kept = segments.iloc[segment[:-1][is_arc]].reset_index(drop=True)
    arcs = pd.DataFrame({"tail": tails, "head": heads}).join(kept.filter(["street", "segment_id"]))
    lon, lat = (centres[used] / miles_per_degree).round(7).T
    return Network(arcs, pd.DataFrame({"node": np.arange(len(used)), "lon": lon, "lat": lat}))


def _split_points(ends: FloatArray, reach: float) -> tuple[IntArray, FloatArray]:
    """List each segment's start, the points where others meet it, and its end, in driving order."""
    start, along = ends[:, 0], ends[:, 1] - ends[:, 0]
    length = np.hypot(*along.T)
    own, other = _close_pairs(ends, reach)
    turn = _cross(along[own], along[other])
    at_an_angle = np.abs(turn) > _LEAST_CROSSING_SINE * length[own] * length[other]
    own, other, turn = own[at_an_angle], other[at_an_angle], turn[at_an_angle]

    # The other segment's point nearest to this one's line: the crossing, or the end that falls short.
    share_of_other = np.clip(_cross(start[other] - start[own], along[own]) / turn, 0, 1)
    meeting = start[other] + share_of_other[:, None] * along[other]
    offset = meeting - start[own]
    share = (offset * along[own]).sum(axis=1) / length[own] ** 2
    splits = (share > 0) & (share < 1) & (np.abs(_cross(offset, along[own])) <= reach * length[own])

    every = np.arange(len(ends))
    segment = np.concatenate([every, own[splits], every])
    order = np.lexsort([np.concatenate([np.zeros(len(ends)), share[splits], np.ones(len(ends))]), segment])
    return segment[order], np.concatenate([start, meeting[splits], ends[:, 1]])[order]


def _merge(points: FloatArray, reach: float, apart: IntArray) -> tuple[IntArray, FloatArray]:
    """Group the points, closest pairs first, and give each point's group and each group's centre.

    No group grows wider than `reach`: chaining close points would melt a downtown grid into one node. No
    group takes both points of a pair in `apart`.
    """
    rounded = np.round(points / _ROUNDING_MI) * _ROUNDING_MI
    places, place_of = np.unique(rounded[:, 0] + 1j * rounded[:, 1], return_inverse=True)
    first, second = _close_pairs(np.column_stack([places.real, places.imag]), reach)
    first, second = first[first < second], second[first < second]
    order = np.lexsort([second, first, np.abs(places[first] - places[second])])

    group = np.arange(len(places))
    members = {place: [place] for place in range(len(places))}
    too_wide, rivals = set(), defaultdict[int, list[int]](list)
    for a, b in place_of[apart].tolist():
        rivals[a].append(b)
    for a, b in zip(first[order].tolist(), second[order].tolist(), strict=True):
        keep, join = sorted((int(group[a]), int(group[b])))
        if keep == join or (keep, join) in too_wide:
            continue
        both = members[keep] + members[join]
        if np.abs(places[members[keep], None] - places[members[join]]).max() > reach or any(
            {group[place], group[rival]} == {keep, join} for place in both for rival in rivals.get(place, ())
        ):
            too_wide.add((keep, join))
        else:
            group[members[join]] = keep
            members[keep] += members.pop(join)

    node = np.unique(group, return_inverse=True)[1][place_of]
    centres = np.column_stack([np.bincount(node, weights=axis) for axis in points.T])
    return node, centres / np.bincount(node)[:, None]


def _join_dead_ends(tails: IntArray, heads: IntArray, centres: FloatArray, reach: float) -> IntArray:
    """Map each node to itself, or a dead end to the nearest node ahead of it within `reach`.

    A street that stops just short of another nearly always meets it, and the gap would cost miles of detour.
    """
    links = np.unique(np.column_stack([np.r_[tails, heads], np.r_[heads, tails]]), axis=0)
    links = links[links[:, 0] != links[:, 1]]
    neighbours = np.bincount(links[:, 0], minlength=len(centres))
    behind = np.zeros(len(centres), dtype=int)
    behind[links[:, 0]] = links[:, 1]

    end, near = _close_pairs(centres, reach)
    gap = centres[near] - centres[end]
    heading = centres[end] - centres[behind[end]]
    ahead = (gap * heading).sum(axis=1) > _LEAST_AHEAD_COSINE * np.hypot(*gap.T) * np.hypot(*heading.T)
    joins = np.flatnonzero((neighbours[end] == 1) & (neighbours[near] > 0) & ahead)
    target = np.arange(len(centres))
    settled: set[int] = set()
    for pair in joins[np.lexsort([near[joins], end[joins], np.hypot(*gap[joins].T)])]:
        if end[pair] not in settled:
            target[end[pair]] = target[near[pair]]
            settled.update((end[pair], near[pair]))
    return target


def _close_pairs(places: FloatArray, reach: float) -> tuple[IntArray, IntArray]:
    """Find the ordered pairs of points or lines within `reach`, in blocks, to stop before memory fills."""
    import shapely  # Slow to import.

    shapes = np.asarray(shapely.points(places) if places.ndim == 2 else shapely.linestrings(places))
    tree = shapely.STRtree(shapes)
    blocks, count = [], 0
    for begin in range(0, len(shapes), _QUERY_BLOCK):
        pairs = tree.query(shapes[begin : begin + _QUERY_BLOCK], predicate="dwithin", distance=reach)
        blocks.append(pairs + np.array([[begin], [0]]))
        count += pairs.shape[1]
        if count > MAX_CLOSE_PAIRS:
            raise DataError(
                f"More than {MAX_CLOSE_PAIRS:,} pairs of segments or crossings lie within the tolerance of "
                "each other. Use a smaller tolerance, or give the network as node and arc tables."
            )
    first, second = np.concatenate(blocks, axis=1)
    return first, second


def _cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
