"""Prices a design that the user brings: the search's own loop, with those decisions fixed."""

import time
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from dhn_pyomo.core.design import Purchase, Solution
from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.core.layout import Layout
from dhn_pyomo.core.problem import Bools, Floats, Problem
from dhn_pyomo.core.pulse import pulsing
from dhn_pyomo.search.choices import Given
from dhn_pyomo.search.classing import in_classes
from dhn_pyomo.search.finding import verified
from dhn_pyomo.search.loop import best_design
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.pathway.staged import (
    as_given,
    bought_at_once,
    in_stages,
    leading,
    naming_the_year,
    with_all_consumers,
)
from dhn_pyomo.search.pathway.years import first_years
from dhn_pyomo.search.planning.left_out import only, with_left_out
from dhn_pyomo.search.securing.secured import secured
from dhn_pyomo.search.sizing.given import cut_off_consumers, given_layout, on_given_routes
from dhn_pyomo.search.whole_year.outcome import with_hourly_section
from dhn_pyomo.search.whole_year.proof import without_stores_through_the_year
from dhn_pyomo.search.whole_year.rows import dispatch_kinds, kinds_of_hour
from dhn_pyomo.search.whole_year.running import Run, Runner, Sizing
from dhn_pyomo.search.zoning.margins import with_margins, without_network
from dhn_pyomo.solvers.parallel import usable_cores
from dhn_pyomo.verify.verdict import with_breaks_checked, with_own_peaks_checked, with_verdict


def evaluate_design(
    problem: Problem,
    built: Bools,
    diameter_m: Floats | None = None,
    capacity_kw: Floats | None = None,
    options: SearchOptions | None = None,
    left_out: Collection[str] = (),
    store_kwh: Floats | None = None,
    purchases: tuple[Purchase, ...] = (),
) -> Solution:
    """Keeps every given route, and the diameters and capacities where given; optimises the rest.

    An optional consumer is served if the routes join it to a producer, unless it is named in `left_out`.
    """
    store_kwh = np.zeros(len(problem.stores)) if store_kwh is None else store_kwh
    given, options = Given(built, diameter_m, capacity_kw, store_kwh, purchases), options or SearchOptions()
    with pulsing(options.progress) as progress:
        options = replace(options, progress=progress)
        if not problem.consumers.optional.any():
            return _judged(problem, given, options)
        plants = np.ones(len(problem.producers), dtype=bool) if capacity_kw is None else capacity_kw > 0
        plants = plants | (first_years(problem, purchases)[: len(plants)] < np.inf)
        unserved = {*cut_off_consumers(problem, Layout(built, plants)), *left_out}
        kept = ~problem.consumers.optional | np.array([name not in unserved for name in problem.consumers.ids])
        if not kept.any() and not built.any():
            return without_network(problem, "none")
        if not kept.any():
            raise InfeasibleError("The design joins no consumer to a producer; add their routes.")
        found, problem = with_all_consumers(_judged(only(problem, kept), given, options), problem)
        return with_margins(with_left_out(found, problem), problem)


def _judged(problem: Problem, given: Given, options: SearchOptions) -> Solution:
    if problem.is_staged and given.diameter_m is not None and (sizes := given.sizes) is not None:
        bought = given.purchases or bought_at_once(problem, given.diameter_m, sizes)
        solution = as_given(problem, given.diameter_m, bought, options)
    else:
        with naming_the_year(problem, is_leading=True):
            first = leading(problem)
            solution = _in_one_stage(first, given.for_parts_of(first, problem), options)
        solution = in_stages(solution, problem, options, given)
    return with_verdict(with_breaks_checked(in_classes(solution)))


def _in_one_stage(problem: Problem, given: Given, options: SearchOptions) -> Solution:
    given_layout(problem, given.built, given.diameter_m, given.capacity_kw)
    fixed = given
    if problem.is_on_whole_year and given.capacity_kw is not None and given.diameter_m is None:
        fixed = replace(given, diameter_m=on_given_routes(given, problem.on_periods(), options).design.diameter_m)
    solution = with_own_peaks_checked(best_design(problem, options, fixed))
    if not given.has_pipes:
        solution = verified(solution, "This design cannot serve the case")
    if not given.has_pipes and given.capacity_kw is None and problem.security.limits_breaks:
        solution = secured(solution, options, may_dig=False)
    return solution


def hourly_run(solution: Solution, options: SearchOptions) -> Run:
    """Of a design that is priced on its periods."""
    problem, design = solution.problem, solution.design
    runner = Runner(problem, design.diameter_m, options.jobs or usable_cores())
    with threadpool_limits(1):
        sizing = Sizing(design.capacity_kw > 0, design.capacity_kw, is_given=True)
        return without_stores_through_the_year(
            runner, runner.run(kinds_of_hour(problem, dispatch_kinds(problem)), sizing)
        )


def with_hourly_run(solution: Solution, options: SearchOptions) -> Solution:
    """Adds what the hours give, and changes nothing else."""
    began = time.perf_counter()
    solution = with_hourly_section(solution, hourly_run(solution, options), solution.design)
    return replace(solution, timings_s=solution.timings_s | {"hourly": time.perf_counter() - began})
