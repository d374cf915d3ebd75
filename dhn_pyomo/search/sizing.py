"""Sizes and operates a fixed layout with the full multi-period NLP, and verifies the outcome."""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import networkx as nx

from dhn_pyomo.design import Design
from dhn_pyomo.layout import Layout
from dhn_pyomo.model.build import build
from dhn_pyomo.model.district import Block, District
from dhn_pyomo.model.elastic import make_elastic
from dhn_pyomo.model.pipes import ABSENT_DIAMETER_M
from dhn_pyomo.model.scaling import scale
from dhn_pyomo.model.values import initialise, read_controls, read_diameters_m
from dhn_pyomo.problem import Problem
from dhn_pyomo.search.dispatch import Supply
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.start import start_design
from dhn_pyomo.simulation.simulator import Simulator
from dhn_pyomo.simulation.verification import assess, simulate_periods
from dhn_pyomo.solvers.nlp import Nlp, Outcome
from dhn_pyomo.solvers.registry import Solver, choose_solver

_STANDING_M_PER_S = 2e-4


@dataclass(frozen=True)
class Ipopt:
    """The chosen IPOPT and the time by which it must stop."""

    solver: Solver
    deadline: float | None = None

    @classmethod
    def chosen(cls, options: SearchOptions) -> "Ipopt":
        """The time limit counts from now."""
        deadline = None if options.time_limit_s is None else time.time() + options.time_limit_s
        return cls(choose_solver(options.solver), deadline)

    @property
    def out_of_time(self) -> bool:
        return self.deadline is not None and time.time() >= self.deadline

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
    return model


def size_layout(supply: Supply, layout: Layout, ipopt: Ipopt, start: Design | None = None) -> Sized:
    problem = supply.problem
    start = start or start_design(supply, layout)
    if not start.verified and layout.producers.sum() > 1:
        start = better(Sized(start, False), Sized(start_design(supply, layout, spread=True), False)).design
    if ipopt.out_of_time:
        return Sized(start, False)
    with paused_garbage_collection():
        run = SizingRun(initialised_model(problem, layout, start), ipopt)
        found = run.from_start(start) if start.verified else run.solve_frozen(max_iter=80)
        if not (start.verified or found.is_optimal or ipopt.out_of_time):
            nearest = nearest_design(problem, layout, start, ipopt)
            run.log += nearest.log
            found = better(found, Sized(nearest.design, False, run.log))
            if nearest.design.verified:
                found = better(found, run.from_start(nearest.design))
            elif not found.design.verified:
                return Sized(nearest.design, False, run.log) if nearest.converged else found
    return better(found, Sized(start, False, run.log))


def nearest_design(problem: Problem, layout: Layout, start: Design, ipopt: Ipopt) -> Sized:
    """The design that breaks the limits least: a feasible start if there is one, and else the diagnosis."""
    model = initialised_model(problem, layout, start)
    make_elastic(model)
    run = SizingRun(model, ipopt)
    found = run.solve_smoothed((0.3, 0.05))
    if found.design.verified:
        return found
    # A starved valve would open without end, and hide the cause behind its effects.
    return Sized(run.verify(hold_consumer_flows=True), found.converged, run.log)


