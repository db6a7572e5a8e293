"""A network as it was read, with what matching observations to it needs."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from robustsp._types import BoolArray, FloatArray, IntArray
from robustsp.ingest.codes import BACKWARD, BOTH, CLOSED
from robustsp.ingest.networks.fields import Fields
from robustsp.ingest.tables.table import Table
from robustsp.network import Network


@dataclass
class Roads:
    """`arc_ids` are the ids that the user knows, which both directions of a two-way road share.

    They are `numbered` if the file had none. `segments` are the raw ones, if the graph was built from them.
    Where rows are dated, `during` gives the roads of a period, with the segments `retired` throughout it.
    `tables` are those of the arcs and the nodes. `row_ids` include the ids of the roads closed to cars.
    """

    network: Network
    name: str
    arc_ids: list[Hashable]
    numbered: bool = False
    segments: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    row_ids: list[Hashable] = field(default_factory=list)
    turned: set[Hashable] = field(default_factory=set)  # The arcs that run against their rows.
    timezone: str | None = None
    during: "Callable[[pd.DatetimeIndex], Roads] | None" = None
    retired: list[Hashable] = field(default_factory=list)

    @classmethod
    def of(cls, network: Network, name: str) -> "Roads":
        return cls(network, name, network.arcs["arc"].tolist())

    def only(self, kept: BoolArray) -> "Roads":
        """Keep some arcs, and drop the nodes that only the others reach."""
        network = self.network
        ends, rows = np.stack([network.tails, network.heads]), np.arange(network.node_count)
        nodes = network.nodes[np.isin(rows, ends[:, kept]) | ~np.isin(rows, ends)]
        ids = list(compress(self.arc_ids, kept))
        return replace(self, network=Network(network.arcs[kept], nodes), arc_ids=ids)


def length_shares(network: Network, groups: ArrayLike) -> FloatArray:
    """Give each arc's part of its group's travel time, by length. Each direction takes the whole."""
    lengths = np.ones(network.arc_count) if network.lengths_m is None else network.lengths_m
    ends = np.sort([network.tails, network.heads], axis=0)
    arcs = pd.DataFrame({"group": groups, "low": ends[0], "high": ends[1], "length": lengths})
    stretch = arcs.groupby(["group", "low", "high"])["length"]
    copies = stretch.transform("size")
    arcs["part"], arcs["count"] = stretch.transform("mean") / copies, 1 / copies
    whole = arcs.groupby("group")[["part", "count"]].transform("sum", skipna=False)
    return (arcs["part"] * copies / whole["part"]).fillna(1 / whole["count"]).to_numpy()


def directed_roads(
    arcs: pd.DataFrame, nodes: pd.DataFrame, directions: IntArray, fields: Fields, notes: list[str]
) -> Roads:
    """Make the network, with a way back for each two-way road that the table does not list both ways."""
    numbered = "arc" not in arcs
    if numbered:
        arcs.insert(0, "arc", np.arange(len(arcs)))
    if (directions == BACKWARD).any():
        arcs = pd.concat([arcs[directions != BACKWARD], _reversed(arcs[directions == BACKWARD])]).sort_index()
    ids, shared = arcs["arc"].tolist(), []
    if (directions == BOTH).any():
        # Two rows are one road if both are two-way and as long. With `two_way`, their ends are enough.
        is_loose = fields.options.two_way
        sizes = arcs["length_m"].fillna(0).round() if "length_m" in arcs and not is_loose else [0] * len(arcs)
        rows = list(zip(arcs["tail"], arcs["head"], sizes, strict=True))
        listed = set(compress(rows, directions != CLOSED if is_loose else directions == BOTH))
        lacking = np.array([(head, tail, size) not in listed for tail, head, size in rows])
        back = _reversed(arcs[(directions == BOTH) & lacking])
        if shared := back["arc"].tolist():
            if all(isinstance(arc, int) for arc in ids):
                back["arc"] = np.arange(len(back)) + max(ids) + 1
            else:
                back["arc"] = [f"{arc} (back)" for arc in shared]
            arcs = pd.concat([arcs, back])
            notes = [*notes, f"Added the way back for {len(back):,} of the roads, which run both ways."]
    roads = Roads(Network(arcs, nodes), fields.table.name, ids + shared, numbered, notes=notes, row_ids=ids)
    roads.turned = set(compress(ids, directions == BACKWARD))
    is_open = np.append(directions != CLOSED, np.ones(len(shared), dtype=bool))
    return roads if is_open.all() else roads.only(is_open)


def _reversed(arcs: pd.DataFrame) -> pd.DataFrame:
    turned = arcs.assign(tail=arcs["head"], head=arcs["tail"])
    if "geometry" in turned:
        turned["geometry"] = turned["geometry"].map(lambda line: line and line[::-1], na_action="ignore")
    return turned
