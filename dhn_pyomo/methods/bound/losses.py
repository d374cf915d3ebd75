"""The least heat that the supply pipes lose in a period."""

import numpy as np

from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.methods.bound.draws import Draws
from dhn_pyomo.methods.bound.graph import Graph
from dhn_pyomo.methods.bound.network import in_time
from dhn_pyomo.methods.bound.routing import RouteCosts, Routing, SourceLimit
from dhn_pyomo.simulation.pipes import route_heat_loss_w_per_m_k

_STEPS = np.geomspace(0.2, 0.002, 1500)
"""Fewer than for the pipes' cost, since losses are a small part of it."""
_BLENDS = np.linspace(0, 1, 101)[:, None]


class SupplyLosses:
    def __init__(self, graph: Graph, seconds: float) -> None:
        self._share_kw_per_k = _consumers_shares(graph, conductances_kw_per_k(graph.problem)[0], seconds)

    def least_kw(self, now: Draws) -> float:
        """Warm water at a consumer means warm pipes on the way; cool water means that it lost its heat already."""
        rate_kw_per_k = now.problem.water.heat_capacity_kj_per_m3_k * now.least_flow_m3_per_s
        at_either_end = [
            _BLENDS * self._share_kw_per_k[now.loads.consumers] * (arriving_c - now.ambient_c)
            + (1 - _BLENDS) * rate_kw_per_k * np.maximum(now.coolest_c - arriving_c, 0)
            for arriving_c in (np.maximum(now.least_supply_c, end_c) for end_c in (now.ambient_c, now.coolest_c))
        ]
        return float(np.minimum(*at_either_end).sum(axis=1).max())


def conductances_kw_per_k(problem: Problem) -> tuple[Floats, Floats]:
    """Of one pipe of each route, at the bore that loses least and at the one that loses most."""
    routes, rules, catalogue = problem.routes, problem.pipes, problem.catalogue
    by_size = [
        route_heat_loss_w_per_m_k(problem, np.where(routes.existing, routes.existing_diameter_m, size_m))
        for size_m in ((rules.min_diameter_m, rules.max_diameter_m) if catalogue is None else catalogue.diameter_m)
    ]
    return np.min(by_size, axis=0) * routes.length_m / 1000, np.max(by_size, axis=0) * routes.length_m / 1000


def _consumers_shares(graph: Graph, weight: Floats, seconds: float) -> Floats:
    """Splits each route's weight among the consumers, and gives each the least that it meets on any path to it."""
    nothing = np.zeros(len(graph.terminals))
    routing = Routing(graph, [SourceLimit(nothing, np.inf)] * len(graph.sources))
    core = weight[graph.core_routes, None]
    routing.start_from_distances(costs := RouteCosts(core, 0 * core, nothing[None]))
    for steps in in_time(_STEPS, seconds):
        routing.ascend(costs, steps)
    gain = routing.prices[graph.end].astype(float) - routing.prices[graph.start]
    forward, backward = np.maximum(gain, 0) + core * 1e-9, np.maximum(-gain, 0) + core * 1e-9
    for parts in (forward, backward):
        parts *= core / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
    shares = [
        routing.distances(terminal, forward[:, terminal], backward[:, terminal])[graph.sources].min()
        for terminal in range(len(graph.terminals))
    ]
    return graph.shared_out(np.array(shares), weight[graph.branch_routes])
