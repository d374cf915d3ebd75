"""The one loop that decides consumers, plants, stores, routes and pipes together. docs/method.md explains it."""

from dataclasses import replace
from functools import partial

from threadpoolctl import threadpool_limits

from dhn_pyomo.core.design import Solution
from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.core.limits import CO2_CAP
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.search.boosting import with_best_boosters
from dhn_pyomo.search.budget import Budget
from dhn_pyomo.search.choices import Given
from dhn_pyomo.search.classing import with_ratings_open
from dhn_pyomo.search.designing import Designer
from dhn_pyomo.search.history import with_history
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.planner import Planner
from dhn_pyomo.search.securing.securer import Securer
from dhn_pyomo.search.whole_year.store_temperatures import with_chosen_variants, with_variants

_SEARCH_SHARE = 0.75
"""Of a time limit on the whole year. The rest is for the hours."""


def best_design(problem: Problem, options: SearchOptions, given: Given | None = None) -> Solution:
    """What is `given` is not decided. At the time limit or on Ctrl-C, the best design so far is proven."""
    if problem.is_on_whole_year and (given is None or given.capacity_kw is None):
        problem = with_variants(problem)
    budget = Budget(options, _SEARCH_SHARE if problem.is_on_whole_year else 1.0)
    with threadpool_limits(1):
        planner, designer = Planner(problem, options, budget, given), Designer(options, budget, given)
        securer = Securer(designer.design, planner.districts, budget, given)
        while True:
            with budget.stoppable(planner.has_design), budget.surviving(planner.has_design):
                while (choice := securer.fewer_consumers() or planner.most_promising()) is not None:
                    try:
                        planner.learn(with_best_boosters(securer.design, choice, budget))
                    except InfeasibleError as error:
                        planner.learn_failure(choice, error)
            best = planner.best_or_error()
            try:
                solution = budget.finished(partial(designer.prove, best))
            except InfeasibleError as error:
                planner.learn_unproven(best, error)
                continue
            if solution.design.co2_t_per_year <= CO2_CAP.most_t(problem) or not planner.learn_cap():
                break
    solution = with_ratings_open(solution, best)
    if solution.problem.economics != problem.economics:
        solution = replace(solution, problem=solution.problem.with_co2_cap(problem.economics.co2_cap_t_per_year))
    return with_chosen_variants(with_history(securer.with_forgone(solution, best), problem, planner, budget))
