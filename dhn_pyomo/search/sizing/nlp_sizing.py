"""Sizes and operates a fixed layout with the full multi-period NLP, and verifies the outcome."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyomo.core import Var

from dhn_pyomo.core import clock
from dhn_pyomo.core.collecting import without_collecting
from dhn_pyomo.core.design import TOLERANCE, Design
from dhn_pyomo.core.layout import Layout
from dhn_pyomo.core.limits import CO2_CAP, PRESSURE, rule_of
from dhn_pyomo.core.problem import ABSENT_DIAMETER_M, Problem
from dhn_pyomo.core.records import Block, District
from dhn_pyomo.model.build import build
from dhn_pyomo.model.elastic import make_elastic
from dhn_pyomo.model.freezing import Freezer
from dhn_pyomo.model.scaling import scale
from dhn_pyomo.model.supply.period_supply import Supply
from dhn_pyomo.model.values import initialise, read_controls, read_diameters_m
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.sizing.start import start_design, within_valves, worth_waking
from dhn_pyomo.solvers.nlp import Nlp, Outcome
from dhn_pyomo.solvers.registry import Solver, choose_solver
from dhn_pyomo.verify.assessment import assess, simulate_periods
from dhn_pyomo.verify.simulator import Simulator

_WITHOUT_CENTRING = {"barrier_tol_factor": 1e3, "mu_superlinear_decrease_power": 1.2, "mu_linear_decrease_factor": 0.3}
"""Lowers the barrier in small steps without waiting for each to converge, which suits a start near the optimum."""
ROUGHLY = {"mu_target": 5e-6, "tol": 1e-3}
"""Ends about 0.003 % above the optimum. Below that barrier, IPOPT may wander for long in the periods of weight 0."""
_ROUNDING_GAIN, _GAIN_THAT_HOURS_HIDE = 1e-6, 5e-4
"""Shares of the cost. An optimum wins against an iterate that is cheaper by less."""
_BEYOND_MENDING = 0.15
"""Of the pumps' limit."""


@dataclass(frozen=True)
class Ipopt:
    """The chosen IPOPT and the time by which it must stop."""

    solver: Solver
    deadline: float | None = None

    @classmethod
    def chosen(cls, options: SearchOptions) -> "Ipopt":
        """The time limit counts from now."""
        return cls(choose_solver(options.solver), options.deadline_from_now())

    @property
    def out_of_time(self) -> bool:
        return self.deadline is not None and clock.now() >= self.deadline

    def run(self, nlp: Nlp, **options: Any) -> Outcome:
        return nlp.solve(self.solver.interface, self.solver.options(**options), self.deadline)


@dataclass(frozen=True, eq=False)
class Sized:
    design: Design
    """The cheapest verified design; if there is none, the one that came nearest."""
    converged: bool
    """False if the design is only the rule-of-thumb start, or an iterate."""
    log: list[Outcome] = field(default_factory=list)

    @property
    def is_optimal(self) -> bool:
        return self.converged and self.design.verified


def initialised_model(problem: Problem, layout: Layout, start: Design, open_layout: bool = False) -> Block:
    model = build(District(problem, layout, open_layout))
    initialise(model, start.diameter_m, start.states)
    scale(model)
    if problem.network_hook is not None:
        problem.network_hook.extend(model)
    return model


def size_layout(
    supply: Supply,
    layout: Layout,
    ipopt: Ipopt,
    start: Design | None = None,
    retry_work: float = np.inf,
    is_spare: bool = False,
) -> Sized:
    """An optimum is challenged by further solves only until iterations × routes × periods reach `retry_work`.

    Those solves mostly find a better way to share the load. On the whole year the hourly dispatch does that anyway.
    A layout that `is_spare` is given up if no rule of thumb makes it work: mending it takes ten times as long.
    """
    problem = supply.problem
    retry_work = retry_work if problem.commitment is None else 0
    start = start or start_design(supply, layout)
    if not start.verified and layout.producers.sum() > 1:
        failing = [check.period for check in start.checks if check.excess > TOLERANCE]
        in_trouble = np.isin(problem.periods.ids, failing) | (CO2_CAP.period in failing)
        shared = start_design(supply, layout, woken=(problem.periods.availability > 0) & in_trouble[:, None])
        start = better(Sized(start, False), Sized(shared, False)).design
    if ipopt.out_of_time or (not start.verified and (is_spare or _lacks_pressure(problem, start))):
        return Sized(start, False)
    with without_collecting():
        run = SizingRun(initialised_model(problem, layout, start), ipopt, retry_work=retry_work)
        found = run.from_start(start) if start.verified else _from_infeasible_start(run, start)
        if found.design.verified and run.may_retry and (woken := worth_waking(supply, layout, found.design)).any():
            found = better(found, run.from_start(start_design(supply, layout, woken)))
    return better(found, Sized(start, False, run.log)) if start.verified else found


def _lacks_pressure(problem: Problem, start: Design) -> bool:
    """Though no house starves, and the rule of thumb has widened all it can. The plan's plants cannot mend that."""
    worst = max(start.checks, key=lambda check: check.excess)
    is_far = rule_of(worst) is PRESSURE and worst.excess > _BEYOND_MENDING
    return is_far and problem.commitment is not None and within_valves(problem, start) is start


def _from_infeasible_start(run: "SizingRun", start: Design) -> Sized:
    found = run.solve_frozen()
    if found.is_optimal or run.ipopt.out_of_time:
        return found
    nearest = nearest_design(run.district.problem, run.district.layout, start, run.ipopt)
    run.log += nearest.log
    if nearest.design.verified:
        return better(better(found, run.from_start(nearest.design)), Sized(nearest.design, False, run.log))
    # The elastic optimum explains a failure better than a failed iterate does, even one that comes nearer.
    explained = Sized(nearest.design, False, run.log)
    return explained if nearest.converged and not found.design.verified else better(found, explained)


