"""Bounds the cost of leading one unit from the sources to each terminal, over routes with concave costs.

This is the Lagrangian dual of the directed multi-commodity flow model, with the flow balances priced. Any prices give
a valid bound; a subgradient method with momentum looks for good ones.
"""

import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from dhn_pyomo.core.compiled import compiled
from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Bools, Floats, Ints
from dhn_pyomo.methods.bound.graph import Graph

_MOMENTUM = 0.99
"""Subgradients flip from step to step; their mean over about a hundred steps points uphill."""
_MOST_PRICES = 40_000_000
"""Routes times terminals. Up to seven such tables of floats exist at once, which is then 2.2 GB."""


@dataclass(frozen=True, eq=False)
class SourceLimit:
    """Σ use · the share of each terminal that this source feeds ≤ most."""

    use: Floats
    most: float


class Routing:
    """`flow` is what each terminal draws. A route with flow Q costs the least of its lines, intercept + slope · Q."""

    def __init__(self, graph: Graph, flow: Floats, limits: list[SourceLimit]) -> None:
        if len(graph.core_routes) * len(graph.terminals) > _MOST_PRICES:
            raise InputError("No lower bound is proven, since a district this large would need too much memory.")
        self.graph, self.flow = graph, flow
        self._use = np.array([limit.use for limit in limits])
        self._most = np.array([limit.most for limit in limits], dtype=float)
        self.prices = np.zeros((len(graph.core_nodes), len(graph.terminals)))
        """(nodes, terminals): the best found."""
        self.mean_use, self.mean_flow = np.zeros((2, len(graph.core_routes)))
        """Of each route, over the last steps: a guess at the relaxed optimum."""

    def start_from_distances(self, intercept: Floats, slope: Floats) -> None:
        """Each terminal pays the last line's slope, and an equal share of the first line's intercept."""
        for terminal, flow in enumerate(self.flow):
            distance = self.distances(terminal, intercept[:, 0] / len(self.flow) + slope[:, -1] * flow)
            self.prices[:, terminal] = np.maximum(distance[self.graph.sources].min() - distance, 0)

    def distances(self, terminal: int, forward: Floats, backward: Floats | None = None) -> Floats:
        """From each node to this terminal, for these lengths of the routes in either direction."""
        graph, size = self.graph, len(self.graph.core_nodes)
        heads, tails = np.concatenate([graph.end, graph.start]), np.concatenate([graph.start, graph.end])
        lengths = np.concatenate([forward, forward if backward is None else backward])
        lengths[len(forward) :][graph.one_way] = np.inf
        if not (lengths >= 0).all():  # SciPy's Dijkstra would run until the memory is full
            raise ValueError("a route has a negative or undefined cost")
        order = np.argsort(heads, kind="stable")
        # Built from its arrays, so that parallel routes are not summed and zero lengths not dropped.
        first = np.searchsorted(heads[order], np.arange(size + 1))
        return dijkstra(
            sparse.csr_array((lengths[order], tails[order].astype(np.int32), first.astype(np.int32)), (size, size)),
            indices=graph.terminals[terminal],
        )

    def ascend(self, intercept: Floats, slope: Floats, steps: Floats, seconds: float) -> float:
        """Moves the prices by these steps, as shares of a usual route's cost. Returns the best bound met.

        To end within the seconds given, it skips steps.
        """
        graph = self.graph
        if not len(graph.core_routes) or not len(graph.terminals):
            return 0.0
        usual = float(intercept[:, 0].mean() + slope[:, 0].mean() * self.flow.mean())
        prices, direction, best = self.prices.copy(), np.zeros(self.prices.shape), -np.inf
        position, started = 0, 0.0
        while position < len(steps):
            bound = _price_routes(
                graph.start,
                graph.end,
                graph.one_way,
                intercept,
                slope,
                self.flow,
                prices,
                direction,
                self.mean_use,
                self.mean_flow,
            ) + _price_ends(graph.terminals, graph.sources, self._use, self._most, prices, direction)
            if bound > best:
                best = bound
                np.copyto(self.prices, prices)
            _move(prices, direction, steps[position] * usual * (1 - _MOMENTUM))
            started = started or time.time()  # after the first step, which may have compiled the code
            position = max(position + 1, int(len(steps) * (time.time() - started) / seconds))
        return best


@compiled(fastmath=True)
def _move(prices: Floats, direction: Floats, step: float) -> None:
    for node in range(prices.shape[0]):
        for terminal in range(prices.shape[1]):
            heading = direction[node, terminal]
            prices[node, terminal] += step * heading
            direction[node, terminal] = _MOMENTUM * heading if abs(heading) > 1e-12 else 0.0


@compiled(fastmath=True)
def _surplus(head: Floats, tail: Floats, flow: Floats, slope: float) -> float:
    """What the terminals gain on a route beyond the cost of their own flow."""
    total = 0.0
    for terminal in range(len(flow)):
        total += max(head[terminal] - tail[terminal] - slope * flow[terminal], 0.0)
    return total


@compiled(fastmath=True)
def _price_routes(
    start: Ints,
    end: Ints,
    one_way: Bools,
    intercept: Floats,
    slope: Floats,
    flow: Floats,
    prices: Floats,
    direction: Floats,
    mean_use: Floats,
    mean_flow: Floats,
) -> float:
    """Each route takes its best direction and line, or stays unbuilt. `direction` gains the subgradient."""
    total = 0.0
    for route in range(len(start)):
        least, chosen_slope, chosen_head, chosen_tail = 0.0, 0.0, -1, -1
        for head, tail in ((end[route], start[route]), (start[route], end[route])):
            if one_way[route] and head == start[route]:
                continue
            most = _surplus(prices[head], prices[tail], flow, slope[route, -1])
            for line in range(slope.shape[1]):
                if intercept[route, line] - most < least:
                    cost = intercept[route, line] - _surplus(prices[head], prices[tail], flow, slope[route, line])
                    if cost < least:
                        least, chosen_slope, chosen_head, chosen_tail = cost, slope[route, line], head, tail
        carried = 0.0
        if chosen_head >= 0:
            total += least
            for terminal in range(len(flow)):
                gain = prices[chosen_head, terminal] - prices[chosen_tail, terminal]
                passes = 1.0 if gain > chosen_slope * flow[terminal] else 0.0
                direction[chosen_head, terminal] -= passes
                direction[chosen_tail, terminal] += passes
                carried += passes * flow[terminal]
        mean_use[route] += 0.01 * ((chosen_head >= 0) - mean_use[route])
        mean_flow[route] += 0.01 * (carried - mean_flow[route])
    return total


@compiled
def _price_ends(terminals: Ints, sources: Ints, use: Floats, most: Floats, prices: Floats, direction: Floats) -> float:
    """Each terminal pays its price, and each source sells to those that pay most for its limit."""
    total = 0.0
    for terminal, node in enumerate(terminals):
        total += prices[node, terminal]
        direction[node, terminal] += 1.0
    for source, node in enumerate(sources):
        left = most[source]
        for terminal in np.argsort(-prices[node] / np.maximum(use[source], 1e-30)):
            if prices[node, terminal] > 0:
                needed = use[source, terminal]
                share = 1.0 if needed <= left else left / needed
                left = max(left - needed, 0.0)
                total -= share * prices[node, terminal]
                direction[node, terminal] -= share
    return total
