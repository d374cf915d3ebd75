"""What the producers must give, and the least that it costs them, in one period or in a group of similar hours."""

from dataclasses import dataclass, replace

import numpy as np

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Floats, Periods, Problem, surroundings
from dhn_pyomo.economics.prices import Rates
from dhn_pyomo.methods.bound.draws import SLACK, SLACK_K, Draws
from dhn_pyomo.methods.bound.losses import SupplyLosses, conductances_kw_per_k
from dhn_pyomo.simulation.substations import MAX_NOMINAL_FLOWS, rate


@dataclass(frozen=True, eq=False)
class Need:
    """Arrays cover the producers."""

    heat_kw: float
    most_kw: Floats
    heat_per_kw: Floats
    """The most, for each kW of capacity."""
    eur_per_kw: Floats
    co2_t_per_kw: Floats
    refund_eur: float
    """The most that a design can earn beside the heat that is needed."""
    refund_t: float


def needs_in(problem: Problem, alike: Periods, hours_each: float, losses: SupplyLosses, groups: int = 1) -> list[Need]:
    """The periods are split into groups by price. Each group has their mean need and limits, at their least prices."""
    problem = replace(problem, periods=alike)
    need_kw, most_kw = _useful_heat_kw(problem, losses)
    (frugal, wasteful), per_kw = _rates(problem, hours_each), problem.best_heat_per_kw(alike)
    eur_per_kw, available = np.minimum(frugal.eur, wasteful.eur), alike.availability > 0
    # A producer may absorb a trace of heat, which another then has to make.
    trace_kw = TOLERANCE * problem.consumers.peak_kw.sum() * available
    refund_eur = (trace_kw * np.maximum(frugal.eur, wasteful.eur).clip(min=0)).sum(axis=1)
    refund_t = (trace_kw * wasteful.co2_t_per_year).sum(axis=1)
    # At a negative price, waste earns money.
    wasted_kw = _most_heat_kw(problem) + trace_kw.sum(axis=1) - need_kw
    refund_eur -= wasted_kw * eur_per_kw.min(axis=1, initial=0, where=available)
    refund_eur -= _most_pump_kw(problem) * hours_each * problem.prices.pumping_eur_per_kwh(alike).clip(max=0)
    return [
        Need(
            heat_kw=need_kw[rows].mean(),
            most_kw=most_kw[rows].mean(axis=0),
            heat_per_kw=per_kw[rows].mean(axis=0),
            eur_per_kw=len(rows) * eur_per_kw[rows].min(axis=0),
            co2_t_per_kw=len(rows) * frugal.co2_t_per_year[rows].min(axis=0),
            refund_eur=refund_eur[rows].sum(),
            refund_t=refund_t[rows].sum(),
        )
        for rows in np.array_split(np.argsort(eur_per_kw.sum(axis=1), kind="stable"), min(groups, len(alike)))
    ]


def _rates(problem: Problem, hours: float) -> list[Rates]:
    """For a kW of heat over these hours, with the least fuel and with the most."""
    spans = []
    for position, plant in enumerate(problem.plants):
        if (span := plant.kind.fuel_per_heat_range(plant, surroundings(problem.periods, position))) is None:
            raise InputError(f"No lower bound can be proven for a {plant.kind.label}, such as '{plant.name}'.")
        spans.append(span)
    ends = zip(*spans, strict=True)
    return [problem.prices.rates(problem.periods, hours * np.column_stack(fuel), heat_kwh=hours) for fuel in ends]


def _useful_heat_kw(problem: Problem, losses: SupplyLosses) -> tuple[Floats, Floats]:
    """Of each period: the least in all, and the most of each producer.

    The least is the demand and the supply losses, less what the return water can take up from warmer ground.
    A limit on the flow is one on the heat above the coldest return; any more only makes up for return losses.
    """
    alike = problem.periods
    mildest = replace(
        alike.take(np.array([alike.outdoor_temperature_c.argmax()])),
        demand_kw=alike.demand_kw.min(axis=0, keepdims=True),
        availability=alike.availability.max(axis=0, keepdims=True),
    )
    now = Draws(replace(problem, periods=mildest), 0)
    # Of a consumer that is idle in some of the periods, we know only that its water is warmer than its rooms.
    supply_c, return_c = now.ratings.room_c.copy(), np.where(alike.demand_kw.any(axis=0), now.ratings.room_c, np.inf)
    supply_c[now.loads.consumers], return_c[now.loads.consumers] = now.least_supply_c, now.least_return_c
    regained = np.clip((now.ambient_c - return_c) / np.maximum(supply_c - return_c, 1e-9), 0, 1)
    need_kw = alike.demand_kw @ (1 - regained) + losses.least_kw(now)
    need_kw *= now.ambient_c <= now.coolest_c
    rise_k = np.maximum(now.highest_c - return_c.min(), 1e-9)
    by_flow_kw = problem.water.heat_capacity_kj_per_m3_k * rise_k * problem.max_flow_m3_per_s
    return need_kw, np.minimum(SLACK * np.minimum(by_flow_kw, problem.max_heat_kw), need_kw[:, None])


def _most_heat_kw(problem: Problem) -> Floats:
    return SLACK * (problem.periods.demand_kw.sum(axis=1) + 2 * _most_loss_kw(problem))


def _most_loss_kw(problem: Problem) -> Floats:
    """Of one pipe on every route, with the hottest water in it."""
    excess_k = np.maximum(problem.plant_column("supply_temperature_c").max() - problem.ambient_temperature_c, 0)
    return conductances_kw_per_k(problem)[1].sum() * excess_k


def _most_pump_kw(problem: Problem) -> Floats:
    """Of each period, with every control valve open at the highest pressure."""
    ratings, highest_pa = rate(problem), SLACK * problem.pumps.max_differential_pressure_pa
    flow_m3_per_s = ratings.nominal_flow_m3_per_s @ np.sqrt(highest_pa / ratings.valve_drop_pa)
    bypassed = _most_bypassed_m3_per_s(problem, MAX_NOMINAL_FLOWS * ratings.nominal_flow_m3_per_s.sum())
    lift_pa = highest_pa + problem.pumps.plant_pressure_drop_pa
    return lift_pa * (flow_m3_per_s + bypassed) / (1000 * problem.pumps.efficiency)


def _most_bypassed_m3_per_s(problem: Problem, ceiling_m3_per_s: float) -> Floats:
    """In the hours a thermostat opens each bypass, and only for water that the supply pipes have cooled."""
    if (least_c := problem.substations.min_supply_temperature_c) is None:
        return np.zeros(len(problem.periods))
    cooled_k = problem.plant_column("coolest_supply_c").min() - least_c - SLACK_K
    if cooled_k <= 0 or not problem.is_on_whole_year:
        return np.full(len(problem.periods), ceiling_m3_per_s)
    return np.minimum(_most_loss_kw(problem) / (problem.water.heat_capacity_kj_per_m3_k * cooled_k), ceiling_m3_per_s)
