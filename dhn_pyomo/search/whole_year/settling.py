"""Chooses and sizes plants and stores on given pipes: the simulator makes operating points, and the plan mixes them.

Each round dispatches the plan's sizes, and each plant a little larger and smaller. So the sizes rest on operation that
the network is known to carry. All plants that the pipes reach are on offer, not only those for which they were sized.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dhn_pyomo.core.layout import joined_producers, tidy_layout
from dhn_pyomo.core.problem import Bools, Floats, Problem
from dhn_pyomo.model.plan.terms import Group, Menu
from dhn_pyomo.search.whole_year.adding import connections_eur, held
from dhn_pyomo.search.whole_year.outcome import broken_additions
from dhn_pyomo.search.whole_year.points import extreme_runs, points_for
from dhn_pyomo.search.whole_year.rows import Rows, dispatch_kinds, kinds_of_hour, plan_rows
from dhn_pyomo.search.whole_year.running import Run, Runner, Sizing
from dhn_pyomo.search.whole_year.store_temperatures import one_variant_each
from dhn_pyomo.search.whole_year.supplying import Supplying, Timetable, timetable
from dhn_pyomo.solvers.added_rows import added_eur

_STEPS = (0.2, 0.12, 0.06, 0.06)
"""By how much each round changes a size."""
_NEARLY = 0.98
SETTLING_GAIN = 0.015
"""Of the cost: the most that the later rounds of settling gain on the first."""
NEGLIGIBLE_GAIN = 2e-4
"""Of the lifetime cost."""


@dataclass(frozen=True, eq=False)
class Settled:
    run: Run
    """On the kinds of hour, without minimum loads, and with the stores' heat at the plan's prices."""
    supply: Supplying
    runs: list[Run]
    """Those that gave the plan its points."""
    eur: float
    """The lifetime cost, with a high price on any CO₂ above the cap."""
    co2_t: float

    @cached_property
    def fails(self) -> bool:
        return bool(self.run.fails.any() or self.supply.plan.falls_short or broken_additions(self.run))

    @property
    def planned_co2_t(self) -> float:
        """Where the sizes alone keep the cap, the run may emit more than the plan's mix of points."""
        return min(self.co2_t, self.supply.plan.schedule.co2_t)

    @property
    def rank(self) -> tuple[bool, float]:
        return self.fails, self.eur


