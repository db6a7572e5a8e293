"""Branch-and-bound on corridors, with the bounds of column generation.

A mixture of routes far apart spreads its risk as no single route can, so its cost is a weak bound. Asking on
which side routes cross a line between two corridors takes that away, and the bounds rise quickly.
"""

import heapq
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from robustsp._compiler import Indices
from robustsp._types import BoolArray, FloatArray
from robustsp.solvers.depth_first import search_from_both_ends
from robustsp.solvers.kernels import master, paths
from robustsp.solvers.kernels.contraction import SOURCE, TARGET
from robustsp.solvers.kernels.cuts import remove_negatives
from robustsp.solvers.kernels.paths import build_graph
from robustsp.solvers.reduction import ReducedGraph
from robustsp.solvers.state import SolveState

_MOST_ROUNDS, _MOST_INHERITED, _KEPT_CUTS = 30, 16, 16
_CLOSE_ENOUGH = 0.3  # Rounds end when they could close only this share of the gap.
_SHRINK_BELOW = 0.6  # The share of chains left at which the graph is worth contracting again.
_SMOOTHING = 0.25  # The best cut's share in the next one, which keeps the rounds from swinging.
_NO_CHAINS = np.empty(0, np.int64)
# A part this small is often settled sooner by a depth-first search, which gets this much work.
_MOST_CHAINS_TO_SEARCH, _SEARCH_WORK = 800, 62_000_000
_RECOMBINING_CUTS, _RECOMBINING_WORK = 3, 4_000_000
_MOST_WAITING_CHAINS = 400_000  # About 50 MB.
_MOST_DEPTH = 60
_RIVALS = 3


class Cut(NamedTuple):
    """Times for the chains that, with `offset`, overstate no route's worst case, and the bound they give."""

    bound: float
    costs: FloatArray
    offset: float


@dataclass
class Part:
    """A part of the graph, a bound on its routes, and what is known of it.

    `keep` marks the chains that a better route may use. `routes` are the arcs of the best mixture's routes,
    by falling `shares`.
    """

    reduced: ReducedGraph
    bound: float
    routes: list[Indices]
    cuts: list[Cut]
    depth: int = 0
    shares: list[float] = field(default_factory=list)
    keep: BoolArray = field(default_factory=lambda: np.empty(0, bool))

    def __lt__(self, other: "Part") -> bool:
        return self.bound < other.bound

    def shrink(self) -> None:
        """Drop the chains that are ruled out, and all but the strongest cuts."""
        self.reduced = reduced = self.reduced.only(self.keep)
        self.cuts = [cut._replace(costs=reduced.inherit(cut.costs)) for cut in self.cuts[:_KEPT_CUTS]]
        self.keep = np.ones(len(reduced), bool)


