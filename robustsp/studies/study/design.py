"""What a study will solve, checked beforehand, and the parts of a few trips in which it is solved."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from time import perf_counter
from typing import Any, NamedTuple, TypedDict

import numpy as np

from robustsp import solvers
from robustsp._types import NodeId
from robustsp.dataset import Dataset
from robustsp.errors import OptionError
from robustsp.network import Network
from robustsp.sets import Average
from robustsp.studies.methods import (
    SHIPPED,
    Contender,
    Method,
    Methods,
    SetChoice,
    Sets,
    has_only_a_size,
    listed_methods,
    listed_sets,
    table_names,
)
from robustsp.studies.pairs import Pair, Pairs, study_pairs
from robustsp.studies.study.folds import Folds, check_seed
from robustsp.workers import task

PAPER_PAIRS = 200

# Parts should take from a few tenths of a second to a few seconds. Their size never depends on the cores.
_QUICK_SCENARIOS = 1000
_PAIRS_IN_QUICK_PART = 4


@dataclass(frozen=True)
class Design:
    """`sets` starts with the average case and ends with any methods, and `names` are theirs in tables.

    `listed` holds the positions of those asked for. Gains are over the best in-sample of those in `against`.
    `drawn` says that the `pairs` are a random sample of the network's; no route joins the `skipped` ones.
    """

    folds: Folds
    pairs: list[Pair]
    drawn: bool
    skipped: list[tuple[NodeId, NodeId]]
    sets: list[Contender]
    names: list[str]
    listed: list[int]
    against: list[int]
    seed: int
    engine: str
    time_limit: float | None

    @property
    def network(self) -> Network:
        return self.folds.held_out.network

    def groups(self) -> dict[str, list[int]]:
        """Give the positions of each listed name's sizes."""
        names = dict.fromkeys(self.names[position] for position in self.listed)
        return {name: [each for each in self.listed if self.names[each] == name] for name in names}

    def parts(self, positions: list[int]) -> list[Part]:
        """Cut the pairs, in order, into parts that have some of the sets."""
        quick = self.engine == "search" and self.folds.fitted <= _QUICK_SCENARIOS
        step, sets = _PAIRS_IN_QUICK_PART if quick else 1, [self.sets[each] for each in positions]
        whole = Part(self.pairs, sets, self.folds.closed, self.engine, self.time_limit)
        return [whole._replace(pairs=self.pairs[k : k + step]) for k in range(0, len(self.pairs), step)]

    def with_sets(self, positions: Iterable[int]) -> Design:
        """Keep some of the sets, and the average case."""
        kept = {old: new for new, old in enumerate(sorted({0, *positions}))}
        return replace(
            self,
            sets=[self.sets[old] for old in kept],
            names=[self.names[old] for old in kept],
            listed=[kept[old] for old in self.listed if old in kept],
            against=[kept[old] for old in self.against if old in kept],
        )


def make_design(
    folds: Folds,
    pairs: Pairs = PAPER_PAIRS,
    sets: Sets = None,
    seed: int = 0,
    engine: str = "search",
    time_limit: float | None = None,
    skip_unreachable: bool = False,
    methods: Methods = None,
    against: SetChoice | None = None,
) -> Design:
    """Check a study's input."""
    seed = check_seed(seed)
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise OptionError(f"The time limit must be a number of seconds above 0; it is {time_limit!r}.")
    limit = None if time_limit is None or math.isinf(time_limit) else float(time_limit)

    chosen = listed_sets(sets, folds.fitted)
    for kind in [kind for kind in dict.fromkeys(map(type, chosen)) if kind is not Average] or [Average]:
        solvers.check_engine(engine, kind)
    asked: list[Contender] = [*chosen, *listed_methods(methods)]
    if not asked:
        raise OptionError("The list of sets is empty. Name at least one, or leave it out for all.")
    given = [Average(), *asked]
    given += _rivals(against, given, folds.fitted)
    labels = list(zip(table_names(given), (each.size for each in given), strict=True))
    solved = dict(zip(labels, given, strict=True))
    listed, rivals = (
        [list(solved).index(label) for label in dict.fromkeys(some)]
        for some in (labels[1 : len(asked) + 1], labels[len(asked) + 1 :])
    )
    joined, skipped = study_pairs(folds.held_out.network, pairs, seed, skip_unreachable, folds.closed)
    drawn, names = isinstance(pairs, Integral) and len(joined) == pairs, [name for name, _ in solved]
    return Design(
        folds, joined, drawn, skipped, [*solved.values()], names, listed, rivals, seed, engine, limit
    )


def _rivals(against: SetChoice | None, asked: list[Contender], scenario_count: int) -> list[Contender]:
    """List what `against` stands for: a name in the tables, or else any set or shipped method."""
    named = [each for each, name in zip(asked, table_names(asked), strict=True) if name == against]
    if not named and isinstance(against, str) and against in SHIPPED:
        return [*listed_methods(against)]
    return named or [*listed_sets(against or Average(), scenario_count)]


