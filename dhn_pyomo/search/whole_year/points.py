"""Operating points that the network is known to carry: dispatched on a few kinds of hour, and scaled to other rows."""

from dataclasses import replace

import numpy as np

from dhn_pyomo.core.economics.bill import Running
from dhn_pyomo.core.problem import Bools, Floats, Problem, needed_capacity_kw
from dhn_pyomo.model.plan.terms import Points
from dhn_pyomo.search.whole_year.rows import Rows
from dhn_pyomo.search.whole_year.running import DIMMEST_YIELD, Run, Runner, Sizing, points_of
from dhn_pyomo.search.whole_year.supplying import nominal_heat_per_kw

_TRACE = 1e-4
"""Of the load. Less is the dispatch's rounding, for which the plan would have to build a plant."""
_DIGITS = 5
"""Of points whose shares agree in so many, only the cheapest counts."""


def extreme_runs(runner: Runner, like: Run, offered: Bools, used: Bools) -> list[Run]:
    """Each offered producer gives all that it can, and each used plant the least. The used ones give the rest.

    No size and no grid limits these runs, so the plan can mix them for any sizes.
    """
    problem, rows, is_store = runner.problem, like.rows, runner.problem.is_store
    ample = Sizing(offered, np.full(len(offered), np.inf), True, like.sizing.co2_eur_per_t)
    offer = runner.offer(rows, ample, nominal_heat_per_kw(problem, rows.year))
    later_eur_per_kwh, firm = 3 * np.ptp(offer.eur_per_kwh) + 1e-2, used & problem.is_firm & ~is_store
    hottest_c, each, stores = (
        problem.plant_column("supply_temperature_c"),
        np.eye(len(used), dtype=bool),
        used & is_store,
    )
    # A new plant may be worth most as the one that warms their water.
    is_too_cool = firm & ~problem.preheats & (hottest_c < problem.substations.primary_supply_temperature_c)
    ranks = []
    for first in each[offered]:
        follows = each[problem.last_in_series[first][0]]
        ranks.append(np.select([first, firm | follows], [0.0, 2.0], np.inf))
        if stores.any() and not (first & is_store).any() and hottest_c[first] < hottest_c[stores].max():
            ranks.append(np.select([first, stores, firm | follows], [0.0, 1.0, 2.0], np.inf))
        if (cooler := is_too_cool & (hottest_c < hottest_c[first])).any() and not (first & (used | is_store)).any():
            ranks.append(np.select([cooler, first, firm | follows], [0.0, 1.0, 2.0], np.inf))
    for last in each[firm] if np.count_nonzero(used) > 2 else ():
        ranks.append(np.select([last, stores, firm], [2.0, 1.0, 0.0], np.inf))
    runs = []
    for rank in np.unique(ranks, axis=0):
        limit_kw = np.where((offer.limit_kw > 0) & np.isfinite(rank), np.inf, 0.0)
        ranked = offer.eur_per_kwh + later_eur_per_kwh * np.nan_to_num(rank, posinf=0)[:, None]
        operation = runner.dispatcher.run(rows.year, replace(offer, limit_kw=limit_kw, eur_per_kwh=ranked))
        runs.append(Run(replace(problem, sites=()), runner.diameter_m, rows, ample, operation))
    return runs


def points_for(problem: Problem, runs: list[Run], rows: Rows) -> tuple[Points, Floats]:
    """The points of the runs for these rows, and the limits on the capacities there.

    A point that breaks a limit counts only in a row that has no other.
    """
    own = runs[0].rows
    kind, is_hour = np.arange(len(own) - len(rows), len(own)), rows.row_of_hour >= 0
    kind[rows.row_of_hour[is_hour]] = own.row_of_hour[is_hour]
    if rows.block_of_hour is not None:
        kind[rows.real_hour >= 0] = own.row_of_hour[rows.real_hour[rows.real_hour >= 0]]
    more_kw, parts = rows.year.total_demand_kw - own.year.total_demand_kw[kind], []
    for run, is_kept in zip(runs, _distinct(runs), strict=True):
        if not is_kept.any():
            continue
        heat_kw, supply_c, pump_kw = (getattr(run.running, name)[kind] for name in ("heat_kw", "supply_c", "pump_kw"))
        total_kw = heat_kw.sum(axis=1, keepdims=True)
        scale = 1 + more_kw[:, None] / np.maximum(total_kw, 1e-12)
        heat_kw = np.where(heat_kw > _TRACE * total_kw, scale * heat_kw, 0.0)
        per_kw = problem.heat_per_kw(rows.year, supply_c, run.operation.return_c[kind])
        points = points_of(problem, Running(rows.year, rows.hours, heat_kw, supply_c, scale * pump_kw))
        is_dark = ((heat_kw > 0) & ~(per_kw >= DIMMEST_YIELD)).any(axis=1)
        parts.append(
            replace(points, needed_kw=needed_capacity_kw(heat_kw, np.nan_to_num(per_kw))).take(is_kept[kind] & ~is_dark)
        )
    return Points.joined(parts), problem.heat_limits_kw(rows.year.availability)


def _distinct(runs: list[Run]) -> Bools:
    """(runs, rows): the points that count."""
    is_sound = ~np.array([run.fails for run in runs])
    is_sound[0] |= ~is_sound.any(axis=0)
    heat_kw = np.array([run.running.heat_kw for run in runs])
    shares = (heat_kw / np.maximum(heat_kw.sum(axis=2, keepdims=True), 1e-12)).round(_DIGITS)
    problem, surcharge = runs[0].problem, runs[-1].sizing.co2_eur_per_t
    eur = np.array([run.points.eur + problem.prices.co2_years * surcharge * run.points.co2_t for run in runs])
    # In a row of no weight, the point that needs the least heat is the best.
    eur = np.where(is_sound, eur + 1e-9 * heat_kw.sum(axis=2), np.inf)
    is_kept = is_sound.copy()
    for number in range(len(runs)):
        is_better = (eur < eur[number]) | ((eur == eur[number]) & (np.arange(len(runs)) < number)[:, None])
        is_kept[number] &= ~((shares == shares[number]).all(axis=2) & is_better).any(axis=0)
    return is_kept
