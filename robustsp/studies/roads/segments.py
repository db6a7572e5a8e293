"""The roads that are scored: whole segments, each one way, with their arcs in driving order."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from robustsp._names import find_column
from robustsp._types import FloatArray
from robustsp.errors import OptionError
from robustsp.network import Network
from robustsp.trips.places import place_names, street_names, streets_at

_COMPASS = ("east", "northeast", "north", "northwest", "west", "southwest", "south", "southeast")
_STRAIGHT_ON = 4
_TRUTHS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


class Segments:
    """A network's segments, known by their positions in these lists. Without ids, each arc is one."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.ids: list[Hashable] = []
        self.arcs: list[list[int]] = []
        for segment, arcs in _arcs_by_id(network).items():
            onward, back = _directions(network, arcs) if len(arcs) > 1 else (arcs, [])
            self.ids += [segment, f"{segment} reverse"] if back else [segment]
            self.arcs += [onward, back] if back else [onward]
        self.first_arcs = np.array([arcs[0] for arcs in self.arcs])
        self.tails = network.tails[self.first_arcs]
        self.heads = network.heads[[arcs[-1] for arcs in self.arcs]]

    def __len__(self) -> int:
        return len(self.ids)

    def position_of(self, segment: Hashable) -> int:
        if (position := self._positions.get(str(segment).strip())) is None:
            examples = ", ".join(map(str, self.ids[:3]))
            raise OptionError(f"There is no segment {str(segment)[:60]!r}. Segment ids look like {examples}.")
        return position

    def numbers(self, column: str) -> FloatArray | None:
        """Read a column of the arc table, in any spelling, if it holds numbers. True is 1, and false 0."""
        if (values := self._column(column)) is None:
            return None
        texts = values.astype(str).str.strip().str.lower().replace(_TRUTHS)
        numbers = pd.to_numeric(texts, errors="coerce").astype(float).to_numpy()
        return None if np.isnan(numbers).all() else numbers

    @cached_property
    def lengths_m(self) -> FloatArray:
        lengths = self.network.lengths_m
        if lengths is None:
            return np.full(len(self), np.nan)
        return np.add.reduceat(lengths[np.concatenate(self.arcs)], np.cumsum([0, *map(len, self.arcs[:-1])]))

    @cached_property
    def streets(self) -> list[str]:
        """Each segment's own street, or else the one on which both of its ends lie."""
        own, nodes = street_names(self.network), self.network.nodes
        at = nodes["street"].astype("string").fillna("").tolist() if "street" in nodes else [""] * len(nodes)
        ends = zip(self.first_arcs.tolist(), self.tails.tolist(), self.heads.tolist(), strict=True)
        return [own[arc] or (at[tail] if at[tail] == at[head] else "") for arc, tail, head in ends]

    @cached_property
    def bearings(self) -> FloatArray:
        """The way from each segment's start to its end, in radians from east; NaN where it is not known."""
        if (points := self.network.lon_lat) is None:
            return np.full(len(self), np.nan)
        return bearings_of(points[self.tails], points[self.heads])

    @cached_property
    def names(self) -> list[str]:
        """Such as "Western, northbound", or "Randersvej to Ringgaden". A sign beats the compass."""
        nameless = self.network.lon_lat is None and not any(self.streets)
        if nameless and self.network.node_count == 2 * len(self):
            return [f"Segment {segment}" for segment in self.ids]  # Readings alone: the ends are made up.
        ways = compass_words(self.bearings)
        if (signs := self._column("direction")) is not None:
            signed = zip(map(str.lower, map(str, signs)), ways, strict=True)
            ways = [sign if sign.endswith("bound") else way for sign, way in signed]
        ends = zip(self.streets, ways, self.tails.tolist(), self.heads.tolist(), strict=True)
        return [
            ", ".join(filter(None, [street, way])) if street else f"{self.place(tail)} to {self.place(head)}"
            for street, way, tail, head in ends
        ]

    def place(self, node: int, street: str = "") -> str:
        """Name a node shortly: as seen from a `street`, by the other streets that meet there."""
        name = " & ".join(streets_at(self.network)[node]) or place_names(self.network)[node]
        own = _without_compass(street)
        crossing = [other for other in name.split(" & ") if _without_compass(other) != own]
        return self._intersections.get(node) or " & ".join(crossing)

    def stretch(self, segment: int) -> str:
        """Say between which cross streets a segment lies, where they have names."""
        street = self.streets[segment]
        start, end = (self.place(int(nodes[segment]), street) for nodes in (self.tails, self.heads))
        if not street or not (start or end) or start.startswith("Node "):
            return ""
        if start == end:
            return f"at {end}"
        return f"{start} to {end}" if start and end else f"from {start}" if start else f"to {end}"

    def reverse_of(self, segment: int) -> int | None:
        """Find the segment that runs the other way between the same ends."""
        back = np.flatnonzero((self.tails == self.heads[segment]) & (self.heads == self.tails[segment]))
        return int(back[0]) if len(back) and back[0] != segment else None

    def street_through(self, segment: int) -> list[int]:
        """List the segments of this one's street in its direction, in driving order, as far as they join.

        A segment without a street is continued straight on, for a few segments each way.
        """
        street = _without_compass(self.streets[segment])
        members = np.flatnonzero([not street or _without_compass(other) == street for other in self.streets])
        chain, passed = [segment], {self.tails[segment], self.heads[segment]}
        for near, far in ((self.heads, self.tails), (self.tails, self.heads)):
            for _ in range(len(members) if street else _STRAIGHT_ON):
                joining = members[far[members] == near[chain[-1]]]
                joining = joining[~np.isin(near[joining], list(passed))]
                # Without bearings, only a road that has no fork goes straight on.
                unknown = 1 if street or len(joining) == 1 else -1
                turns = self.bearings[joining] - self.bearings[chain[-1]]
                straightness = np.nan_to_num(np.cos(turns), nan=unknown)
                onward = straightness > (-0.3 if street else 0.5)
                if not onward.any():
                    break
                # On a street the shortest comes next, since a longer one would skip a junction.
                preference = np.nan_to_num(self.lengths_m[joining]) if street else -straightness
                chain.append(int(joining[onward][preference[onward].argmin()]))
                passed.add(near[chain[-1]])
            chain.reverse()
        return chain

    @cached_property
    def _intersections(self) -> dict[int, str]:
        """The cross street at a node, where the table names it for each segment's end, as NPMRDS does."""
        names = self._column("intersection")
        named = [] if names is None else zip(self.heads.tolist(), names, strict=True)
        return {node: name for node, name in named if isinstance(name, str)}

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {str(segment): position for position, segment in enumerate(self.ids)}

    def _column(self, name: str) -> pd.Series | None:
        found = find_column(self.network.arcs, name)
        return None if found is None else self.network.arcs[found].iloc[self.first_arcs]


