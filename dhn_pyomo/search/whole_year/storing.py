"""Runs a design with stores through every hour. docs/stores.md describes the method.

The plan is made for the hours, and the dispatch follows it. Charging does not pass the network, so it is then planned
once more, for what the stores really gave.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.economics.bill import Running
from dhn_pyomo.core.problem import Bools, Floats, Ints, Problem
from dhn_pyomo.model.plan.terms import Flows, Menu, Plan, Points
from dhn_pyomo.model.plan.whole import sizer_for
from dhn_pyomo.search.whole_year import keeping, operating, supplying, widening
from dhn_pyomo.search.whole_year.points import points_for
from dhn_pyomo.search.whole_year.rows import every_hour, require_year
from dhn_pyomo.search.whole_year.running import GRID_ROOM, Run, Runner, Sizing
from dhn_pyomo.search.whole_year.settling import NEGLIGIBLE_GAIN, Settled, Settler
from dhn_pyomo.search.whole_year.supplying import Timetable, timetable
from dhn_pyomo.simulate.offer import Offer

_SPARE_STORE = 0.002
"""The first plan leaves this share of a store unused, since the network's true losses differ a little from its own."""
_UNDER_CAP = 0.9995
_MIN_LOAD_MARGIN = 0.02
_REPAIRS = 3
"""So often, the plants take over where a store has run empty all the same, unless it costs little to grow."""
KEPT_SHARE = 1 + 1e-6
"""Of a yearly limit: so much is rounding."""
_RATION_ROUNDS, _HOPELESS_EXCESS = 3, 0.1
_SAFE_SHARE = 0.95
_WIDENINGS = 2


@dataclass(frozen=True, eq=False)
class StoredRun(Run):
    flows: Flows
    """Of the hours, with the network's true heat."""
    pairs: Ints
    foresight_saving_eur: float | None
    """What knowing all prices would save over the lifetime, where they are not known."""

    @property
    def below_min_load(self) -> Floats:
        """The plan has kept the minimum loads and the stores' contents, or says where it could not."""
        missed = self.flows.missed_kw / max(self.running.heat_kw.sum(axis=1).max(), 1e-12)
        return np.pad(missed, (0, len(self.rows) - len(missed)))

    @cached_property
    def shortage(self) -> Floats:
        """The plan covers the hours. In a period, a store gives no more in an hour than it holds."""
        overdrawn = (self.running.heat_kw / np.maximum(self.usable_kw, 1e-12) - 1)[:, self.problem.is_store]
        return np.maximum(super().shortage, (self.rows.real_hour < 0) * overdrawn.max(axis=1, initial=0))

    @cached_property
    def runs(self) -> tuple[Running, ...]:
        """Feeding the network, and charging each store."""
        runs, charge_kw = [self.running], self.flows.charge_kw
        for store in np.unique(self.pairs[:, 1]):
            heat_kw, own = np.zeros(self.running.heat_kw.shape), self.pairs[:, 1] == store
            heat_kw[: len(charge_kw), self.pairs[own, 0]] = charge_kw[:, own]
            supply_c = np.broadcast_to(supplying.charging_temperatures_c(self.problem, store), heat_kw.shape)
            runs.append(replace(self.running, heat_kw=heat_kw, supply_c=supply_c, pump_kw=0 * self.running.pump_kw))
        return tuple(runs)


def through_the_year(settler: Settler, settled: Settled, may_widen: bool) -> StoredRun:
    """The true losses differ from the plan's. Where that breaks a yearly limit or a minimum load, the plan is made
    again with a margin.
    """
    shares, margin = np.full(len(_share_of_limits(settled.run)), _UNDER_CAP), 0.0
    has_min_load = settled.run.capacity_kw @ settler.problem.plant_column("min_load_fraction") > 0
    for _ in range(_RATION_ROUNDS):
        run = _as_planned(settler, settled, may_widen, shares, margin)
        excess = (_share_of_limits(run) - KEPT_SHARE).clip(min=0)
        is_low = bool(has_min_load and not margin and run.below_min_load.max() > TOLERANCE)
        if not (is_low or 0 < excess.max(initial=0) < _HOPELESS_EXCESS):
            break
        shares, margin = shares - 1.5 * excess, margin or _MIN_LOAD_MARGIN * is_low
    return run


def _share_of_limits(run: Run) -> Floats:
    """Of the cap on CO₂, and then of each carrier's limit."""
    cap_t = run.problem.economics.co2_cap_t_per_year
    return np.append(run.co2_t / cap_t if cap_t else 0.0, run.share_of_rations)


