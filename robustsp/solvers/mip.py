"""The CPLEX engine: reduce the graph exactly, then let CPLEX finish, adding rows as they are violated.

The model is a unit of flow over the chains. Its objective is the route's mean plus `excess`, its worst case
above the mean. Any set can do without rows of its own, since `excess ≥ (c − mean)·x` is added for each worst
case c that a solution violates.
"""

import math
import os
import sys
import threading
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from robustsp._compiler import Indices
from robustsp._machine import has_cplex
from robustsp._types import FloatArray
from robustsp.errors import EngineError
from robustsp.sets import Average, AxisEllipsoid, Budget, Ellipsoid, Interval, UncertaintySet
from robustsp.solvers import budget
from robustsp.solvers.kernels.contraction import SOURCE, TARGET
from robustsp.solvers.kernels.cuts import TOLERANCE
from robustsp.solvers.kernels.paths import Graph
from robustsp.solvers.reduction import ReducedGraph, reduce_by_lagrangian
from robustsp.solvers.state import SolveState

_LAGRANGIAN_ROUNDS = (10, 30)
_BUDGET_SPLITS = 4
_LARGE_NETWORK = 5000  # Arcs. Beyond it, a few splits leave CPLEX far too much.
_SIZE_LIMIT = 1016  # CPLEX's error code.
# In the model's units, where the best route costs about 100. Ten times CPLEX's own tolerance for rows.
_VIOLATION = 1e-6
_LEAST_TRUSTED = 20
_WAKE_SECONDS = 0.1
Row = list[list[Any]]  # Columns, then coefficients.


def is_installed() -> bool:
    return sys.modules["cplex"] is not None if "cplex" in sys.modules else has_cplex()


def solve(state: SolveState) -> None:
    """Raise `EngineError` if CPLEX cannot, and `TimeoutError` if the time is up before it starts."""
    cplex = _load()
    _solve_reduced(cplex, _preprocess(state))
    while state.should_continue():
        _solve_reduced(cplex, _preprocess(state))


def _solve_reduced(cplex: Any, reduced: ReducedGraph) -> None:
    # Without the set's own rows the model is smaller and slower, so that is for a licence that refuses them.
    for with_rows in (True, False) if type(reduced.state.uncertainty_set) in SET_ROWS else (False,):
        try:
            with cplex.Cplex() as problem:
                return _run(cplex, problem, reduced, with_rows)
        except cplex.exceptions.CplexError as error:
            if error.args[2:3] != (_SIZE_LIMIT,):
                raise EngineError(f"CPLEX failed: {str(error).strip()}") from None
    raise EngineError(
        f"The free edition of CPLEX refuses this model, which has {len(reduced):,} variables after reduction."
    )


def _load() -> Any:
    # Read on import. CPLEX's own handler would take Ctrl-C from the whole process during a solve.
    os.environ.setdefault("CPLEX_PY_DISABLE_SIGHANDLER", "1")
    try:
        import cplex
    except (ImportError, OSError) as error:
        raise EngineError(f"CPLEX cannot be loaded: {error}.") from None
    return cplex


def _preprocess(state: SolveState) -> ReducedGraph:
    """Keep the incumbent, and whatever a better one may use."""
    kind, arc_count = type(state.uncertainty_set), state.instance.arc_count
    if kind in (Average, Interval):  # Their one worst case rules out every other route.
        state.solve_linear()
        return ReducedGraph(state, np.zeros(arc_count, bool), with_incumbent=True)

    state.start_from_mean()
    state.check_clock()
    if kind is Budget:  # Averaged worst cases bound it poorly.
        keep = budget.arcs_below_cutoff(state, _BUDGET_SPLITS if arc_count <= _LARGE_NETWORK else math.inf)
        reduced = ReducedGraph(state, keep, with_incumbent=True)
    else:
        reduced = ReducedGraph.by_mean(state, with_incumbent=True)
    for rounds in _LAGRANGIAN_ROUNDS:
        keep, _ = reduce_by_lagrangian(reduced, rounds)
        state.check_clock()
        reduced = reduced.only(keep & (not state.proven), with_incumbent=True)
        if state.proven:
            break
    return reduced


