"""One hour of a design under given controls: simulated, checked and priced."""

from dataclasses import dataclass, replace

import numpy as np

from dhn_pyomo.core.design import TOLERANCE, Check, Controls, PeriodState
from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.economics.bill import Running, bill
from dhn_pyomo.simulation.simulator import Simulator
from dhn_pyomo.verification.checks import check_period

DESIGN_RULES = ("velocity limit", "pressure gradient limit")
"""Breaking these leaves no consumer short."""
_CAUSES = ("mass balance", "demand", "supply temperature limit", "producer heat limit", "producer flow limit")
"""The first of these that is broken explains the others, and the pressure that a starved valve asks for."""


@dataclass(frozen=True, eq=False)
class Hour:
    state: PeriodState
    shortage: Check | None
    broken_rule: Check | None
    excess: float
    """Of the worst shortage."""
    heat_eur: float
    pumping_eur: float
    co2_t: float
    steered_eur: float
    """What the dispatch minimises: heat, pumping and the price put on CO₂."""

    @property
    def is_sound(self) -> bool:
        return self.shortage is None and self.broken_rule is None

    @property
    def rank(self) -> tuple[float, float, float]:
        return self.excess, self.broken_rule.excess if self.broken_rule else 0.0, self.steered_eur


def assess_hour(simulator: Simulator, problem: Problem, capacity_kw: Floats, state: PeriodState) -> Hour:
    """`problem` has this hour as its only period."""
    broken = [check for check in check_period(simulator, problem, 0, state, capacity_kw) if check.excess > TOLERANCE]
    shortages = [check for check in broken if check.kind not in DESIGN_RULES]
    by_kind = {check.kind: check for check in shortages}
    cost, use = bill(problem, simulator.diameter_m, capacity_kw, Running.in_periods(problem, [state]))
    hours, co2_t = problem.prices.years * problem.operating_hours, use.co2_t.sum()
    return Hour(
        state,
        next((by_kind[kind] for kind in (*_CAUSES, *by_kind) if kind in by_kind), None),
        next((check for check in broken if check.kind in DESIGN_RULES), None),
        max((check.excess for check in shortages), default=0.0),
        cost.heat / hours,
        cost.pumping / hours,
        co2_t / problem.operating_hours,
        (cost.heat + cost.pumping + cost.co2) / hours,
    )


def run_within_heat_limits(simulator: Simulator, problem: Problem, limit_kw: Floats, controls: Controls) -> PeriodState:
    """The controls limit flows. A producer's limit on heat depends on the return, so it takes a few tries."""
    assert controls.merit_order is not None
    for _ in range(4):
        state = simulator.run(problem.periods.demand_kw[0], problem.ambient_temperature_c[0], controls)
        flow, heat_kw = state.producer_flow_m3_per_s, state.producer_heat_kw
        at_limit = np.where(heat_kw > 0, flow * limit_kw / np.maximum(heat_kw, 1e-12), np.inf)
        at_limit = np.minimum(at_limit, problem.max_flow_m3_per_s[0])
        if len(controls.merit_order) < 2 or (flow <= at_limit * (1 + TOLERANCE / 2)).all():
            break
        given = controls.producer_flow_m3_per_s
        # Those held just below their limit get all of it, to relieve whoever takes the rest.
        given = np.where(given > 0.98 * at_limit, at_limit * (1 - TOLERANCE), given)
        if np.allclose(given, controls.producer_flow_m3_per_s, rtol=TOLERANCE / 10, atol=0):
            break
        controls = replace(controls, producer_flow_m3_per_s=given, consumer_flow_m3_per_s=state.consumer_flow_m3_per_s)
    return state