def _as_planned(
    settler: Settler, settled: Settled, may_widen: bool, share_of_limits: Floats, min_load_margin: float
) -> StoredRun:
    problem, is_given, is_store = settler.problem, settler.given is not None, settler.problem.is_store
    rows, runner, sizes = every_hour(problem), settler.runner(settled.run.diameter_m), settled.run.capacity_kw
    cap_t = problem.economics.co2_cap_t_per_year
    cautious = problem.with_co2_cap(cap_t and share_of_limits[0] * cap_t)
    cautious = replace(cautious, additions=problem.additions and problem.additions.cautious())
    table = timetable(
        cautious, rows, points_for(problem, settled.runs, rows), has_design_days=not is_given, is_in_order=True
    )
    if rations := table.ways.rations:
        share_of_rations = np.append(share_of_limits[1:], np.ones(len(rations.most_kwh) - len(share_of_limits[1:])))
        table = replace(
            table, ways=replace(table.ways, rations=rations._replace(most_kwh=share_of_rations * rations.most_kwh))
        )
    table = replace(
        table, ways=replace(table.ways, min_load=np.minimum((1 + min_load_margin) * table.ways.min_load, 1))
    )
    spare = 1 + _SPARE_STORE * is_store
    menu = growing(table, sizes, is_given)
    smaller = replace(menu, least=np.minimum(menu.least, menu.most / spare), most=menu.most / spare)
    foresight = operating.foresight_for(table, settled.runs, has_design_days=not is_given)
    foresight = foresight if sizes[is_store].any() else foresight._replace(guide=table.ways, steps=None)
    plan, saving_eur = operating.operated(problem, served(table, smaller, True, within_rations=True)[1], foresight)
    sizes, eur_per_t = np.minimum(plan.sizes * spare, menu.most), plan.schedule.co2_eur_per_t / problem.prices.co2_years
    sizing = Sizing(sizes > 0, sizes, True, eur_per_t)
    ample = replace(sizing, capacity_kw=np.where(is_store | (not is_given), np.inf, sizes))
    free = runner.offer(rows, ample, table.ways.kw_per_size[: len(rows)])
    offer = _following(free, table, plan, is_given)
    run = Run(runner.problem, runner.diameter_m, rows, sizing, runner.dispatcher.run(rows.year, offer))
    # A store may be cooler than the plants that it replaces, and then needs more flow.
    for _ in range(_WIDENINGS * may_widen):
        if np.array_equal(wider_m := widening.needed_diameters_m(run), run.diameter_m):
            break
        runner = settler.runner(wider_m)
        run = replace(run, diameter_m=wider_m, operation=runner.dispatcher.run(rows.year, offer, run.operation, True))
    if not is_given:
        run = _within_sizes(runner, run, offer, NEGLIGIBLE_GAIN * abs(settled.eur))
    run, offer = runner.within_yields(run, offer)
    is_off = (offer.limit_kw == 0) & (free.limit_kw > 0) & (table.ways.min_load > 0)
    run, offer = _with_plants_switched_on(runner, run, offer, free, is_off)
    hours = np.count_nonzero(rows.real_hour >= 0)
    is_on = plan.schedule.is_on
    switches, tried = False if is_on is None else is_on[:hours], []
    for _ in range(1 + _REPAIRS):
        planned, final = _for_true_heat(problem, run, sizes, is_given, switches)
        tried.append((run, final))
        grown_eur = problem.prices.new_capacity_eur(final.sizes) - problem.prices.new_capacity_eur(planned.sizes)
        is_missed = planned.schedule.flows.missed_kw > TOLERANCE / 10 * table.ways.load_kw.max()
        if not is_missed.any() or not (final.falls_short or grown_eur > NEGLIGIBLE_GAIN * abs(settled.eur)):
            break
        run = _with_less_from_stores(runner, run, offer, planned.schedule.flows, is_missed)
    run, final = min(tried, key=lambda pair: pair[1].rank)
    if final.falls_short and is_on is not None:  # a plant may have to run in other hours than planned
        final = min(final, _for_true_heat(problem, run, sizes, is_given, True)[1], key=lambda own: own.rank)
    if foresight.steps is not None:
        given = _true_points(problem, run, sizes, is_given)
        guide = timetable(problem, operating.at_monthly_prices(rows), given, has_design_days=False)
        final = operating.for_true_heat(final, plan, foresight, guide)
    sizing = replace(sizing, capacity_kw=final.sizes)
    return StoredRun(
        problem, run.diameter_m, rows, sizing, run.operation, final.schedule.flows, final.ways.pairs, saving_eur
    )


def growing(table: Timetable, sizes: Floats, is_given: bool) -> Menu:
    """No size may shrink, and no other producer be built."""
    menu = table.menu(sizes > 0)
    is_held = _is_held(table.problem) | is_given
    most = np.where(is_held, sizes, np.maximum(menu.most, sizes))
    return replace(menu, least=sizes, most=most, existing=np.minimum(menu.existing, sizes), units=((),) * len(sizes))


