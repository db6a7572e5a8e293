"""The rival: the compact textbook model of a hull, solved by CPLEX on one thread.

Pass-through nodes are bridged, so that the model fits CPLEX's free edition. Nothing else is shrunk, and only
the solver's own time counts.
"""

import math
from typing import Any

import numpy as np

import robustsp as rsp
from benchmarks.common import timed
from benchmarks.instances import Case
from robustsp._types import FloatArray
from robustsp.solvers.instance import Instance
from robustsp.solvers.kernels.contraction import SOURCE, TARGET
from robustsp.solvers.mip import silence
from robustsp.solvers.reduction import ReducedGraph
from robustsp.solvers.state import SolveState

_GAP = 1e-6


def cplex_seconds(data: rsp.Dataset, case: Case) -> float:
    """Time a case of the convex hull or a permutohull. Stop the benchmark unless the objective is ours."""
    import cplex

    state = SolveState(Instance(data, case.source, case.target), case.uncertainty_set)
    reduced = ReducedGraph(state, np.ones(data.network.arc_count, bool))
    with cplex.Cplex() as problem:
        silence(problem)
        problem.parameters.threads.set(1)
        problem.parameters.mip.tolerances.mipgap.set(_GAP)
        _add_flow(problem, reduced)
        _add_set(problem, reduced)
        _, seconds = timed(problem.solve)
        objective = problem.solution.get_objective_value()
    np.testing.assert_allclose(rsp.solve(data, *case, "search").objective, objective, 10 * _GAP)
    return seconds


def _add_flow(problem: Any, reduced: ReducedGraph) -> None:
    problem.variables.add(obj=reduced.mean.tolist(), types="B" * len(reduced))
    for node in range(reduced.node_count):
        signs = (reduced.graph.tails == node).astype(float) - (reduced.graph.heads == node)
        chains, supply = np.flatnonzero(signs), {SOURCE: 1, TARGET: -1}.get(node, 0)
        problem.linear_constraints.add([[chains.tolist(), signs[chains].tolist()]], "E", [supply])


def _add_set(problem: Any, reduced: ReducedGraph) -> None:
    chosen, count = reduced.state.uncertainty_set, len(reduced.state.instance.data)
    above_mean = np.array([reduced.times(scenario) for scenario in range(count)]) - reduced.mean
    if isinstance(chosen, rsp.ConvexHull):
        _add_rows(problem, above_mean, [list(problem.variables.add(obj=[chosen.size]))] * count)
    elif isinstance(chosen, rsp.Permutohull):
        _add_sum_of_largest(problem, above_mean, chosen.size, 1 / chosen.size)
    else:
        _add_sum_of_largest(problem, above_mean, chosen.size - 1, 1 / count)
        _add_sum_of_largest(problem, above_mean, count - chosen.size + 1, 1 / count)


def _add_sum_of_largest(problem: Any, above_mean: FloatArray, how_many: float, weight: float) -> None:
    (threshold,) = problem.variables.add(obj=[weight * how_many], lb=[-math.inf])
    overs = problem.variables.add(obj=[weight] * len(above_mean))
    _add_rows(problem, above_mean, [[threshold, over] for over in overs])


def _add_rows(problem: Any, above_mean: FloatArray, columns: list[list[int]]) -> None:
    """Hold each scenario's total at or below the sum of its `columns`."""
    rows = [
        [[*range(len(times)), *own], [*times, *[-1.0] * len(own)]]
        for times, own in zip(above_mean.tolist(), columns, strict=True)
    ]
    problem.linear_constraints.add(rows, "L" * len(rows), [0.0] * len(rows))
