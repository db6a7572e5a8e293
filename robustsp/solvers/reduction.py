"""The part of the network where a better route can still be, with its chains of arcs contracted."""

from copy import copy

import numpy as np

from robustsp._compiler import Indices
from robustsp._types import BoolArray, FloatArray
from robustsp.solvers.kernels import contraction, paths
from robustsp.solvers.kernels.contraction import SOURCE, TARGET
from robustsp.solvers.kernels.cuts import remove_negatives
from robustsp.solvers.kernels.paths import Graph, build_graph
from robustsp.solvers.state import SolveState


class ReducedGraph:
    """A graph whose edges are chains of arcs, from `SOURCE` to `TARGET`."""

    _made_of: tuple[Indices, Indices]

    def __init__(self, state: SolveState, keep: BoolArray, *, with_incumbent: bool = False) -> None:
        """`keep` marks arcs, and is used up. `with_incumbent` adds the incumbent's."""
        state.check_clock()
        instance = state.instance
        if with_incumbent:
            keep[state.incumbent] = True
        self.state = state
        tails, heads, self.node_count, self.start, self.arcs = contraction.contract_chains(
            instance.graph, keep, instance.source, instance.target
        )
        state.check_clock()
        self.graph = build_graph(tails, heads, self.node_count)
        self.mean = self.sum_by_chain(instance.data.mean)

    @classmethod
    def by_mean(cls, state: SolveState, *, with_incumbent: bool = False) -> "ReducedGraph":
        """Keep the arcs that the mean times alone cannot rule out."""
        instance = state.instance
        keep = paths.arcs_below_cutoff(
            instance.graph, instance.data.mean, instance.by_mean()[0], instance.source, state.cutoff
        )
        instance.shortest_path_calls += 1
        return cls(state, keep, with_incumbent=with_incumbent)

    def __len__(self) -> int:
        return len(self.mean)

    def only(self, chains: BoolArray, *, with_incumbent: bool = False) -> "ReducedGraph":
        """Keep some chains, and contract again."""
        keep = chains.copy()
        if with_incumbent:
            keep[self.chains_of(self.state.incumbent)] = True
        return self.rebuilt(self.graph, keep, np.arange(len(self)))

    def rebuilt(self, graph: Graph, keep: BoolArray, chains: Indices) -> "ReducedGraph":
        """Contract a graph whose edges are copies of some `chains`. `keep` marks edges, and is used up."""
        self.state.check_clock()
        new = copy(self)
        tails, heads, new.node_count, start, edges = contraction.contract_chains(graph, keep, SOURCE, TARGET)
        members = chains[edges]
        new._made_of = start, members
        new.graph = build_graph(tails, heads, new.node_count)
        new.start = np.append(0, np.diff(self.start)[members].cumsum())[start]
        new.arcs, new.mean = self.arcs_of(members), new.inherit(self.mean)
        return new

    def inherit(self, by_chain: FloatArray) -> FloatArray:
        """Sum up values of the chains of the graph from which this one was rebuilt."""
        return contraction.sum_by_chain(by_chain, *self._made_of)

    def times(self, scenario: int) -> FloatArray:
        """Give every chain's time in one scenario."""
        return self.sum_by_chain(self.state.instance.scenario(scenario))

    def sum_by_chain(self, by_arc: FloatArray) -> FloatArray:
        return contraction.sum_by_chain(by_arc, self.start, self.arcs)

    def arcs_of(self, chains: Indices) -> Indices:
        return contraction.arcs_of(chains, self.start, self.arcs)

    def chains_of(self, arcs: Indices) -> Indices:
        """List the chains of a route, or none if it does not lie in this graph."""
        return contraction.chains_of(self.graph, self.start, self.arcs, arcs)

    def price_route(self, chains: Indices) -> FloatArray:
        """Update the incumbent with a route, and give every chain's time in that route's worst case."""
        state, route = self.state, self.arcs_of(chains)
        costs = state.chain_times(route, self.start, self.arcs)
        state.update_incumbent(route, costs[chains].sum())
        return costs


def reduce_by_lagrangian(reduced: ReducedGraph, rounds: int) -> tuple[BoolArray, FloatArray]:
    """Raise the bound by shortest paths under averaged worst cases.

    Mark the chains that a better route may use, and give the cut that bounded best.
    """
    state, graph = reduced.state, reduced.graph
    keep = np.ones(len(reduced), bool)
    average = strongest = reduced.mean
    route, best_bound = np.empty(0, np.int64), -np.inf
    for number in range(rounds + 1):
        if not state.should_continue():
            break
        if number:
            # The set is convex, so an average of worst cases is in it too.
            average = average + (reduced.price_route(route) - average) / number
            state.check_clock()
        costs = average.copy()
        offset = remove_negatives(costs, reduced.mean, route)
        usable = np.where(keep, costs, np.inf)
        to_go, route = paths.distances_to_go(graph, usable, SOURCE, TARGET)
        bound = to_go[SOURCE] + offset
        state.raise_lower_bound(bound)
        state.check_clock()
        keep = paths.arcs_below_cutoff(graph, usable, to_go, SOURCE, state.cutoff - offset)
        state.instance.shortest_path_calls += 2
        if bound > best_bound and offset == 0:
            strongest, best_bound = costs, bound
    return keep, strongest
