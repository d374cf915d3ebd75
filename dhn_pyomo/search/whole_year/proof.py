"""Runs a settled design through every hour, and keeps the cap on CO₂ over them."""

from dataclasses import replace

import numpy as np

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.problem import Bools, Floats, Problem
from dhn_pyomo.model.plan.terms import MOST_CO2_EUR_PER_T
from dhn_pyomo.search.whole_year import keeping, storing
from dhn_pyomo.search.whole_year.hedging import for_limited_foresight
from dhn_pyomo.search.whole_year.operating import minds_starts
from dhn_pyomo.search.whole_year.outcome import worst_first
from dhn_pyomo.search.whole_year.rows import FINE_KINDS, every_hour, kinds_of_hour, plan_kinds, prices_vary
from dhn_pyomo.search.whole_year.running import Run, Runner
from dhn_pyomo.search.whole_year.settling import NEGLIGIBLE_GAIN, Settled, Settler
from dhn_pyomo.search.whole_year.starting import with_starts_minded
from dhn_pyomo.search.whole_year.store_temperatures import one_variant_each
from dhn_pyomo.search.whole_year.supplying import Supplying, is_rationed

_NEW_HOURS = 12
_FEW_PRODUCERS = 3
"""With more, the plan of all hours takes seconds."""
_LEAST_SURCHARGE_EUR_PER_T = 20.0
_NEGLIGIBLE_GAIN = 1e-4
"""Of the lifetime cost."""


def finely_settled(settler: Settler, settled: Settled) -> Settled:
    """With a store, the sizes are found once more on finer kinds of hour, and with further stores."""
    problem, like, diameter_m = settler.problem, settled.supply, settled.run.diameter_m
    if settler.given is not None or settled.fails or not like.has_store or settler.must_stop():
        return settled
    if like.table.rows.block_of_hour is not None:
        return settled
    if problem.has_pathway and len(problem.stores) == 1:  # the stages size it anew
        return settled
    supply, used = like, settled.run.capacity_kw > 0
    is_plain = not like.co2_eur_per_t and like.plan.above_relaxation_eur is None
    if is_plain and prices_vary(problem) and np.count_nonzero(used) <= _FEW_PRODUCERS:
        supply = settler.planned(settled.runs, used, like, every_hour(problem), is_near=True)
    elif plan_kinds(problem) < FINE_KINDS:
        rows = kinds_of_hour(problem, FINE_KINDS, settler.critical_hours)
        supply = settler.planned(settled.runs, used, like, rows, is_near=True)
    supply = _with_further_stores(settler, like, diameter_m) or supply
    return settled if supply is like or supply.plan.falls_short else _resized(settler, settled, supply, settled.runs)


def hedged(settler: Settler, settled: Settled) -> Settled:
    found = for_limited_foresight(settler, settled)
    return settled if found is None else _resized(settler, settled, *found)


def _resized(settler: Settler, settled: Settled, supply: Supplying, runs: list[Run]) -> Settled:
    like, diameter_m = settled.supply, settled.run.diameter_m
    # A plant that was made larger for the pipes' own peaks stays so.
    sizing, raised_kw = settler.sizing(supply, diameter_m), settled.run.capacity_kw - like.plan.sizes
    sizes = np.maximum(supply.plan.sizes, settled.run.capacity_kw * (raised_kw > 1e-3 * settled.run.capacity_kw))
    run = settler.runner(diameter_m).again(settled.run, replace(sizing, capacity_kw=sizes, least_kw=sizes))
    return settled if run.fails.any() else replace(settled, run=run, supply=supply, runs=[run, *runs])


def _with_further_stores(settler: Settler, like: Supplying, diameter_m: Floats) -> Supplying | None:
    """None unless several stores are cheaper. Only those that pay by themselves are tried together, the best first."""
    table, is_store, sizes = like.table, settler.problem.is_store, like.plan.sizes
    stores = settler.offered(diameter_m) & is_store & one_variant_each(settler.problem, sizes > 0)
    menu = settler.menu(table, (sizes > 0) | stores, diameter_m)
    others = is_store & (menu.most > 0) & (sizes == 0) & ~_no_better(settler.problem, sizes, menu.most)
    paying = []
    for store in np.flatnonzero(others):
        alone = table.cheapest(menu.only(~is_store | (np.arange(len(sizes)) == store)), sizes, settler.must_stop).plan
        paying += [(alone.eur, store)] * bool(alone.sizes[store] > 0 and not alone.falls_short)
    best, waiting = like, [store for _, store in sorted(paying)]
    while waiting and not settler.must_stop():
        count = np.count_nonzero(best.plan.sizes[is_store])
        added, waiting = np.isin(np.arange(len(sizes)), waiting[:count]), waiting[count:]
        found = table.cheapest(menu.only((best.plan.sizes > 0) | ~is_store | added), best.plan.sizes, settler.must_stop)
        if found.plan.falls_short or found.plan.eur > best.plan.eur - NEGLIGIBLE_GAIN * abs(best.plan.eur):
            break
        best = found
    return None if best is like else best


