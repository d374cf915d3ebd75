"""From a problem to its best verified design, with its lower bound."""

from dataclasses import replace

from dhn_pyomo.core.design import Solution
from dhn_pyomo.core.errors import InfeasibleError, InputError, NoDesignInTime
from dhn_pyomo.core.limits import CO2_CAP
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.core.pulse import pulsing
from dhn_pyomo.search.bounding import with_bound
from dhn_pyomo.search.classing import in_classes
from dhn_pyomo.search.loop import best_design
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.pathway.staged import in_stages, leading, naming_the_year, with_all_consumers
from dhn_pyomo.search.planning.refinement import with_share_of_time
from dhn_pyomo.search.routes.pipeline import BUDGETS
from dhn_pyomo.search.securing.secured import secured
from dhn_pyomo.search.sizing.diagnosis import explaining, infeasible
from dhn_pyomo.search.sizing.pipes import FORMULATIONS
from dhn_pyomo.search.whole_year.keeping import beats_no_network
from dhn_pyomo.search.zoning.margins import zoned
from dhn_pyomo.verify.verdict import with_breaks_checked, with_own_peaks_checked

_PLAIN_SHARE = 0.5
"""Of a time limit, if the design must then be secured against broken pipes, or planned in stages."""


def find_design(problem: Problem, options: SearchOptions | None = None) -> Solution:
    """Raises InfeasibleError if no design is verified. At the time limit or on Ctrl-C it gives the best so far."""
    options = options or SearchOptions()
    for name, known in (("formulation", FORMULATIONS), ("effort", BUDGETS)):
        if getattr(options, name) not in known:
            raise InputError(f"Unknown {name} '{getattr(options, name)}'; choose one of: {', '.join(known)}.")
    if problem.boosters and options.formulation != "density":
        raise InputError(
            f"The formulation {options.formulation} has no booster pumps, such as '{problem.boosters[0].terms.name}'. "
            "Use the default formulation, or remove `boosters`."
        )
    deadline = options.deadline_from_now()
    with pulsing(options.progress) as progress:
        options = replace(options, progress=progress)
        is_secured = problem.security.limits_breaks
        share = _PLAIN_SHARE if is_secured or problem.is_staged else 1.0
        with naming_the_year(problem, is_leading=True):
            plain = best_design(leading(problem), with_share_of_time(options, share))
            found = verified(with_own_peaks_checked(plain))
            if is_secured and (not problem.consumers.optional.all() or beats_no_network(found)):
                found = secured(found, options.until(deadline))
        if (found := in_stages(found, problem, options.until(deadline))).status == "breaks_limits":
            raise InfeasibleError(f"No design was found that serves every stage. {found.warnings[0]}")
        found, problem = with_all_consumers(found, problem)
        answer = zoned(with_breaks_checked(in_classes(found)), problem)
        # The bound must allow for every pressure class.
        bounded = with_bound(replace(answer, problem=found.problem), options, deadline, problem)
        return replace(bounded, problem=answer.problem)


def verified(solution: Solution, subject: str = "No feasible design was found") -> Solution:
    problem, design = solution.problem, solution.design
    if problem.is_on_whole_year and design.co2_t_per_year > CO2_CAP.most_t(problem):
        cap_t, used = problem.economics.co2_cap_t_per_year, " + ".join(problem.producers.ids[design.capacity_kw > 0])
        if solution.status == "time_limit":
            raise NoDesignInTime(
                f"No design within the cap of {cap_t:,.1f} t of CO₂ was found in time; raise --time-limit."
            )
        raise InfeasibleError(
            f"No design keeps the cap of {cap_t:,.1f} t of CO₂. The least that was found is "
            f"{design.co2_t_per_year:,.1f} t a year, with {used}. Raise economics.co2_cap_t_per_year, or add a cleaner "
            "producer."
        )
    if not design.verified:
        with explaining(problem):
            raise infeasible(design, subject)
    return solution