def _run(cplex: Any, problem: Any, reduced: ReducedGraph, with_rows: bool) -> None:
    state, chosen = reduced.state, reduced.state.uncertainty_set
    _configure(problem)
    model, best = FlowModel(problem, reduced), reduced.chains_of(state.incumbent)
    if with_rows:
        SET_ROWS[type(chosen)](model, chosen.size)
    else:
        model.add_rows([model.cut(reduced.price_route(best))], "G")
    used = np.zeros(len(reduced))
    used[best] = 1
    problem.MIP_starts.add([model.chains, used.tolist()], problem.MIP_starts.effort_level.solve_fixed)

    state.check_clock()
    problem.parameters.timelimit.set(min(max(state.seconds_left(), 0.0), 1e9))
    # A weak reference, or the two would hold each other, and the dataset, until the next garbage collection.
    problem.set_callback(weakref.proxy(model), cplex.callbacks.Context.id.candidate)
    _solve_interruptibly(cplex, problem)

    solution, codes = problem.solution, problem.solution.status
    if solution.is_primal_feasible():
        model.violated_row(np.array(solution.get_values(0, model.excess)))
    if 0 < state.objective < model.unit * _LEAST_TRUSTED:
        return  # So much better a route is lost in the tolerances, and needs a model in smaller units.
    status = solution.get_status()
    if status in (codes.MIP_optimal, codes.optimal_tolerance):
        state.raise_lower_bound()
    elif status in (codes.MIP_time_limit_feasible, codes.MIP_time_limit_infeasible):
        state.raise_lower_bound(solution.MIP.get_best_objective() * model.unit)
    elif status in (codes.MIP_abort_feasible, codes.MIP_abort_infeasible):
        raise KeyboardInterrupt  # The program had imported CPLEX already, with its handler.
    else:
        raise EngineError(f"CPLEX stopped with the status '{solution.get_status_string()}'.")


def silence(problem: Any) -> None:
    for stream in ("log", "results", "warning", "error"):
        getattr(problem, f"set_{stream}_stream")(None)


def _configure(problem: Any) -> None:
    silence(problem)
    parameters = problem.parameters
    parameters.threads.set(1)
    parameters.mip.tolerances.mipgap.set(TOLERANCE)
    parameters.mip.tolerances.absmipgap.set(0)
    parameters.mip.tolerances.integrality.set(1e-9)
    parameters.simplex.tolerances.feasibility.set(_VIOLATION / 10)


def _solve_interruptibly(cplex: Any, problem: Any) -> None:
    """Solve in another thread, so that this one can take Ctrl-C."""
    aborter = problem.use_aborter(cplex.Aborter())
    done, errors = threading.Event(), []

    def work() -> None:
        try:
            problem.solve()
        except Exception as error:
            errors.append(error)
        finally:
            done.set()

    threading.Thread(target=work, name="cplex").start()
    try:
        while not done.wait(_WAKE_SECONDS):  # On Windows, only a wait that ends lets Ctrl-C through.
            pass
    finally:
        aborter.abort()
        done.wait()
        problem.remove_aborter().end()
    if errors:
        raise errors[0]


