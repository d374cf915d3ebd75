"""Given pipes and plants, dispatched under the full physics in each row, and priced."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dhn_pyomo.core.design import TOLERANCE, Cost, PlantUse
from dhn_pyomo.core.economics.bill import Running, bill
from dhn_pyomo.core.limits import BALANCES, LIMITS, most_flow_m3_per_s
from dhn_pyomo.core.limits.limit import PER_KELVIN
from dhn_pyomo.core.plants.starts import is_start
from dhn_pyomo.core.problem import Bools, Floats, Problem, needed_capacity_kw, scaled_limits
from dhn_pyomo.core.pulse import pulse
from dhn_pyomo.model.plan.terms import Points
from dhn_pyomo.search.whole_year.adding import caps
from dhn_pyomo.search.whole_year.rows import Rows
from dhn_pyomo.simulate.dispatcher import Dispatcher
from dhn_pyomo.simulate.offer import Offer
from dhn_pyomo.simulate.operation import Operation

_LEVELS = 5
"""Temperatures at which each plant's heat is priced. The dispatch interpolates between them."""
_HOT_PEAK_K = 300.0
"""Scales a price in kelvins to that of heat."""
_LEAST_PUMPING_EUR_PER_KWH = 1e-4
"""At a price of zero or less, nothing would keep the flows small."""
_MIN_LOAD_PASSES = 2
_FAILURE_EUR = 1e12
_LEAST_OUTPUT = 1e-3
"""Of its capacity. A plant that gives less counts as off."""
_GRID_PASSES = 4
GRID_ROOM = TOLERANCE / 4
"""The share of a grid connection that is not offered, since the dispatch keeps a limit only to its tolerance."""
_YIELD_PASSES = 6
_UNUSED_YIELD, DIMMEST_YIELD = 1e-3, 5e-3
"""Shares of a capacity: so much may stay unused without a further pass, and less than this is not offered."""


@dataclass(frozen=True, eq=False)
class Sizing:
    """The plants as the dispatch sees them."""

    plants: Bools
    """Those that may run."""
    capacity_kw: Floats
    is_given: bool = False
    """If not, a plant may pass its capacity where nothing else serves an hour, and is then built that large."""
    co2_eur_per_t: float = 0.0
    """A surcharge that keeps the year under its cap. It changes the dispatch, but is not counted in the costs."""
    is_held: Bools | bool = False
    """Plants whose capacity is a unit size, which they may not pass."""
    least_kw: Floats | float = 0.0
    """What is built even if no row needs it: a store, and a plant that charges one or stands in for a minimum load."""
    stores: tuple[Floats, Floats] | None = None
    """(rows, stores): the plan's price of stored heat, and the most that a store may give. It steers the dispatch."""