@lru_cache(maxsize=8)
def segments_of(network: Network) -> Segments:
    return Segments(network)


def bearings_of(starts: FloatArray, ends: FloatArray) -> FloatArray:
    """Give the way between pairs of (lon, lat), in radians from east."""
    east, north = (ends - starts).T
    east = east * np.cos(np.radians(starts[:, 1]))
    return np.where(np.hypot(east, north) > 0, np.arctan2(north, east), np.nan)


def compass_words(bearings: FloatArray) -> list[str]:
    turns = np.rint(bearings / (np.pi / 4)).tolist()
    return ["" if np.isnan(turn) else f"{_COMPASS[int(turn) % 8]}bound" for turn in turns]


def _without_compass(street: str) -> str:
    """Spell "W Roosevelt Rd" and "E Roosevelt Rd" as one street."""
    return street[2:] if street[:2] in ("N ", "E ", "S ", "W ") and " " in street[2:] else street


def _arcs_by_id(network: Network) -> dict[Hashable, list[int]]:
    table = network.arcs
    ids = table["arc"].tolist()
    if "segment_id" in table:
        stated = zip(table["segment_id"].tolist(), ids, strict=True)
        ids = [f"arc {arc}" if pd.isna(segment) or segment == "" else segment for segment, arc in stated]
    arcs = defaultdict(list)
    for position, segment in enumerate(ids):
        arcs[segment].append(position)
    return arcs


def _directions(network: Network, arcs: Sequence[int]) -> tuple[list[int], list[int]]:
    """Put one id's arcs in driving order. Those that lead back again, as on a two-way road, come apart."""
    ends = {arc: (int(network.tails[arc]), int(network.heads[arc])) for arc in arcs}
    leaving = defaultdict(list)
    for arc, (tail, _) in ends.items():
        leaving[tail].append(arc)
    next_of = {arc: [n for n in leaving[head] if ends[n][1] != tail] for arc, (tail, head) in ends.items()}
    followers = {arc for following in next_of.values() for arc in following}
    onward: list[int] = []
    back: list[int] = []
    driven: set[tuple[int, int]] = set()
    for start in sorted(arcs, key=followers.__contains__):
        side = back if ends[start][::-1] in driven else onward
        ahead = [start]
        while ahead := [arc for arc in ahead if arc in next_of]:
            side.append(ahead[0])
            driven.add(ends[ahead[0]])
            ahead = next_of.pop(ahead[0])
    return onward, back
