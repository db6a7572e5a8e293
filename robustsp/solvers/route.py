"""The result of a solve."""

from dataclasses import dataclass

from robustsp._types import NodeId


@dataclass(frozen=True)
class Route:
    """A simple path, with what is proven about it.

    `nodes` are the user's ids, and `arcs` positions in the arc table. `objective` is the route's time in its
    worst case, in minutes, and no route does better than `lower_bound`. `optimal` says that the two have met.
    `engine` names the method that ran, and `note` says why, if that is not the one expected.
    """

    nodes: list[NodeId]
    arcs: list[int]
    objective: float
    lower_bound: float
    optimal: bool
    engine: str
    shortest_path_calls: int
    note: str = ""

    @property
    def gap(self) -> float:
        """The share of the objective that a better route might still save."""
        return 1 - self.lower_bound / self.objective if self.objective > 0 else 0.0