class FlowModel:
    """Column k says whether chain k is used, and the next one is the excess, in units of `unit` minutes."""

    def __init__(self, problem: Any, reduced: ReducedGraph) -> None:
        self.problem, self.reduced = problem, reduced
        # CPLEX's tolerances are absolute, so the best route is made to cost about 100 whatever the data.
        self.unit = reduced.state.objective / 100 or 1.0
        self.chains = list(range(len(reduced)))
        self.excess = len(reduced)
        problem.variables.add(obj=(reduced.mean / self.unit).tolist(), types="B" * len(reduced))
        problem.variables.add(obj=[1.0], types="C")

        graph, balances = reduced.graph, []
        for node in range(reduced.node_count):
            reduced.state.check_clock()
            leaving = graph.out_arcs[graph.out_start[node] : graph.out_start[node + 1]].tolist()
            entering = graph.in_arcs[graph.in_start[node] : graph.in_start[node + 1]].tolist()
            balances.append([leaving + entering, [1.0] * len(leaving) + [-1.0] * len(entering)])
        supply = [0.0] * reduced.node_count
        supply[SOURCE], supply[TARGET] = 1.0, -1.0
        self.add_rows(balances, "E", supply)

    def add_columns(self, count: int, lowest: float = 0.0) -> list[int]:
        return list(self.problem.variables.add(lb=[lowest] * count, types="C" * count))

    def add_rows(self, rows: Sequence[Row], sense: str, sides: list[float] | None = None) -> None:
        self.reduced.state.check_clock()
        sides = [0.0] * len(rows) if sides is None else sides
        self.problem.linear_constraints.add(lin_expr=rows, senses=sense * len(rows), rhs=sides)

    def at_least(self, column: int, minutes: FloatArray) -> Row:
        """Write column − minutes·x, to be held at or above 0."""
        return [[*self.chains, column], [*(-minutes / self.unit).tolist(), 1.0]]

    def cut(self, worst: FloatArray) -> Row:
        return self.at_least(self.excess, worst - self.reduced.mean)

    def add_cone(self, columns: list[int], weights: list[float]) -> None:
        """Hold excess² ≥ Σ weight × column²."""
        squared = [*columns, self.excess]
        self.problem.quadratic_constraints.add(quad_expr=[squared, squared, [*weights, -1.0]], sense="L")

    def invoke(self, context: Any) -> None:
        """As CPLEX's callback, reject a solution that is no simple route or understates its worst case."""
        if context.is_candidate_point():
            violated = self.violated_row(np.array(context.get_candidate_point(0, self.excess)))
            if violated:
                row, sense, side = violated
                context.reject_candidate(constraints=[row], senses=sense, rhs=[side])

    def violated_row(self, values: FloatArray) -> tuple[Row, str, float] | None:
        """Update the incumbent with a solution's route, and give a row that it violates, if any."""
        used = np.flatnonzero(values[: self.excess] > 0.5)
        chains, is_cycle = _cycle_or_route(self.reduced.graph, used)
        if is_cycle:  # It could lower a variance, or collect negative times.
            return [chains, [1.0] * len(chains)], "L", len(chains) - 1
        worst = self.reduced.price_route(np.array(chains, np.int64))
        if (worst - self.reduced.mean)[used].sum() / self.unit > values[self.excess] + _VIOLATION:
            return self.cut(worst), "G", 0.0
        return None


def _cycle_or_route(graph: Graph, used: Indices) -> tuple[list[int], bool]:
    """Give the chains of some cycle in a unit flow and True, or else those of its route in order."""
    leaving: dict[int, list[tuple[int, int]]] = {}
    for chain, tail, head in np.column_stack([used, graph.tails[used], graph.heads[used]]).tolist():
        leaving.setdefault(tail, []).append((chain, head))
    route: list[int] = []
    for node in (SOURCE, *leaving):
        walk: list[int] = []
        reached_after: dict[int, int] = {}
        while leaving.get(node) and node not in reached_after:
            reached_after[node] = len(walk)
            chain, node = leaving[node].pop()
            walk.append(chain)
        if node in reached_after:
            return walk[reached_after[node] :], True
        route = route or walk
    return route, False


def _budget_rows(model: FlowModel, size: float) -> None:
    """Hold excess ≥ Γθ + Σ over, where a used chain's over ≥ Σ (d − θ) over its k largest d, for every k."""
    reduced = model.reduced
    threshold, *overs = model.add_columns(1 + len(reduced))
    rows: list[Row] = [[[model.excess, threshold, *overs], [1.0, -size, *[-1.0] * len(overs)]]]
    deviations = reduced.state.instance.data.deviation[reduced.arcs] / model.unit
    for chain, over in enumerate(overs):
        reduced.state.check_clock()
        largest_first = np.sort(deviations[reduced.start[chain] : reduced.start[chain + 1]])[::-1]
        sums = largest_first[largest_first > 0][: math.ceil(size)].cumsum().tolist()
        rows += [[[over, threshold, chain], [1.0, k, -total]] for k, total in enumerate(sums, start=1)]
    model.add_rows(rows, "G")


def _ellipsoid_rows(model: FlowModel, size: float) -> None:
    reduced = model.reduced
    count = len(reduced.state.instance.data)
    above_mean = model.add_columns(count, lowest=-math.inf)
    for scenario, column in enumerate(above_mean):
        minutes = math.sqrt(size / count) * (reduced.times(scenario) - reduced.mean)
        model.add_rows([model.at_least(column, minutes)], "E")
    model.add_cone(above_mean, [1.0] * count)


def _axis_ellipsoid_rows(model: FlowModel, size: float) -> None:
    variance = model.reduced.sum_by_chain(model.reduced.state.instance.data.variance)
    model.add_cone(model.chains, (size * variance / model.unit**2).tolist())


SET_ROWS: dict[type[UncertaintySet], Callable[[FlowModel, float], None]] = {
    Budget: _budget_rows,
    Ellipsoid: _ellipsoid_rows,
    AxisEllipsoid: _axis_ellipsoid_rows,
}
