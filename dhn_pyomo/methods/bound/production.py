"""The least cost of plants and fuel, if heat could go anywhere."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.errors import InfeasibleError, InputError
from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.methods.bound.draws import SLACK, Draws
from dhn_pyomo.simulation.cost import fuel_per_heat, fuel_price_eur_per_kwh, plant_column
from dhn_pyomo.solvers.linear import solve_linear


def refuse_negative_prices(problem: Problem) -> None:
    """Waste would earn money, and the proof counts on no loss being a gain."""
    periods = problem.periods
    lowest_c = Draws(problem, 0).lowest_c
    negative = (fuel_price_eur_per_kwh(problem) * fuel_per_heat(problem, lowest_c) < 0).any(axis=1) | (
        periods.electricity_price_eur_per_kwh < 0
    )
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
    eur_per_kw, co2_t_per_kw = _per_kw(problem, draws[0].lowest_c)
    refund_eur, refund_t = ((rate * trace_kw).sum() for rate in _per_kw(problem, draws[0].highest_c))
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
        np.tile(SLACK * plant_column(problem, "existing_capacity_kw"), periods),
        np.zeros(most_kw.size),
        [np.inf if cap_t is None else cap_t + TOLERANCE * max(cap_t, 1) + refund_t],
    ]
    site_eur = [plant.site_cost_eur(problem.economics.present_value_factor) for plant in problem.plants]
    is_choice = np.arange(rows.shape[1]) >= most_kw.size + producers
    found = solve_linear(
        np.concatenate([eur_per_kw.ravel(), plant_column(problem, "capacity_cost_eur_per_kw"), site_eur]),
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


def _per_kw(problem: Problem, supply_c: Floats) -> tuple[Floats, Floats]:
    """(periods, producers): the lifetime cost and the yearly emissions of a kW of heat at these supply temperatures."""
    fuel_kwh = problem.operating_hours * problem.periods.weight[:, None] * fuel_per_heat(problem, supply_c)
    co2_t = fuel_kwh * plant_column(problem, "co2_kg_per_kwh") / 1000
    yearly_eur = fuel_kwh * fuel_price_eur_per_kwh(problem) + problem.economics.co2_price_eur_per_t * co2_t
    return problem.economics.present_value_factor * yearly_eur, co2_t