def served(table: Timetable, menu: Menu, switches: bool | Bools, within_rations: bool = False) -> tuple[Plan, Plan]:
    """At the menu's least sizes; and the same if they serve, or else at the cheapest that do."""
    sizer = sizer_for(table.ways, menu, 4 * supplying.TOLERANCE)
    plan = sizer.at(menu.least, switches)
    rations = table.ways.rations if within_rations else None
    is_over = rations is not None and np.max(plan.schedule.ration_eur_per_kwh) >= rations.excess_eur_per_kwh
    if not (plan.falls_short or is_over) or np.array_equal(menu.least, menu.most):
        return plan, plan
    grown = sizer.cheapest_with(menu.least, menu.least == menu.most, np.inf, switches)
    return plan, plan if grown is None else supplying.as_used(grown, menu)


def _for_true_heat(
    problem: Problem, run: Run, sizes: Floats, is_given: bool, switches: bool | Bools
) -> tuple[Plan, Plan]:
    points, _ = given = _true_points(problem, run, sizes, is_given)
    table = timetable(problem, run.rows, given, has_design_days=False, is_in_order=True)
    least = np.where(_is_held(problem) | is_given, sizes, np.maximum(sizes, points.needed_kw.max(axis=0)))
    return served(table, growing(table, least, is_given), switches)


def _true_points(problem: Problem, run: Run, sizes: Floats, is_given: bool) -> tuple[Points, Floats]:
    """The one point of each row, and the limits."""
    rows, heat_kw = run.rows, run.running.heat_kw
    needed_kw = np.where(problem.is_store, heat_kw.clip(min=0), run.needed_kw)
    # The dispatch keeps a limit only to its own tolerance.
    limit_kw = problem.heat_limits_kw(rows.year.availability)
    most = np.where(_is_held(problem) | is_given, np.minimum(sizes, limit_kw), limit_kw)
    needed_kw = np.where(needed_kw < most * (1 + TOLERANCE), np.minimum(needed_kw, most), needed_kw)
    return replace(run.points, needed_kw=needed_kw), limit_kw


def _with_plants_switched_on(runner: Runner, run: Run, offer: Offer, free: Offer, is_off: Bools) -> tuple[Run, Offer]:
    """The plan may leave an hour to sunlight or to a store that then does not quite serve it."""
    if not (is_needed := is_off & run.is_short[:, None]).any():
        return run, offer
    offer = replace(offer, limit_kw=np.where(is_needed, free.limit_kw, offer.limit_kw))
    return runner.where_served(run, offer, np.asarray(is_needed.any(axis=1))), offer


def _with_less_from_stores(runner: Runner, run: Run, offer: Offer, flows: Flows, is_missed: Bools) -> Run:
    """The hours that the plan cannot serve, with each store held to what the plan could give."""
    limit_kw, rows = offer.limit_kw.copy(), np.flatnonzero(is_missed)
    limit_kw[rows] = np.where(run.problem.is_store, _SAFE_SHARE * flows.heat_kw[rows], limit_kw[rows])
    return runner.where_served(run, replace(offer, limit_kw=limit_kw), np.isin(np.arange(len(run.rows)), rows))


def _within_sizes(runner: Runner, run: Run, offer: Offer, negligible_eur: float) -> Run:
    """Hours that would enlarge a plant are tried without that.

    Most hours pass the plan's heat a little, so the dispatch does not take that as a reason to try a plant that is off.
    """
    problem, sizes = run.problem, run.sizing.capacity_kw

    def growth_eur(run: Run) -> Floats:
        return (run.needed_kw - sizes).clip(min=0) * problem.prices.capacity_eur_per_kw * ~problem.is_store

    for plant in np.argsort(-growth_eur(run).max(axis=0)):
        if not (rows := growth_eur(run)[:, plant] > negligible_eur).any():
            continue
        limit_kw = offer.hourly("limit_kw").copy()
        limit_kw[:, plant] = np.minimum(limit_kw[:, plant], sizes[plant] * run.heat_per_kw[:, plant])
        tried = runner.where_served(run, replace(offer, limit_kw=limit_kw), rows)
        run = min(run, tried, key=lambda own: growth_eur(own).max(axis=0).sum())
    return run


