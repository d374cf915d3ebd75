"""The objective: investments plus the discounted cost of operation."""

from pyomo.core import Constraint, Objective, Param, quicksum, tanh

from dhn_pyomo.model.pipes import ABSENT_DIAMETER_M
from dhn_pyomo.model.records import Block, Conditions, District, Expr

_LEAST_WEIGHT = 1e-5
"""Given to the peak period, whose pressure level and dispatch would otherwise be arbitrary."""


def add_penalty(model: Block, district: District) -> None:
    """An optional route pays the share tanh(ξ (d - d_0) / 2) of its trench, which makes thin pipes dear."""
    model.steepness_per_m = Param(initialize=100.0, mutable=True, doc="ξ")

    @model.Expression(model.optional_routes)
    def trench_share(model: Block, name: str) -> Expr:
        return tanh(model.steepness_per_m * (model.diameter_m[name] - ABSENT_DIAMETER_M) / 2)


def add_tangent_penalty(model: Block) -> None:
    """Replaces each route's concave penalty by a line, which a continuation sets before each step."""
    if model.component("tangent_share") is None:
        model.tangent_share = Param(model.optional_routes, initialize=1.0, mutable=True)
        model.tangent_slope_per_m = Param(model.optional_routes, initialize=0.0, mutable=True)
    for name, share in model.trench_share.items():
        share.set_value(model.tangent_share[name] + model.tangent_slope_per_m[name] * model.diameter_m[name])


def pipe_cost_eur(model: Block, district: District) -> Expr:
    """Σ (2 κ1 d + κ0) L, with the yearly upkeep."""
    pipes, years = district.problem.pipes, district.problem.economics.present_value_factor

    def per_metre(name: str) -> Expr:
        route = district.routes[name]
        if route.listed_cost_eur_per_m is not None:
            return route.listed_cost_eur_per_m
        share = model.trench_share[name] if route.is_optional else 1
        return 2 * pipes.diameter_cost_eur_per_m2 * model.diameter_m[name] + pipes.trench_cost_eur_per_m * share

    investment = quicksum(route.priced_length_m * per_metre(name) for name, route in district.routes.items())
    return (1 + years * pipes.upkeep_share_per_year) * investment


def capacity_cost_eur(model: Block, district: District) -> Expr:
    plants = quicksum(
        producer.plant.capacity_cost_eur_per_kw * (model.capacity_kw[name] - producer.plant.existing_capacity_kw)
        for name, producer in district.producers.items()
    )
    return plants + district.problem.pumps.capacity_cost_eur_per_kw * quicksum(model.pump_capacity_kw.values())


def site_cost_eur(model: Block, district: District) -> Expr:
    """What the layout's plants and the substations cost whatever their use."""
    problem = district.problem
    substations = problem.substations.fixed_cost_eur * float(problem.consumers.buildings.sum())
    substations += problem.substations.capacity_cost_eur_per_kw * float(problem.consumers.peak_kw.sum())
    years = problem.economics.present_value_factor
    return substations + sum(producer.plant.site_cost_eur(years) for producer in district.producers.values())


def operating_cost_eur(model: Block, district: District) -> Expr:
    """f_OP K Σ ω (fuel, its CO₂ and pumping, in €/h)."""
    problem = district.problem
    hours = problem.economics.present_value_factor * problem.operating_hours
    return quicksum(
        hours
        * max(float(problem.periods.weight[now.position]), _LEAST_WEIGHT)
        * eur_per_hour(model.period[name], district, now)
        for name, now in district.periods.items()
    )


def eur_per_hour(period: Block, district: District, now: Conditions) -> Expr:
    periods, co2_price = district.problem.periods, district.problem.economics.co2_price_eur_per_t
    electricity_price = float(periods.electricity_price_eur_per_kwh[now.position])
    costs = []
    for name in now.running:
        plant, position = district.producers[name].plant, district.producers[name].position
        fuel_price = (
            float(periods.heat_price_eur_per_kwh[now.position, position]) + co2_price * plant.co2_kg_per_kwh / 1000
        )
        if plant.heat_pump is not None:
            fuel_price += electricity_price
        costs += [fuel_price * period.fuel_kw[name], electricity_price * period.pump_power_kw[name]]
    return quicksum(costs)


COST_TERMS = (pipe_cost_eur, capacity_cost_eur, site_cost_eur, operating_cost_eur)


def add_objective(model: Block, district: District) -> None:
    model.cost_eur = Objective(expr=quicksum(term(model, district) for term in COST_TERMS))


def add_co2_cap(model: Block, district: District) -> None:
    """K Σ ω Σ emission factor · fuel ≤ the cap."""
    problem = district.problem
    emissions_t = [
        problem.operating_hours
        * float(problem.periods.weight[now.position])
        * factor
        / 1000
        * model.period[period].fuel_kw[name]
        for period, now in district.periods.items()
        for name in now.running
        if (factor := district.producers[name].plant.co2_kg_per_kwh) and problem.periods.weight[now.position]
    ]
    if problem.economics.co2_cap_t_per_year is not None and emissions_t:
        model.co2_cap = Constraint(expr=quicksum(emissions_t) <= problem.economics.co2_cap_t_per_year)
