"""`solve`: checks a request, and hands it to the method that its engine and set call for."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from robustsp import sets
from robustsp._compiler import Indices
from robustsp._interrupts import interruptible
from robustsp._types import ArcPositions, NodeId
from robustsp.dataset import Dataset
from robustsp.errors import EngineError, OptionError
from robustsp.sets import UncertaintySet
from robustsp.solvers import bicriteria, budget, mip
from robustsp.solvers.branching import branch_and_bound
from robustsp.solvers.depth_first import search_from_both_ends
from robustsp.solvers.instance import Instance, check_dataset
from robustsp.solvers.reduction import ReducedGraph, reduce_by_lagrangian
from robustsp.solvers.route import Route
from robustsp.solvers.state import SolveState

ENGINES = ("auto", "search", "cplex", "naive")
_SPECIAL_METHODS: dict[type[UncertaintySet], Callable[[SolveState], None]] = {
    sets.Average: SolveState.solve_linear,
    sets.Interval: SolveState.solve_linear,
    sets.Budget: budget.split_thresholds,
    sets.AxisEllipsoid: bicriteria.branch_and_bound,
}
# Work is roughly in additions. Nearly all trips in a city end within the first search.
_FIRST_SEARCH = 126_000_000
_MOST_CHAINS_FOR_FIRST_SEARCH = 1500
_LAGRANGIAN_ROUNDS = 20


def solve(
    data: Dataset,
    source: NodeId,
    target: NodeId,
    uncertainty_set: UncertaintySet,
    engine: str = "auto",
    time_limit: float | None = None,
    *,
    via: Iterable[NodeId] = (),
    avoid: ArcPositions = (),
) -> Route:
    """Find the simple route whose worst case is least. Several threads may solve at once.

    Parameters
    ----------
    data
        The scenarios that the set is fitted to.
    source, target
        The ids of the origin and the destination.
    uncertainty_set
        A set with its size, such as `Ellipsoid(3)`.
    engine
        `auto`, `search` (built in, and the quickest), `cplex`, or `naive` (for the axis ellipsoid only).
    time_limit
        Seconds, after which the best route so far comes back with its lower bound and `optimal=False`.
    via
        The ids of up to 25 stops, in order. The route is optimised whole. Each leg is a simple path, and legs
        may share roads.
    avoid
        Closed arcs, as positions in the arc table. Each closes one direction of a road. The arcs in
        `data.avoided` are closed too.

    Returns
    -------
    The route, with its worst case in minutes and what is proven about it.

    Raises
    ------
    UnknownNodeError
        If an id is not in the network.
    NoPathError
        If no route leads from the origin to the destination. A closure that is the cause is named.
    SizeError
        If there are too few scenarios for the set's size.
    EngineError
        If the engine is unknown, not installed, or unable to solve this problem.
    OptionError
        If another argument cannot be used, or a set of your own breaks the rules for sets.

    Examples
    --------
    >>> import robustsp as rsp
    >>> data = rsp.Dataset.from_arrays(["s", "s"], ["t", "t"], [[1, 4], [5, 4]])
    >>> route = rsp.solve(data, "s", "t", rsp.ConvexHull(1))
    >>> route.arcs, route.objective, route.optimal
    ([1], 4.0, True)
    >>> rsp.solve(data, "s", "t", rsp.ConvexHull(1), avoid=[1]).objective
    5.0
    """
    check_solve(data, uncertainty_set, engine, time_limit)
    return solve_instance(Instance(data, source, target, via, avoid), uncertainty_set, engine, time_limit)


def solve_legs(
    leg_data: Sequence[Dataset],
    stops: Sequence[NodeId],
    uncertainty_set: UncertaintySet,
    engine: str = "auto",
    time_limit: float | None = None,
    *,
    avoid: ArcPositions = (),
) -> Route:
    """Solve a trip from the first of `stops` to the last, in which each leg has a dataset of its own.

    They share a network, and scenario i of one leg goes with scenario i of the next.
    """
    check_solve(leg_data[0], uncertainty_set, engine, time_limit)
    instance = Instance(leg_data[0], stops[0], stops[-1], stops[1:-1], avoid, leg_data)
    return solve_instance(instance, uncertainty_set, engine, time_limit)


def check_solve(
    data: Dataset, uncertainty_set: UncertaintySet, engine: str, time_limit: float | None
) -> None:
    if not isinstance(uncertainty_set, UncertaintySet):
        raise OptionError(f"Expected a set with its size, such as Ellipsoid(3), not {uncertainty_set!r}.")
    check_engine(engine, type(uncertainty_set))
    check_time_limit(time_limit)
    check_dataset(data)
    uncertainty_set.check(len(data))


@interruptible
def solve_instance(
    instance: Instance,
    chosen: UncertaintySet,
    engine: str,
    time_limit: float | None,
    warm_starts: Iterable[Indices] = (),
) -> Route:
    """Solve a checked request. `warm_starts` are routes that may be good."""
    state, kind, note = SolveState(instance, chosen, time_limit), type(chosen), ""
    if engine == "auto":
        if kind in (sets.Ellipsoid, sets.AxisEllipsoid):
            engine = "branch-and-bound"
        elif kind in (sets.Mixture, sets.ShrunkEllipsoid, sets.Wasserstein):
            engine = "search"  # CPLEX would need a row for most routes.
        elif not mip.is_installed():
            engine, note = "search", "CPLEX is not installed, so the built-in search took over."
    if instance.source == instance.target:
        state.update_incumbent(state.incumbent, 0.0)
        return state.result("cplex" if engine == "auto" else engine, note)

    for arcs in warm_starts:
        state.update_incumbent(arcs)
    if engine in ("auto", "cplex"):
        try:
            with suppress(TimeoutError):
                mip.solve(state)
            return state.result("cplex")
        except EngineError as error:
            if engine == "cplex":
                raise EngineError(f"{error} The engines 'auto' and 'search' can solve this.") from None
            engine, note = "search", f"{error} The built-in search took over."

    method = bicriteria.list_extremes if engine == "naive" else _SPECIAL_METHODS.get(kind, _search)
    with suppress(TimeoutError):
        method(state)
    return state.result(engine, note)


def engines_for(kind: type[UncertaintySet]) -> tuple[str, ...]:
    """List the engines that can solve for a kind of set on this machine."""
    return tuple(engine for engine in ENGINES if not _why_unusable(engine, kind))


def check_engine(engine: str, kind: type[UncertaintySet]) -> None:
    if reason := _why_unusable(engine, kind):
        raise EngineError(reason)


def check_time_limit(seconds: Any) -> None:
    if seconds is not None and not sets.is_within(seconds, 0, math.inf):
        raise OptionError(f"The time limit must be a number of seconds, 0 or more, not {seconds!r}.")


def _why_unusable(engine: str, kind: type[UncertaintySet]) -> str:
    if engine not in ENGINES:
        return f"There is no engine {str(engine)[:60]!r}. Choose from {', '.join(ENGINES)}."
    if engine == "naive" and kind is not sets.AxisEllipsoid:
        return "The naive engine solves only axis-ellipsoid. Choose that set, or the engine 'auto'."
    if engine == "cplex" and not mip.is_installed():
        return "CPLEX is not installed. Run 'pip install cplex', or choose the engine 'auto' or 'search'."
    return ""


def _search(state: SolveState) -> None:
    """Solve for any set: reduce the graph, search it depth first, and branch if that is slow."""
    state.start_from_mean()
    if not state.should_continue():
        return
    reduced = ReducedGraph.by_mean(state)
    if state.rule is None or len(reduced) <= _MOST_CHAINS_FOR_FIRST_SEARCH:
        state.raise_lower_bound(search_from_both_ends(reduced, [(reduced.mean, 0.0)], _FIRST_SEARCH))
    if not state.should_continue():
        return
    if state.rule is not None:
        branch_and_bound(reduced)
        return
    # Other sets give the worst case of a route but not of a mixture of routes, which branching needs.
    keep, strongest = reduce_by_lagrangian(reduced, _LAGRANGIAN_ROUNDS)
    if state.should_continue():
        smaller = reduced.only(keep)
        state.raise_lower_bound(search_from_both_ends(smaller, [(smaller.inherit(strongest), 0.0)], math.inf))
