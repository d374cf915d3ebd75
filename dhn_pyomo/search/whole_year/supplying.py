"""The plan for a problem's rows: what it is given, and what its answer means for the dispatch.

In this folder a problem's stores are its last producers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dhn_pyomo.core.problem import Bools, Floats, Ints, Problem, Year
from dhn_pyomo.model.plan.min_loads import with_min_loads
from dhn_pyomo.model.plan.terms import (
    MOST_CO2_EUR_PER_T,
    MOST_RATION_EUR_PER_KWH,
    Group,
    Menu,
    Plan,
    Points,
    Rations,
    Steps,
    Ways,
)
from dhn_pyomo.model.plan.whole import sizer_for
from dhn_pyomo.search.whole_year.adding import with_additions
from dhn_pyomo.search.whole_year.rows import Rows, require_year
from dhn_pyomo.search.whole_year.running import Sizing

TOLERANCE = 5e-5
"""Of the cost of supply: when the sizes count as found."""
_NEARLY_ALL = 0.999
_USUAL_PLANT, _USUAL_STORE_HOURS = 0.3, 6.0
"""Times the highest load."""
_HOURS_A_DAY, _LEVELS_A_DAY = 24, 6
"""A design day has its highest hour, and so many levels of load below that."""


@dataclass(frozen=True, eq=False)
class Timetable:
    """The plan's ways, and what their rows and steps stand for."""

    problem: Problem
    rows: Rows
    ways: Ways
    source_row: Ints
    """For each of the plan's rows, the one in `rows` that it is made from."""
    load_kw: Floats
    """Of each of `rows`, with the losses."""
    hour_of_step: Ints
    """-1 in a design day, and where there is no store."""
    period_of_step: Ints
    """The period whose state the step is; -1 for none."""

    def menu(self, allowed: Bools, groups: Sequence[Group] = ()) -> Menu:
        problem, prices, is_store = self.problem, self.problem.prices, self.problem.is_store
        most = problem.heat_limits_kw(np.ones(len(allowed)))
        most[is_store] = [(s.max_volume_m3 or np.inf) * s.kwh_per_m3(problem.water) for s in problem.stores]
        is_charged = np.isin(np.arange(len(allowed)), self.ways.pairs[allowed[self.ways.pairs[:, 0]], 1])
        return Menu(
            problem.producers.ids,
            prices.capacity_eur_per_kw,
            prices.site_eur,
            prices.existing_kw,
            np.zeros(len(allowed)),
            np.where(allowed & (~is_store | is_charged), most, 0.0),
            np.where(is_store, _USUAL_STORE_HOURS, _USUAL_PLANT) * max(self.ways.load_kw.max(), 1e-3),
            tuple(plant.unit_sizes_kw for plant in problem.plants),
            (
                *groups,
                *(Group(own, eur) for own, eur in zip(problem.at_site, prices.centre_eur.tolist(), strict=True) if eur),
            ),
        )

    def one_store_at_a_time(self, menu: Menu) -> list[Menu]:
        """One store is scheduled in milliseconds, and several together in seconds."""
        is_store, each = self.problem.is_store, np.eye(len(menu.most), dtype=bool)
        offered = each[is_store & (menu.most > 0)]
        return (
            [menu]
            if len(offered) < 2 or menu.least[is_store].any()
            else [menu.only(~is_store | own) for own in offered]
        )

    def cheapest(
        self, menu: Menu, start: Floats, must_stop: Callable[[], bool], near: Floats | None = None
    ) -> "Supplying":
        """With the minimum loads. `near` are the sizes of nearly the same plan."""
        sizer = sizer_for(self.ways, menu, TOLERANCE, must_stop)
        plan = with_min_loads(sizer, relaxed := as_used(sizer.cheapest(start), menu), near)
        if plan is not relaxed and (is_free := (menu.size_eur == 0) & (self.ways.min_load == 0)).any():
            plan = replace(plan, sizes=np.where(is_free, as_used(plan, menu).sizes, plan.sizes))
        return Supplying(self, plan)


