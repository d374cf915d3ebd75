"""A proven lower bound on the lifetime cost of every verified design. The proof is in docs/bound.md."""

import math
import time

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.methods.bound.draws import Draws
from dhn_pyomo.methods.bound.graph import Graph
from dhn_pyomo.methods.bound.losses import least_supply_loss_kw
from dhn_pyomo.methods.bound.network import network_bound_eur
from dhn_pyomo.methods.bound.production import production_bound_eur, refuse_negative_prices

__all__ = ["lower_bound_eur"]
_LEAST_SECONDS = 3.0
"""A search may have used up the time limit, and a bound without any ascent says nothing."""


def lower_bound_eur(problem: Problem, deadline: float | None = None) -> float:
    """No design that serves all these consumers is cheaper. A deadline (`time.time`) only makes the bound weaker."""
    refuse_negative_prices(problem)
    seconds = math.inf if deadline is None else max(deadline - time.time(), _LEAST_SECONDS)
    draws = [Draws(problem, period) for period in range(len(problem.periods))]
    graph = Graph(problem)
    production_eur = production_bound_eur(problem, draws, least_supply_loss_kw(problem, graph, draws, 0.1 * seconds))
    network_eur = network_bound_eur(problem, graph, draws, 0.9 * seconds)
    rules, consumers = problem.substations, problem.consumers
    substations_eur = rules.fixed_cost_eur * consumers.buildings.sum()
    substations_eur += rules.capacity_cost_eur_per_kw * consumers.peak_kw.sum()
    # The margin covers the residuals that a verified design may have in its balances, and rounding here.
    return max(float((1 - 2 * TOLERANCE) * (network_eur + production_eur + substations_eur)), 0.0)
