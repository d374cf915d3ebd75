"""The least cost of plants and fuel, if heat could go anywhere."""

import numpy as np
from scipy import sparse

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.methods.bound.draws import SLACK
from dhn_pyomo.methods.bound.needs import Need
from dhn_pyomo.solvers.linear import solve_linear


def production_bound_eur(problem: Problem, needs: list[Need]) -> float:
    """A small MILP. Its columns: heat by need and producer, new capacities, and whether each producer is built."""
    prices, producers, heat_kw = problem.prices, len(problem.producers), [need.heat_kw for need in needs]
    most_kw = np.concatenate([need.most_kw for need in needs])
    per_kw = SLACK * np.concatenate([need.heat_per_kw for need in needs])
    each_heat, each_producer = sparse.eye(most_kw.size), sparse.kron(np.ones((len(needs), 1)), sparse.eye(producers))
    rows = sparse.block_array(
        [
            [sparse.kron(sparse.eye(len(needs)), np.ones((1, producers))), None, None],
            [each_heat, -sparse.diags(per_kw) @ each_producer, None],
            [each_heat, None, -sparse.diags(most_kw) @ each_producer],
            [np.concatenate([need.co2_t_per_kw for need in needs])[None], None, None],
        ]
    )
    cap_t = problem.economics.co2_cap_t_per_year
    most_t = np.inf if cap_t is None else cap_t + TOLERANCE * max(cap_t, 1) + sum(need.refund_t for need in needs)
    upper = np.hstack([heat_kw, per_kw * np.tile(prices.existing_kw, len(needs)), np.zeros(most_kw.size), most_t])
    lower = np.where(np.arange(len(upper)) < len(needs), upper, -np.inf)
    cost = np.concatenate([*(need.eur_per_kw for need in needs), prices.capacity_eur_per_kw, prices.site_eur])
    is_choice = np.arange(len(cost)) >= most_kw.size + producers
    found = solve_linear(cost, rows, (lower, upper), (0, np.where(is_choice, 1, np.inf)), is_choice)
    if found is None:
        raise InfeasibleError(
            "No design exists: within their limits the producers cannot cover the demand and the least losses."
        )
    return found.dual_bound - sum(need.refund_eur for need in needs)
