"""Fits the pipes to the stores. They were sized without them, and a store's site may have much more to give."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from dhn_pyomo.core.layout import tidy_layout
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.limits import CO2_CAP
from dhn_pyomo.whole_year import storing, widening
from dhn_pyomo.whole_year.running import Run

_ALLOWANCES = (1.25, 2.0, 4.0)
"""Of the flow that the design rules allow in the pipes as they were sized."""


def ever_better(stated: Problem, base: Run, stored: Run, jobs: int, may_go_on: Callable[[], bool]) -> Iterator[Run]:
    """Runs with more and more flow allowed, while the last one used all of its own and gained by it."""
    most_t, allowed = CO2_CAP.most_t(stated), 1.0

    def rank(run: Run) -> tuple[bool, float, float]:
        return bool(run.fails.any()), max(run.co2_t - most_t, 0.0), run.cost_eur

    for allowance in _ALLOWANCES:
        if not (widening.uses_up(stored, base.diameter_m, allowed) and may_go_on()):
            return
        wider = storing.with_stores(stated, base, jobs, may_widen=True, flow_allowance=allowance)
        if rank(wider) >= rank(stored):
            return
        stored, allowed = wider, allowance
        yield stored


def without_idle_pipes(stored: Run) -> Run:
    """A store may replace a plant. No water flows in that plant's branch, so the hours stay as they are without it."""
    used = (stored.capacity_kw > 0) | (stored.operation.flow_m3_per_s > 0).any(axis=0)
    needed = tidy_layout(stored.problem, stored.diameter_m > 0, used).routes
    return replace(stored, diameter_m=stored.diameter_m * needed)