def timetable(
    problem: Problem,
    rows: Rows,
    *networks: tuple[Points, Floats],
    has_design_days: bool = True,
    is_in_order: bool = False,
) -> Timetable:
    """Each separate network has its points, and its limits on the producers' capacities by row.

    With `is_in_order`, the steps are the hours even if nothing links them.
    """
    has_starts = bool(problem.has_start_rules.any())
    is_in_order |= problem.is_on_whole_year and problem.additions is not None and problem.additions.needs_order
    source, share, steps, hour, period = _in_order(problem, rows, has_design_days, is_in_order or has_starts)
    pairs, is_new = charging_pairs(problem), np.arange(len(source)) >= len(rows)
    charge_eur, charge_co2_t = np.zeros((2, len(rows), len(pairs)))
    for store in np.unique(pairs[:, 1]):
        rates = problem.prices.heat_rates(rows.year, charging_temperatures_c(problem, store))
        for table, rate in ((charge_eur, rates.eur), (charge_co2_t, rates.co2_t_per_year)):
            table[:, pairs[:, 1] == store] = rows.hours[:, None] * rate[:, pairs[pairs[:, 1] == store, 0]]
    parts = []
    for number, (points, _) in enumerate(networks):
        parts.append(replace(points, row=points.row + number * len(source)))
        of_periods = points.take(points.row >= len(rows) - len(problem.periods))
        for row in np.flatnonzero(is_new):
            own, at = of_periods.take(of_periods.row == source[row]), row + number * len(source)
            parts.append(
                Points(0 * own.row + at, share[row] * own.heat_kw, own.eur, own.co2_t, share[row] * own.needed_kw)
            )
    count, points = len(networks), Points.joined(parts)
    points, source, share = (
        points.take(np.argsort(points.row, kind="stable")),
        np.tile(source, count),
        np.tile(share, count),
    )
    known = np.bincount(points.row, minlength=len(source))
    load_kw = np.bincount(points.row, points.heat_kw.sum(axis=1), len(source)) / known.clip(min=1)
    limit_kw = np.vstack([limit_kw[source[: len(is_new)]] for _, limit_kw in networks])
    grids = problem.grids(rows.year)
    ways = Ways(
        points,
        np.where(known > 0, load_kw, share * rows.year.total_demand_kw[source]),
        Steps(
            np.concatenate([steps.row + number * len(is_new) for number in range(count)]),
            np.tile(steps.kept, (count, 1)),
            np.unique([steps.first_of_chain + number * len(steps) for number in range(count)]),
            np.tile(steps.is_cycle, count),
        ),
        limit_kw,
        nominal_heat_per_kw(problem, rows.year)[source] * (limit_kw > 0),
        pairs,
        charge_eur[source],
        charge_co2_t[source],
        problem.plant_column("min_load_fraction"),
        problem.economics.co2_cap_t_per_year,
        problem.prices.co2_years * MOST_CO2_EUR_PER_T,
        float(problem.prices.capacity_eur_per_kw.max()),
        problem.prices.variable_years * problem.plant_column("start_cost_eur") if has_starts else None,
        problem.plant_column("min_run_h").astype(np.int64) if has_starts else None,
        grids._replace(per_kw=grids.per_kw[source]),
        _rations(problem, rows, source, float(rows.hours[source] * ~np.tile(is_new, count) @ load_kw)),
    )
    ways = with_additions(ways, problem, rows, source, np.tile(hour, count), count)
    load_kw = ways.load_kw.reshape(count, -1)[:, : len(rows)].sum(axis=0)
    return Timetable(problem, rows, ways, source, load_kw, np.tile(hour, count), np.tile(period, count))


def _rations(problem: Problem, rows: Rows, source: Ints, heat_kwh: float) -> Rations | None:
    """Each plant counts at its highest supply temperature. Heat that is not renewable is rationed like a carrier."""
    least = problem.economics.min_renewable_share
    if not (problem.rations_kwh or least):
        return None
    fuel = problem.fuel_per_heat(rows.year, problem.plant_column("supply_temperature_c"))
    most_kwh, per_kwh = np.array(list(problem.rations_kwh.values())), fuel[:, None] * problem.buys_ration
    if least:
        other = (1 - problem.renewable_kwh(np.ones(fuel.shape), fuel)) * ~problem.is_store
        most_kwh, per_kwh = np.append(most_kwh, (1 - least) * heat_kwh), np.hstack([per_kwh, other[:, None]])
    kwh = rows.hours[:, None, None] * per_kwh
    return Rations(most_kwh, kwh[source], problem.prices.years * MOST_RATION_EUR_PER_KWH)


def is_rationed(plan: Plan) -> bool:
    """Whether a carrier's limit binds, or a script added to the plan. Only the plan can then say which plant runs."""
    if plan.ways.added is not None:
        return True
    if (rations := plan.ways.rations) is None:
        return False
    return bool((plan.ways.rationed_kwh(plan.schedule.flows).sum(axis=0) > _NEARLY_ALL * rations.most_kwh).any())


