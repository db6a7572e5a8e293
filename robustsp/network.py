"""The road network: a directed multigraph under the user's own ids."""

from __future__ import annotations

import hashlib
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from robustsp._geo import METRES_PER_MILE, distance_m
from robustsp._types import ArcPositions, BoolArray, FloatArray, IntArray, NodeId
from robustsp.errors import DataError, UnknownNodeError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DEFAULT_MPH = 20


class Network:
    """The roads, as a directed multigraph. Treat it and its tables as read-only.

    Parameters
    ----------
    arcs
        A row for each arc, with the ids of its `tail` and `head` nodes. It may have an id `arc`, a `street`,
        a `segment_id`, `length_m` in metres, and `geometry`: [lon, lat] points, or None for a straight arc.
        `free_flow_min` is its time on an empty road, from which it is estimated if it has no reading.
    nodes
        A row for each `node`, by default those that the arcs name. It may have `lon` and `lat` in degrees, or
        plane coordinates `x` and `y`, and a `street`. Where the boolean column `is_zone` is true, a route
        may start or end but never pass through. In both tables, other columns are kept as they are.

    Attributes
    ----------
    node_count, arc_count
        How many nodes and arcs there are.
    node_ids
        The user's id of each node, by position.
    tails, heads
        Each arc's start and its end, as positions in the node table.

    Raises
    ------
    DataError
        If an id is missing or repeated, or an arc names a node that is not in the table.

    Examples
    --------
    >>> arcs = pd.DataFrame({"tail": [1], "head": [2]})
    >>> nodes = pd.DataFrame({"node": [1, 2], "lon": [-87.7, -87.6], "lat": [41.9, 41.9]})
    >>> Network(arcs, nodes)
    Network(2 nodes, 1 arcs)
    """

    def __init__(self, arcs: pd.DataFrame, nodes: pd.DataFrame | None = None) -> None:
        arcs = arcs.reset_index(drop=True)
        if "arc" not in arcs:
            arcs.insert(0, "arc", np.arange(len(arcs)))
        if arcs.empty:
            raise DataError("The network has no arcs.")
        _require_ids(arcs, "arc", ["arc", "tail", "head"])
        if nodes is None:
            nodes = pd.DataFrame({"node": pd.concat([arcs["tail"], arcs["head"]]).unique()})
        nodes = nodes.reset_index(drop=True)
        _require_ids(nodes, "node", ["node"])
        if "length_m" in arcs:
            arcs["length_m"] = arcs["length_m"].astype(float)

        self.arcs = arcs
        self.nodes = nodes
        self.node_count, self.arc_count = len(nodes), len(arcs)
        self.node_ids: list[NodeId] = nodes["node"].tolist()
        self.tails, self.heads = self._end_positions("tail"), self._end_positions("head")

    def __repr__(self) -> str:
        return f"Network({self.node_count:,} nodes, {self.arc_count:,} arcs)"

    @cached_property
    def lon_lat(self) -> FloatArray | None:
        """Each node's longitude and latitude, or None if the network is not placed on the globe."""
        if "lon" not in self.nodes or "lat" not in self.nodes:
            return None
        return self.nodes[["lon", "lat"]].to_numpy(dtype=float)

    @cached_property
    def lengths_m(self) -> FloatArray | None:
        """Each arc's length in metres: as given, else between its ends on the sphere; None without either."""
        given = self.arcs["length_m"].to_numpy() if "length_m" in self.arcs else None
        if self.lon_lat is None:
            return given
        measured = distance_m(*self.lon_lat[self.tails].T, *self.lon_lat[self.heads].T)
        return measured if given is None else np.where(np.isnan(given), measured, given)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the node ids and of how the arcs join them."""
        digest = hashlib.sha256(repr(self.node_ids).encode())
        digest.update(self.tails.tobytes() + self.heads.tobytes())
        if self._zones is not None:
            digest.update(self._zones.tobytes())
        return digest.hexdigest()[:16]

    def position_of(self, node: NodeId) -> int:
        """Find a node's row in the node table.

        Parameters
        ----------
        node
            Its id. An id typed as text, such as "12", also finds the node 12.

        Raises
        ------
        UnknownNodeError
            If there is no such node.

        Examples
        --------
        >>> Network(pd.DataFrame({"tail": [7], "head": [9]})).position_of("9")
        1
        """
        try:
            return self._positions[node]
        except (KeyError, TypeError):
            position = self._positions_by_text.get(str(node).strip())
        if position is None:
            examples = ", ".join(map(str, self.node_ids[:3]))
            raise UnknownNodeError(f"There is no node {str(node)[:60]!r}. Node ids look like {examples}.")
        return position

    def nearest_node(self, lon: float, lat: float) -> NodeId:
        """Find the id of the node closest to a point on the globe.

        Parameters
        ----------
        lon, lat
            The point, in degrees.

        Raises
        ------
        DataError
            If the nodes have no longitudes and latitudes.

        Examples
        --------
        >>> arcs = pd.DataFrame({"tail": [1], "head": [2]})
        >>> nodes = pd.DataFrame({"node": [1, 2], "lon": [-87.7, -87.6], "lat": [41.9, 41.9]})
        >>> Network(arcs, nodes).nearest_node(-87.61, 41.88)
        2
        """
        if self.lon_lat is None or np.isnan(self.lon_lat).any(axis=1).all():
            raise DataError("This network has no longitudes and latitudes, so name its nodes by id.")
        return self.node_ids[int(np.nanargmin(distance_m(lon, lat, *self.lon_lat.T)))]

    def nodes_along(self, arcs: ArcPositions) -> list[NodeId]:
        """List the ids of the nodes on a route.

        Parameters
        ----------
        arcs
            The route, as one or more positions in the arc table.

        Examples
        --------
        >>> Network(pd.DataFrame({"tail": [7, 9], "head": [9, 4]})).nodes_along([0, 1])
        [7, 9, 4]
        """
        ids = self.node_ids
        return [ids[self.tails[arcs[0]]], *[ids[head] for head in self.heads[np.asarray(arcs)].tolist()]]

    def adjacency(self) -> csr_array:
        """Count the arcs between each two nodes, for `scipy.sparse.csgraph`."""
        return self._adjacency_of(slice(None))

    def _adjacency_of(self, arcs: slice | BoolArray) -> csr_array:
        from scipy.sparse import csr_array  # Slow to import, and routing does not need it.

        tails, heads = self.tails[arcs], self.heads[arcs]
        return csr_array((np.ones(len(tails)), (tails, heads)), shape=(self.node_count, self.node_count))

    @cached_property
    def _zones(self) -> BoolArray | None:
        """Mark the nodes that no route may pass through, if there are any."""
        marks = self.nodes.get("is_zone")
        if marks is None or not pd.api.types.is_bool_dtype(marks) or not marks.any():
            return None
        return marks.to_numpy(dtype=bool, na_value=False)

    @cached_property
    def _default_minutes(self) -> FloatArray:
        """Give each arc's time when it has no reading: at free flow, else at 20 mph, else NaN."""
        unknown = np.full(self.arc_count, np.nan)
        miles = unknown if self.lengths_m is None else self.lengths_m / METRES_PER_MILE
        stated = np.asarray(pd.to_numeric(self.arcs.get("free_flow_min", unknown), errors="coerce"), float)
        return np.where(np.isfinite(stated) & (stated >= 0), stated, 60 * miles / DEFAULT_MPH)

    @cached_property
    def _positions(self) -> dict[NodeId, int]:
        return {node: position for position, node in enumerate(self.node_ids)}

    @cached_property
    def _positions_by_text(self) -> dict[str, int]:
        return {str(node): position for position, node in enumerate(self.node_ids)}

    def _end_positions(self, end: str) -> IntArray:
        known = pd.Index(self.nodes["node"], tupleize_cols=False)
        positions = known.get_indexer(pd.Index(self.arcs[end], tupleize_cols=False)).astype(np.int32)
        if (positions < 0).any():
            row = int(np.argmax(positions < 0))
            arc, node = self.arcs["arc"][row], self.arcs[end][row]
            raise DataError(f"Arc {arc} has the {end} {node}, which is not in the node table.")
        return positions


def _require_ids(table: pd.DataFrame, key: str, columns: list[str]) -> None:
    for column in columns:
        if column not in table:
            raise DataError(f"The {key} table has no column {column!r}.")
        if table[column].isna().any():
            raise DataError(f"Row {table[column].isna().argmax() + 1} of the {key} table has no {column}.")
    if not table[key].is_unique:
        raise DataError(f"The {key} id {table[key][table[key].duplicated()].iloc[0]} appears more than once.")
