"""Producers: the capacities that all periods share, and in each period their flow, heat and fuel."""

from math import isfinite

from pyomo.core import Var

from dhn_pyomo.core.problem import Problem
from dhn_pyomo.model.records import Block, Conditions, District, Expr

_ZERO_CELSIUS_K = 273.15


def ample_heat_kw(problem: Problem) -> float:
    """More than all demand and losses; it keeps a capacity that costs nothing finite."""
    return float(3 * problem.periods.demand_kw.sum(axis=1).max() + 0.2 * problem.routes.length_m.sum())


def add_capacities(model: Block, district: District) -> None:
    model.capacity_kw = Var(model.producers)
    for name, producer in district.producers.items():
        if district.layout.capacity_kw is not None:
            model.capacity_kw[name].fix(float(district.layout.capacity_kw[producer.position]))
        else:
            existing_kw = producer.plant.existing_capacity_kw
            model.capacity_kw[name].bounds = existing_kw, existing_kw + ample_heat_kw(district.problem)


def add_producers(period: Block, district: District, now: Conditions) -> None:
    """A producer feeds q ≥ 0 at its supply temperature: heat = rho cp q (T_supply - T_return), within its capacity."""
    model, problem = period.model(), district.problem
    period.producer_flow_m3_per_s = flow = Var(model.producers, initialize=0.0)
    period.producer_temperature_c = supply_c = Var(model.producers)
    for name, producer in district.producers.items():
        plant, most = producer.plant, float(problem.max_flow_m3_per_s[now.position, producer.position])
        flow[name].bounds = 0, (most if isfinite(most) else None)
        supply_c[name].bounds = plant.min_supply_temperature_c or plant.supply_temperature_c, plant.supply_temperature_c
        supply_c[name].value = plant.supply_temperature_c
        if plant.min_supply_temperature_c is None:
            supply_c[name].fix()
        if name not in now.running:
            flow[name].fix(0.0)

    @period.Expression(model.producers)
    def heat_kw(period: Block, name: str) -> Expr:
        if name not in now.running:
            return 0.0
        rise_k = supply_c[name] - period.return_temperature_c[district.producers[name].node]
        return problem.water.heat_capacity_kj_per_m3_k * (flow[name] * rise_k)

    @period.Constraint(now.running)
    def capacity_limit(period: Block, name: str) -> Expr:
        return period.heat_kw[name] - district.allowance * model.capacity_kw[name] <= 0

    @period.Constraint(now.running)
    def heat_limit(period: Block, name: str) -> Expr:
        most_kw = float(problem.max_heat_kw[now.position, district.producers[name].position])
        # Just below zero, so that an idle producer does not sit on two limits at once.
        least_kw = -2e-5 * float(problem.consumers.peak_kw.sum())
        return least_kw, period.heat_kw[name], most_kw if isfinite(most_kw) else None


def add_fuel(period: Block, district: District, now: Conditions) -> None:
    """Fuel is heat / efficiency. A heat pump's is heat / COP, with COP = η T_supply / (T_supply - T_source)."""
    outdoor_c = float(district.problem.periods.outdoor_temperature_c[now.position])

    @period.Expression(now.running)
    def fuel_kw(period: Block, name: str) -> Expr:
        plant, supply_c = district.producers[name].plant, period.producer_temperature_c[name]
        if (pump := plant.heat_pump) is None:
            return period.heat_kw[name] / plant.efficiency
        source_c = outdoor_c if pump.source_temperature_c is None else pump.source_temperature_c
        return period.heat_kw[name] * (supply_c - source_c) / (pump.carnot_efficiency * (supply_c + _ZERO_CELSIUS_K))
