"""Each pipe's own peak under simultaneity, and the least bore that carries it.

The peak period is balanced at the district's factor, but a pipe that serves few houses sees a higher one.
"""

import numpy as np

from dhn_pyomo.design import Design, PeriodState
from dhn_pyomo.problem import Floats, Problem
from dhn_pyomo.simulation import pipes
from dhn_pyomo.simulation.cost import plant_column
from dhn_pyomo.simulation.heat import Transport
from dhn_pyomo.simulation.hydraulics import Hydraulics
from dhn_pyomo.simulation.substations import Loads, rate


def simultaneity_factor(limit: float, buildings: Floats) -> Floats:
    return limit + (1 - limit) / np.maximum(buildings, 1)


def least_diameters_m(problem: Problem, design: Design) -> Floats:
    """The bore at which each new pipe carries its own peak within the limits on velocity and gradient; else 0."""
    if problem.substations.simultaneity is None:
        return np.zeros(len(problem.routes))
    flow, rules = own_peak_flows_m3_per_s(problem, design, problem.substations.simultaneity), problem.pipes
    least_m = np.sqrt(4 * flow / (np.pi * rules.max_velocity_m_per_s))
    if (steepest := rules.max_pressure_gradient_pa_per_m) is not None:
        least_m = np.maximum(least_m, pipes.diameter_for_gradient_m(problem, flow, steepest))
    return np.where((flow > 0) & ~problem.routes.existing, np.minimum(least_m, rules.max_diameter_m), 0.0)


def own_peak_flows_m3_per_s(problem: Problem, design: Design, limit: float) -> Floats:
    """Between a pipe's flow in the peak period and its flow with every house at full load, by its own factor."""
    period = int(problem.periods.demand_kw.sum(axis=1).argmax())
    state, consumers = design.states[period], problem.consumers
    district_factor = problem.periods.demand_kw[period].sum() / consumers.peak_kw.sum()
    hydraulics = Hydraulics(problem, design.diameter_m)
    buildings = _traced(hydraulics, state, consumers.buildings.astype(float))
    full_flow = _traced(hydraulics, state, _full_load_flows_m3_per_s(problem, state))
    share = (simultaneity_factor(limit, buildings) - district_factor) / max(1 - district_factor, 1e-9)
    flow = np.abs(state.flow_m3_per_s)
    return flow + share.clip(0, 1) * np.maximum(full_flow - flow, 0)


def _full_load_flows_m3_per_s(problem: Problem, state: PeriodState) -> Floats:
    """A plant that may run cooler is taken at its highest temperature."""
    spare_k = plant_column(problem, "supply_temperature_c") - state.producer_supply_temperature_c
    raised_k = np.average(spare_k, weights=state.producer_flow_m3_per_s + 1e-30)
    ratings = rate(problem)
    flow = Loads(problem, ratings, ratings.peak_kw).flow_m3_per_s(
        state.supply_temperature_c[problem.consumers.node] + raised_k
    )
    open_valve = np.sqrt(problem.pumps.max_differential_pressure_pa / ratings.valve_drop_pa)
    return np.minimum(flow, open_valve * ratings.nominal_flow_m3_per_s)


def _traced(hydraulics: Hydraulics, state: PeriodState, of_consumers: Floats) -> Floats:
    """For each route, the sum over the consumers, each counted by the share of its water that passes there.

    Followed back to the plants, an amount for each m³ mixes and splits just as a temperature does without losses.
    """
    size, flow = len(hydraulics.nodes), state.flow_m3_per_s[hydraulics.routes]
    drawn = np.bincount(hydraulics.consumer_node, state.consumer_flow_m3_per_s, size).astype(float)
    back = Transport(hydraulics, np.zeros(len(flow)), -flow, drawn)
    per_flow = back.excess_k(np.bincount(hydraulics.consumer_node, of_consumers, size).astype(float))
    traced = np.zeros(len(state.flow_m3_per_s))
    traced[hydraulics.routes] = np.abs(flow) * per_flow[back.upstream]
    return traced
