"""The benchmark's rivals solve the same problem as we do."""

import pytest

import robustsp as rsp
from benchmarks.textbook import Outcome, check_agreement, cplex_solve, highs_solve
from tests.solvers.instances import KINDS, street_grid


@pytest.mark.parametrize("kind", KINDS)
def test_the_textbook_models_find_our_objective(kind):
    data = street_grid(4, 30)
    chosen = kind(kind.grid(len(data))[:5][-1])
    ours = rsp.solve(data, 0, 15, chosen, "search")
    for rival in [cplex_solve] if "ellipsoid" in kind.name else [cplex_solve, highs_solve]:
        outcome = rival(data, 0, 15, chosen, 60)
        assert outcome.optimal and outcome.objective == pytest.approx(ours.objective, rel=1e-5)


@pytest.mark.parametrize(
    "rival", [Outcome(9, 9, 1, True), Outcome(11, 11, 1, True), Outcome(12, 11, 1, False)]
)
def test_a_disagreement_stops_the_benchmark(rival):
    with pytest.raises(AssertionError):
        check_agreement(rsp.Route([], [], 10, 10, True, "search", 1), rival, "a case")
