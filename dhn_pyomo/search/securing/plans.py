"""The rings, plants and wider pipes that would secure a design, before any of them is run through the hours."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dhn_pyomo.core.design import TOLERANCE, Check, Design
from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.core.layout import Layout
from dhn_pyomo.core.limits import describe, least_diameter_m
from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.search.securing.reinforcing import on_sale_m, reinforced
from dhn_pyomo.search.securing.ways_round import Move, WaysRound
from dhn_pyomo.search.sizing.start import within_limits
from dhn_pyomo.verify.assessment import assess, controls_of, simulate_periods
from dhn_pyomo.verify.breaks import Breaks, Peak
from dhn_pyomo.verify.own_peaks import least_diameters_m
from dhn_pyomo.verify.simulator import Simulator

SUBJECT = "No design was found that keeps the limits on broken pipes"
_RULE_ROUNDS = 12
_RULE_MARGIN = 1.02


class Plan(NamedTuple):
    diameter_m: Floats
    capacity_kw: Floats
    moves: list[Move]

    def eur(self, problem: Problem) -> float:
        """Of all pipes and plants."""
        prices, capacity_kw = problem.prices, self.capacity_kw
        plants_eur = prices.new_capacity_eur(capacity_kw) + prices.having_eur(capacity_kw > 0)
        return float(prices.pipe_eur(self.diameter_m).sum()) + plants_eur


def are_kept(checks: list[Check]) -> bool:
    return all(check.excess <= TOLERANCE for check in checks)


def planned(
    problem: Problem, design: Design, diameter_m: Floats, may_dig: bool, one_will_do: Callable[[], bool]
) -> Plan:
    """The cheapest of a few choices of rings and plants, each with the pipes that it needs. Nothing gets smaller."""
    peak, length_m = Peak(problem, design), problem.routes.length_m + 1.0
    ways, plans, seen, failure = WaysRound(peak, diameter_m), list[Plan](), set(), []
    tastes = [(length_m, True), (length_m, False), (np.ones(len(length_m)), False), (length_m * diameter_m**2, False)]
    for worth, plants_first in tastes:
        if plans and one_will_do():
            break
        bore_m, capacity_kw, moves = ways.chosen(design.capacity_kw, may_dig, worth, plants_first)
        if (key := ((bore_m > 0).tobytes(), capacity_kw.tobytes())) in seen:
            continue
        seen.add(key)
        bore_m = on_sale_m(problem, bore_m)
        if are_kept(checks := Breaks(peak, bore_m, capacity_kw).checks(with_mains=False)):
            bore_m, capacity_kw = reinforced(peak, bore_m, capacity_kw, may_dig)
            checks = Breaks(peak, bore_m, capacity_kw).checks()
        if are_kept(checks):
            plans.append(Plan(within_rules_m(problem, design, bore_m), capacity_kw, moves))
        failure = [check for check in checks if check.excess > TOLERANCE]
    if not plans:
        raise InfeasibleError("\n".join([f"{SUBJECT}.", *(f"- {describe(check)}" for check in failure)]))
    return min(plans, key=lambda plan: plan.eur(problem))


def run_as(problem: Problem, design: Design, diameter_m: Floats, least_kw: Floats) -> Design:
    """These pipes in the periods, with the plants run as in that design."""
    simulator = Simulator(problem, diameter_m)
    found = assess(simulator, simulate_periods(simulator, [controls_of(state) for state in design.states]))
    return assess(simulator, found.states, np.maximum(found.capacity_kw, least_kw))


def without_an_nlp(problem: Problem, design: Design, plan: Plan) -> Design:
    """The plan, run as that design is. A plant that then passes a limit is held to it, and narrow pipes are widened."""
    layout, diameter_m = Layout(plan.diameter_m > 0, plan.capacity_kw > 0), plan.diameter_m
    plants = np.flatnonzero(layout.producers)
    controls = [
        replace(controls_of(state), merit_order=plants[np.argsort(state.producer_flow_m3_per_s[plants])])
        for state in design.states
    ]
    for _ in range(_RULE_ROUNDS):
        simulator = Simulator(problem, diameter_m)
        found = assess(simulator, states := simulate_periods(simulator, controls))
        if (wider_m := wide_enough_m(problem, found)).max() > 2 * diameter_m.max():  # a house starves
            break
        if found.verified and np.array_equal(wider_m, diameter_m):
            break
        pairs, diameter_m = enumerate(zip(controls, states, strict=True)), wider_m
        controls = [within_limits(problem, layout, period, *pair) for period, pair in pairs]
    return assess(simulator, states, np.maximum(found.capacity_kw, plan.capacity_kw))


def within_rules_m(problem: Problem, design: Design, diameter_m: Floats) -> Floats:
    """A new ring changes the flows of normal operation, in which the design rules hold.

    The houses draw as before. A ring may bring them a cool plant's water unmixed, and then their flows mean nothing.
    """
    controls = [replace(controls_of(state), consumer_flow_is_fixed=True) for state in design.states]
    for _ in range(_RULE_ROUNDS):
        simulator = Simulator(problem, diameter_m)
        wider_m = wide_enough_m(problem, assess(simulator, simulate_periods(simulator, controls)))
        if np.array_equal(wider_m, diameter_m):
            break
        diameter_m = wider_m
    return diameter_m


def wide_enough_m(problem: Problem, design: Design) -> Floats:
    in_periods = np.abs([state.flow_m3_per_s for state in design.states]).max(axis=0)
    least_m = least_diameter_m(problem, np.maximum(in_periods, design.hourly_flow_m3_per_s))
    least_m, now_m = np.maximum(least_m, least_diameters_m(problem, design)), design.diameter_m
    is_narrow = design.built & (least_m > now_m * (1 + TOLERANCE / 10))
    # A wider pipe in a ring draws more water, so a step of just the deficit would fall short.
    wanted_m = least_m * _RULE_MARGIN * np.minimum(least_m / np.maximum(now_m, 1e-9), 1.2)
    return np.where(is_narrow, on_sale_m(problem, least_m if problem.catalogue else wanted_m), now_m)
