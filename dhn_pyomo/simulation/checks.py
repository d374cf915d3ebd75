"""Holds a simulated state to every balance, demand and limit."""

from collections.abc import Iterator

import numpy as np

from dhn_pyomo.core.design import Check, PeriodState
from dhn_pyomo.core.problem import Floats, Objects, Problem
from dhn_pyomo.simulation.heat import Transport
from dhn_pyomo.simulation.simulator import Simulator

_PER_KELVIN = 0.01
_Measure = tuple[str, str, Objects, Floats, Floats | float, Floats]
"""Kind, unit, places, values, limits and relative excesses."""


def check_period(
    simulator: Simulator, problem: Problem, period: int, state: PeriodState, capacity_kw: Floats | None = None
) -> list[Check]:
    """The worst place of each kind. `problem` is the simulator's, but may have other periods."""
    name = problem.periods.ids[period]
    balances = [_worst(name, measure, False) for measure in _balances(simulator, problem, period, state)]
    limits = [_worst(name, measure, True) for measure in _network_limits(simulator, problem, period, state)]
    limits += [_worst(name, measure, True) for measure in _producer_limits(problem, period, state, capacity_kw)]
    return [check for check in balances + limits if check is not None]


def _worst(period: str, measure: _Measure, is_limit: bool) -> Check | None:
    kind, unit, places, values, limits, excess = measure
    if not len(places):
        return None
    excess = np.where(np.isnan(excess), np.inf, excess)
    worst = int(np.argmax(excess))
    limit = float(np.broadcast_to(limits, len(places))[worst])
    return Check(kind, period, places[worst], float(values[worst]), limit, unit, float(excess[worst]), is_limit)


def _at_most(kind: str, unit: str, places: Objects, values: Floats, limit: float) -> _Measure:
    return kind, unit, places, values, limit, values / limit - 1


def _balances(simulator: Simulator, problem: Problem, period: int, state: PeriodState) -> Iterator[_Measure]:
    hydraulics, size = simulator.hydraulics, len(simulator.hydraulics.nodes)
    node_ids, route_ids = problem.nodes.ids[hydraulics.nodes], problem.routes.ids[hydraulics.routes]
    flow = state.flow_m3_per_s[hydraulics.routes]
    drawn = np.bincount(hydraulics.consumer_node, state.consumer_flow_m3_per_s, size)
    fed = np.bincount(hydraulics.producer_node, state.producer_flow_m3_per_s, size)
    surplus = hydraulics.incidence @ flow + fed - drawn
    passing = abs(hydraulics.incidence) @ np.abs(flow) + fed + drawn + 1e-7 * drawn.sum() + 1e-30
    yield "mass balance", "m³/s", node_ids, surplus, 0.0, np.abs(surplus) / passing

    drop_pa = hydraulics.pressure_drop_pa(flow)
    mismatch_pa = hydraulics.incidence.T @ state.differential_pressure_pa[hydraulics.nodes] + drop_pa
    yield "pressure balance", "Pa", route_ids, mismatch_pa, 0.0, np.abs(mismatch_pa) / (np.abs(drop_pa) + 1)

    loads = simulator.loads(problem.periods.demand_kw[period])
    needed_c = loads.needed_supply_c(state.consumer_flow_m3_per_s[loads.consumers])
    supply_c = state.supply_temperature_c[problem.consumers.node[loads.consumers]]
    # A bypass passes what the substation does not need, so there warmer water is no error.
    shortfall_k = np.abs(needed_c - supply_c) if loads.min_supply_c is None else needed_c - supply_c
    yield "demand", "°C", problem.consumers.ids[loads.consumers], supply_c, needed_c, _PER_KELVIN * shortfall_k

    lost = 0.0
    for direction, entering, node_c in ((1, fed, state.supply_temperature_c), (-1, drawn, state.return_temperature_c)):
        side = Transport(hydraulics, simulator.cooling_flow_m3_per_s, direction * flow, entering.astype(float))
        lost += side.lost_k_m3_per_s(node_c[hydraulics.nodes] - problem.ambient_temperature_c[period])
    used_kw = loads.demand_kw.sum() + problem.water.heat_capacity_kj_per_m3_k * lost
    made_kw = np.array([state.producer_heat_kw.sum()])
    error = np.abs(made_kw - used_kw) / max(abs(used_kw), loads.demand_kw.sum(), 1e-12)
    yield "energy balance", "kW", np.array(["network"], dtype=object), made_kw, used_kw, error


def _network_limits(simulator: Simulator, problem: Problem, period: int, state: PeriodState) -> Iterator[_Measure]:
    hydraulics, pipes = simulator.hydraulics, problem.pipes
    route_ids = problem.routes.ids[hydraulics.routes]
    pressure_pa, highest_pa = state.differential_pressure_pa, problem.pumps.max_differential_pressure_pa
    yield _at_most("pressure limit", "Pa", problem.nodes.ids, pressure_pa, highest_pa)
    speed = np.abs(state.velocity_m_per_s[hydraulics.routes])
    yield _at_most("velocity limit", "m/s", route_ids, speed, pipes.max_velocity_m_per_s)
    if (steepest := pipes.max_pressure_gradient_pa_per_m) is not None:
        gradient = np.abs(hydraulics.pressure_drop_pa(state.flow_m3_per_s[hydraulics.routes])) / hydraulics.length_m / 2
        new = ~problem.routes.existing[hydraulics.routes]
        yield _at_most("pressure gradient limit", "Pa/m", route_ids[new], gradient[new], steepest)
    if (coolest_c := problem.substations.min_supply_temperature_c) is not None:
        house_c = state.supply_temperature_c[problem.consumers.node]
        excess = _PER_KELVIN * (coolest_c - house_c)
        yield "supply temperature limit", "°C", problem.consumers.ids, house_c, coolest_c, excess


def _producer_limits(
    problem: Problem, period: int, state: PeriodState, capacity_kw: Floats | None
) -> Iterator[_Measure]:
    heat_limit_kw = problem.max_heat_kw[period]
    if capacity_kw is not None:
        heat_limit_kw = np.minimum(heat_limit_kw, capacity_kw)
    for kind, unit, values, limits in (
        ("producer flow limit", "m³/s", state.producer_flow_m3_per_s, problem.max_flow_m3_per_s[period]),
        ("producer heat limit", "kW", state.producer_heat_kw, heat_limit_kw),
    ):
        limited = np.isfinite(limits) & (values > 0)
        excess = (values[limited] - limits[limited]) / np.where(limits > 0, limits, values)[limited]
        yield kind, unit, problem.producers.ids[limited], values[limited], limits[limited], excess
    cooling = state.producer_heat_kw < 0
    heat_kw = state.producer_heat_kw[cooling]
    excess = -heat_kw / problem.consumers.peak_kw.sum()
    yield "producer heat floor", "kW", problem.producers.ids[cooling], heat_kw, 0.0, excess
