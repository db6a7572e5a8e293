"""The CPLEX engine: shrink the network exactly, then let CPLEX finish, adding rows as they are violated."""

import math
import os
import sys
import threading
import weakref
from typing import Any

import numpy as np

from robustsp._machine import has_cplex
from robustsp._types import FloatArray
from robustsp.errors import EngineError
from robustsp.sets import Average, Budget, Interval
from robustsp.solvers import budget, linear
from robustsp.solvers.attempt import Attempt
from robustsp.solvers.core import Core
from robustsp.solvers.kernels.bridging import SOURCE, TARGET
from robustsp.solvers.kernels.cuts import TOLERANCE
from robustsp.solvers.mip_models import SET_ROWS, FlowModel, Row
from robustsp.solvers.narrowing import narrow

_NARROWING_ROUNDS = (10, 30)
_BUDGET_SPLITS = 4
_LARGE_NETWORK = 5000  # Arcs. Beyond it, a few splits leave CPLEX far too much.
_SIZE_LIMIT = 1016  # CPLEX's error code.
# In the model's units, where the best route costs about 100. Ten times CPLEX's own tolerance for rows.
_VIOLATION = 1e-6
_LEAST_TRUSTED = 20
_WAKE_SECONDS = 0.1


def is_installed() -> bool:
    return sys.modules["cplex"] is not None if "cplex" in sys.modules else has_cplex()


def solve(attempt: Attempt) -> None:
    """Raise `EngineError` if CPLEX cannot, and `TimeoutError` if the time is up before it starts."""
    cplex = _load()
    _solve_core(cplex, _shrink(attempt))
    while attempt.is_open():
        _solve_core(cplex, _shrink(attempt))


def _solve_core(cplex: Any, core: Core) -> None:
    # Without the set's own rows the model is smaller and slower, so that is for a licence that refuses them.
    for with_rows in (True, False) if type(core.attempt.uncertainty_set) in SET_ROWS else (False,):
        try:
            with cplex.Cplex() as problem:
                return _run(cplex, problem, core, with_rows)
        except cplex.exceptions.CplexError as error:
            if error.args[2:3] != (_SIZE_LIMIT,):
                raise EngineError(f"CPLEX failed: {str(error).strip()}") from None
    raise EngineError(
        f"The free edition of CPLEX refuses this model, which has {len(core):,} links after shrinking."
    )


def _load() -> Any:
    # Read on import. CPLEX's own handler would take Ctrl-C from the whole process during a solve.
    os.environ.setdefault("CPLEX_PY_DISABLE_SIGHANDLER", "1")
    try:
        import cplex
    except (ImportError, OSError) as error:
        raise EngineError(f"CPLEX cannot be loaded: {error}.") from None
    return cplex


def _shrink(attempt: Attempt) -> Core:
    """Keep the best route so far, and whatever a better one may use."""
    kind, arc_count = type(attempt.uncertainty_set), attempt.trip.data.network.arc_count
    if kind in (Average, Interval):  # Their one worst case rules out every other route.
        linear.one_shortest_path(attempt)
        return Core(attempt, np.zeros(arc_count, bool), with_best=True)

    attempt.start_from_mean()
    attempt.check_clock()
    if kind is Budget:  # Averaged worst cases bound it poorly.
        keep = budget.promising_arcs(attempt, _BUDGET_SPLITS if arc_count <= _LARGE_NETWORK else math.inf)
        core = Core(attempt, keep, with_best=True)
    else:
        core = Core.by_mean(attempt, with_best=True)
    for rounds in _NARROWING_ROUNDS:
        keep, _ = narrow(core, rounds)
        attempt.check_clock()
        core = core.only(keep & (not attempt.proven), with_best=True)
        if attempt.proven:
            break
    return core


def _run(cplex: Any, problem: Any, core: Core, with_rows: bool) -> None:
    attempt, chosen = core.attempt, core.attempt.uncertainty_set
    _configure(problem)
    model, best = FlowModel(problem, core), core.links_of(attempt.arcs)
    if with_rows:
        SET_ROWS[type(chosen)](model, chosen.size)
    else:
        model.add_rows([model.cut(core.try_route(best))], "G")
    used = np.zeros(len(core))
    used[best] = 1
    problem.MIP_starts.add([model.links, used.tolist()], problem.MIP_starts.effort_level.solve_fixed)
    referee = _Referee(model)

    attempt.check_clock()
    problem.parameters.timelimit.set(min(max(attempt.seconds_left(), 0.0), 1e9))
    # A weak reference, or the two would hold each other, and the dataset, until the next garbage collection.
    problem.set_callback(weakref.proxy(referee), cplex.callbacks.Context.id.candidate)
    _solve_interruptibly(cplex, problem)

    solution, codes = problem.solution, problem.solution.status
    if solution.is_primal_feasible():
        referee.objection(np.array(solution.get_values(0, model.excess)))
    if 0 < attempt.objective < model.unit * _LEAST_TRUSTED:
        return  # So much better a route is lost in the tolerances, and needs a model in smaller units.
    status = solution.get_status()
    if status in (codes.MIP_optimal, codes.optimal_tolerance):
        attempt.prove()
    elif status in (codes.MIP_time_limit_feasible, codes.MIP_time_limit_infeasible):
        attempt.prove(solution.MIP.get_best_objective() * model.unit)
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


class _Referee:
    """Sees each integer solution, and rejects it if it is no simple route or understates its worst case."""

    def __init__(self, model: FlowModel) -> None:
        self._model = model

    def invoke(self, context: Any) -> None:
        if context.is_candidate_point():
            objection = self.objection(np.array(context.get_candidate_point(0, self._model.excess)))
            if objection:
                row, sense, side = objection
                context.reject_candidate(constraints=[row], senses=sense, rhs=[side])

    def objection(self, values: FloatArray) -> tuple[Row, str, float] | None:
        """Offer a solution's route to the attempt, and give a row that the solution violates, if any."""
        model, core = self._model, self._model.core
        used = np.flatnonzero(values[: model.excess] > 0.5)
        cycle = _find_cycle(used.tolist(), core.graph.tails[used].tolist(), core.graph.heads[used].tolist())
        if cycle:  # It could lower a variance, or collect negative times.
            return [cycle, [1.0] * len(cycle)], "L", len(cycle) - 1
        leaving = dict(zip(core.graph.tails[used].tolist(), used.tolist(), strict=True))
        route = [leaving[SOURCE]]
        while (node := core.graph.heads[route[-1]]) != TARGET:
            route.append(leaving[node])
        worst = core.try_route(np.array(route, np.int64))
        if (worst - core.mean)[used].sum() / model.unit > values[model.excess] + _VIOLATION:
            return model.cut(worst), "G", 0.0
        return None


def _find_cycle(links: list[int], tails: list[int], heads: list[int]) -> list[int]:
    """Give the links of some cycle in a unit flow, or none if the flow is a simple route."""
    leaving: dict[int, list[tuple[int, int]]] = {}
    for link, tail, head in zip(links, tails, heads, strict=True):
        leaving.setdefault(tail, []).append((link, head))
    for node in (SOURCE, *leaving):
        walk: list[int] = []
        reached_after: dict[int, int] = {}
        while leaving.get(node) and node not in reached_after:
            reached_after[node] = len(walk)
            link, node = leaving[node].pop()
            walk.append(link)
        if node in reached_after:
            return walk[reached_after[node] :]
    return []
