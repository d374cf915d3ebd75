"""A proven lower bound on the lifetime cost of every verified design. The proof is in docs/bound.md."""

import math
import time
from dataclasses import replace

import numpy as np

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.core.pulse import pulse
from dhn_pyomo.methods.bound.graph import Graph
from dhn_pyomo.methods.bound.losses import SupplyLosses
from dhn_pyomo.methods.bound.needs import Need, needs_in
from dhn_pyomo.methods.bound.network import Relaxation
from dhn_pyomo.methods.bound.production import production_bound_eur
from dhn_pyomo.periods.hour_kinds import hour_kinds
from dhn_pyomo.streets.cutting import with_all_offers

__all__ = ["lower_bound_eur"]
_LEAST_SECONDS = 3.0
"""A search may have used up the time limit, and a bound without any ascent says nothing."""
_LOSSES_SHARE, _OPENING_SHARE, _TIGHTENING_SHARE = 0.1, 0.2, 0.6
"""Of the time. Losses are a small part of the cost."""
_KINDS_OF_HOUR = 100
_MOST_COLUMNS = 3000
"""Groups of hours times producers. More groups follow hourly prices better, but slow the choice of plants."""


def lower_bound_eur(problem: Problem, deadline: float | None = None, relaxation: Relaxation | None = None) -> float:
    """No design that serves all these consumers is cheaper. A deadline (`time.time`) only makes the bound weaker.

    A `relaxation` that a search has begun is carried on. It must be that of this very problem.
    """
    if problem.stores:
        raise InputError("No lower bound is proven for a case with stores.")
    if problem.is_staged:
        raise InputError(
            "No lower bound is proven for a build-out in stages: a pipe's cost depends on the whole layout."
        )
    seconds = math.inf if deadline is None else max(deadline - time.time(), _LEAST_SECONDS)
    problem = with_all_offers(problem)
    losses = SupplyLosses(Graph(problem), _LOSSES_SHARE * seconds)
    needs: list[Need] = []
    if (year := problem.year) is not None and year.is_decisive:
        kinds = hour_kinds(year, _KINDS_OF_HOUR)
        groups = max(_MOST_COLUMNS // (_KINDS_OF_HOUR * len(problem.producers)), 1)
        for kind in range(len(kinds.hours)):
            pulse("the lower bound")
            needs += needs_in(problem, year.as_periods(np.flatnonzero(kinds.kind_of_hour == kind)), 1.0, losses, groups)
        # The hours bear all running costs. What remains are states that a design must carry, at no running cost.
        carried = problem.periods.take(problem.periods.weight == 0).followed_by(year.as_periods(kinds.extreme_hours))
        problem = replace(problem, periods=replace(carried, weight=0 * carried.weight))
    for period, hours in enumerate(problem.prices.period_hours):
        needs += needs_in(problem, problem.periods.take(np.array([period])), hours, losses)
    parts_eur = np.array(
        [
            production_bound_eur(problem, needs),
            (relaxation or Relaxation(problem, _OPENING_SHARE * seconds)).bound_eur(_TIGHTENING_SHARE * seconds),
            problem.prices.substation_eur.sum(),
        ]
    )
    # The margin covers the residuals that a verified design may have in its balances, and rounding here.
    return float(parts_eur.sum() - 2 * TOLERANCE * np.abs(parts_eur).sum())
