"""Datasets to and from networkx."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robustsp.dataset import Dataset
from robustsp.errors import DataError, OptionError, Remedy
from robustsp.ingest import limits, names
from robustsp.ingest.assembly import assemble
from robustsp.ingest.dialects.known import recognised
from robustsp.ingest.formats import TableSource
from robustsp.ingest.importer import import_data
from robustsp.ingest.networks.fields import Readings
from robustsp.ingest.networks.reading import table_roads
from robustsp.ingest.observations.layout import Layout
from robustsp.ingest.options import Options
from robustsp.ingest.tables.frames import frame_table
from robustsp.ingest.tables.graphs import ORDERED_BY_KEY, edge_list, graph_table

if TYPE_CHECKING:
    import networkx as nx

_DESCRIPTION = ("name", "source", "notice", "simulated")


def from_networkx(
    graph: nx.Graph,
    observations: TableSource | Iterable[TableSource] | None = None,
    *,
    attribute: str = "minutes",
    **options: Any,
) -> Dataset:
    """Make a dataset from a networkx graph. An undirected edge becomes two arcs, unless it is `oneway`.

    Parameters
    ----------
    graph
        Any kind of graph. Nodes may have `lon` and `lat`, or `x` and `y`.
    observations
        Files or DataFrames of readings, as for `import_data`. Without them, the edges hold the readings.
    attribute
        The edge attribute with one reading per scenario. Its name gives the unit, unless you pass `unit`.
        A zero there is a value.
    **options
        The options of `import_data`.

    Returns
    -------
    The dataset, with travel times in minutes.

    Raises
    ------
    DataError
        If an edge lacks the attribute, edges differ in their number of readings, or nothing names the unit.
    OptionError
        If `graph` is not a graph, or an option is unknown.

    Examples
    --------
    >>> import networkx as nx
    >>> from_networkx(nx.DiGraph([("a", "b", {"minutes": [1, 3]})])).mean.tolist()
    [2.0]
    """
    if not hasattr(graph, "is_multigraph"):
        raise OptionError(f"A {type(graph).__name__} is not a networkx graph.")
    if observations is not None:
        return import_data(graph, observations, **options)
    readings = _readings(graph, attribute)
    named = (names.quantity(attribute) or (None, None))[1] or names.unit_in_name(attribute)
    if not (unit := options.get("unit") or named):
        units = Remedy("unit", ["min", "s", "mph", "kmh"])
        raise DataError(f"The attribute {attribute!r} names no unit.", units)
    if graph.graph.get(ORDERED_BY_KEY) and not any("lon" in data for _, data in graph.nodes(data=True)):
        options = {"coordinates": "plane"} | options
    checked = Options.given({"zero": "value", "trust_units": True} | options | {"unit": unit, "match": "arc"})
    arcs = graph_table(graph, "the graph", typed=True, without=(attribute, "mean_minutes", "observed"))
    roads = table_roads(recognised(arcs, checked), None, checked, Readings())

    frame = pd.DataFrame(readings.T, columns=list(map(str, roads.row_ids)), copy=False)
    stamps = graph.graph.get("timestamps")
    if dated := stamps is not None and len(stamps) == len(frame):
        frame = pd.concat([pd.Series(stamps, name="timestamp"), frame], axis=1)
    layout = Layout(frame_table(frame, f"the edges' {attribute!r}"), {"time": 0} if dated else {})
    layout.table.row_word = "scenario"
    data = assemble(roads, [layout], checked, in_file_order=True)
    if graph.graph.get(ORDERED_BY_KEY):
        for key in _DESCRIPTION:
            setattr(data, key, graph.graph.get(key, getattr(data, key)))
    return data


def to_networkx(data: Dataset) -> nx.MultiDiGraph:
    """Give a dataset as a networkx graph, which `from_networkx` turns back.

    Parameters
    ----------
    data
        The dataset.

    Returns
    -------
    A graph whose edge keys are the arcs' positions, as in `route.arcs`. Nodes and edges carry their tables'
    columns. Each edge also has `minutes`, a read-only array of its time in each scenario, and `mean_minutes`.
    If some times are estimates, `observed` marks the readings, and only those come back from the graph.

    Raises
    ------
    OptionError
        If `data` is not a dataset.

    Examples
    --------
    >>> import robustsp as rsp
    >>> graph = rsp.to_networkx(rsp.Dataset.from_arrays(["a"], ["b"], [[2], [4]]))
    >>> graph.edges["a", "b", 0]["mean_minutes"]
    3.0
    """
    import networkx as nx  # Slow to import.

    if not isinstance(data, Dataset):
        raise OptionError(f"A {type(data).__name__} is not a Dataset.")
    graph = nx.MultiDiGraph(**{key: getattr(data, key) for key in _DESCRIPTION}, **{ORDERED_BY_KEY: True})
    if data.timestamps is not None:
        graph.graph["timestamps"] = data.timestamps
    graph.add_nodes_from((node.pop("node"), node) for node in _records(data.network.nodes))
    for position, arc in enumerate(_records(data.network.arcs)):
        arc |= {"minutes": data.minutes[:, position], "mean_minutes": float(data.mean[position])}
        arc |= {} if data.observed is None else {"observed": data.observed[:, position]}
        graph.add_edges_from([(arc.pop("tail"), arc.pop("head"), position, arc)])
    return graph


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = table.to_dict("records")
    return [{key: value for key, value in row.items() if pd.isna(value) is not True} for row in rows]


def _readings(graph: nx.Graph, attribute: str) -> np.ndarray:
    """Give edges × scenarios."""
    rows: list[np.ndarray] = []
    edges = edge_list(graph)
    for tail, head, data in edges:
        edge = f"The edge from {tail} to {head}"
        if attribute not in data:
            raise DataError(f"{edge} has no {attribute!r}. Name another attribute, or pass observations.")
        try:
            rows.append(np.atleast_1d(np.asarray(data[attribute], dtype=float)))
        except (TypeError, ValueError):
            raise DataError(f"{edge} has a {attribute!r} that is not a list of numbers.") from None
        if rows[-1].shape != (len(rows[0]),):
            raise DataError(
                f"{edge} has {rows[-1].size} readings, and the first edge a list of {len(rows[0])}."
            )
        if attribute == "minutes" and np.shape(data.get("observed", 0)) == rows[-1].shape:
            rows[-1] = np.where(data["observed"], rows[-1], np.nan)
        limits.check_cells(len(rows[0]), len(edges), "The graph")
    return np.array(rows)
