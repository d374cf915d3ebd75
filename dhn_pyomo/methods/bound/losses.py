"""The least heat that the supply pipes lose in each period."""

import numpy as np

from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.methods.bound.draws import Draws
from dhn_pyomo.methods.bound.graph import Graph
from dhn_pyomo.methods.bound.routing import Routing, SourceLimit
from dhn_pyomo.simulation.pipes import heat_loss_w_per_m_k

_STEPS = np.geomspace(0.2, 0.002, 1500)


def least_supply_loss_kw(problem: Problem, graph: Graph, draws: list[Draws], seconds: float) -> Floats:
    """Warm water at a consumer means warm pipes on the way; cool water means that it lost its heat already."""
    conductance_kw_per_k = _consumers_shares(graph, least_conductance_kw_per_k(problem), seconds)
    blend = np.linspace(0, 1, 101)[:, None]
    losses_kw = []
    for now in draws:
        share = conductance_kw_per_k[now.loads.consumers]
        rate_kw_per_k = problem.water.heat_capacity_kj_per_m3_k * now.least_flow_m3_per_s
        at_either_end = [
            blend * share * (arriving_c - now.ambient_c)
            + (1 - blend) * rate_kw_per_k * np.maximum(now.coolest_c - arriving_c, 0)
            for arriving_c in (now.least_supply_c, np.maximum(now.least_supply_c, now.coolest_c))
        ]
        losses_kw.append(np.minimum(*at_either_end).sum(axis=1).max())
    return np.array(losses_kw)


def least_conductance_kw_per_k(problem: Problem) -> Floats:
    """Of one pipe of each route, at the bore that loses least."""
    routes, catalogue = problem.routes, problem.catalogue
    sizes_m = [problem.pipes.min_diameter_m] if catalogue is None else catalogue.diameter_m
    least = np.full(len(routes), np.inf)
    for size_m in sizes_m:
        bore_m = np.where(routes.existing, routes.existing_diameter_m, size_m)
        listed = problem.listed_heat_loss_w_per_m_k(bore_m)
        least = np.minimum(least, np.where(np.isnan(listed), heat_loss_w_per_m_k(problem, bore_m), listed))
    return least * routes.length_m / 1000


def _consumers_shares(graph: Graph, weight: Floats, seconds: float) -> Floats:
    """Splits each route's weight among the consumers, and gives each the least that it meets on any path to it."""
    nothing = np.zeros(len(graph.terminals))
    routing = Routing(graph, nothing, [SourceLimit(nothing, np.inf)] * len(graph.sources))
    core = weight[graph.core_routes, None]
    routing.start_from_distances(core, 0 * core)
    routing.ascend(core, 0 * core, _STEPS, seconds)
    gain = routing.prices[graph.end] - routing.prices[graph.start]
    forward, backward = np.maximum(gain, 0) + core * 1e-9, np.maximum(-gain, 0) + core * 1e-9
    for parts in (forward, backward):
        parts *= core / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
    shares = [
        routing.distances(terminal, forward[:, terminal], backward[:, terminal])[graph.sources].min()
        for terminal in range(len(graph.terminals))
    ]
    return graph.shared_out(np.array(shares), weight[graph.branch_routes])
