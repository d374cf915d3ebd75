"""What a case lays over its periods: outages by name, and simultaneity at the peak."""

from dataclasses import replace

import numpy as np

from dhn_pyomo.core.problem import Problem
from dhn_pyomo.periods.aggregate import PEAK


def with_outages(problem: Problem) -> Problem:
    """Stops each producer in the periods of its `unavailable_in`, and in the hours for which they stand."""
    periods, year = problem.periods, problem.year
    runs = np.array([[name not in plant.unavailable_in for plant in problem.plants] for name in periods.ids])
    if year is not None:
        stands_for_hours = (year.period_of_hour >= 0) & (periods.ids[year.period_of_hour] != PEAK)
        year = replace(year, availability=year.availability * (runs[year.period_of_hour] | ~stands_for_hours[:, None]))
    return replace(problem, periods=replace(periods, availability=periods.availability * runs), year=year)


def simultaneity_factor(problem: Problem, limit: float) -> float:
    """s + (1 - s) / n, raised until the peak covers the total of every other period and hour."""
    is_peak, total_kw = problem.periods.ids == PEAK, problem.periods.demand_kw.sum(axis=1)
    others_kw = total_kw[~is_peak] if problem.year is None else problem.year.total_demand_kw
    rule = limit + (1 - limit) / problem.consumers.buildings.sum()
    return float(min(max(rule, others_kw.max(initial=0) / total_kw[is_peak].sum()), 1))


def with_peak_scaled(problem: Problem, factor: float) -> Problem:
    scale = np.where(problem.periods.ids == PEAK, factor, 1.0)
    return replace(problem, periods=replace(problem.periods, demand_kw=problem.periods.demand_kw * scale[:, None]))