@dataclass(frozen=True, eq=False)
class Settler:
    problem: Problem
    allowed: Bools
    jobs: int
    must_stop: Callable[[], bool]
    keeps_routes: bool = False
    given: Floats | None = None
    """The sizes, if they are not to be chosen."""
    critical_hours: tuple[int, ...] = ()
    hopeless_eur: float = np.inf
    """A design that costs more is not settled further."""
    planned_cap_t: float | None = None
    """In place of the problem's."""
    least: Floats | float = 0.0
    """The sizes that are built even if no hour needs them."""
    keeps_sites: bool = False
    """The plan cannot spare the pipe to a site by giving the site up."""

    @cached_property
    def rows(self) -> Rows:
        return kinds_of_hour(self.problem, dispatch_kinds(self.problem), self.critical_hours)

    @cached_property
    def _plan_rows(self) -> Rows:
        return plan_rows(self.problem, self.critical_hours)

    @cached_property
    def _relaxed(self) -> Problem:
        return self.problem.without_min_loads()

    @cached_property
    def planned_problem(self) -> Problem:
        return self.problem if self.planned_cap_t is None else self.problem.with_co2_cap(self.planned_cap_t)

    def runner(self, diameter_m: Floats) -> Runner:
        return Runner(self._relaxed, diameter_m, self.jobs)

    def offered(self, diameter_m: Floats) -> Bools:
        reached = self.allowed & joined_producers(self.problem, diameter_m > 0)
        return reached & reached[self.problem.last_in_series] & (True if self.given is None else self.given > 0)

    def sizing(self, supply: Supplying, diameter_m: Floats) -> Sizing:
        sizing, offered = supply.sizing(self.rows, self.offered(diameter_m)), self.offered(diameter_m)
        if self.given is not None:
            return replace(sizing, plants=offered, capacity_kw=self.given, is_given=True)
        if supply.plan.falls_short:
            return Sizing(offered & ~self.problem.is_store, supply.plan.sizes * ~self.problem.is_store)
        is_held = sizing.is_held | held(self.problem, supply.plan.sizes)
        return replace(sizing, is_held=is_held, least_kw=np.maximum(sizing.least_kw, self.least))

    def settle(self, run: Run, like: Supplying, is_near: bool = False) -> Settled:
        """`run` follows the plan `like`. `is_near` says that this plan was settled on nearly the same pipes."""
        runner, offered, is_store = self.runner(run.diameter_m), self.offered(run.diameter_m), self.problem.is_store
        used = (run.capacity_kw > 0) & offered
        runs, best, explored = [run], None, np.zeros(len(used), dtype=bool)
        offered = offered & (used | is_store) if is_near else offered
        for step in _STEPS[2 * is_near :]:
            if (used & ~explored).any() and offered.sum() > 1:
                runs += extreme_runs(runner, run, offered if best is None else used, used | (offered & is_store))
                explored |= used
            runs += [] if self.given is not None else probes(runner, run, step)
            supply = self.planned(runs, offered, like, self._plan_rows, is_near or best is not None)
            planned_eur = self._planned_eur(run, supply)
            if best is not None and not best.fails and planned_eur > best.eur - NEGLIGIBLE_GAIN * abs(best.eur):
                break
            if offered.sum() > 1 or supply.co2_eur_per_t or any(plant.unit_sizes_kw for plant in self.problem.plants):
                runs.append(run := runner.run(self.rows, self.sizing(supply, run.diameter_m), run.operation))
            found, like, used = self.priced(run, supply, runs), supply, (run.capacity_kw > 0) & offered
            best = found if best is None else min(best, found, key=lambda each: each.rank)
            if (
                offered.sum() == 1
                or supply.plan.falls_short
                or self.must_stop()
                or (best.eur > self.hopeless_eur and not best.fails)
            ):
                break
        assert best is not None
        return replace(best, runs=[best.run, *(other for other in runs if other is not best.run)])

    def planned(self, runs: list[Run], offered: Bools, like: Supplying, rows: Rows, is_near: bool) -> Supplying:
        """Stores are tried one at a time, and together only where no one of them will do."""
        table = timetable(
            self.planned_problem, rows, points_for(self.problem, runs, rows), has_design_days=self.given is None
        )
        menu, start = self.menu(table, offered, runs[0].diameter_m), like.plan.sizes
        menus = table.one_store_at_a_time(menu)
        if is_near and like.has_store:
            menus = [menu.only(~self.problem.is_store | (start > 0))]
        found = [table.cheapest(menus[0], start, self.must_stop, start if is_near else None)]
        found += [table.cheapest(other, start, self.must_stop) for other in menus[1:] if not self.must_stop()]
        best = min(found, key=lambda supply: supply.plan.rank)
        menu = menu.only(one_variant_each(self.problem, start > 0))
        return table.cheapest(menu, start, self.must_stop) if best.plan.falls_short and len(menus) > 1 else best

    def menu(self, table: Timetable, offered: Bools, diameter_m: Floats) -> Menu:
        if self.given is not None:
            menu = table.menu(offered)
            sizes = self.given * (menu.most > 0)
            return replace(
                menu, least=sizes, most=sizes, existing=np.minimum(menu.existing, sizes), units=((),) * len(sizes)
            )
        menu = table.menu(offered, () if self.keeps_routes or self.keeps_sites else self._links(offered, diameter_m))
        return replace(menu, least=np.minimum(self.least, menu.most))

    def priced(self, run: Run, supply: Supplying, runs: list[Run]) -> Settled:
        """A run shows neither a store, nor a minimum load, nor a cap that is just kept. Then the plan's cost counts."""
        if supply.plan.falls_short or not (supply.links_hours or supply.co2_eur_per_t):
            return Settled(run, supply, runs, run.cost_eur - self._idle_pipes_eur(run, run.capacity_kw), run.co2_t)
        prices, sizes = self.problem.prices, supply.plan.sizes
        more_eur = prices.new_capacity_eur(np.maximum(run.capacity_kw, sizes)) - prices.new_capacity_eur(sizes)
        return Settled(run, supply, runs, self._planned_eur(run, supply) + more_eur, supply.plan.schedule.co2_t)

    def _planned_eur(self, run: Run, supply: Supplying) -> float:
        """The plan's part of the cost, and the run's for all that the plan does not see."""
        prices, sizes, schedule = self.problem.prices, supply.plan.sizes, supply.plan.schedule

        def built_eur(sizes: Floats) -> float:
            return prices.new_capacity_eur(sizes) + prices.having_eur(sizes > 0)

        rest_eur = run.cost_eur - run.points.eur.sum() - built_eur(run.capacity_kw) - self._idle_pipes_eur(run, sizes)
        if (added := supply.plan.ways.added) is not None:
            rest_eur += added_eur(added.on_sizes, sizes) + connections_eur(self.problem)
        return float(rest_eur + schedule.eur + built_eur(sizes))

    def _idle_pipes_eur(self, run: Run, sizes: Floats) -> float:
        if self.keeps_routes:
            return 0.0
        needed = tidy_layout(self.problem, run.diameter_m > 0, sizes > 0).routes
        return float(self.problem.prices.pipe_eur(run.diameter_m) @ ~needed)

    def _links(self, offered: Bools, diameter_m: Floats) -> list[Group]:
        """The pipes that only the producers of one site need."""
        problem, node, pipe_eur = self.problem, self.problem.producers.node, self.problem.prices.pipe_eur(diameter_m)
        sites = [offered & (node == site) for site in np.unique(node[offered])]
        links = [
            Group(own, float(pipe_eur @ ~tidy_layout(problem, diameter_m > 0, offered & ~own).routes)) for own in sites
        ]
        return [link for link in links if link.eur > 0 and len(sites) > 1]