@contextmanager
def paused_garbage_collection() -> Iterator[None]:
    """Pyomo makes millions of small objects, and collecting among them takes a sixth of a solve."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def better(first: Sized, second: Sized) -> Sized:
    def rank(sized: Sized) -> tuple[float, float]:
        # An optimum wins against an iterate that is cheaper by a rounding error.
        cost = sized.design.cost.total * (1 if sized.converged else 1 + 1e-6)
        return (0.0, cost) if sized.design.verified else (sized.design.max_residual, 0.0)

    return min(first, second, key=rank)


class SizingRun:
    """Solves one model of a fixed layout.

    The equations are exact once each flow's direction is frozen. Directions are first taken from the start. If water
    then stands against a frozen direction, or IPOPT fails, smoothed solves let the flows turn round.
    """

    def __init__(self, model: Block, ipopt: Ipopt, keep_pressure: bool = False) -> None:
        self.model, self.ipopt, self._keep_pressure = model, ipopt, keep_pressure
        self.district: District = model.district
        self.nlp = Nlp(model)
        self.log: list[Outcome] = []
        self._open = [
            (period.velocity_m_per_s[name], frozen, period.velocity_m_per_s[name].bounds)
            for period in model.period.values()
            for name, frozen in period.frozen_direction.items()
            if not period.velocity_m_per_s[name].fixed
        ]

    def from_start(self, start: Design) -> Sized:
        self._restart(start)
        found = self.solve_frozen()
        if self.ipopt.out_of_time:
            return found
        if found.is_optimal:
            return better(found, self.solve_smoothed((0.05,))) if self.flow_wants_to_turn() else found
        self._restart(start)
        return better(found, self.solve_smoothed((0.3, 0.05)))

    def thaw(self) -> None:
        for velocity, frozen, bounds in self._open:
            frozen.value, velocity.bounds = 0, bounds

    def solve_smoothed(self, smoothings_m_per_s: tuple[float, ...]) -> Sized:
        self.thaw()
        for smoothing in smoothings_m_per_s if self._open else ():
            self._solve(smoothing, smoothing / 100, tol=1e-3, max_iter=80)
        return self.solve_frozen(**({} if self._open else {"mu_strategy": "adaptive"}))

    def solve_frozen(self, **options: Any) -> Sized:
        for (velocity, frozen, (slowest, fastest)), forward in zip(self._open, self._forward(), strict=True):
            frozen.value, velocity.bounds = (1, (0, fastest)) if forward else (-1, (slowest, 0))
        outcome = self._solve(1e-4, 1e-6, **options)
        return Sized(self.verify(), outcome.converged, self.log)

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
            initialise(self.model, start.diameter_m, start.states)
            scale(self.model)

    def _solve(self, smoothing_m_per_s: float, trickle_m_per_s: float, **options: Any) -> Outcome:
        self.model.smoothing_m_per_s.value, self.model.trickle_m_per_s.value = smoothing_m_per_s, trickle_m_per_s
        self.log.append(self.ipopt.run(self.nlp, **options))
        return self.log[-1]

    def _forward(self) -> Iterator[bool]:
        """Each open flow's present direction. Standing water would run away from the nearest idle producer."""
        for name, period in self.model.period.items():
            away = self._hops_from_idle_producers(name)
            for route_name in period.frozen_direction:
                velocity, route = period.velocity_m_per_s[route_name], self.district.routes[route_name]
                if not velocity.fixed:
                    standing = abs(velocity.value) < _STANDING_M_PER_S and route.start in away and route.end in away
                    yield away[route.start] < away[route.end] if standing else velocity.value >= 0

    def _standing_routes(self, period_name: str) -> list[str]:
        period = self.model.period[period_name]
        velocity = period.velocity_m_per_s
        return [
            name
            for name in period.frozen_direction
            if not velocity[name].fixed and abs(velocity[name].value) < _STANDING_M_PER_S
        ]

    def _hops_from_idle_producers(self, period_name: str) -> dict[str, int]:
        """How many standing routes lie between each node and a producer that has only such routes."""
        period, routes = self.model.period[period_name], self.district.routes
        flow = period.producer_flow_m3_per_s
        total = sum(member.value for member in flow.values())
        idle = [name for name in self.district.periods[period_name].running if flow[name].value < 1e-4 * total]
        graph = nx.Graph((routes[name].start, routes[name].end) for name in self._standing_routes(period_name))
        sources = {self.district.producers[name].node for name in idle} & set(graph)
        return nx.multi_source_dijkstra_path_length(graph, sources) if sources else {}

    def flow_wants_to_turn(self) -> bool:
        """Whether water stands anywhere but on the way from an idle producer."""
        for name in self.model.period:
            away = self._hops_from_idle_producers(name)
            if any(self.district.routes[route].start not in away for route in self._standing_routes(name)):
                return True
        return False
