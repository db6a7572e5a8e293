"""The names of streets and intersections, and finding them however they are spelled."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import lru_cache
from heapq import nlargest, nsmallest
from typing import NamedTuple

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from robustsp._geo import distance_m
from robustsp.network import Network

_MOST_HOPS = 5  # A street that is further away than this many arcs says little about a place.
_KINDS = (
    "st street str, ave avenue av, rd road, blvd boulevard, dr drive, pl place, ct court, ln lane, "
    "pkwy parkway, hwy highway, expy expressway expwy, ter terrace, sq square"
)
_SIDES = "n north, s south, e east, w west, ne northeast, nw northwest, se southeast, sw southwest"
_KIND_OF, _SIDE_OF = (
    {word: group.split()[0] for group in groups.split(",") for word in group.split()}
    for groups in (_KINDS, _SIDES)
)
_BETWEEN_STREETS = re.compile(r"[&/@+,]|\s(?:and|at)\s", re.IGNORECASE)
_DIRECTION = re.compile(r"[nsew]b?|(north|south|east|west)(bound)?")
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "'": "", "\u2019": ""})
_SHORTEST_WITH_TYPO = 5  # Shorter names differ by one letter too often, as Lake and Lane do.


@lru_cache(maxsize=16)
def street_names(network: Network) -> list[str]:
    """Give each arc's street, or "" where it has none."""
    return _texts(network.arcs, "street")


@lru_cache(maxsize=16)
def road_names(network: Network) -> list[str]:
    """Name each arc by its street, or else by those of its ends, as in "Main to Elm". Or leave it empty."""
    own = _texts(network.nodes, "street")
    ends = ([own[tail], own[head]] for tail, head in zip(network.tails, network.heads, strict=True))
    named = zip(street_names(network), ends, strict=True)
    return [street or " to ".join(dict.fromkeys(both)) * all(both) for street, both in named]


def road_name(network: Network, arc: int) -> str:
    return road_names(network)[arc] or "Node {} to {}".format(*network.nodes_along([arc]))


@lru_cache(maxsize=16)
def streets_at(network: Network) -> list[list[str]]:
    """Give the streets that meet at each node, or else the one that the node table names."""
    own = _texts(network.nodes, "street")
    meeting: list[dict[str, None]] = [{} for _ in own]
    tails, heads = network.tails.tolist(), network.heads.tolist()
    for street, *ends in zip(street_names(network), tails, heads, strict=True):
        for node in ends if street else ():
            # An arc that turns a corner is named for both its streets, and each end is on one of them.
            meeting[node][own[node] if own[node] and own[node] in street.split(" – ") else street] = None
    return [list(streets) or [name] * bool(name) for streets, name in zip(meeting, own, strict=True)]


@lru_cache(maxsize=16)
def place_names(network: Network) -> list[str]:
    """Name each node after the streets that meet there, such as "Western & 95th". No two names are equal.

    Namesakes are told apart by a cross street, then by the compass, and only then by their ids.
    """
    plain = [" & ".join(streets) for streets in streets_at(network)]
    uses, namesakes = Counter(plain), defaultdict(list)
    crossing = _cross_streets(network, [node for node, name in enumerate(plain) if name and uses[name] > 1])
    for node, name in enumerate(plain):
        namesakes[name, crossing.get(node)].append(node)
    names = [f"Node {node}" for node in network.node_ids]
    for (name, cross), nodes in namesakes.items():
        if name:
            sides = _sides(network, nodes) or [f"node {network.node_ids[node]}" for node in nodes]
            for node, side in zip(nodes, sides, strict=True):
                hints = ", ".join([f"near {cross}"] * bool(cross) + [side] * (len(nodes) > 1))
                names[node] = f"{name} ({hints})" if hints else name
    return names


def _cross_streets(network: Network, nodes: list[int]) -> dict[int, str]:
    """Find the other street that is fewest arcs away, for those of the nodes that lie on only one."""
    streets, found = streets_at(network), {}
    neighbours, points = defaultdict(set), network.lon_lat
    for tail, head in zip(network.tails.tolist(), network.heads.tolist(), strict=True) if nodes else ():
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    for node in (node for node in nodes if len(streets[node]) == 1):
        reached = {node}
        for _ in range(_MOST_HOPS):
            reached = reached.union(*(neighbours[other] for other in reached))
            met = sorted((at, name) for at in reached for name in streets[at] if name != streets[node][0])
            if met:
                ends = [at for at, _ in met]
                nearest = 0 if points is None else np.argmin(distance_m(*points[node], *points[ends].T))
                found[node] = met[nearest][1]
                break
    return found


def _sides(network: Network, nodes: list[int]) -> list[str]:
    """Say on which side of the others each of two or three nodes lies. Empty for more, or without a map."""
    if len(nodes) not in (2, 3) or network.lon_lat is None or not np.isfinite(network.lon_lat[nodes]).all():
        return []
    lon, lat = network.lon_lat[nodes].T
    across = np.ptp(lon) * np.cos(np.radians(lat[0])) > np.ptp(lat)
    along, first, last = (lon, "west", "east") if across else (lat, "south", "north")
    words = [first, *["middle"] * (len(nodes) - 2), last]
    return [words[rank] for rank in along.argsort().argsort()] if len(set(along)) == len(nodes) else []


def _texts(table: pd.DataFrame, column: str) -> list[str]:
    if column not in table:
        return [""] * len(table)
    return table[column].astype("string").fillna("").str.strip().tolist()


