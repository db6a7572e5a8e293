"""One trip over a set's range of sizes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from time import perf_counter
from typing import NamedTuple

from robustsp import sets
from robustsp._types import ArcPositions, NodeId
from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.sets import UncertaintySet
from robustsp.solvers.engines import check_engine, check_time_limit, solve_instance
from robustsp.solvers.instance import Instance
from robustsp.solvers.kernels.cuts import TOLERANCE
from robustsp.solvers.route import Route
from robustsp.solvers.state import SolveState

# A route's cost under these sets is its mean plus a slope times this power of the size.
_POWERS: dict[type[UncertaintySet], float] = dict.fromkeys([sets.ConvexHull, sets.Interval], 1.0)
_POWERS |= dict.fromkeys([sets.Ellipsoid, sets.AxisEllipsoid, sets.ShrunkEllipsoid], 0.5)
_WARM_STARTS = 2


class Piece(NamedTuple):
    """A route that is optimal for every size from `start` to `end`."""

    start: float
    end: float
    arcs: list[int]


@dataclass(frozen=True)
class Sweep:
    """The robust routes of one trip at several sizes of a set.

    Attributes
    ----------
    sizes
        The sizes, in the order given.
    routes
        The route at each size.
    seconds
        The time that each size took, or its equal share of common work.
    pieces
        Tuples of `start`, `end` and `arcs`: a route that is optimal for every size from start to end. They
        cover the whole range for the convex hull, the interval and the ellipsoids. There are none for other
        sets, or after a time limit.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["s", "s"], ["t", "t"], [[1, 4], [5, 4]])
    >>> swept = rsp.sweep(data, "s", "t", rsp.ConvexHull)
    >>> swept.breakpoints, [piece.arcs for piece in swept.pieces]
    ([0.5], [[0], [1]])
    """

    sizes: list[float]
    routes: list[Route]
    seconds: list[float]
    pieces: list[Piece]

    @property
    def breakpoints(self) -> list[float]:
        """The exact sizes at which the route changes."""
        return [piece.start for piece in self.pieces[1:]]


class _Line(NamedTuple):
    mean: float
    slope: float
    route: Route

    def at(self, scale: float) -> float:
        return self.mean + self.slope * scale


def sweep(
    data: Dataset,
    source: NodeId,
    target: NodeId,
    kind: type[UncertaintySet] | str,
    sizes: Iterable[float] | None = None,
    *,
    engine: str = "search",
    time_limit: float | None = None,
    via: Iterable[NodeId] = (),
    avoid: ArcPositions = (),
) -> Sweep:
    """Solve one trip at several sizes of a kind of set, sharing the work between them.

    Parameters
    ----------
    data, source, target
        As in `solve`.
    kind
        A set's class or name, such as `Ellipsoid` or "ellipsoid".
    sizes
        By default the study's grid, with 0 in front where the breakpoints are exact.
    engine, via, avoid
        As in `solve`.
    time_limit
        Seconds for each solve. A size that is left unproven gets the best of all the routes found.

    Returns
    -------
    A route for each size, and the exact sizes at which the route changes where the set allows that.

    Raises
    ------
    RobustSPError
        The errors of `solve`, for the same causes.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["s", "s"], ["t", "t"], [[1, 4], [5, 4]])
    >>> [route.objective for route in rsp.sweep(data, "s", "t", "budget", [0, 0.25, 1]).routes]
    [3.0, 3.5, 4.0]
    """
    kind = sets.kind_named(kind) if isinstance(kind, str) else kind
    if not (isinstance(kind, type) and issubclass(kind, UncertaintySet)) or issubclass(kind, sets.Mixture):
        raise OptionError(f"Expected a kind of set with one size, such as Ellipsoid, not {kind!r}.")
    check_engine(engine, kind)
    check_time_limit(time_limit)
    instance = Instance(data, source, target, via, avoid)
    if sizes is None:
        sizes = [0.0] * (kind in _POWERS) + kind.grid(len(data))
    given = [kind(size) for size in sizes] if isinstance(sizes, Iterable) else []
    if not given:
        raise OptionError("A sweep needs a list of one or more sizes.")
    for chosen in given:
        chosen.check(len(data))
    return _ParametricSolver(instance, kind, engine, time_limit).run([chosen.size for chosen in given])


class _ParametricSolver:
    def __init__(
        self, instance: Instance, kind: type[UncertaintySet], engine: str, time_limit: float | None
    ) -> None:
        self._instance, self._kind, self._engine, self._time_limit = instance, kind, engine, time_limit
        self._routes: dict[float, Route] = {}
        self._seconds: dict[float, float] = {}

    def run(self, sizes: list[float]) -> Sweep:
        started = perf_counter()
        if self._kind in _POWERS and (envelope := self._envelope(min(sizes), max(sizes))):
            routes = [self._on_envelope(envelope, size) for size in sizes]
            share = (perf_counter() - started) / len(sizes)
            return Sweep(sizes, routes, [share] * len(sizes), [piece for piece, _ in envelope])
        for size in sizes:
            self._solve(size)
        routes = [self._best_known(size) for size in sizes]
        return Sweep(sizes, routes, [self._seconds[size] for size in sizes], [])

    def _best_known(self, size: float) -> Route:
        """Give an unproven size the best route of any size, and the bounds of the less cautious sizes."""
        own = self._routes[size]
        if own.optimal:
            return own
        state = SolveState(self._instance, self._kind(size))
        for arcs in dict.fromkeys(tuple(route.arcs) for route in (own, *self._routes.values())):
            state.update_incumbent(self._instance.layered(arcs))
        # Nothing says that a user's set grows with its size.
        growth = 0 if state.contract else -1 if self._kind is sets.Permutohull else 1
        for other, route in self._routes.items():
            if other == size or growth * (size - other) > 0:
                state.raise_lower_bound(route.lower_bound)
        return replace(state.result(own.engine, own.note), shortest_path_calls=own.shortest_path_calls)

    def _solve(self, size: float) -> Route:
        if size not in self._routes:
            started = perf_counter()
            nearest = sorted(self._routes, key=lambda solved: abs(solved - size))[:_WARM_STARTS]
            known = dict.fromkeys(tuple(self._routes[solved].arcs) for solved in nearest)
            chosen, warm = self._kind(size), map(self._instance.layered, known)
            self._routes[size] = solve_instance(self._instance, chosen, self._engine, self._time_limit, warm)
            self._seconds[size] = perf_counter() - started
        return self._routes[size]

    def _line(self, size: float) -> _Line:
        route, data = self._solve(size), self._instance.data
        arcs = self._instance.layered(route.arcs)
        mean = float(data.mean[arcs].sum())
        cost = route.objective if size >= 1 else SolveState(self._instance, self._kind(1)).price(arcs)
        return _Line(mean, max(0.0, cost - mean) / max(size, 1) ** _POWERS[self._kind], route)

    def _envelope(self, first: float, last: float) -> list[tuple[Piece, _Line]]:
        """Solve where neighbouring lines cross, until no route is better there. Empty after a time limit."""
        power = _POWERS[self._kind]
        envelope: list[tuple[Piece, _Line]] = []
        start, left, ahead = first, self._line(first), [self._line(last)]
        while ahead:
            right = ahead[-1]
            if not (left.route.optimal and right.route.optimal):
                return []
            if left.at(last**power) * (1 - TOLERANCE) <= right.at(last**power):
                ahead.pop()
                continue
            if right.at(start**power) * (1 - TOLERANCE) <= left.at(start**power):
                left = ahead.pop()
                continue
            scale = (right.mean - left.mean) / (left.slope - right.slope)
            size = math.pow(scale, 1 / power)
            found = self._line(size)
            if not found.route.optimal or found.at(scale) < left.at(scale) * (1 - TOLERANCE):
                ahead.append(found)
            else:
                envelope.append((Piece(start, size, left.route.arcs), left))
                start, left = size, ahead.pop()
        return [*envelope, (Piece(start, last, left.route.arcs), left)]

    def _on_envelope(self, envelope: list[tuple[Piece, _Line]], size: float) -> Route:
        line = next(line for piece, line in envelope if size <= piece.end)
        cost = line.at(size ** _POWERS[self._kind])
        return replace(line.route, objective=cost, lower_bound=cost)
