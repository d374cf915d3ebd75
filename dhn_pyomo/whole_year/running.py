"""Given pipes and plants, dispatched under the full physics in each row, and priced."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dhn_pyomo.core.design import TOLERANCE, Cost, PlantUse
from dhn_pyomo.core.problem import Bools, Floats, Problem, needed_capacity_kw, scaled_limits
from dhn_pyomo.economics.bill import Running, bill
from dhn_pyomo.limits import most_flow_m3_per_s
from dhn_pyomo.limits.limit import PER_KELVIN
from dhn_pyomo.operation.dispatcher import Dispatcher
from dhn_pyomo.operation.offer import Offer
from dhn_pyomo.operation.operation import Operation
from dhn_pyomo.supply.plan import Points
from dhn_pyomo.whole_year.rows import Rows

_LEVELS = 5
"""Temperatures at which each plant's heat is priced. The dispatch interpolates between them."""
_HOT_PEAK_K = 300.0
"""Scales a price in kelvins to that of heat."""
_LEAST_PUMPING_EUR_PER_KWH = 1e-4
"""At a price of zero or less, nothing would keep the flows small."""
_YIELD_PASSES = 6
_UNUSED_YIELD, _DIMMEST_YIELD = 1e-3, 5e-3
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
        operation = self.operation
        pressure = operation.max_pressure_pa / self.problem.pumps.max_differential_pressure_pa - 1
        plants = np.maximum(operation.plant_excess, self.beyond_yield.max(axis=1))
        return np.max([PER_KELVIN * operation.shortfall_k, plants, pressure, ~operation.converged], 0)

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
        return self.sizing.capacity_kw if self.sizing.is_given else self.needed_kw.max(axis=0)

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

    @cached_property
    def bill(self) -> tuple[Cost, PlantUse]:
        return bill(self.problem, self.diameter_m, self.capacity_kw, self.running)

    @property
    def cost_eur(self) -> float:
        return self.bill[0].total

    @property
    def co2_t(self) -> float:
        return float(self.bill[1].co2_t.sum())

    @cached_property
    def points(self) -> Points:
        """What each row did, for the supply plan."""
        prices, running, hours = self.problem.prices, self.running, self.rows.hours
        rates = prices.heat_rates(running.series, running.supply_c)
        eur = (running.heat_kw * rates.eur).sum(axis=1)
        eur += prices.pumping_eur_per_kwh(running.series) * running.pump_kw.sum(axis=1)
        co2_t = (running.heat_kw * rates.co2_t_per_year).sum(axis=1)
        return Points(np.arange(len(hours)), running.heat_kw.clip(min=0), hours * eur, hours * co2_t, self.needed_kw)

    def with_rows_of(self, other: "Run", chosen: Bools) -> "Run":
        mixed = {
            "largest_route_flow_m3_per_s": np.maximum(
                *(run.operation.largest_route_flow_m3_per_s for run in (self, other))
            )
        }
        for name, own in vars(self.operation).items():
            if isinstance(own, np.ndarray) and name not in mixed:
                mixed[name] = np.where(chosen, getattr(other.operation, name).T, own.T).T
        return replace(self, operation=replace(self.operation, **mixed))


def _sizes_kw(problem: Problem, rows: Rows, sizing: Sizing) -> Floats:
    """(rows, producers): the capacity that may run. One that costs nothing is as large as its site allows."""
    prices, capacity_kw = problem.prices, np.maximum(sizing.capacity_kw, problem.prices.existing_kw)
    capacity_kw = np.where((prices.capacity_eur_per_kw > 0) | sizing.is_given, capacity_kw, np.inf)
    return np.minimum(capacity_kw, problem.heat_limits_kw(rows.year.availability))


class Runner:
    """`flow_allowance` stretches the design rules, to learn what wider pipes would be used for."""

    def __init__(self, problem: Problem, diameter_m: Floats, jobs: int = 1, flow_allowance: float = 1.0) -> None:
        self.problem, self.diameter_m, self.jobs = problem, diameter_m, jobs
        most_flow = flow_allowance * most_flow_m3_per_s(problem, diameter_m, problem.routes.existing)
        self.dispatcher = Dispatcher(problem, diameter_m, most_flow, jobs)

    def run(self, rows: Rows, sizing: Sizing, start: Operation | None = None) -> Run:
        """A yield depends on the temperatures that the dispatch finds, so it is run again until the two agree."""
        problem = self.problem
        hopeful_c = problem.plant_column("coolest_supply_c"), np.array(problem.substations.room_temperature_c)
        supply_c, return_c = hopeful_c if start is None else (start.supply_c, start.return_c)
        per_kw = np.nan_to_num(problem.heat_per_kw(rows.year, supply_c, return_c))
        for number in range(_YIELD_PASSES):
            start = self.dispatcher.run(rows.year, self._offer(rows, sizing, per_kw), start)
            run = Run(problem, self.diameter_m, rows, sizing, start)
            runs = (start.flow_m3_per_s > 0) & (run.beyond_yield > -1)
            is_over, gap = run.beyond_yield > TOLERANCE / 4, np.where(runs, run.heat_per_kw - per_kw, 0.0)
            if not is_over.any() and (number or gap.max() < _UNUSED_YIELD):
                break
            # Later passes only lower a yield, and by more each time, so that they come to an end.
            per_kw = per_kw + (gap * is_over * 2.0**number if number else gap)
        return run

    def _offer(self, rows: Rows, sizing: Sizing, heat_per_kw: Floats) -> Offer:
        problem, prices, year = self.problem, self.problem.prices, rows.year
        ends_c = problem.plant_column("coolest_supply_c"), problem.plant_column("supply_temperature_c")
        levels_c = np.linspace(*ends_c, _LEVELS)
        rates = [prices.heat_rates(year, supply_c) for supply_c in levels_c]
        surcharge_eur_per_t = prices.co2_years * sizing.co2_eur_per_t
        eur_per_kwh = np.stack([rate.eur + surcharge_eur_per_t * rate.co2_t_per_year for rate in rates], axis=2)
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
            capacity_kw = np.where(prices.capacity_eur_per_kw > 0, capacity_kw, np.inf)
            overrun_eur_per_kwh = prices.capacity_eur_per_kw + 2 * np.ptp(eur_per_kwh)
        # More capacity is no help without sun, so a plant that is not firm never passes its own.
        size_kw = np.where(problem.is_firm, problem.heat_limits_kw(year.availability), _sizes_kw(problem, rows, sizing))
        heat_per_kw = np.where(sizing.plants & (heat_per_kw >= _DIMMEST_YIELD), heat_per_kw, 0.0)
        return Offer(
            limit_kw=scaled_limits(size_kw, heat_per_kw),
            max_flow_m3_per_s=problem.flow_limits_m3_per_s(year.availability),
            levels_c=levels_c.T,
            eur_per_kwh=eur_per_kwh / prices.years,
            pumping_eur_per_kwh=np.maximum(prices.pumping_eur_per_kwh(year) / prices.years, _LEAST_PUMPING_EUR_PER_KWH),
            capacity_kw=np.where(problem.is_firm, capacity_kw * year.usable_share[:, None], np.inf),
            overrun_eur_per_kwh=overrun_eur_per_kwh / prices.years,
        )