@dataclass(frozen=True, eq=False)
class Run:
    problem: Problem
    diameter_m: Floats
    rows: Rows
    sizing: Sizing
    operation: Operation

    @cached_property
    def shortage(self) -> Floats:
        """For each row, the largest relative error that leaves a consumer short of heat or pressure."""
        found = (rule.excess_in_hours(self) for rule in (*BALANCES, *LIMITS))
        return np.max([excess for excess in found if excess is not None], axis=0)

    @property
    def below_min_load(self) -> Floats:
        return self.min_load_gaps.max(axis=1)

    @cached_property
    def min_load_gaps(self) -> Floats:
        """(rows, producers): how far a running plant is below its minimum load, as a share of its capacity."""
        least, heat_kw = self.problem.plant_column("min_load_fraction"), self.operation.heat_kw
        if not least.any():
            return np.zeros((len(heat_kw), 1))
        is_on = (self.operation.flow_m3_per_s > 0) | (heat_kw > TOLERANCE * self.usable_kw)
        return np.where(is_on, least - heat_kw / np.maximum(self.usable_kw, 1e-12), 0.0)

    @property
    def usable_kw(self) -> Floats:
        """A plant in use has at least the capacity that stands already."""
        return np.where(self.capacity_kw > 0, np.maximum(self.capacity_kw, self.problem.prices.existing_kw), 0.0)

    @cached_property
    def heat_per_kw(self) -> Floats:
        """(rows, producers), at the temperatures that the dispatch found."""
        return self.problem.heat_per_kw(self.rows.year, self.operation.supply_c, self.operation.return_c)

    @cached_property
    def beyond_yield(self) -> Floats:
        """(rows, producers): the heat of a plant that is not firm beyond what it could give, as a share of its size."""
        size_kw = _sizes_kw(self.problem, self.rows, self.sizing)
        counts = ~self.problem.is_firm & (size_kw > 0) & ~self.is_starved[:, None]
        return np.where(counts, self.operation.heat_kw / np.where(counts, size_kw, 1) - self.heat_per_kw, -1.0)

    @cached_property
    def beyond_grids(self) -> Floats:
        """(rows, sites with a limit), as a share of that."""
        grids = self.problem.grids(self.rows.year)
        drawn_kw = grids.drawn_kw(np.sum([part.heat_kw for part in self.runs], axis=0))
        return np.where(self.is_starved[:, None], -1.0, drawn_kw / grids.most_kw - 1)

    @property
    def largest_differential_pa(self) -> Floats:
        """Of each node. It is capped where all rows keep the cap, since a replaced row may have left more."""
        operation = self.operation
        if (operation.pressure_ratio > 1 + TOLERANCE).any():
            return operation.largest_node_pressure_pa
        return np.minimum(operation.largest_node_pressure_pa, operation.most_node_pressure_pa)

    @property
    def is_short(self) -> Bools:
        return ~(self.shortage <= TOLERANCE)

    @property
    def breaks_rule(self) -> Bools:
        """A gradient grows with up to the square of the flow."""
        return (self.operation.flow_ratio > 1 + TOLERANCE / 2) & ~self.is_starved

    @property
    def is_starved(self) -> Bools:
        """A house whose water is too cold opens its valve without end, so the flows of such a row mean nothing."""
        return (PER_KELVIN * self.operation.shortfall_k > TOLERANCE) | ~self.operation.converged

    @property
    def fails(self) -> Bools:
        return self.is_short | self.breaks_rule

    @property
    def capacity_kw(self) -> Floats:
        if self.sizing.is_given:
            return self.sizing.capacity_kw
        needed_kw = np.maximum(self.needed_kw.max(axis=0) * ~self.problem.is_store, self.sizing.least_kw)
        return np.where(self.sizing.is_held & (needed_kw > 0), self.sizing.capacity_kw, needed_kw)

    @cached_property
    def needed_kw(self) -> Floats:
        """(rows, producers): the capacity that each row takes."""
        most_kw = np.where(self.problem.is_firm, np.inf, _sizes_kw(self.problem, self.rows, self.sizing))
        return np.fmin(needed_capacity_kw(self.running.heat_kw, self.heat_per_kw), most_kw)

    @cached_property
    def running(self) -> Running:
        """A starved row is priced with no more pumping than the rows that are served."""
        operation, starved = self.operation, self.is_starved
        most_pump_kw = np.where(starved[:, None], operation.pump_kw[~starved].max(axis=0, initial=0), np.inf)
        heat_kw, pump_kw = np.nan_to_num(operation.heat_kw), np.fmin(operation.pump_kw, most_pump_kw)
        return Running(self.rows.year, self.rows.hours, heat_kw, operation.supply_c, pump_kw)

    @property
    def runs(self) -> tuple[Running, ...]:
        """All that the plants do."""
        return (self.running,)

    @cached_property
    def bill(self) -> tuple[Cost, PlantUse]:
        starts = self.is_start.sum(axis=0) if self.problem.has_start_rules.any() else 0.0
        return bill(self.problem, self.diameter_m, self.capacity_kw, *self.runs, starts=starts)

    @cached_property
    def is_on(self) -> Bools:
        """(rows, producers): to feed the network or to charge."""
        return np.sum([part.heat_kw for part in self.runs], axis=0) > _LEAST_OUTPUT * np.maximum(self.usable_kw, 1e-9)

    @property
    def is_on_by_hour(self) -> Bools:
        return self.is_on[self.rows.row_of_hour] & (self.rows.row_of_hour >= 0)[:, None]

    @property
    def is_start(self) -> Bools:
        """(hours, producers). Kinds of hour have no order, and so no starts."""
        is_every_hour = np.count_nonzero(self.rows.real_hour >= 0) == np.count_nonzero(self.rows.row_of_hour >= 0)
        return is_start(self.is_on_by_hour) & is_every_hour

    @property
    def cost_eur(self) -> float:
        return self.bill[0].total

    @property
    def co2_t(self) -> float:
        return float(self.bill[1].co2_t.sum())

    @property
    def share_of_rations(self) -> Floats:
        """What the plants buy of each carrier that has a yearly limit, over that limit.

        With a least renewable share, the other heat is one more such carrier.
        """
        problem, use = self.problem, self.bill[1]
        shares = problem.buys_ration @ use.fuel_kwh / np.array(list(problem.rations_kwh.values()))
        if not (least := problem.economics.min_renewable_share):
            return shares
        return np.append(shares, (1 - problem.renewable_share(use.heat_kwh, use.fuel_kwh)) / max(1 - least, 1e-9))

    @property
    def steered_eur(self) -> float:
        """With the prices by which the plan steers the dispatch: of CO₂ under a cap, and of stored heat."""
        eur = self.cost_eur + self.problem.prices.co2_years * self.sizing.co2_eur_per_t * self.co2_t
        if self.sizing.stores is None:
            return eur
        return eur + float(
            self.rows.hours @ (self.sizing.stores[0] * self.running.heat_kw[:, self.problem.is_store]).sum(axis=1)
        )

    @cached_property
    def points(self) -> Points:
        """What each row did, for the supply plan."""
        return replace(points_of(self.problem, self.running), needed_kw=self.needed_kw)

    def with_rows_of(self, other: "Run", chosen: Bools) -> "Run":
        rows = np.flatnonzero(chosen)
        return replace(self, operation=self.operation.with_hours(rows, other.operation.take(rows)))


