"""From diameters and controls to a simulated, checked and priced design."""

from collections.abc import Sequence

import numpy as np

from dhn_pyomo.core.design import Controls, Design, PeriodState
from dhn_pyomo.core.problem import Floats
from dhn_pyomo.economics.bill import Running, bill
from dhn_pyomo.simulation.simulator import Simulator
from dhn_pyomo.verification.checks import check_design, check_period


def simulate_periods(simulator: Simulator, controls: Sequence[Controls]) -> tuple[PeriodState, ...]:
    problem = simulator.problem
    conditions = zip(problem.periods.demand_kw, problem.ambient_temperature_c, controls, strict=True)
    return tuple(simulator.run(*condition) for condition in conditions)


def assess(simulator: Simulator, states: Sequence[PeriodState], capacity_kw: Floats | None = None) -> Design:
    """Checks and prices the states. Without given capacities, each is the producer's largest heat."""
    problem = simulator.problem
    checks = [
        check
        for period, state in enumerate(states)
        for check in check_period(simulator, problem, period, state, capacity_kw)
    ]
    if capacity_kw is None:
        capacity_kw = np.max([state.producer_heat_kw for state in states], axis=0).clip(min=0)
    cost, use = bill(problem, simulator.diameter_m, capacity_kw, Running.in_periods(problem, states))
    checks += check_design(problem, simulator.diameter_m, use)
    return Design(simulator.diameter_m, capacity_kw, tuple(states), cost, use, tuple(checks))


def controls_of(state: PeriodState) -> Controls:
    """The producers' flows and temperatures of a state, at the least pressure."""
    flow = state.producer_flow_m3_per_s
    return Controls(flow, state.producer_supply_temperature_c, np.zeros(len(flow)), state.consumer_flow_m3_per_s)
