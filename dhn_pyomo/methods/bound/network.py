"""The least cost of the pipes, and of pumping, that carry the busiest period within the pressure limit."""

import numpy as np
from scipy.optimize import minimize_scalar

from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.methods.bound.draws import SLACK, Draws
from dhn_pyomo.methods.bound.graph import Graph
from dhn_pyomo.methods.bound.pipe_cost import PipeCost
from dhn_pyomo.methods.bound.routing import Routing, SourceLimit

_ROUNDS = (np.geomspace(0.3, 0.005, 2000), np.geomspace(0.02, 0.002, 1500), np.geomspace(0.01, 0.0002, 2000))
"""The ascent's steps. The price of friction is set anew before each round."""
_GUESSED_BORE_M = 0.0035
"""At first, the budget for friction is priced like this much bore on every route."""
_PRICE_SPAN = 4.0
"""A round may move that price by this much in its logarithm; a poor first guess is then mended in two."""


def network_bound_eur(problem: Problem, graph: Graph, seconds: float) -> float:
    """Friction may use up no more power than the pressure limit provides; that budget is priced, not enforced."""
    draws = (Draws(problem, period) for period in range(len(problem.periods)))
    busiest = max(draws, key=lambda period: period.least_flow_m3_per_s.sum())
    drawn = _of_all(busiest, busiest.least_flow_m3_per_s) * graph.must_connect
    if not drawn.any():
        return 0.0
    valves_w = drawn @ _of_all(busiest, busiest.loads.needed_pressure_pa(busiest.least_flow_m3_per_s))
    plants_w = problem.pumps.plant_pressure_drop_pa * drawn.sum()
    budget_w = SLACK * problem.pumps.max_differential_pressure_pa * drawn.sum() - valves_w
    pump_eur_per_w = _pump_eur_per_w(problem, busiest.period)
    flow = graph.at_terminals(drawn)
    pipes = PipeCost(problem, SLACK * drawn.sum(), float(np.quantile(flow[flow > 0], 0.25)))
    routing = Routing(graph, flow, [_limit(graph, busiest, producer) for producer in range(len(problem.producers))])
    is_needed = graph.in_branches(np.ones(len(drawn))) > 0
    branches, branch_flow = graph.branch_routes[is_needed], graph.in_branches(drawn)[is_needed]

    def outside_core_eur(price: float) -> float:
        branches_eur = pipes.of_routes_eur(branches, branch_flow, price + pump_eur_per_w).sum()
        return branches_eur + pump_eur_per_w * (valves_w + plants_w) - price * budget_w

    def guessed_loss_eur(log_price: float) -> float:
        use, price = routing.mean_use, np.exp(log_price)
        core_flow = routing.mean_flow / np.maximum(use, 1e-9)
        core_eur = use @ pipes.of_routes_eur(graph.core_routes, core_flow, price + pump_eur_per_w)
        return -outside_core_eur(price) - float(core_eur)

    price = max(_GUESSED_BORE_M * problem.prices.bore_eur_per_m.sum(), 1.0) / abs(budget_w)
    best_eur = 0.0
    for number, steps in enumerate(_ROUNDS):
        if number:
            span = np.log(price) - _PRICE_SPAN, np.log(price) + _PRICE_SPAN
            price = float(np.exp(minimize_scalar(guessed_loss_eur, bounds=span, options={"xatol": 0.03}).x))
        lines = pipes.lines(graph.core_routes, price + pump_eur_per_w)
        if not number:
            routing.start_from_distances(*lines)
        best_eur = max(
            best_eur, max(routing.ascend(*lines, steps, seconds / len(_ROUNDS)), 0.0) + outside_core_eur(price)
        )
    return best_eur


def _of_all(draws: Draws, of_drawing: Floats) -> Floats:
    values = np.zeros(len(draws.problem.consumers))
    values[draws.loads.consumers] = of_drawing
    return values


def _pump_eur_per_w(problem: Problem, period: int) -> float:
    energy_eur_per_kw = (problem.prices.period_hours * problem.prices.pumping_eur_per_kwh(problem.periods))[period]
    return float(max(energy_eur_per_kw, 0) + problem.prices.pump_eur_per_kw) / (1000 * problem.pumps.efficiency)


def _limit(graph: Graph, draws: Draws, producer: int) -> SourceLimit:
    problem = draws.problem
    most_flow, most_kw = (limits[draws.period, producer] for limits in (problem.max_flow_m3_per_s, problem.max_heat_kw))
    if np.isinf(most_flow) and np.isfinite(most_kw) and (heat_kw := draws.least_heat_kw(producer)) is not None:
        return SourceLimit(graph.at_terminals(_of_all(draws, heat_kw)), SLACK * most_kw)
    return SourceLimit(graph.at_terminals(_of_all(draws, draws.least_flow_m3_per_s)), SLACK * most_flow)