def probes(runner: Runner, centre: Run, step: float) -> list[Run]:
    return [_probed(runner, centre, probe) for probe in _resized(centre, step)]


def _probed(runner: Runner, centre: Run, probe: Sizing) -> Run:
    """Only the rows in which a plant reaches the smaller of its two sizes run anew. The others would run as they do."""
    is_resized, smaller_kw = probe.capacity_kw != centre.capacity_kw, np.minimum(probe.capacity_kw, centre.capacity_kw)
    has_yield = ~centre.problem.is_firm & (centre.heat_per_kw > 0)
    touched = (is_resized & (has_yield | (centre.needed_kw >= _NEARLY * smaller_kw))).any(axis=1)
    return runner.run(centre.rows, probe, centre.operation, touched, is_near=True)


def _resized(centre: Run, step: float) -> list[Sizing]:
    """Each plant larger and smaller. The one that is cheapest to build stands ready to take what is given up."""
    problem, sizes_kw, probes = centre.problem, centre.capacity_kw, []
    price, is_used = problem.prices.capacity_eur_per_kw, (sizes_kw > 0) & ~problem.is_store
    stand_by = np.where(centre.sizing.plants & problem.is_firm & ~problem.is_store, price, np.inf).argmin()
    for plant in np.flatnonzero(is_used & (price > 0)) if np.count_nonzero(sizes_kw) > 1 else ():
        for change_kw in (-step * sizes_kw[plant], step * sizes_kw[plant]):
            capacity_kw = sizes_kw + change_kw * (np.arange(len(sizes_kw)) == plant)
            if plant != stand_by and (change_kw < 0 or problem.is_firm[plant]):
                capacity_kw[stand_by] = max(capacity_kw[stand_by] - change_kw, 0.0)
            probes.append(replace(centre.sizing, capacity_kw=capacity_kw, is_held=False))
    return probes