def _no_better(problem: Problem, sizes: Floats, most: Floats) -> Bools:
    """The stores that stand beside a built one that could still grow, and have its temperature and no volume yet."""
    node, supply_c = problem.producers.node, problem.plant_column("supply_temperature_c")
    has_room = (
        problem.is_store & (sizes > 0) & (sizes < 0.999 * most) & np.isnan(problem.plant_column("max_capacity_kw"))
    )
    is_like = (node[:, None] == node[has_room]) & (supply_c[:, None] == supply_c[has_room])
    return (is_like.sum(axis=1) > 0) & (problem.prices.existing_kw == 0)


def through_the_year(settler: Settler, settled: Settled, may_widen: bool) -> Run:
    kinds = settled.run
    if not (kinds.capacity_kw[settler.problem.is_store].any() or is_rationed(settled.supply.plan)):
        run = without_stores_through_the_year(runner_with_min_loads(settler, kinds), kinds, settler.least)
        if (run.share_of_rations <= storing.KEPT_SHARE).all():
            return run
    return keeping.through_the_year(lambda own: storing.through_the_year(own, settled, may_widen), settler, settled)


def runner_with_min_loads(settler: Settler, kinds: Run) -> Runner:
    return Runner(settler.problem, kinds.diameter_m, settler.jobs)


def above_cap_t(hours: Run) -> float:
    """Beyond rounding. The search aims at the cap itself, though the verification allows its tolerance."""
    cap_t = hours.problem.economics.co2_cap_t_per_year
    return -np.inf if cap_t is None else hours.co2_t - cap_t - 1e-9 * max(cap_t, 1)


def with_lessons(settler: Settler, settled: Settled, hours: Run) -> Settler:
    """The hours that fail most become rows. A cap that the hours break is lowered for the kinds of hour."""
    if (above_t := above_cap_t(hours)) > 0:
        # The kinds of hour flatter a clean plant a little, since their means hide the highest loads.
        settler = replace(settler, planned_cap_t=(1 - TOLERANCE) * settled.planned_co2_t - 1.2 * above_t)
    return replace(settler, critical_hours=(*settler.critical_hours, *worst_hours(hours)))


def worst_hours(hours: Run) -> list[int]:
    failing = hours.rows.real_hour[worst_first(hours)]
    return failing[failing >= 0][:_NEW_HOURS].tolist()


def without_stores_through_the_year(runner: Runner, kinds: Run, least_kw: Floats | float = 0.0) -> Run:
    """Each hour starts from its kind. The result is above the cap only if no surcharge brings it under."""
    problem = runner.problem
    rows, periods = every_hour(problem), np.arange(len(kinds.rows) - len(problem.periods), len(kinds.rows))
    guide = kinds.operation.take(np.append(kinds.rows.row_of_hour[rows.real_hour[rows.real_hour >= 0]], periods))
    run = runner.run(rows, replace(kinds.sizing, capacity_kw=kinds.capacity_kw, least_kw=least_kw), guide)
    run = with_starts_minded(runner, kinds, run)
    if (cap_t := problem.economics.co2_cap_t_per_year) is None:
        return run

    def steered(eur_per_t: float) -> Run:
        sizing = replace(run.sizing, co2_eur_per_t=min(eur_per_t, MOST_CO2_EUR_PER_T))
        return with_starts_minded(runner, kinds, runner.run(rows, sizing, run.operation))

    dirtier = None
    for factor in (1.5, 4, np.inf):
        if run.co2_t > cap_t and run.sizing.co2_eur_per_t < MOST_CO2_EUR_PER_T:
            dirtier, run = run, steered(factor * max(run.sizing.co2_eur_per_t, _LEAST_SURCHARGE_EUR_PER_T))
    spare_eur = problem.prices.co2_years * run.sizing.co2_eur_per_t * (cap_t - run.co2_t)
    if spare_eur < _NEGLIGIBLE_GAIN * abs(run.cost_eur):
        return run
    return _up_to_cap(run, dirtier or steered(0.6 * run.sizing.co2_eur_per_t), cap_t)


def _up_to_cap(clean: Run, dirtier: Run, cap_t: float) -> Run:
    """Takes the dirtier run's hours in the order of what they save for each tonne, as far as the cap allows."""
    more_t, saved_eur = dirtier.points.co2_t - clean.points.co2_t, clean.points.eur - dirtier.points.eur
    fits = (dirtier.needed_kw <= clean.capacity_kw * (1 + 1e-6)).all(axis=1)
    if minds_starts(clean.problem, clean.capacity_kw):
        fits &= (dirtier.is_on == clean.is_on)[:, clean.problem.plant_column("min_load_fraction") > 0].all(axis=1)
    rows = np.flatnonzero((saved_eur > 0) & (more_t > 0) & fits & ~dirtier.fails)
    rows = rows[np.argsort(-saved_eur[rows] / more_t[rows], kind="stable")]
    taken = rows[more_t[rows].cumsum() <= cap_t - clean.co2_t]
    return clean.with_rows_of(dirtier, np.isin(np.arange(len(more_t)), taken))