class Part(NamedTuple):
    pairs: list[tuple[int, int]]  # Positions in the node table, since ids need not survive JSON.
    sets: list[Contender]
    avoid: list[int]  # Unless the training part says itself which arcs it avoids.
    engine: str
    time_limit: float | None


class TripSolves(TypedDict):
    """One trip's solves. All lists but `routes` run parallel to the part's sets."""

    routes: list[list[int]]
    pick: list[int]  # A position in `routes`.
    seconds: list[float]
    engines: list[str]
    optimal: list[bool | None]  # None where a user's function gave bare arcs, and so claims nothing.


class _Solve(NamedTuple):
    arcs: list[int]
    seconds: float
    engine: str
    optimal: bool | None


@task
def solve_part(train: Dataset, part: Part) -> list[TripSolves]:
    """Solve each of a part's trips for each of its sets."""
    # The sizes of a built-in kind share one sweep. Any other set is solved as the very object given.
    groups: dict[object, list[int]] = defaultdict(list)
    for position, chosen in enumerate(part.sets):
        groups[type(chosen) if has_only_a_size(chosen) else position].append(position)
    ids, answers = train.network.node_ids, []
    for source, target in part.pairs:
        solves: dict[int, _Solve] = {}
        for positions in groups.values():
            sets = [part.sets[position] for position in positions]
            found = _solve_sets(train, ids[source], ids[target], sets, part)
            solves.update(zip(positions, found, strict=True))
        answers.append(_packed([solve for _, solve in sorted(solves.items())]))
    return answers


def _packed(solves: list[_Solve]) -> TripSolves:
    arcs, seconds, engines, optimal = map(list, zip(*solves, strict=True))
    routes = list(map(list, dict.fromkeys(map(tuple, arcs))))
    pick = list(map(routes.index, arcs))
    return TripSolves(routes=routes, pick=pick, seconds=seconds, engines=engines, optimal=optimal)


def _solve_sets(train: Dataset, source: NodeId, target: NodeId, sets: list[Any], part: Part) -> list[_Solve]:
    first, started = sets[0], perf_counter()
    avoid = [] if train.unmeasured == "avoid" else part.avoid
    limits: dict[str, Any] = {"time_limit": part.time_limit, "avoid": avoid}
    # Every study needs the average route, whatever the engine.
    stands_in = type(first) is Average and part.engine not in solvers.engines_for(Average)
    engine = "search" if stands_in else part.engine
    if has_only_a_size(first):
        sizes = [chosen.size for chosen in sets]
        sweep = solvers.sweep(train, source, target, type(first), sizes, engine=engine, **limits)
        return list(map(_of_route, sweep.routes, sweep.seconds))
    if not isinstance(first, Method):
        route = solvers.solve(train, source, target, first, engine, **limits)
    elif first.function is None:
        route = SHIPPED[first.name](train, source, target, **limits)
    else:
        return [_call(first, train, source, target)]
    return [_of_route(route, perf_counter() - started)]


def _of_route(route: solvers.Route, seconds: float) -> _Solve:
    return _Solve(route.arcs, float(seconds), route.engine, bool(route.optimal))


def _call(method: Method, train: Dataset, source: NodeId, target: NodeId) -> _Solve:
    """Run a user's function, and check that it gave a route."""
    assert method.function is not None
    culprit, started = f"On the trip from {source} to {target}, the method {method.name!r}", perf_counter()
    try:
        found = method.function(train, source, target)
        seconds, route = perf_counter() - started, found if isinstance(found, solvers.Route) else None
    except Exception as error:
        raise OptionError(f"{culprit} raised {type(error).__name__}: {error}") from error
    arcs = np.asarray(route.arcs if route else found, dtype=object)
    if fault := _why_no_route(train, arcs, source, target):
        raise OptionError(f"{culprit} gave {str(arcs.tolist())[:80]}, which {fault}.")
    return _Solve(list(map(int, arcs)), seconds, method.name, bool(route.optimal) if route else None)


def _why_no_route(train: Dataset, given: Any, source: NodeId, target: NodeId) -> str:
    network = train.network
    if given.ndim != 1 or not all(np.issubdtype(type(arc), np.integer) for arc in given):
        return "is neither a Route nor a list of positions in the arc table"
    if not all(0 <= arc < network.arc_count for arc in given):
        return f"names an arc outside the positions 0 to {network.arc_count - 1}"
    arcs = given.astype(int)
    nodes = [network.position_of(source), *network.heads[arcs].tolist()]
    if nodes != [*network.tails[arcs].tolist(), network.position_of(target)]:
        return "does not lead from the one to the other, arc after arc"
    if len(set(nodes)) < len(nodes):
        return "passes a node twice"
    if network._zones is not None and network._zones[nodes[1:-1]].any():
        return "passes through a zone"
    return "takes a road that is closed (see train.avoided)" if np.isin(arcs, train.avoided).any() else ""