class Street(NamedTuple):
    """A name in parts: "N. La Salle Street" has the side "n", the core "lasalle" and the kind "st"."""

    text: str
    side: str
    core: str
    kind: str

    def fits(self, other: "Street") -> bool:
        """Tell whether the two agree in all that both say."""
        parts = ((self.side, other.side), (self.kind, other.kind))
        return self.core == other.core and all(a == b or not (a and b) for a, b in parts)


def streets_in(name: str) -> list[Street]:
    """Split a name such as "Western Ave at 95th" into its streets."""
    return [street for street in map(_street, _BETWEEN_STREETS.split(name)) if street.core]


def same_road(one: str, other: str) -> bool:
    """Tell whether two names differ in nothing but a direction, as "I-90 NB" and "I-90 SB" do."""
    first, second = (
        [word for word in _words(name) if not _DIRECTION.fullmatch(word)] for name in (one, other)
    )
    return first == second


def respelled(street: Street, cores: Collection[str]) -> Street:
    """Mend a slip of one letter, if only one of the `cores` can be meant. A number is never mended."""
    if street.core in cores or len(street.core) < _SHORTEST_WITH_TYPO or re.search(r"\d", street.core):
        return street
    close = [core for core in cores if OSA.distance(street.core, core) == 1 and not re.search(r"\d", core)]
    return street._replace(core=close[0]) if len(close) == 1 else street


def nodes_named(network: Network, text: str) -> tuple[list[int], bool]:
    """List the positions of the nodes that fit the named streets best, and tell whether a typo was mended."""
    meeting, nodes_on = _by_street(network)
    typed = streets_in(text)
    wanted = [respelled(street, nodes_on) for street in typed]
    ranks = {}
    for node in nodes_on.get(wanted[0].core, ()) if wanted else ():
        here = meeting[node]
        if all(any(map(street.fits, here)) for street in wanted):
            literal = {street.text for street in wanted} <= {street.text for street in here}
            ranks[node] = (not literal, len(here) > len(wanted))
    best = min(ranks.values(), default=None)
    return [node for node, rank in ranks.items() if rank == best], wanted != typed


def suggest(network: Network, text: str, limit: int = 8) -> list[int]:
    """List the positions of the nodes whose names or ids are closest to what is typed so far, best first."""
    nodes_with, names, typed_words = _by_word(network), place_names(network), _words(text)
    scores: Counter[int] = Counter()
    for typed in list(dict.fromkeys(typed_words))[:8]:
        fits = {word: 80 + 20 * (word == typed) for word in nodes_with if word.startswith(typed)}
        if not fits and typed.isalpha():
            alike = process.extract(typed, list(nodes_with), scorer=fuzz.ratio, limit=limit, score_cutoff=70)
            fits = {word: round(0.8 * score) for word, score, _ in alike}
        is_minor = typed in _KIND_OF or typed in _SIDE_OF or typed in ("and", "at")
        best = {node: fits[word] for word in sorted(fits, key=fits.__getitem__) for node in nodes_with[word]}
        scores.update({node: score // 4 if is_minor else score for node, score in best.items()})
    exact = network._positions_by_text.get(text.strip())
    scores.update(dict.fromkeys(nodes_named(network, text)[0] if len(streets_in(text)) > 1 else (), 10**4))
    scores.update({} if exact is None else {exact: 10**5})

    def rank(node: int) -> tuple:
        # An intersection is likelier to be meant than a point along one street, and that than one near it.
        own = _words(" ".join(streets_at(network)[node]))
        on_it = any(word.startswith(typed) for word in own for typed in typed_words)
        return -scores[node], not on_it, "&" not in names[node], len(names[node]), names[node]

    least = min(nlargest(limit, scores.values()), default=0)
    return nsmallest(limit, (node for node in scores if scores[node] >= least), rank)


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_LETTERS)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", plain))


def _street(name: str) -> Street:
    words, side, kind = _words(name), "", ""
    # A word stays if it is the last one left, as in "North Ave".
    if len(words) > 2 and words[-1] in _SIDE_OF and words[-2] in _KIND_OF:
        side = _SIDE_OF[words.pop()]
    if len(words) > 1 and words[-1] in _KIND_OF:
        kind = _KIND_OF[words.pop()]
    if len(words) > 1 and words[0] in _SIDE_OF and not side:
        side = _SIDE_OF[words.pop(0)]
    return Street(" ".join(name.casefold().split()), side, "".join(words), kind)


@lru_cache(maxsize=16)
def _by_street(network: Network) -> tuple[list[list[Street]], dict[str, list[int]]]:
    """Give each node's streets, and the nodes on each street's core."""
    meeting = [streets_in(" & ".join(streets)) for streets in streets_at(network)]
    nodes_on = defaultdict(list)
    for node, streets in enumerate(meeting):
        for street in streets:
            nodes_on[street.core].append(node)
    return meeting, dict(nodes_on)


@lru_cache(maxsize=16)
def _by_word(network: Network) -> dict[str, list[int]]:
    nodes_with = defaultdict(list)
    for node, name in enumerate(place_names(network)):
        own = re.sub(r"^Node |\(near |(?<=[( ])node |, (north|south|east|west|middle)\)$", " ", name)
        for word in _words(own):
            nodes_with[word].append(node)
    return dict(nodes_with)