def points_of(problem: Problem, running: Running) -> Points:
    prices, hours = problem.prices, running.hours
    rates = prices.heat_rates(running.series, running.supply_c)
    eur = (running.heat_kw * rates.eur).sum(axis=1) + prices.pumping_eur_per_kwh(running.series) * running.pump_kw.sum(
        axis=1
    )
    co2_t = (running.heat_kw * rates.co2_t_per_year).sum(axis=1)
    return Points(np.arange(len(hours)), running.heat_kw.clip(min=0), hours * eur, hours * co2_t)


def _rank(run: Run, offer: Offer, fails: Bools) -> Floats:
    """Of each row: its cost in the dispatch's own prices, far more if it breaks a limit.

    A broken design rule counts least, because a wider pipe mends it.
    """
    relaxed, heat_kw = replace(run, problem=run.problem.without_min_loads()), run.running.heat_kw
    eur = points_of(run.problem, replace(run.running, hours=np.ones(len(heat_kw))))
    steered_eur = (
        eur.eur + run.problem.prices.co2_years * run.sizing.co2_eur_per_t * eur.co2_t
    ) / run.problem.prices.years
    overrun_eur = (heat_kw - offer.hourly("capacity_kw")).clip(min=0) @ np.nan_to_num(
        offer.hourly("overrun_eur_per_kwh")[0], posinf=0
    )
    failures = 2 * fails + relaxed.breaks_rule
    return np.where(relaxed.is_short, np.inf, steered_eur + overrun_eur + _FAILURE_EUR * failures)


def _sizes_kw(problem: Problem, rows: Rows, sizing: Sizing) -> Floats:
    """(rows, producers): the capacity that may run. One that costs nothing is as large as its site allows."""
    prices, capacity_kw = problem.prices, np.maximum(sizing.capacity_kw, problem.prices.existing_kw)
    capacity_kw = np.where((prices.capacity_eur_per_kw > 0) | sizing.is_given, capacity_kw, np.inf)
    return np.minimum(capacity_kw, problem.heat_limits_kw(rows.year.availability))