def nearest_design(problem: Problem, layout: Layout, start: Design, ipopt: Ipopt) -> Sized:
    """The design that breaks the limits least: a feasible start if there is one, and else the diagnosis."""
    model = initialised_model(problem, layout, within_valves(problem, start))
    make_elastic(model)
    run = SizingRun(model, ipopt)
    found = run.solve_smoothed((0.3, 0.05))
    if found.design.verified:
        return found
    # A starved valve would open without end, and hide the cause behind its effects.
    return Sized(run.verify(hold_consumer_flows=True), found.converged, run.log)


def better(first: Sized, second: Sized, negligible_gain: float = _ROUNDING_GAIN) -> Sized:
    def rank(sized: Sized) -> tuple[float, float]:
        cost = sized.design.cost.total + (not sized.converged) * negligible_gain * abs(sized.design.cost.total)
        return (0.0, cost) if sized.design.verified else (sized.design.max_residual, 0.0)

    return min(first, second, key=rank)


class SizingRun:
    """Solves one model of a fixed layout.

    The equations are exact once each flow's direction is frozen. Directions are first taken from the start. If water
    then stands against a frozen direction, or IPOPT fails, smoothed solves let the flows turn round.
    """

    def __init__(self, model: Block, ipopt: Ipopt, keep_pressure: bool = False, retry_work: float = np.inf) -> None:
        self.model, self.ipopt, self._keep_pressure, self._retry_work = model, ipopt, keep_pressure, retry_work
        self.district: District = model.district
        self.nlp, self.freezer = Nlp(model), Freezer(model)
        self.log: list[Outcome] = []

    @property
    def may_retry(self) -> bool:
        work = sum(outcome.iterations for outcome in self.log) * len(self.district.routes) * len(self.district.periods)
        return work < self._retry_work and not self.ipopt.out_of_time

    def from_start(self, start: Design) -> Sized:
        """From a feasible start, with the producers that it leaves idle kept so."""
        self._restart(start)
        found = self.solve_frozen()
        if found.is_optimal and not (self.freezer.has_standing_flows and self.may_retry) or self.ipopt.out_of_time:
            return found
        if found.is_optimal:
            return better(found, self.solve_smoothed((0.05,)))
        self._restart(start)
        return better(found, self.solve_smoothed((0.3, 0.05)))

    def solve_smoothed(self, smoothings_m_per_s: tuple[float, ...]) -> Sized:
        if not self.freezer.has_open_flows:  # nothing to smooth, so try another barrier rule instead
            return self.solve_frozen(mu_strategy="adaptive")
        self.freezer.thaw()
        for smoothing in smoothings_m_per_s:
            self._solve(smoothing, smoothing / 100, tol=1e-3, max_iter=60)
        return self.solve_frozen()

    def approach(self) -> None:
        """A rough solve, as one step of a homotopy. The directions are held, unless that fails."""
        before = [(variable, variable.value) for variable in self.model.component_data_objects(Var)]
        roughly = {"tol": 1e-2, "max_iter": 40, "mu_init": 1e-2, "bound_push": 1e-3, "bound_frac": 1e-3}
        self.freezer.freeze()
        if not self._solve(1e-4, 1e-6, **roughly).converged and self.freezer.has_open_flows:
            self.freezer.thaw()
            for variable, earlier in before:
                variable.set_value(earlier, skip_validation=True)
            self._solve(0.3, 3e-3, **roughly | {"max_iter": 100})

    def solve_frozen(self, **options: Any) -> Sized:
        commitment = self.district.problem.commitment
        options |= ROUGHLY if commitment and commitment.bores_are_rough else {}
        self.freezer.freeze()
        limit = {"max_iter": 60} if self.freezer.has_open_flows else {}
        outcome = self._solve(1e-4, 1e-6, **limit, **_WITHOUT_CENTRING, **options)
        found = Sized(self.verify(), outcome.converged, self.log)
        if limit and not found.is_optimal and not self.ipopt.out_of_time:
            self.freezer.shut_idle_branches(0.02)
            outcome = self._solve(1e-4, 1e-6, max_iter=100, **{"mu_init": 1e-4} | options)
            again = Sized(self.verify(), outcome.converged, self.log)
            found = better(found, again, _GAIN_THAT_HOURS_HIDE if commitment else _ROUNDING_GAIN)
        self.freezer.shut_idle_branches(1e-5)
        return found

    def verify(self, hold_consumer_flows: bool = False) -> Design:
        diameter_m, controls = read_diameters_m(self.model), read_controls(self.model, self._keep_pressure)
        if self.district.open_layout:
            diameter_m[diameter_m == ABSENT_DIAMETER_M] = 0.0
        if hold_consumer_flows:
            controls = [replace(period, consumer_flow_is_fixed=True) for period in controls]
        simulator = Simulator(self.district.problem, diameter_m)
        return assess(simulator, simulate_periods(simulator, controls), self.district.layout.capacity_kw)

    def _restart(self, start: Design) -> None:
        if self.log:
            self.freezer.reopen()
            initialise(self.model, start.diameter_m, start.states)
            scale(self.model)
        self.freezer.shut_idle_branches(0.0)

    def _solve(self, smoothing_m_per_s: float, trickle_m_per_s: float, **options: Any) -> Outcome:
        self.model.smoothing_m_per_s.value, self.model.trickle_m_per_s.value = smoothing_m_per_s, trickle_m_per_s
        self.log.append(self.ipopt.run(self.nlp, **options))
        return self.log[-1]
