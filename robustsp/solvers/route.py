"""The result of a solve."""

import math
from dataclasses import InitVar, dataclass
from functools import cached_property
from typing import Any

from robustsp._display import html_summary, path_text
from robustsp._types import NodeId
from robustsp.dataset import Dataset


@dataclass(frozen=True)
class Route:
    """A simple path, or one for each leg of a trip with stops, with what is proven about it.

    Attributes
    ----------
    nodes
        The ids of the nodes, from the origin to the destination.
    arcs
        The arcs in order, as positions in the arc table.
    objective
        The route's time in its worst case, in minutes.
    lower_bound
        Minutes that no route's worst case is under.
    optimal
        Whether the lower bound has met the objective, which proves that no route is better.
    engine
        The method that ran.
    shortest_path_calls
        How many shortest-path computations the solve took.
    note
        Why the engine is not the one expected; otherwise empty.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["a", "b"], ["b", "c"], [[1, 2], [3, 2]])
    >>> route = rsp.solve(data, "a", "c", rsp.Interval(1))
    >>> route.nodes, route.objective, route.gap
    (['a', 'b', 'c'], 5.0, 0.0)
    """

    nodes: list[NodeId]
    arcs: list[int]
    objective: float
    lower_bound: float
    optimal: bool
    engine: str
    shortest_path_calls: int
    note: str = ""
    _data: InitVar[Dataset | None] = None  # No field, so it is not compared, shown or exported.

    def __post_init__(self, _data: Dataset | None) -> None:
        object.__setattr__(self, "_data", _data)

    def __getstate__(self) -> dict[str, Any]:
        return {"measured_share": self.measured_share} | vars(self) | {"_data": None}

    @cached_property
    def measured_share(self) -> float:
        """The share of its time in the fitted scenarios that was measured, and not estimated, from 0 to 1."""
        data = vars(self)["_data"]
        return math.nan if data is None else data.measured_share(self.arcs)

    @property
    def gap(self) -> float:
        """The share of the objective that a better route might still save, from 0 to 1."""
        return 1 - self.lower_bound / self.objective if self.objective > 0 else 0.0

    def _repr_html_(self) -> str:
        open_gap = f"not proven optimal: up to {self.gap:.1%} above the best"
        facts = {
            "worst case": f"{self.objective:.2f} min",
            "proof": f"{'proven optimal' if self.optimal else open_gap} ({self.engine})",
            "nodes": f"{path_text(self.nodes)} ({len(self.arcs):,} arcs)",
            "measured": self.measured_share < 1 and f"{self.measured_share:.0%} of its time",
            "note": self.note,
        }
        return html_summary(f"Route from {self.nodes[0]} to {self.nodes[-1]}", facts)
