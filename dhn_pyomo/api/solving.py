"""Designing a network, and pricing a given one."""

from pathlib import Path

from dhn_pyomo.api.arguments import CaseLike, Progress, as_case, search_options
from dhn_pyomo.case.design_table import read_design
from dhn_pyomo.result import Result, capacities_on, diameters_on
from dhn_pyomo.search import evaluate_design
from dhn_pyomo.search.options import Effort
from dhn_pyomo.studies.starts import best_of_starts


def solve(
    case: CaseLike,
    *,
    effort: Effort = "normal",
    time_limit_s: float | None = None,
    formulation: str = "density",
    solver: str | None = None,
    jobs: int | None = None,
    seed: int = 0,
    bound: bool = False,
    starts: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """The cheapest verified design that the search finds.

    `starts` searches from that many seeds, here or on the Dask cluster at `scheduler`. `bound` also proves how far
    the design can be from the optimum. Raises InputError or InfeasibleError.
    """
    case = as_case(case)
    options = search_options(
        case,
        solver,
        effort=effort,
        time_limit_s=time_limit_s,
        formulation=formulation,
        jobs=jobs,
        seed=seed,
        bound=bound,
        progress=progress,
    )
    return Result.from_solution(best_of_starts(case.problem, options, starts, scheduler), case.resolved())


def evaluate(
    case: CaseLike, design: Result | str | Path, *, solver: str | None = None, progress: Progress | None = None
) -> Result:
    """A given design, run as cheaply as it can be and verified.

    `design` is a table of route ids, whose pipes are sized unless it has `diameter_m`; or a result or its folder,
    whose diameters and plant capacities are kept.
    """
    case = as_case(case)
    problem, options = case.problem, search_options(case, solver, progress=progress)
    if isinstance(design, Result):
        diameter_m = diameters_on(problem, design)
        solution = evaluate_design(problem, diameter_m > 0, diameter_m, capacities_on(problem, design), options)
    else:
        solution = evaluate_design(problem, *read_design(Path(design), problem), options)
    return Result.from_solution(solution, case.resolved())