class Relaxation:
    """Bounds a part by the best mixture of its routes, found by column generation."""

    def __init__(self, state: SolveState) -> None:
        rule, scenario_count = state.rule, state.instance.times.shape[1]
        assert rule is not None
        self._state, self._rule = state, rule
        routes, named = _MOST_INHERITED + _MOST_ROUNDS + 1, rule.slowest + rule.quickest
        cases = routes * (1 + master.CASES_PER_MIX)
        self._master = master.Master(
            np.empty(routes),
            np.empty((routes, scenario_count)),
            np.empty((cases, named), np.int64),
            np.empty((cases, scenario_count if rule.by_spread else named)),
            np.empty((cases, routes)),
            np.zeros(2, np.int64),
        )
        self._routes: list[Indices] = []
        self.unmet = np.ones(state.instance.arc_count)  # 0 for the arcs of the routes that it has met.

    def tighten(self, part: Part) -> bool:
        """Raise a part's bound and rule out chains. Give False if it should shrink and go on.

        Each round takes the shortest route under the worst case of the best mixture so far.
        """
        state, reduced = self._state, part.reduced
        times, mean = state.instance.times, state.instance.data.mean
        self._master.counts[:], self._routes = 0, []
        for arcs in part.routes[:_MOST_INHERITED]:
            if len(reduced.chains_of(arcs)):
                self._add_route(arcs)
        part.keep, best = np.ones(len(reduced), bool), part.cuts[0]
        if not self._routes:
            _, route = paths.distances_to_go(reduced.graph, best.costs, SOURCE, TARGET)
            if not len(route):
                part.bound = np.inf
                return True
            self._add_route(reduced.arcs_of(route))

        for number in range(_MOST_ROUNDS + 1):
            shares, upper, weights = master.best_mixture(self._master, self._rule, part.bound)
            done = upper - part.bound <= _CLOSE_ENOUGH * (state.cutoff - part.bound) or number == _MOST_ROUNDS
            if done or np.count_nonzero(part.keep) < _SHRINK_BELOW * len(reduced):
                break
            state.check_clock()
            costs = master.weighted_times(times, mean, weights, reduced.start, reduced.arcs)
            offset = remove_negatives(costs, reduced.mean, _NO_CHAINS)
            if part.depth or len(part.cuts) > 1:  # The very first cut is only the mean.
                costs += _SMOOTHING * (best.costs - costs)
                offset += _SMOOTHING * (best.offset - offset)
            usable = np.where(part.keep, costs, np.inf)
            to_go, route = paths.distances_to_go(reduced.graph, usable, SOURCE, TARGET)
            state.instance.shortest_path_calls += 1
            part.cuts.append(Cut(to_go[SOURCE] + offset, costs, offset))
            if part.cuts[-1].bound > best.bound:
                best = part.cuts[-1]
            part.bound = max(part.bound, best.bound)
            if part.bound >= state.cutoff:
                return True
            self._add_route(reduced.arcs_of(route))
            part.keep = paths.arcs_below_cutoff(reduced.graph, usable, to_go, SOURCE, state.cutoff - offset)
            state.instance.shortest_path_calls += 1

        used = np.argsort(-shares)[: np.count_nonzero(shares > 1e-9)].tolist()
        part.routes, part.shares = [self._routes[route] for route in used], shares[used].tolist()
        part.cuts.sort(key=lambda cut: -cut.bound)
        return done

    def _add_route(self, arcs: Indices) -> None:
        state, instance = self._state, self._state.instance
        cost = master.add_route(self._master, instance.times, instance.data.mean, self._rule, arcs)
        self._routes.append(arcs)
        self.unmet[arcs] = 0
        state.update_incumbent(arcs, cost)


def branch_and_bound(reduced: ReducedGraph) -> None:
    """Take the part with the least bound, or the newest ones while too many wait."""
    state = reduced.state
    relaxation, waiting_chains = Relaxation(state), 0
    waiting: list[Part] = []
    by_mean = Cut(state.lower_bound, reduced.mean, 0.0)
    newest = [Part(reduced, state.lower_bound, [state.incumbent], [by_mean])]
    while state.should_continue():
        if not newest:
            newest.append(heapq.heappop(waiting))
            waiting_chains -= len(newest[0].reduced)
        try:
            for child in _explore(newest[-1], relaxation):
                if waiting_chains < _MOST_WAITING_CHAINS:
                    heapq.heappush(waiting, child)
                    waiting_chains += len(child.reduced)
                else:
                    newest.insert(-1, child)
            newest.pop()
        finally:  # Also when the time is up.
            state.raise_lower_bound(min((part.bound for part in (*newest, *waiting[:1])), default=math.inf))


def _explore(part: Part, relaxation: Relaxation) -> list[Part]:
    """Give the parts of a part in which a better route may still be."""
    state = part.reduced.state
    while part.bound < state.cutoff and not relaxation.tighten(part):
        part.shrink()
    if part.bound < state.cutoff and part.keep.sum() > _MOST_CHAINS_TO_SEARCH:
        _recombine(part, relaxation)
    if part.bound >= state.cutoff:
        return []
    if part.keep.sum() <= _MOST_CHAINS_TO_SEARCH:
        part.shrink()
        if _search(part, _SEARCH_WORK):
            return []
    children = split(part) if part.depth < _MOST_DEPTH else None
    if children is None:
        part.shrink()
        return [] if _search(part, math.inf) else [part]
    return children


def _recombine(part: Part, relaxation: Relaxation) -> None:
    """Look for a better incumbent among the pieces of the routes met so far. This proves no bound."""
    pieces = part.reduced.only(part.keep & (part.reduced.sum_by_chain(relaxation.unmet) == 0))
    cuts = [(pieces.inherit(cut.costs), cut.offset) for cut in part.cuts[:_RECOMBINING_CUTS]]
    search_from_both_ends(pieces, cuts, _RECOMBINING_WORK)


def _search(part: Part, work: float) -> bool:
    """Search a part depth first, and tell whether that settled it."""
    cuts = [(cut.costs, cut.offset) for cut in part.cuts]
    part.bound = max(part.bound, search_from_both_ends(part.reduced, cuts, work))
    return part.bound >= part.reduced.state.cutoff