def passes_a_limit(plan: Plan) -> bool:
    """The cap on CO₂ or a carrier's yearly limit, by more than the sizes' tolerance."""
    ways, schedule = plan.ways, plan.schedule
    pairs = [] if ways.cap_t is None else [(schedule.co2_t, ways.cap_t)]
    if ways.rations is not None:
        pairs += zip(ways.rationed_kwh(schedule.flows).sum(axis=0), ways.rations.most_kwh, strict=True)
    return any(used - most > (1 - _NEARLY_ALL) * max(abs(most), 1.0) for used, most in pairs)


def _in_order(
    problem: Problem, rows: Rows, has_design_days: bool, is_linked: bool
) -> tuple[Ints, Floats, Steps, Ints, Ints]:
    """With stores or starts: the hours as a cycle, then the design days of each period that is no hour."""
    source, share, first_period = np.arange(len(rows)), np.ones(len(rows)), len(rows) - len(problem.periods)
    if not (problem.stores or is_linked):
        row, weighted = np.argsort(rows.hours == 0, kind="stable"), np.count_nonzero(rows.hours)
        ends = np.unique([0, *range(weighted, len(rows) + 1)])
        steps = Steps(row, np.ones((len(rows), 0)), ends, ends[:-1] < weighted)
        return source, share, steps, np.full(len(rows), -1), np.maximum(row - first_period, -1)
    hour = np.flatnonzero(rows.row_of_hour >= 0)
    hour = hour if rows.block_of_hour is None else rows.real_hour[rows.real_hour >= 0]
    ends = hour[:0] if rows.block_of_hour is None else 1 + np.flatnonzero(np.diff(rows.block_of_hour[hour]))
    chains, periods = np.split(rows.row_of_hour[hour], ends), [np.full(len(hour), -1)]
    shares, kind = np.unique(np.tile(_design_day(problem), problem.design_days), return_inverse=True)
    for period in np.flatnonzero(is_design_period(problem)) if has_design_days else ():
        chains.append(len(source) + kind)
        periods.append(np.where(np.arange(len(kind)) == np.flatnonzero(kind == kind.max())[-1], period, -1))
        source, share = np.append(source, np.full(len(shares), first_period + period)), np.append(share, shares)
    row = np.concatenate(chains)
    hours_since = np.ones(len(row))
    hours_since[: len(hour)] = (hour - np.roll(hour, 1) - 1) % len(rows.row_of_hour) + 1
    if len(ends):
        hours_since[[0, *ends]] = 1
    kept = (1 - np.array([store.loss_share_per_hour for store in problem.stores])) ** hours_since[:, None]
    steps = Steps(row, kept, np.cumsum([0, *map(len, chains)]), np.arange(len(chains)) <= len(ends))
    return source, share, steps, np.pad(hour, (0, len(row) - len(hour)), constant_values=-1), np.concatenate(periods)


def is_design_period(problem: Problem) -> Bools:
    """The peak and its variants. The other periods are hours of the year."""
    hour = require_year(problem).medoid_hour[: len(problem.periods)]
    return np.pad(hour < 0, (0, len(problem.periods) - len(hour)), constant_values=True)


def _design_day(problem: Problem) -> Floats:
    """The load in each hour as a share of the peak: that of the year's busiest day, or more if the weather asks so."""
    demand_kw = require_year(problem).total_demand_kw
    first = demand_kw.argmax() // _HOURS_A_DAY * _HOURS_A_DAY
    below = 1 - demand_kw[first : first + _HOURS_A_DAY] / demand_kw.max()
    least_mean = min(problem.consumers.design_day_kw.sum() / problem.periods.demand_kw.sum(axis=1).max(), 1.0)
    below = below * min((1 - least_mean) / max(below.mean(), 1e-12), 1.0)
    level = np.ceil(_LEVELS_A_DAY * below / max(below.max(), 1e-12)).astype(int)
    return 1 - (np.bincount(level, below) / np.bincount(level).clip(min=1))[level]


def nominal_heat_per_kw(problem: Problem, year: Year) -> Floats:
    """At each plant's highest temperature and the substations' nominal return."""
    return_c = np.array(problem.substations.primary_return_temperature_c)
    return problem.heat_per_kw(year, problem.plant_column("supply_temperature_c"), return_c)


def charging_pairs(problem: Problem) -> Ints:
    """The plants at each store's site that are hot enough. One whose limit is on its flow feeds the network alone."""
    node, hottest_c, is_store = problem.producers.node, problem.plant_column("supply_temperature_c"), problem.is_store
    charges = ~is_store & np.isnan(problem.plant_column("reference_return_temperature_c"))
    return np.argwhere((node[:, None] == node) & (hottest_c[:, None] >= hottest_c) & np.outer(charges, is_store))


