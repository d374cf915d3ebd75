"""The least cost of plants and fuel, if heat could go anywhere."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.errors import InfeasibleError, InputError
from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.methods.bound.draws import SLACK, Draws
from dhn_pyomo.solvers.linear import solve_linear


def refuse_negative_prices(problem: Problem) -> None:
    """Waste would earn money, and the proof counts on no loss being a gain."""
    periods = problem.periods
    negative = (problem.prices.rates(periods).energy_eur < 0).any(axis=1) | (periods.electricity_price_eur_per_kwh < 0)
    if negative.any():
        raise InputError(
            f"No lower bound can be proven, since period '{periods.ids[negative][0]}' has a negative price."
        )


def production_bound_eur(problem: Problem, draws: list[Draws], loss_kw: Floats) -> float:
    """A small MILP. Its columns: heat by period and producer, new capacities, and whether each producer is built."""
    periods, producers = problem.periods.availability.shape
    need_kw = np.array([_need_kw(now, lost) for now, lost in zip(draws, loss_kw, strict=True)])
    # A producer may absorb a trace of heat, which another then has to make.
    trace_kw = TOLERANCE * problem.consumers.peak_kw.sum() * (problem.periods.availability > 0)
    most_kw = np.minimum([_most_useful_kw(now) for now in draws], need_kw[:, None])
    eur_per_kw, co2_t_per_kw = _per_kw(problem, 0)
    refund_eur, refund_t = ((rate * trace_kw).sum() for rate in _per_kw(problem, 1))
    each_heat, each_producer = sparse.eye(most_kw.size), sparse.kron(np.ones((periods, 1)), sparse.eye(producers))
    rows = sparse.block_array(
        [
            [-sparse.kron(sparse.eye(periods), np.ones((1, producers))), None, None],
            [each_heat, -SLACK * each_producer, None],
            [each_heat, None, -sparse.diags(most_kw.ravel()) @ each_producer],
            [co2_t_per_kw.reshape(1, -1), None, None],
        ]
    )
    cap_t = problem.economics.co2_cap_t_per_year
    limits: list[ArrayLike] = [
        -need_kw,
        np.tile(SLACK * problem.plant_column("existing_capacity_kw"), periods),
        np.zeros(most_kw.size),
        [np.inf if cap_t is None else cap_t + TOLERANCE * max(cap_t, 1) + refund_t],
    ]
    site_eur = problem.prices.site_eur
    is_choice = np.arange(rows.shape[1]) >= most_kw.size + producers
    found = solve_linear(
        np.concatenate([eur_per_kw.ravel(), problem.plant_column("capacity_cost_eur_per_kw"), site_eur]),
        rows,
        (-np.inf, np.concatenate(limits)),
        (0, np.where(is_choice, 1, np.inf)),
        is_choice,
    )
    if found is None:
        raise InfeasibleError(
            "No design exists: within their limits the producers cannot cover the demand and the least losses."
        )
    return found.dual_bound - refund_eur


def _need_kw(now: Draws, loss_kw: float) -> float:
    """Demand and supply losses, less what the return water can take up from ground that is warmer than itself."""
    if now.ambient_c > min(now.coolest_c, now.least_supply_c.min(initial=np.inf)):
        return 0.0
    span_k = np.maximum(now.least_supply_c - now.least_return_c, 1e-9)
    regained = np.clip((now.ambient_c - now.least_return_c) / span_k, 0, 1)
    return float(now.loads.demand_kw @ (1 - regained) + loss_kw)


def _most_useful_kw(now: Draws) -> Floats:
    """A limit on the flow is one on the heat above the coldest return; any more only makes up for return losses."""
    problem = now.problem
    rise_k = np.maximum(now.highest_c - now.least_return_c.min(initial=np.inf), 1e-9)
    by_flow_kw = problem.water.heat_capacity_kj_per_m3_k * rise_k * problem.max_flow_m3_per_s[now.period]
    return SLACK * np.minimum(by_flow_kw, problem.max_heat_kw[now.period])


def _per_kw(problem: Problem, end: int) -> tuple[Floats, Floats]:
    """(periods, producers): the least (0) or most (1) lifetime cost and yearly emissions of a kW of heat."""
    fuel = []
    for plant in problem.plants:
        if (span := plant.kind.fuel_per_heat_range(plant, problem.periods.outdoor_temperature_c)) is None:
            raise InputError(f"No lower bound can be proven for a {plant.kind.label}, such as '{plant.name}'.")
        fuel.append(span[end])
    rates = problem.prices.rates(problem.periods, problem.prices.period_hours[:, None] * np.column_stack(fuel))
    return rates.eur, rates.co2_t_per_year