def split(part: Part) -> list[Part] | None:
    """Part the mixture's main route from a rival, by where they cross a line. Give None without a rival."""
    reduced, graph = part.reduced, part.reduced.graph
    routes = [(share, reduced.chains_of(arcs)) for share, arcs in zip(part.shares, part.routes, strict=True)]
    routes = [(share, route) for share, route in routes if len(route)][: 1 + _RIVALS]
    if len(routes) < 2:
        return None
    main = routes[0][1]
    main_worst, from_main = reduced.price_route(main), _distances_from(reduced, main)
    detours = [(share, route, *_main_detour(reduced, main, main_worst, route)) for share, route in routes[1:]]
    _, rival, gain, detour = max(detours, key=lambda each: each[0] * each[2])
    if gain < 0:
        return None

    # The line joins the points that are as far from the target as the rival is, where it strays farthest.
    step = int(detour[np.argmax(from_main[rival[detour]])])
    to_go = paths.distances_to_go(graph, reduced.mean, SOURCE, TARGET)[0]
    before = to_go > (to_go[graph.tails[rival[step]]] + to_go[graph.heads[rival[step]]]) / 2
    before[graph.tails[rival[: step + 1]]], before[graph.heads[rival[step]]] = True, False
    crosses = before[graph.tails] & ~before[graph.heads]
    on_rival_side = _distances_from(reduced, rival) < from_main
    on_rival_side[main[np.argmax(crosses[main])]], on_rival_side[rival[step]] = False, True
    children = (_crossing_at(part, before, crosses & side) for side in (on_rival_side, ~on_rival_side))
    return [child for child in children if child]


def _main_detour(
    reduced: ReducedGraph, main: Indices, main_worst: FloatArray, rival: Indices
) -> tuple[float, Indices]:
    """Find the rival's detour from the main route that most sets their worst cases apart.

    Give that difference in minutes, or −1 if there is no detour, and the detour's steps along the rival.
    """
    heads, contrast = reduced.graph.heads, reduced.price_route(rival) - main_worst
    step_on_main = np.full(reduced.node_count, -1)
    step_on_main[heads[main]] = np.arange(len(main))
    meets = np.flatnonzero(step_on_main[heads[rival]] >= 0)
    alongside = step_on_main[heads[rival[meets]]]
    gains = np.abs(np.diff(contrast[rival].cumsum()[meets] - contrast[main].cumsum()[alongside], prepend=0))
    gains[rival[meets] == main[alongside]] = -1
    best = int(np.argmax(gains))
    return gains[best], np.arange(meets[best - 1] + 1 if best else 0, meets[best] + 1)


def _distances_from(reduced: ReducedGraph, route: Indices) -> FloatArray:
    """Give the mean time between a route and the middle of each chain, in the nearer direction."""
    graph, costs = reduced.graph, reduced.mean.copy()
    costs[route] = 0
    out = paths.distances_to_go(graph.reversed(), costs, SOURCE, SOURCE)[0]
    back = paths.distances_to_go(graph, costs, TARGET, TARGET)[0]
    return np.minimum(out[graph.tails], back[graph.heads]) + costs / 2


def _crossing_at(part: Part, before: BoolArray, crossings: BoolArray) -> Part | None:
    """Keep the routes that first leave the nodes `before` the line by one of the `crossings`.

    A route may come back, so those nodes get a second copy. Little of it survives the part's strongest cut.
    """
    reduced, graph, cut = part.reduced, part.reduced.graph, part.cuts[0]
    first = np.flatnonzero(part.keep & (crossings | (before[graph.tails] & before[graph.heads])))
    later, again = np.flatnonzero(part.keep), np.arange(len(before)) + len(before) * before
    tails, heads = (np.concatenate([ends[first], again[ends[later]]]) for ends in (graph.tails, graph.heads))
    doubled, chains = build_graph(tails, heads, 2 * len(before)), np.concatenate([first, later])

    costs, cutoff = cut.costs[chains], reduced.state.cutoff - cut.offset
    to_go, _ = paths.distances_to_go(doubled, costs, SOURCE, TARGET)
    if to_go[SOURCE] >= cutoff:
        return None
    smaller = reduced.rebuilt(doubled, paths.arcs_below_cutoff(doubled, costs, to_go, SOURCE, cutoff), chains)
    cut = cut._replace(bound=to_go[SOURCE] + cut.offset, costs=smaller.inherit(cut.costs))
    return replace(part, reduced=smaller, bound=max(part.bound, cut.bound), cuts=[cut], depth=part.depth + 1)