def charging_temperatures_c(problem: Problem, store: int) -> Floats:
    """Of each producer, while it charges the store that is this producer."""
    ends_c = problem.plant_column("coolest_supply_c"), problem.plant_column("supply_temperature_c")
    return np.clip(ends_c[1][store], *ends_c)


def as_used(plan: Plan, menu: Menu) -> Plan:
    """A plant that is not used is not built. One whose size costs nothing is as large as its highest load."""
    used = plan.schedule.flows.needed_kw.max(axis=0)
    is_used = used > 1e-7 * menu.usual
    keeps_size = plan.ways.is_store | [bool(units) for units in menu.units]
    sizes = np.where(keeps_size, plan.sizes, np.minimum(plan.sizes, np.maximum(used, menu.existing)))
    sizes = np.where(plan.ways.added is not None and plan.ways.added.may_want_more, plan.sizes, sizes * is_used)
    return replace(plan, sizes=np.maximum(sizes, menu.least))


@dataclass(frozen=True, eq=False)
class Supplying:
    """A plan, with what its steps stand for."""

    table: Timetable
    plan: Plan

    @property
    def co2_eur_per_t(self) -> float:
        return self.plan.schedule.co2_eur_per_t / self.table.problem.prices.co2_years

    @property
    def eur_per_kw(self) -> Floats:
        """Of each of the table's `rows`: the lifetime cost of a further kW in all its hours."""
        table = self.table
        return np.bincount(table.source_row, self.plan.row_eur, len(table.rows)) / np.maximum(table.load_kw, 1e-9)

    @property
    def has_store(self) -> bool:
        return bool(self.plan.sizes[self.table.problem.is_store].any())

    @property
    def links_hours(self) -> bool:
        """Whether a store, a minimum load or a ration makes the sizes more than what a plain run of the rows shows."""
        return self.has_store or bool(self.plan.sizes @ self.plan.ways.min_load) or is_rationed(self.plan)

    @cached_property
    def highest_discharge_kw(self) -> Floats:
        return self.plan.schedule.flows.heat_kw[:, self.table.problem.is_store].max(axis=0)

    def sizing(self, rows: Rows, may_run: Bools) -> Sizing:
        """A plant that costs nothing to have may always run: it may spare pipes, which the plan does not see."""
        problem, sizes = self.table.problem, self.plan.sizes
        in_units = np.array([bool(plant.unit_sizes_kw) for plant in problem.plants])
        is_paid = problem.at_site[(problem.at_site & (sizes > 0)).any(axis=1)].any(axis=0)
        is_free = (
            (np.where(is_paid, problem.prices.site_eur, problem.prices.alone_eur) == 0)
            & ~problem.is_store
            & ~in_units
            & (self.plan.ways.min_load == 0)
        )
        sizing = Sizing(may_run & ((sizes > 0) | is_free), sizes, False, self.co2_eur_per_t, in_units)
        sizing = replace(sizing, least_kw=sizes * self.links_hours)
        return replace(sizing, stores=self._store_terms(rows)) if self.has_store else sizing

    def _store_terms(self, rows: Rows) -> tuple[Floats, Floats]:
        """In each row, a store sells at the plan's mean price, if the plan takes from it in any such hour."""
        table, flows, problem = self.table, self.plan.schedule.flows, self.table.problem
        step, is_state = np.flatnonzero(table.hour_of_step >= 0), table.period_of_step >= 0
        row, given_kw = rows.row_of_hour[table.hour_of_step[step]], flows.heat_kw[:, problem.is_store]
        if table.rows.block_of_hour is not None:  # each hour has the step of its twin
            step, row = table.rows.row_of_hour[rows.row_of_hour >= 0], rows.row_of_hour[rows.row_of_hour >= 0]
        is_own = table.ways.limit_kw[table.ways.steps.row[step]][:, problem.is_store] > 0
        eur, count, limit_kw = np.zeros((3, len(rows), len(problem.stores)))
        dearest_eur = table.ways.dearest_eur_per_kwh
        np.add.at(eur, row, flows.worth_eur_per_kwh[step].clip(-dearest_eur, dearest_eur) * is_own)
        np.add.at(count, row, is_own)
        np.maximum.at(limit_kw, row, np.where(given_kw[step] > 1e-6 * table.ways.load_kw.max(), np.inf, 0.0))
        eur, first_period = eur / count.clip(min=1), len(rows) - len(problem.periods)
        typical = np.flatnonzero(~is_design_period(problem))
        like = rows.row_of_hour[require_year(problem).medoid_hour[typical]]
        eur[first_period + typical], limit_kw[first_period + typical] = eur[like], np.inf
        np.maximum.at(limit_kw, first_period + table.period_of_step[is_state], given_kw[is_state])
        return eur, limit_kw