class Runner:
    """`flow_allowance` stretches the design rules, to learn what wider pipes would be used for."""

    def __init__(
        self, problem: Problem, diameter_m: Floats, jobs: int = 1, flow_allowance: Floats | float = 1.0
    ) -> None:
        self.problem, self.diameter_m, self.jobs = problem, diameter_m, jobs
        most_flow = flow_allowance * most_flow_m3_per_s(problem, diameter_m, problem.routes.existing)
        self.dispatcher = Dispatcher(problem, diameter_m, most_flow, jobs)

    def run(
        self,
        rows: Rows,
        sizing: Sizing,
        start: Operation | None = None,
        only: Bools | None = None,
        is_near: bool = False,
    ) -> Run:
        """With `only`, the other rows are taken from `start`. With `is_near`, the plants that it runs are likely right.

        A yield depends on the temperatures that the dispatch finds, so it is run again until the two agree. They may
        never do, since a smaller flow can come back warmer. The collector then stops.
        """
        pulse("the hours")
        problem = self.problem
        hopeful_c = problem.plant_column("coolest_supply_c"), np.array(problem.substations.room_temperature_c)
        supply_c, return_c = hopeful_c if start is None else (start.supply_c, start.return_c)
        per_kw = np.nan_to_num(problem.heat_per_kw(rows.year, supply_c, return_c))
        for number in range(_YIELD_PASSES):
            offer = self.offer(rows, sizing, per_kw)
            start = self.dispatched(rows, offer, start, only, is_near or number > 0)
            run = Run(problem, self.diameter_m, rows, sizing, start)
            runs = (start.flow_m3_per_s > 0) & (run.beyond_yield > -1)
            is_over, gap = run.beyond_yield > TOLERANCE / 4, np.where(runs, run.heat_per_kw - per_kw, 0.0)
            # Later passes only lower a yield, and by more each time, so that they come to an end.
            change = gap * is_over * 2.0**number if number else gap * (is_over | (gap > _UNUSED_YIELD))
            if not change.any():
                break
            per_kw, only = per_kw + change, np.count_nonzero(change, axis=1) > 0
        return self._at_min_loads(*self.within_yields(run, offer), is_near)

    def _within_grids(self, run: Run, offer: Offer) -> tuple[Run, Offer]:
        """An offer limits each plant alone. Where several draw too much, the one that makes least of it gives way.

        Another on the same grid may take over from it. So it then gives way by more, and at last all are held.
        """
        for number in range(_GRID_PASSES):
            if not (is_over := run.beyond_grids > 0).any():
                break
            grids, heat_kw = self.problem.grids(run.rows.year), run.running.heat_kw
            limit_kw = offer.hourly("limit_kw").copy()
            for row, site in np.argwhere(is_over).tolist():
                per_kw = grids.per_kw[row, site]
                own = np.flatnonzero(per_kw)[np.argsort(-per_kw[per_kw > 0], kind="stable")]
                excess_kw = (run.beyond_grids[row, site] + GRID_ROOM) * grids.most_kw[site]
                for plant in own:
                    saved = per_kw[plant] - per_kw[own[-1]] * (number == 1 and per_kw[plant] > 1.2 * per_kw[own[-1]])
                    less_kw = min(heat_kw[row, plant], excess_kw / saved)
                    if excess_kw > 1e-9 or number > 1:
                        limit_kw[row, plant] = max(heat_kw[row, plant] - less_kw, 0.0)
                    excess_kw -= less_kw * saved
            offer = replace(offer, limit_kw=limit_kw)
            run = replace(
                run,
                operation=self.dispatched(run.rows, offer, run.operation, np.count_nonzero(is_over, axis=1) > 0, True),
            )
        return run, offer

    def within_yields(self, run: Run, offer: Offer) -> tuple[Run, Offer]:
        """For an offer that was made for a given return. Where the water comes back warmer, a collector gives less."""
        size_kw = np.where(self.problem.is_firm, 0.0, _sizes_kw(self.problem, run.rows, run.sizing))
        for number in range(_YIELD_PASSES):
            if not (is_over := run.beyond_yield > TOLERANCE / 4).any():
                break
            rows = np.count_nonzero(is_over, axis=1) > 0
            less_kw = run.operation.heat_kw - 2.0**number * size_kw * run.beyond_yield
            less_kw = np.where((less_kw > DIMMEST_YIELD * size_kw) & (number < _YIELD_PASSES - 1), less_kw, 0.0)
            offer = replace(offer, limit_kw=np.where(is_over, less_kw, offer.limit_kw))
            run = replace(run, operation=self.dispatched(run.rows, offer, run.operation, rows, True))
        return self._within_grids(run, offer)

    def again(self, run: Run, sizing: Sizing | None = None, only: Bools | None = None) -> Run:
        """After a small change of the pipes or the sizes."""
        return self.run(run.rows, sizing or run.sizing, run.operation, only, is_near=True)

    def where_served(self, run: Run, offer: Offer, rows: Bools) -> Run:
        """These rows under another offer, but for those that would fail."""
        tried = replace(run, operation=self.dispatched(run.rows, offer, run.operation, rows))
        return run.with_rows_of(tried, rows & ~tried.fails)

    def dispatched(
        self, rows: Rows, offer: Offer, start: Operation | None, only: Bools | None, is_near: bool = False
    ) -> Operation:
        if start is None or only is None:
            return self.dispatcher.run(rows.year, offer, start, is_near)
        if not len(some := np.flatnonzero(only)):
            return start
        part = self.dispatcher.run(rows.year.take(some), offer.take(some), start.take(some), is_near, is_part=True)
        return start.with_hours(some, part)

    def _at_min_loads(self, run: Run, offer: Offer, is_near: bool) -> Run:
        """Where a plant runs below its minimum load, it is tried off and at that load, one plant at a time."""
        limit_kw, least_kw = offer.hourly("limit_kw").copy(), np.zeros(run.operation.heat_kw.shape)
        share = self.problem.plant_column("min_load_fraction")
        for plant in np.tile(np.flatnonzero(share), _MIN_LOAD_PASSES):
            if not (is_low := run.min_load_gaps[:, plant] > TOLERANCE / 2).any():
                continue
            own = is_low[:, None] & (np.arange(len(share)) == plant)
            least_here_kw = np.where(own, np.minimum((1 + TOLERANCE) * share, 1) * run.usable_kw, least_kw)
            offers = (
                replace(offer, limit_kw=np.where(own, 0.0, limit_kw), least_kw=least_kw),
                replace(offer, limit_kw=limit_kw, least_kw=least_here_kw),
            )
            # The plants that take over may then pass their yield, or the limit of their grid.
            (off, when_off), (on, when_on) = (
                self.within_yields(
                    replace(run, operation=self.dispatched(run.rows, each, run.operation, is_low, is_near)), each
                )
                for each in offers
            )
            on_fails = on.operation.heat_kw[:, plant] < (1 - TOLERANCE / 2) * share[plant] * run.usable_kw[plant]
            off_fails = off.operation.flow_m3_per_s[:, plant] > 0
            is_on = is_low & (_rank(on, offer, on_fails) < _rank(off, offer, off_fails))
            limit_kw = np.where(is_on[:, None], when_on.limit_kw, when_off.limit_kw)
            least_kw[is_on] = least_here_kw[is_on]
            run = off.with_rows_of(on, is_on)
        return run

    def offer(self, rows: Rows, sizing: Sizing, heat_per_kw: Floats) -> Offer:
        problem, prices, year = self.problem, self.problem.prices, rows.year
        ends_c = problem.plant_column("coolest_supply_c"), problem.plant_column("supply_temperature_c")
        levels_c = np.linspace(*ends_c, _LEVELS)
        rates = [prices.heat_rates(year, supply_c) for supply_c in levels_c]
        surcharge_eur_per_t = prices.co2_years * sizing.co2_eur_per_t
        eur_per_kwh = np.stack([rate.eur + surcharge_eur_per_t * rate.co2_t_per_year for rate in rates], axis=2)
        is_store = problem.is_store
        if sizing.stores is not None:
            of_plants = eur_per_kwh[:, ~is_store]
            eur_per_kwh[:, is_store] = sizing.stores[0].clip(of_plants.min(), of_plants.max())[:, :, None]
        if problem.substations.simultaneity is not None:
            # The peak period costs no energy. It runs as hot as the plants can, which helps each house at its own peak.
            peak = len(rows) - len(problem.periods) + problem.periods.demand_kw.sum(axis=1).argmax()
            eur_per_kwh[peak] = (eur_per_kwh[peak] + prices.years * (levels_c.max() - levels_c.T)) / _HOT_PEAK_K
        capacity_kw, overrun_eur_per_kwh = (
            np.maximum(sizing.capacity_kw, prices.existing_kw),
            np.full(len(ends_c[0]), np.inf),
        )
        if not sizing.is_given:
            # One hour above the capacity costs the whole kW. So much is added that no saving in an hour pays for it.
            capacity_kw = np.where((prices.capacity_eur_per_kw > 0) | sizing.is_held, capacity_kw, np.inf)
            overrun_eur_per_kwh = np.where(sizing.is_held, np.inf, prices.capacity_eur_per_kw + 2 * np.ptp(eur_per_kwh))
        # More capacity is no help without sun, so a plant that is not firm never passes its own.
        size_kw = np.where(problem.is_firm, problem.heat_limits_kw(year.availability), _sizes_kw(problem, rows, sizing))
        heat_per_kw = np.where(sizing.plants & (heat_per_kw >= DIMMEST_YIELD), heat_per_kw, 0.0)
        if sizing.stores is not None:
            size_kw[:, is_store] = np.minimum(size_kw[:, is_store], sizing.stores[1])
            capacity_kw = np.where(is_store, np.inf, capacity_kw)
        grids = problem.grids(year)
        most_kw = grids.heat_kw((1 - GRID_ROOM) * grids.most_kw)
        if problem.additions is not None:
            most_kw = np.minimum(most_kw, (1 - GRID_ROOM) * caps(problem, rows)[0])
        return Offer(
            limit_kw=np.minimum(scaled_limits(size_kw, heat_per_kw), most_kw),
            max_flow_m3_per_s=problem.flow_limits_m3_per_s(year.availability),
            levels_c=levels_c.T,
            eur_per_kwh=eur_per_kwh / prices.years,
            pumping_eur_per_kwh=np.maximum(prices.pumping_eur_per_kwh(year) / prices.years, _LEAST_PUMPING_EUR_PER_KWH),
            capacity_kw=np.where(problem.is_firm, scaled_limits(capacity_kw, problem.firm_heat_per_kw(year)), np.inf),
            overrun_eur_per_kwh=overrun_eur_per_kwh / prices.years,
        )
