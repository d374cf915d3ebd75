"""The lifetime cost of simulated states: never penalised, never smoothed."""

from collections.abc import Sequence

import numpy as np

from dhn_pyomo.core.design import Cost, PeriodState
from dhn_pyomo.core.problem import Floats, Problem

_ZERO_CELSIUS_K = 273.15


def pipe_investment_eur(problem: Problem, diameter_m: Floats) -> Floats:
    """Of each route; 0 where it is absent or exists already."""
    pipes, routes = problem.pipes, problem.routes
    listed = problem.listed_cost_eur_per_m(diameter_m)
    per_m = np.where(
        np.isnan(listed), pipes.trench_cost_eur_per_m + 2 * pipes.diameter_cost_eur_per_m2 * diameter_m, listed
    )
    return np.where((diameter_m > 0) & ~routes.existing, per_m * routes.length_m * routes.cost_factor, 0.0)


def fuel_per_heat(problem: Problem, supply_temperature_c: Floats) -> Floats:
    """(periods, producers): 1 / efficiency, or 1 / COP for a heat pump."""
    fuel = np.empty(problem.periods.availability.shape)
    for producer, plant in enumerate(problem.plants):
        if (pump := plant.heat_pump) is None:
            fuel[:, producer] = 1 / plant.efficiency
        else:
            source_c = pump.source_temperature_c
            supply_c = supply_temperature_c[..., producer]
            lift_k = supply_c - (problem.periods.outdoor_temperature_c if source_c is None else source_c)
            fuel[:, producer] = lift_k / (pump.carnot_efficiency * (supply_c + _ZERO_CELSIUS_K))
    return fuel


def fuel_price_eur_per_kwh(problem: Problem) -> Floats:
    """(periods, producers), without the price of CO₂."""
    is_electric = np.array([plant.heat_pump is not None for plant in problem.plants])
    periods = problem.periods
    return periods.heat_price_eur_per_kwh + np.outer(periods.electricity_price_eur_per_kwh, is_electric)


def heat_price_eur_per_kwh(problem: Problem, supply_temperature_c: Floats) -> Floats:
    """(periods, producers): what a kWh of heat costs in fuel and CO₂."""
    co2_eur_per_kwh = problem.economics.co2_price_eur_per_t * plant_column(problem, "co2_kg_per_kwh") / 1000
    return fuel_per_heat(problem, supply_temperature_c) * (fuel_price_eur_per_kwh(problem) + co2_eur_per_kwh)


def plant_column(problem: Problem, key: str) -> Floats:
    return np.array([getattr(plant, key) for plant in problem.plants], dtype=float)


def price(
    problem: Problem, diameter_m: Floats, capacity_kw: Floats, states: Sequence[PeriodState]
) -> tuple[Cost, float]:
    """The cost, and the emissions in tonnes a year."""
    economics, hours = problem.economics, problem.lifetime_hours
    years = economics.present_value_factor
    supply_c = np.array([state.producer_supply_temperature_c for state in states])
    fuel_kw = np.array([state.producer_heat_kw for state in states]) * fuel_per_heat(problem, supply_c)
    hydraulic_w = [
        state.differential_pressure_pa[problem.producers.node] * state.producer_flow_m3_per_s for state in states
    ]
    pump_kw = np.array(hydraulic_w) / (1000 * problem.pumps.efficiency)
    lifetime_co2_t = hours @ fuel_kw @ plant_column(problem, "co2_kg_per_kwh") / 1000
    built = capacity_kw > 0
    existing_kw = plant_column(problem, "existing_capacity_kw")
    plants_eur = plant_column(problem, "capacity_cost_eur_per_kw") @ np.maximum(capacity_kw - existing_kw, 0)
    pipes_eur = pipe_investment_eur(problem, diameter_m).sum()
    yearly_eur = built @ plant_column(problem, "maintenance_eur_per_year")
    substations, consumers = problem.substations, problem.consumers
    cost = Cost(
        pipes=float(pipes_eur),
        producers=float(plants_eur + (built & (existing_kw == 0)) @ plant_column(problem, "fixed_cost_eur")),
        heat=float(hours @ (fuel_kw * fuel_price_eur_per_kwh(problem)).sum(axis=1)),
        pumping=float(hours @ (problem.periods.electricity_price_eur_per_kwh * pump_kw.sum(axis=1))),
        maintenance=float(years * (yearly_eur + problem.pipes.upkeep_share_per_year * pipes_eur)),
        substations=float(
            substations.fixed_cost_eur * consumers.buildings.sum()
            + substations.capacity_cost_eur_per_kw * consumers.peak_kw.sum()
        ),
        pumps=float(problem.pumps.capacity_cost_eur_per_kw * pump_kw.max(axis=0).sum()),
        co2=float(economics.co2_price_eur_per_t * lifetime_co2_t),
    )
    return cost, float(lifetime_co2_t / years)