def _following(offer: Offer, table: Timetable, plan: Plan, is_given: bool) -> Offer:
    """Each store gives what is planned before any plant, and more only after all. Plants keep room for charging."""
    problem, rows, flows, is_store = table.problem, table.rows, plan.schedule.flows, table.problem.is_store
    is_hour, step = rows.real_hour >= 0, _step_of_row(table)
    heat_kw = flows.heat_kw[step]
    charge_kw = (flows.output_kw(plan.ways.pairs)[step] - heat_kw) * is_hour[:, None]
    # A period shows no charging. So heat that only passes through a store comes straight from its plant.
    passing_kw = flows.charge_kw[step[~is_hour]] @ np.eye(len(is_store))[plan.ways.pairs[:, 1]]
    heat_kw[~is_hour] = (heat_kw[~is_hour] - passing_kw).clip(min=0)
    room_kw = np.maximum(plan.ways.kw_per_size[: len(rows)] * plan.sizes - charge_kw, heat_kw * is_hour[:, None])
    is_priced = (problem.prices.capacity_eur_per_kw > 0) | _is_held(problem) | is_given
    room_kw = np.where(is_store, heat_kw, np.where(is_priced, room_kw, np.inf))
    limit_kw = (offer.limit_kw - charge_kw).clip(min=0)
    assert plan.ways.grids is not None
    grids = plan.ways.grids._replace(per_kw=plan.ways.grids.per_kw[: len(rows)])
    spare_kw = (1 - GRID_ROOM) * grids.most_kw - grids.drawn_kw(heat_kw + charge_kw)
    sharing = np.count_nonzero(grids.per_kw * (plan.sizes > 0), axis=2).clip(min=1)
    limit_kw = np.minimum(limit_kw, (heat_kw + grids.heat_kw(spare_kw / sharing)).clip(min=0))
    cannot_grow = ~is_store & (is_given | _is_held(problem) | ~problem.is_firm)
    limit_kw = np.where(cannot_grow, np.minimum(limit_kw, room_kw), limit_kw)
    has_content = np.roll(flows.content_kwh[: np.count_nonzero(is_hour)], 1, axis=0) > 0
    may_give = np.pad(has_content, ((0, len(problem.periods)), (0, 0)), constant_values=True) | (
        heat_kw[:, is_store] > 0
    )
    limit_kw[:, is_store] = np.where(may_give, limit_kw[:, is_store], 0.0)
    least_kw = np.zeros(heat_kw.shape)
    if plan.schedule.is_on is not None:
        is_on, min_kw = plan.schedule.is_on[step] & is_hour[:, None], plan.ways.min_load * plan.sizes
        limit_kw[is_hour[:, None] & (min_kw > 0) & ~is_on] = 0.0
        least_kw = is_on * (min_kw - charge_kw).clip(min=0)
    span = np.ptp(offer.eur_per_kwh[:, ~is_store]) + 1e-3
    # At the price of a yearly limit, two kinds of heat cost the same; only the plan parts them.
    if plan.schedule.co2_eur_per_t or supplying.is_rationed(plan):
        room_kw = np.where(is_hour[:, None], heat_kw, room_kw)
        span += np.abs(offer.eur_per_kwh[:, ~is_store]).max()  # to spare a remote plant's losses must not pay
    eur_per_kwh = offer.eur_per_kwh.copy()
    eur_per_kwh[:, is_store] = offer.eur_per_kwh[:, ~is_store].min(axis=(1, 2), keepdims=True) - 0.1 * span
    # At the peak, the offer makes cool water dear. A store that is cheaper still would give more than it holds.
    eur_per_kwh[~is_hour] = np.maximum(offer.eur_per_kwh, eur_per_kwh)[~is_hour]
    overrun = np.where(is_store, 1.5 * span, 3 * span + problem.prices.capacity_eur_per_kw / problem.prices.years)
    offer = replace(
        offer,
        limit_kw=limit_kw,
        least_kw=least_kw,
        capacity_kw=room_kw,
        eur_per_kwh=eur_per_kwh,
        overrun_eur_per_kwh=overrun,
    )
    return keeping.pinned(offer, problem, rows, heat_kw, charge_kw, plan.sizes)


def _step_of_row(table: Timetable) -> Ints:
    """A period that has no design days is run like its own hour, or else like that of the highest demand."""
    problem, rows, year = table.problem, table.rows, require_year(table.problem)
    hour = np.full(len(problem.periods), year.total_demand_kw.argmax())
    is_typical = ~supplying.is_design_period(problem)
    hour[is_typical] = year.medoid_hour[np.flatnonzero(is_typical)]
    step = rows.row_of_hour[hour]
    step[table.period_of_step[table.period_of_step >= 0]] = np.flatnonzero(table.period_of_step >= 0)
    return np.append(np.arange(len(rows) - len(step)), step)


def _is_held(problem: Problem) -> Bools:
    """Plants whose size must stay as planned."""
    return np.array([bool(p.unit_sizes_kw or p.min_load_fraction or p.name in problem.held) for p in problem.plants])
