"""What a search adds to its solution: how it ended, how long it took, and what else it found."""

from dataclasses import replace
from typing import Any

import numpy as np

from dhn_pyomo.core import clock
from dhn_pyomo.core.design import Candidate, Solution
from dhn_pyomo.core.limits import CO2_CAP
from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.search.budget import Budget
from dhn_pyomo.search.choices import Trial
from dhn_pyomo.search.planner import Planner
from dhn_pyomo.search.planning.left_out import with_left_out
from dhn_pyomo.search.planning.services import with_service_counts

_LISTED_SETS = 8


def with_history(solution: Solution, stated: Problem, planner: Planner, budget: Budget) -> Solution:
    failures = [line for trial in planner.trials for line in trial.pipes.task_failures]
    timings_s = {stage: seconds for stage, seconds in budget.timings_s.items() if seconds > 1e-3}
    warnings = tuple(dict.fromkeys([*solution.warnings, *failures]))
    solution = replace(solution, status=budget.status, timings_s=timings_s, warnings=warnings).warned(budget.failures)
    if stated.is_on_whole_year:
        earlier = [
            replace(c, note="; ".join(filter(None, ["priced on the periods", c.note]))) for c in solution.candidates
        ]
        last = Candidate("whole year", solution.design.cost.total, clock.now() - budget.began)
        # A formulation's own bound holds for the periods only.
        solution = replace(solution, bound_eur=None, candidates=(*earlier, last))
        if len(sets := _plant_sets(solution, planner)) > 1:
            solution = replace(solution, extras=solution.extras | {"plant_sets": sets})
    if planner.districts.has_service_choice:
        solution = with_service_counts(solution, stated)
    return _with_connections(solution, stated, planner) if planner.districts.is_chosen else solution


def _sketch_of_best(planner: Planner) -> Trial:
    """Other trials are sketches, so they are compared with the winner's."""
    district = planner.districts.holding(planner.best.choice)
    sketches = [trial for trial in planner.trials if district.holds(trial.choice) and not trial.choice.in_full]
    return min(sketches, key=lambda trial: trial.rank, default=planner.best)


def _with_connections(solution: Solution, stated: Problem, planner: Planner) -> Solution:
    solution, sketch = with_left_out(solution, stated), _sketch_of_best(planner)
    figures = solution.extras["connections"] | {
        "choices_designed": len({tuple(t.problem.consumers.ids) for t in planner.trials})
    }
    if alone_eur := [trial.cost_eur for trial in planner.trials if not trial.problem.consumers.optional.any()]:
        share = 1.0 if sketch.settled is None else solution.design.cost.total / sketch.cost_eur
        gain_eur = share * min(alone_eur) - solution.net_cost_eur
        figures["gain_over_required_eur"] = gain_eur if solution.problem.consumers.optional.any() else 0.0
    return replace(solution, extras=solution.extras | {"connections": figures})


def _plant_sets(solution: Solution, planner: Planner) -> list[dict[str, Any]]:
    """Each set at the winner's cost, plus how much more it cost than the winner's sketch, or is estimated to."""
    problem, design, sketch = solution.problem, solution.design, _sketch_of_best(planner)
    district, rows = planner.districts.holding(sketch.choice), dict[tuple[str, ...], dict[str, Any]]()

    def add(sizes: Floats, more_eur: float | None, co2_t: float, basis: str) -> None:
        basis = "above the cap" if co2_t > CO2_CAP.most_t(problem) else basis
        cost_eur = None if more_eur is None or basis == "above the cap" else design.cost.total + max(more_eur, 0.0)
        plants = {name: float(kw) for name, kw in zip(problem.producers.ids, sizes, strict=False) if kw > 0}
        stores = {
            s.name: float(kwh)
            for s, kwh in zip(problem.stores, sizes[len(problem.producers) :], strict=True)
            if kwh > 0
        }
        row = {"capacity_kw": plants, "cost_eur": cost_eur, "co2_t_per_year": co2_t, "basis": basis}
        rows.setdefault(tuple(plants), row | ({"store_kwh": stores} if problem.stores else {}))

    add(np.append(design.capacity_kw, design.store_kwh), 0.0, design.co2_t_per_year, "designed")
    for trial in sorted(planner.trials, key=lambda trial: (trial.choice.in_full, trial.rank)):
        if district.holds(trial.choice) and trial.settled is not None:
            add(trial.settled.run.capacity_kw, trial.net_eur - sketch.net_eur, trial.co2_t, "designed")
    failed = [choice for choice, _ in planner.failures if choice.lowers is None]
    for choice in [*sorted(planner.undesigned, key=lambda choice: choice.promise_eur), *failed]:
        if district.holds(choice) and choice.supply is not None and not choice.supply.plan.falls_short:
            more_eur = None if choice in failed else choice.promise_eur - min(sketch.choice.promise_eur, sketch.net_eur)
            basis = "no design found" if choice in failed else "estimated"
            if more_eur is None or np.isfinite(more_eur):
                add(choice.supply.plan.sizes, more_eur, choice.supply.plan.schedule.co2_t, basis)
    return sorted(rows.values(), key=lambda row: np.inf if row["cost_eur"] is None else row["cost_eur"])[:_LISTED_SETS]
