"""The average case and the interval set, whose worst case is the same for every route."""

from robustsp.solvers.attempt import Attempt


def one_shortest_path(attempt: Attempt) -> None:
    costs = attempt.uncertainty_set.worst_times(attempt.trip.data, [])
    route = attempt.trip.shortest(costs, above_mean=True)
    attempt.offer(route, costs[route].sum())
    attempt.prove()
