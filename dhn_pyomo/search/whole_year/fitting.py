"""Fits pipes, plants and stores to each other on the kinds of hour. The NLP sized the pipes for a few periods only."""

from dataclasses import replace

import numpy as np

from dhn_pyomo.core.layout import tidy_layout
from dhn_pyomo.search.whole_year import narrowing, widening
from dhn_pyomo.search.whole_year.outcome import design_on_periods
from dhn_pyomo.search.whole_year.running import Run
from dhn_pyomo.search.whole_year.settling import Settled, Settler
from dhn_pyomo.search.whole_year.supplying import Supplying
from dhn_pyomo.verify.own_peaks import too_narrow

_WIDENINGS = 3
"""Wider pipes let a cheap plant or a store grow, which may make still wider ones pay."""


def fitted(settler: Settler, run: Run, like: Supplying, is_near: bool = False) -> Settled:
    """`is_near` says that these pipes and plants were fitted before."""
    jobs, run = settler.jobs, widening.within_rules(run, settler.jobs)
    # One narrow pipe can force a much larger plant. That shows only while the plant's size is still open.
    if not (is_near or run.fails.any() or like.has_store):
        run = widening.where_it_pays(run, jobs)
    best = settler.settle(run, like, is_near)
    for _ in range(_WIDENINGS):
        if best.fails or settler.must_stop() or (wider := widening.where_it_pays(best.run, jobs)) is best.run:
            break
        if (best := _better(before := best, settler.settle(wider, best.supply, is_near=True))) is before:
            break
    if best.fails:
        return best
    diameter_m, used = best.run.diameter_m, best.run.capacity_kw > 0
    needed = tidy_layout(settler.problem, diameter_m > 0, used).routes
    if not settler.keeps_routes and (needed != (diameter_m > 0)).any():
        fewer = settler.runner(diameter_m * needed).again(best.run, replace(best.run.sizing, plants=used))
        best = settler.settle(fewer, best.supply, is_near=True)
    return _with_run(best, widening.for_own_peaks(best.run, jobs))


def narrowed(settler: Settler, settled: Settled) -> Settled:
    """Each is fitted before it is judged, since a larger hot plant lets the others shrink."""
    best = settled
    for narrower in narrowing.for_a_hotter_peak(settled.run, settler.jobs):
        best = _better(best, fitted(settler, narrower, settled.supply, is_near=True))
    return best


def on_given_pipes(settler: Settler, run: Run, like: Supplying) -> Settled:
    """Only a hotter peak can help the pipes that do not carry their own."""
    settled = settler.settle(run, like)
    if settler.given is not None or settled.fails or not _too_narrow_count(settled.run):
        return settled
    hotter = widening.hotter_peaks(settled.run, settled.run.sizing.plants, settler.jobs)
    options = [settled, *(_with_run(settled, other) for other in hotter)]
    return min(options, key=lambda found: (found.fails, _too_narrow_count(found.run), found.eur))


def _too_narrow_count(run: Run) -> int:
    if run.problem.substations.simultaneity is None:
        return 0
    return int(np.count_nonzero(too_narrow(run.problem, design_on_periods(run))))


def _with_run(settled: Settled, run: Run) -> Settled:
    more_eur, more_t = run.steered_eur - settled.run.steered_eur, run.co2_t - settled.run.co2_t
    co2_t = settled.co2_t + (0.0 if settled.supply.co2_eur_per_t else more_t)
    return replace(settled, run=run, eur=settled.eur + more_eur, co2_t=co2_t)


def _better(first: Settled, second: Settled) -> Settled:
    return min(first, second, key=lambda found: found.rank)
