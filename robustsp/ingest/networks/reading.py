"""A network from its table, whether that names nodes or not."""

from itertools import permutations

import numpy as np
from rapidfuzz import fuzz

from robustsp.errors import DataError, Message, Remedy
from robustsp.ingest import names
from robustsp.ingest.codes import CLOSED
from robustsp.ingest.networks.access import read_directions
from robustsp.ingest.networks.arcs import arc_roads
from robustsp.ingest.networks.fields import Fields, Readings
from robustsp.ingest.networks.roads import Roads
from robustsp.ingest.networks.segments import segment_roads
from robustsp.ingest.options import NETWORK_ROLES, Options
from robustsp.ingest.tables.ids import id_text
from robustsp.ingest.tables.table import Table
from robustsp.network import Network

_WELL_CONNECTED = 0.9


def table_roads(arcs: Table, nodes: Table | None, options: Options, readings: Readings) -> Roads:
    """Read a table of roads with some `nodes`, or else with those that it brings."""
    fields = Fields(arcs, arc_roles(arcs, options, readings), options)
    fields.directions, fields.readings = read_directions(fields), readings
    node_table = nodes or (arcs.nodes and arcs.nodes.without(options.ignore or ()))
    if "tail" in fields:
        roads = arc_roads(fields, node_table)
    elif node_table is None:
        fields = fields.take(np.flatnonzero(fields.directions != CLOSED))
        roads = arcs.dialect.join(fields) or readings.dialect.join(fields) or segment_roads(fields)
    else:
        raise DataError(
            f"{arcs.name} has no tail and head that name the nodes of {node_table.name}.",
            Remedy("nodes", [None]),
        )
    roads.tables = [arcs] if node_table is None else [arcs, node_table]
    return roads


def connection_note(network: Network, tables: list[Table]) -> str:
    """Say how large the largest part is in which every node reaches every other, never through a zone."""
    from scipy.sparse.csgraph import connected_components  # Slow to import.

    zones = np.zeros(network.node_count, dtype=bool) if network._zones is None else network._zones
    through, links = np.flatnonzero(~zones), network.adjacency()
    inside = np.zeros(network.node_count, dtype=bool)
    if len(through):
        parts = connected_components(links[through][:, through], connection="strong")[1]
        inside[through] = parts == np.bincount(parts).argmax()
    largest = max(1, int(np.sum(inside | (zones & (links @ inside > 0) & (links.T @ inside > 0)))))
    note = f"The largest strongly connected part has {largest:,} of the {network.node_count:,} nodes"
    if largest >= _WELL_CONNECTED * network.node_count:
        return f"{note}."
    is_stated = any(it.dialect.is_directional or "direction" in it.uses.values() for it in tables)
    two_way = [] if is_stated or zones.any() else [Remedy("two_way", [True], "If the roads run both ways")]
    return Message(f"{note}, so some trips have no route.", *two_way)


def arc_roles(table: Table, options: Options, readings: Readings | None = None) -> dict[str, int]:
    """Find the columns of a table of roads. It has `tail` only if it has `head` too."""
    chosen = options.chosen(NETWORK_ROLES)
    if readings and readings.end_names:  # The user's names for the ends may be those of the readings alone.
        chosen = {role: it for role, it in chosen.items() if role not in ("tail", "head") or table.has(it)}
    roles = table.roles(names.ARCS, chosen)
    if readings and readings.ends and not {"tail", "head"} <= roles.keys():
        roles |= _ends_by_value(table, readings)
    if not {"arc", "segment_id"} & roles.keys() and table.dialect.title == "":
        roles |= table.roles({"segment_id": ["roadid"]})
    shapes = table.examples(roles["geometry"]) if "geometry" in roles else []
    if any(it.upper().startswith("POINT") for it in shapes):
        del roles["geometry"]
    if "tail" in roles and "head" in roles:
        return roles
    ids = [*names.ARCS["segment_id"], "*segment", *([] if "arc" in roles else ["*way"])]
    roles |= table.roles({"segment_id": ids}, options.chosen(["segment_id"]))
    if "geometry" in roles or table.dialect.may_lack_places or roles.keys() >= names.SEGMENT_ENDS.keys():
        return {role: position for role, position in roles.items() if role not in ("tail", "head")}
    raise DataError(
        f"{table.name} does not say where its roads start and end: its columns are {table.listing()}."
        f"{table.dialect.hint} A network needs tail and head, start and end coordinates, or a geometry.",
        Remedy("columns", [{"tail": "NAME", "head": "NAME"}], "For other names"),
    )


def _ends_by_value(table: Table, readings: Readings) -> dict[str, int]:
    """Find the two columns that hold the readings' tails and heads. Their names settle a tie."""
    whole, nodes = table.whole(), {node for ends in readings.ends for node in ends}
    ids = (list(map(id_text, table.texts(whole, k))) for k in range(len(table.columns)))
    columns = {k: own for k, own in enumerate(ids) if nodes & set(own)}

    def fit(pair: tuple[int, int]) -> tuple[int, float]:
        found = readings.ends & set(zip(columns[pair[0]], columns[pair[1]], strict=True))
        return len(found), sum(map(fuzz.ratio, readings.end_names, (table.columns[k] for k in pair)))

    best = max(permutations(columns, 2), key=fit, default=None)
    return {"tail": best[0], "head": best[1]} if best and 2 * fit(best)[0] > len(readings.ends) else {}
