"""The trips over which a fix is priced: random pairs, or the user's own with their weights."""

from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robustsp._types import NodeId
from robustsp.dataset import Dataset
from robustsp.errors import DataError, NoPathError, OptionError, RobustSPError
from robustsp.ingest.formats import open_table
from robustsp.ingest.options import Options
from robustsp.ingest.tables.ids import id_text
from robustsp.ingest.tables.numbers import NumberReader
from robustsp.ingest.tables.table import Column
from robustsp.network import Network
from robustsp.studies.pairs import MAX_PAIRS, study_pairs, unreachable_text
from robustsp.trips.places import find_node

Trip = tuple[int, int, float]  # The ends, as positions in the node table, and the weight.

_ROLES = {
    "from": ["from", "origin", "source", "start"],
    "to": ["to", "destination", "target", "end"],
    "weight": ["weight", "trips", "demand", "count", "flow", "volume"],
}


def choose_trips(data: Dataset, pairs: Any, seed: int) -> list[Trip]:
    """Draw random pairs, or check the user's own and their weights."""
    if isinstance(pairs, pd.DataFrame):
        pairs = list(pairs.itertuples(index=False))
    if isinstance(pairs, Integral):
        return [(*pair, 1.0) for pair in study_pairs(data.network, int(pairs), seed, False, data.avoided)[0]]
    rows: list[Any] = list(pairs) if isinstance(pairs, Iterable) else [None]
    if not all(isinstance(row, tuple | list | np.ndarray) and len(row) in (2, 3) for row in rows):
        raise OptionError("Give the pairs as a whole number, or as a list of (origin, destination, weight).")
    weights = [row[2] if len(row) == 3 else 1 for row in rows]
    if bad := [weight for weight in weights if not isinstance(weight, Real) or not 0 <= float(weight) < 1e15]:
        raise OptionError(f"A trip's weight must be a number, 0 or more, not {str(bad[0])[:40]!r}.")
    if rows and not any(weights):
        raise OptionError("Every trip has the weight 0. Give at least one some weight.")
    joined, cut_off = study_pairs(data.network, [(row[0], row[1]) for row in rows], seed, True, data.avoided)
    if cut_off:
        raise NoPathError(f"{unreachable_text(cut_off[:5])} Leave such trips out.")
    return [(*pair, float(weight)) for pair, weight in zip(joined, weights, strict=True)]


def read_trips(path: Path, network: Network) -> list[tuple[NodeId, NodeId, float]]:
    """Read a table with the columns from, to and, if it has one, weight. An end is a node id or a place."""
    table = open_table(path, Options(), "trips")
    roles = table.roles(_ROLES)
    # A column of another name may be the weights, and to pass over it would weigh all trips alike.
    if not {"from", "to"} <= roles.keys() or ("weight" not in roles and sum(map(bool, table.columns)) > 2):
        raise DataError(
            f"{table.name} needs a first row that names the columns from, to and, for weights, weight. "
            f"It has {table.listing()}."
        )
    rows = table.whole()
    if len(rows.rows) > MAX_PAIRS:
        raise DataError(f"{table.name} has {len(rows.rows):,} trips, and the limit is {MAX_PAIRS:,}.")
    weights = np.ones(len(rows.rows))
    if "weight" in roles:
        column = table.column(rows, roles["weight"])
        weights = NumberReader(table, None).read(column)
        if not (weights >= 0).all():
            raise column.error(int(np.argmin(weights >= 0)), "is not a weight. Give a number, 0 or more.")
    ends = (_nodes(table.column(rows, roles[end]), network) for end in ("from", "to"))
    return list(zip(*ends, weights.tolist(), strict=True))


def _nodes(column: Column, network: Network) -> list[NodeId]:
    distinct, codes = column.distinct()
    nodes = []
    for index, text in enumerate(distinct.text().to_pylist()):
        if not text:
            raise DataError(f"{distinct.place(index)} is empty. Name a place, or remove the row.")
        try:
            nodes.append(find_node(network, id_text(text)))
        except RobustSPError as error:
            raise DataError(f"{distinct.place(index)}: {error}") from None
    return [nodes[code] for code in codes]
