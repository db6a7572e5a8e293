"""A network from any of its forms."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from robustsp.errors import DataError, OptionError
from robustsp.ingest import city, names
from robustsp.ingest.arc_table import arc_roads
from robustsp.ingest.fields import Fields
from robustsp.ingest.formats import TableSource, as_file, file_format, open_table
from robustsp.ingest.geojson import geojson_table
from robustsp.ingest.graphs import graph_tables, read_graphml
from robustsp.ingest.options import NETWORK_ROLES, Options
from robustsp.ingest.roads import Roads
from robustsp.ingest.segment_table import segment_roads
from robustsp.ingest.table import Table
from robustsp.network import Network

if TYPE_CHECKING:
    import networkx as nx

NetworkSource: TypeAlias = "TableSource | Network | nx.Graph"


def read_network(source: NetworkSource, nodes: TableSource | None, options: Options) -> Roads:
    """Read a table of arcs or segments, GeoJSON, GraphML, a networkx graph or a Network."""
    if isinstance(source, Network):
        if nodes is not None:
            raise OptionError("A Network has its nodes already. Leave `nodes` out.")
        return Roads.of(source, "the network")
    arcs, own_nodes = network_tables(source, options)
    return table_roads(arcs, own_nodes if nodes is None else node_table(nodes, options), options)


def table_roads(arcs: Table, nodes: Table | None, options: Options) -> Roads:
    fields = Fields(arcs, arc_roles(arcs, options), options)
    if "tail" in fields:
        roads = arc_roads(fields, nodes)
    elif nodes is None:
        roads = segment_roads(fields)
    else:
        raise DataError(
            f"{arcs.name} has no tail and head that name the nodes of {nodes.name}. Leave --nodes out."
        )
    roads.notes[:0] = arcs.notes
    return roads


def network_tables(source: NetworkSource, options: Options) -> tuple[Table, Table | None]:
    """Open a network as a table of arcs, and one of nodes if it holds that too."""
    if isinstance(source, str | os.PathLike):
        file = as_file(source, options)
        kind = file_format(file)
        if kind == "graphml":
            arcs, nodes = graph_tables(read_graphml(file), file.name, typed=False)
            arcs.notes = file.notes
            return arcs, nodes
        if kind == "geojson":
            return geojson_table(file), None
    elif not isinstance(source, pd.DataFrame) and hasattr(source, "is_multigraph"):
        return graph_tables(source, "the graph", typed=True)
    return open_table(source, options, "network"), None


def node_table(source: TableSource, options: Options) -> Table:
    if not isinstance(source, pd.DataFrame) and file_format(file := as_file(source, options)) == "geojson":
        return geojson_table(file, points=True)
    return open_table(source, options, "nodes")


def arc_roles(table: Table, options: Options) -> dict[str, int]:
    """Find the columns of a table of roads. It has `tail` only if it has `head` too."""
    roles = table.roles(names.ARCS, options.chosen(NETWORK_ROLES))
    if "tail" in roles and "head" in roles:
        return roles
    if "geometry" in roles or all(role in roles for role in names.SEGMENT_ENDS):
        return {role: position for role, position in roles.items() if role not in ("tail", "head")}
    raise DataError(
        f"{table.name} does not say where its roads start and end: its columns are {table.listing()}."
        f"{city.wrong_table_hint(table.columns)} A network needs tail and head, start and end coordinates, "
        "or a geometry. For other names, pass --column tail=NAME --column head=NAME."
    )
