"""networkx graphs and GraphML, as tables of arcs and nodes."""

from __future__ import annotations

import codecs
import io
import re
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robustsp._names import find_column, normalise
from robustsp.errors import DataError
from robustsp.ingest import names
from robustsp.ingest.codes import NO
from robustsp.ingest.tables.files import File
from robustsp.ingest.tables.frames import frame_table, records_frame
from robustsp.ingest.tables.table import Table

if TYPE_CHECKING:
    import networkx as nx

# Set by `to_networkx`, whose edge keys are the arcs' positions.
ORDERED_BY_KEY = "keys_are_arc_positions"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")


def is_graphml(file: File) -> bool:
    def opens(start: bytes) -> bool:
        return b"<graphml" in start and start.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")

    return opens(file.start) or opens(file.first_text)


def graphml_table(file: File) -> Table:
    """Open a GraphML file as its table of arcs."""
    import networkx as nx  # Slow to import.

    if file.encoding is None and (declared := _DECLARED.match(file.start)):
        with suppress(LookupError):
            if not (name := codecs.lookup(declared[1].decode()).name).startswith(("utf", "ascii")):
                file.encoding = name
    # Without the declaration, since editors change the encoding and leave that as it was.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", file.text())
    if "<!ENTITY" in text:
        raise DataError(f"{file.name} declares XML entities, which GraphML has no use for. Export it again.")
    try:
        with warnings.catch_warnings(action="ignore"):  # About ports and untyped keys, which play no part.
            graph = nx.read_graphml(io.StringIO(text), force_multigraph=True)
    except RecursionError:
        raise DataError(f"{file.name} is nested too deeply to be a network of roads.") from None
    except (SyntaxError, ValueError, LookupError, TypeError, AttributeError, nx.NetworkXError) as error:
        raise DataError(f"{file.name} is damaged GraphML ({error}). Export it again.") from None
    return replace(graph_table(graph, file.name, typed=False), notes=file.notes)


def edge_list(graph: nx.Graph) -> list[tuple[Any, Any, dict[str, Any]]]:
    """List the edges with their attributes, among which is a multigraph's key."""
    if not graph.is_multigraph():
        return list(graph.edges(data=True))
    edges = list(graph.edges(keys=True, data=True))
    if graph.graph.get(ORDERED_BY_KEY) and all(isinstance(edge[2], int) for edge in edges):
        return [(tail, head, data) for tail, head, _, data in sorted(edges, key=lambda edge: edge[2])]
    return [(tail, head, {"key": key, **data}) for tail, head, key, data in edges]


def graph_table(graph: nx.Graph, name: str, *, typed: bool, without: Collection[str] = ()) -> Table:
    """Give a graph's arcs, with their nodes. Unless it is `typed`, ids such as "12" become numbers."""
    edges = edge_list(graph)
    if not edges:
        raise DataError(f"{name} has no edges.")
    arcs = records_frame([data for _, _, data in edges], name)
    arcs = arcs.drop(columns=["tail", "head", "directed", *without], errors="ignore")
    ends, directed = _directed_ends(graph, edges, arcs)
    for side, role in enumerate(("tail", "head")):
        arcs.insert(side, role, pd.Series([pair[side] for pair in ends], dtype=object))
    if directed is not None:
        arcs["directed"] = directed
    has_ids = any(normalise(column) in names.ARCS["arc"] for column in arcs)
    if not has_ids and "key" in arcs and len(arcs) > 1 and arcs["key"].is_unique:
        arcs["arc"] = arcs["key"]

    described = [_with_position(data) for _, data in graph.nodes(data=True)]
    nodes = records_frame(described, name).drop(columns="node", errors="ignore")
    nodes.insert(0, "node", pd.Series(list(graph), dtype=object))
    node_table = replace(frame_table(nodes, name), row_word="node", typed=typed)
    table = replace(frame_table(arcs, name), row_word="edge", typed=typed, nodes=node_table)
    table.uses |= {k: "direction" for k, it in enumerate(arcs) if it == "from" and directed is False}
    if graph.graph.get(ORDERED_BY_KEY):  # Its columns were read when the dataset was imported.
        return table.stating(title="robustsp", codes={}, labels=".*")
    return table.stating(crs=str(graph.graph.get("crs") or "") or None)


def _directed_ends(graph: nx.Graph, edges: list[Any], arcs: pd.DataFrame) -> tuple[list[Any], bool | None]:
    """Give each edge's tail and head, and whether all are one-way, or all two-way unless marked."""
    ends, marks = [edge[:2] for edge in edges], find_column(arcs, "oneway")
    marked = [""] * len(ends) if marks is None else [str(it).lower() for it in arcs[marks].fillna("")]
    if graph.is_directed():
        # If it lists its two-way roads both ways, then a way back that is missing was taken out.
        returning = [graph.has_edge(*it[::-1]) for it in compress(ends, np.equal(marked, "false"))]
        return ends, 2 * sum(returning) > len(returning) or None
    if "from" in arcs and "to" in arcs:
        turned = [str(it[1]) == str(start) for it, start in zip(ends, arcs["from"], strict=True)]
        return [it[::-1] if turn else it for it, turn in zip(ends, turned, strict=True)], False
    if set(marked) - NO - {""}:  # Nothing says which way they run, so the import must ask.
        arcs["undirected_oneway"] = arcs.pop(str(marks))
    return ends, False


def _with_position(data: dict[str, Any]) -> dict[str, Any]:
    position = data.get("pos")
    if not isinstance(position, tuple | list | np.ndarray) or len(position) != 2:
        return data
    return {"x": position[0], "y": position[1], **{key: data[key] for key in data if key != "pos"}}
