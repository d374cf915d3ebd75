"""The discrete part of a design: which routes are dug and which plants may run."""

from dataclasses import dataclass

import numpy as np

from dhn_pyomo.core.graphs import connected_parts
from dhn_pyomo.core.problem import Bools, Floats, Ints, Problem


@dataclass(frozen=True, eq=False)
class Layout:
    routes: Bools
    producers: Bools
    diameter_m: Floats | None = None
    """Of each route, if the sizes are given."""
    capacity_kw: Floats | None = None
    """Of each producer, if the capacities are given."""
    min_diameter_m: Floats | None = None
    """Of each route, if some must be wider than the smallest pipe."""
    store_kwh: Floats | None = None
    """Of each store, if the capacities are given."""

    @property
    def key(self) -> bytes:
        """Equal for layouts with the same routes and producers."""
        return np.packbits(np.concatenate([self.routes, self.producers])).tobytes()

    def is_within(self, other: "Layout") -> bool:
        """The same routes, and no further producer."""
        return np.array_equal(self.routes, other.routes) and not (self.producers & ~other.producers).any()

    def given_diameter_m(self, problem: Problem) -> Floats:
        """NaN where the size is still to be chosen."""
        return problem.routes.existing_diameter_m if self.diameter_m is None else self.diameter_m

    def least_diameter_m(self, problem: Problem) -> Floats:
        smallest = np.full(len(self.routes), problem.pipes.min_diameter_m)
        return smallest if self.min_diameter_m is None else np.maximum(smallest, self.min_diameter_m)


def networks(problem: Problem, built: Bools) -> Ints:
    """A label for each node; nodes that the built routes join share one."""
    return connected_parts(len(problem.nodes), problem.routes.start[built], problem.routes.end[built])


def without_dead_ends(problem: Problem, built: Bools, terminals: Ints) -> Bools:
    """Drops the branches that lead to none of these nodes."""
    start, end, size = problem.routes.start, problem.routes.end, len(problem.nodes)
    built = built.copy()
    while True:
        is_tip = np.bincount(start[built], minlength=size) + np.bincount(end[built], minlength=size) == 1
        is_tip[terminals] = False
        dead = built & (is_tip[start] | is_tip[end])
        if not dead.any():
            return built
        built &= ~dead


def tidy_layout(problem: Problem, built: Bools, running: Bools) -> Layout:
    """Keeps the producers that reach a consumer, and the routes that lead somewhere."""
    network = networks(problem, built)
    served = np.isin(network, network[problem.consumers.node])
    running = running & served[problem.producers.node]
    terminals = np.concatenate([problem.consumers.node, problem.producers.node[running]])
    return Layout(without_dead_ends(problem, built & served[problem.routes.start], terminals), running)


def joined_producers(problem: Problem, built: Bools) -> Bools:
    """Those that the built routes join to a consumer."""
    network = networks(problem, built)
    return np.isin(network[problem.producers.node], network[problem.consumers.node])


def further_networks(problem: Problem, built: Bools, nodes: Ints) -> int:
    """How many more networks these nodes are in than the map requires."""
    own, fewest = (len(np.unique(networks(problem, routes)[nodes])) for routes in (built, np.ones_like(built)))
    return own - fewest


def joins(problem: Problem, built: Bools, producers: Bools) -> bool:
    """Whether these producers and the consumers are in as few networks as the map allows."""
    return not further_networks(problem, built, np.append(problem.consumers.node, problem.producers.node[producers]))


def spanning_tree(problem: Problem, preferred: Bools | Floats | float = 0.0) -> Bools:
    """By Kruskal's method: the routes by falling preference, and then by their trench's cost."""
    from scipy.cluster.hierarchy import DisjointSet  # late, so that `check` starts without it

    routes, joined = problem.routes, DisjointSet(range(len(problem.nodes)))
    tree, start, end = np.zeros(len(routes), dtype=bool), routes.start.tolist(), routes.end.tolist()
    for route in np.lexsort((problem.prices.priced_length_m, -np.full(len(routes), preferred, dtype=float))).tolist():
        tree[route] = joined.merge(start[route], end[route])
    return tree


def short_tree(problem: Problem) -> Bools:
    """A spanning tree of least trench cost, cut back to the consumers."""
    return without_dead_ends(problem, spanning_tree(problem), problem.consumers.node)
