"""The plan as the router and the NLP see it: a few periods, and plants that are built already."""

from dataclasses import replace

import numpy as np

from dhn_pyomo.core.design import Solution
from dhn_pyomo.core.problem import Bools, Commitment, Floats, Periods, Problem
from dhn_pyomo.search.whole_year.outcome import worst_first
from dhn_pyomo.search.whole_year.rows import Rows
from dhn_pyomo.search.whole_year.running import Run, Runner, Sizing
from dhn_pyomo.search.whole_year.supplying import Supplying
from dhn_pyomo.simulate.operation import Operation

_MOST_STEERING_EUR_PER_T = 2000.0
"""A higher price of CO₂ would make the NLP buy absurdly wide pipes for a cooler supply."""
_NEW_CRITICAL = 2
"""Periods that a round adds to the NLP. The worst hours mend their like, and each slows the NLP."""


def with_stores_as_plants(problem: Problem, sizing: Sizing, supply: Supplying) -> Problem:
    """A store is a plant that costs nothing to have. It sells what the plan takes from it, at the plan's price."""
    free = dict.fromkeys(("capacity_cost_eur_per_kw", "fixed_cost_eur", "existing_capacity_kw"), 0.0)
    free |= {"max_capacity_kw": _ample_kw(problem), "maintenance_eur_per_year": 0.0}
    plants = [
        p.model_copy(update=free) if is_store else p
        for p, is_store in zip(problem.plants, problem.is_store, strict=True)
    ]
    periods = problem.periods
    if sizing.stores is not None:
        eur_per_kwh, limit_kw = (terms[-len(periods) :] for terms in sizing.stores)
        periods = _with_terms(problem, periods, eur_per_kwh, np.minimum(limit_kw, supply.highest_discharge_kw))
    return replace(problem.with_plants(plants), periods=periods, stores=())


def as_committed(problem: Problem, sizing: Sizing, supply: Supplying) -> Sizing:
    """At a sole site, a plant without a limit stands in for the stores. That spares the NLP a producer."""
    is_store, hottest_c = problem.is_store, problem.plant_column("supply_temperature_c")
    is_ample = np.isinf(problem.max_heat_kw).all(axis=0) & np.isinf(problem.max_flow_m3_per_s).all(axis=0)
    is_ample &= (sizing.capacity_kw > 0) & problem.is_firm & ~is_store & ~problem.preheats
    is_ample &= hottest_c >= hottest_c[sizing.plants & is_store].max(initial=0)
    if not (supply.has_store and is_ample.any()) or len(set(problem.producers.node[sizing.plants])) > 1:
        return sizing
    is_nearest = np.arange(len(is_store)) == np.where(is_ample, hottest_c, np.inf).argmin()
    assert sizing.stores is not None
    at_peak_kw = np.nan_to_num(sizing.stores[1][-len(problem.periods) :], posinf=0).sum(axis=1).max()
    return replace(sizing, plants=sizing.plants & ~is_store, capacity_kw=sizing.capacity_kw + is_nearest * at_peak_kw)


def committed(
    problem: Problem, sizing: Sizing, plants: Bools, supply: Supplying, bores_are_rough: bool, joins_sites: bool = False
) -> Problem:
    """`problem` has only these `plants`. They count as built at the plan's sizes."""
    price = min(sizing.co2_eur_per_t, _MOST_STEERING_EUR_PER_T)
    commitment = Commitment(sizing.capacity_kw[plants], price, supply.plan.schedule.co2_t, bores_are_rough, joins_sites)
    return replace(problem.with_co2_cap(None), commitment=commitment)


def critical_periods(run: Run, known: int) -> Periods:
    """The rows that fail most, numbered after so many known ones."""
    rows = worst_first(run)[:_NEW_CRITICAL]
    periods = run.rows.as_critical_periods(rows, known + 1)
    return (
        periods
        if run.sizing.stores is None
        else _with_terms(run.problem, periods, *(terms[rows] for terms in run.sizing.stores))
    )


def _with_terms(problem: Problem, periods: Periods, eur_per_kwh: Floats, limit_kw: Floats) -> Periods:
    availability, price = periods.availability.copy(), periods.heat_price_eur_per_kwh.copy()
    availability[:, problem.is_store] = np.minimum(limit_kw / _ample_kw(problem), 1.0)
    price[:, problem.is_store] = eur_per_kwh / problem.prices.fuel_years[problem.is_store]
    return replace(periods, availability=availability, heat_price_eur_per_kwh=price)


def _ample_kw(problem: Problem) -> float:
    return 3 * float(problem.consumers.peak_kw.sum())


def as_in_periods(runner: Runner, rows: Rows, pipes: Solution, plants: Bools) -> Operation:
    """Each row run as the NLP runs the period of the nearest demand. At the peak, little else may be feasible."""
    problem, states = runner.problem, pipes.design.states
    flow = np.zeros((len(states), len(plants)))
    supply_c = np.tile(problem.plant_column("supply_temperature_c"), (len(states), 1))
    flow[:, plants] = [state.producer_flow_m3_per_s for state in states]
    supply_c[:, plants] = [state.producer_supply_temperature_c for state in states]
    nearest = np.abs(rows.year.total_demand_kw[:, None] - pipes.problem.periods.demand_kw.sum(axis=1)).argmin(axis=1)
    own = np.flatnonzero(np.isin(problem.periods.ids, pipes.problem.periods.ids))
    nearest[own - len(problem.periods)] = np.arange(len(own))
    # A network that stands still in that period still needs a plant.
    shares = np.where(flow.sum(axis=1, keepdims=True) > 0, flow + 1e-30, flow.max(axis=0) + 1e-30)
    return runner.dispatcher.simulate(rows.year, shares[nearest], supply_c[nearest])
