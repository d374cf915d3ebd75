"""Adds to the best design what the limits on broken pipes ask for. docs/breaks.md explains it."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from dhn_pyomo.core import clock
from dhn_pyomo.core.design import TOLERANCE, Design, Solution
from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.core.limits import PRESSURE, RATING, rule_of
from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.search.budget import Budget
from dhn_pyomo.search.choices import Given
from dhn_pyomo.search.classing import in_classes
from dhn_pyomo.search.loop import best_design
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.planning.refinement import with_ipopt
from dhn_pyomo.search.securing.failure_periods import sized_with_failures
from dhn_pyomo.search.securing.plans import SUBJECT, Plan, are_kept, planned, run_as, wide_enough_m, without_an_nlp
from dhn_pyomo.search.securing.reinforcing import on_sale_m
from dhn_pyomo.search.sizing.diagnosis import explaining, infeasible
from dhn_pyomo.search.sizing.nlp_sizing import Ipopt
from dhn_pyomo.search.sizing.pipes import BARRIER_SLACK
from dhn_pyomo.search.succession import succeeded
from dhn_pyomo.verify.assessment import assess
from dhn_pyomo.verify.breaks import check_breaks
from dhn_pyomo.verify.simulator import Simulator
from dhn_pyomo.verify.verdict import with_own_peaks_checked, with_verdict

_ROUNDS = 6
_LOSS_MARGIN = 1.002
"""Of the capacities, for the heat that pipes lose which were widened after the plants were sized."""
_NOTE = (
    "Rings and standby plants were added to routes that were chosen without the limits on broken pipes, so a cheaper "
    "secure design may exist. No formulation and no lower bound includes these limits."
)


def secured(plain: Solution, options: SearchOptions, may_dig: bool = True) -> Solution:
    """Raises InfeasibleError, with the place. At the time limit or on Ctrl-C, the first secure design is the answer."""
    if are_kept(check_breaks(in_classes(plain).problem, plain.design)):
        return _with_price(plain, plain)
    budget = Budget(options, 1.0)
    budget.note("interrupted" if plain.status == "interrupted" else "solved")
    with explaining(plain.problem), threadpool_limits(1):
        found = budget.finished(partial(_secured, plain, options, budget, may_dig))
    return _with_price(replace(found, status=found.status if budget.status == "solved" else budget.status), plain)


def _secured(plain: Solution, options: SearchOptions, budget: Budget, may_dig: bool) -> Solution:
    began, problem, classed = time.perf_counter(), plain.problem, in_classes(plain).problem
    budget.tell("Securing against broken pipes")
    plan = planned(classed, plain.design, plain.design.diameter_m, may_dig, budget.is_spent)
    found, periods = None, list[str]()
    if budget.left():
        found, plan, periods = _by_the_nlp(
            plain, classed, plan, Ipopt.chosen(with_ipopt(options).until(budget.deadline))
        )
    if budget.is_spent() and found is None and not problem.is_on_whole_year:
        found = _if_secure(plain, without_an_nlp(problem, plain.design, plan))
    found = found or _run_anew(plain, plan, options, budget, may_dig)
    budget.tell(f"securing: {found.design.cost.total:,.0f} €")
    found = succeeded(plain, found, "securing", time.perf_counter() - began)
    return replace(found, extras=found.extras | {"security": {"failure_periods": periods}})


def _by_the_nlp(plain: Solution, classed: Problem, plan: Plan, ipopt: Ipopt) -> tuple[Solution | None, Plan, list[str]]:
    """A design if the NLP's own will do, the better plan, and the routes whose breaks were its periods."""
    problem, start = plain.problem, run_as(plain.problem, plain.design, plan.diameter_m, plan.capacity_kw)
    # The hours and the catalogue have reasons for their bores that the NLP does not see.
    keeps_bores = problem.is_on_whole_year or problem.catalogue is not None
    if (sized := sized_with_failures(classed, start, plain.design.diameter_m * keeps_bores, ipopt)) is None:
        return None, plan, []
    (design, periods), found = sized, None
    if not keeps_bores:
        found = _if_secure(plain, assess(Simulator(problem, design.diameter_m), design.states, design.capacity_kw))
    with suppress(InfeasibleError):
        plan = plan if found else _better(problem, plan, start, _mended(classed, plain.design, plan, design))
    return found, plan, periods


def _if_secure(plain: Solution, design: Design) -> Solution | None:
    found = with_own_peaks_checked(Solution(plain.problem, design, plain.solver))
    return found if found.design.verified and are_kept(check_breaks(in_classes(found).problem, design)) else None


def _mended(problem: Problem, plain: Design, plan: Plan, sized: Design) -> Plan:
    """The NLP's bores as they can be built. It ends a little above a bound, which must not cost a whole size."""
    is_as_before = np.isclose(sized.diameter_m, plain.diameter_m, rtol=BARRIER_SLACK)
    bore_m = on_sale_m(problem, np.where(is_as_before, plain.diameter_m, sized.diameter_m))
    like = replace(plain, capacity_kw=plan.capacity_kw) if problem.is_on_whole_year else sized
    return planned(problem, like, bore_m, False, lambda: True)


def _better(problem: Problem, first: Plan, as_run: Design, sized: Plan) -> Plan:
    """The first plan may lack pressure in normal operation, if a ring has put a booster out of work."""
    fails = any(rule_of(check) in (PRESSURE, RATING) and check.excess > TOLERANCE for check in as_run.checks)
    return sized if fails or sized.eur(problem) < first.eur(problem) else first


def _run_anew(plain: Solution, plan: Plan, options: SearchOptions, budget: Budget, may_dig: bool) -> Solution:
    """The search's loop operates and proves the pipes. What then fails is mended, and run again."""
    problem, sound = plain.problem, plain
    quiet = replace(with_ipopt(options), progress=None, on_design=None, known_layouts=())
    capacity_kw = None if budget.left() else _with_margin(problem, plan.capacity_kw)
    # A plant that stands by can also serve the peak, so the others are sized beside it.
    least_kw = _with_margin(problem, plan.capacity_kw) * (plan.capacity_kw > plain.design.capacity_kw * (1 + TOLERANCE))
    for _ in range(_ROUNDS):
        given = Given(plan.diameter_m > 0, plan.diameter_m, capacity_kw, sound.design.store_kwh, least_kw=least_kw)
        # With no time left the loop runs the hours, but it solves no NLP, and chooses no plants or boosters.
        needs_time = capacity_kw is None or not problem.is_on_whole_year or problem.built_boosters
        deadline = None if needs_time or budget.left() else clock.now()
        found = with_own_peaks_checked(best_design(problem, quiet.until(deadline), given))
        works = with_verdict(found).status != "breaks_limits"
        checks = check_breaks(in_classes(found).problem, found.design) if works else []
        if works and are_kept(checks):
            return found
        sound, diameter_m = (found, plan.diameter_m) if works else (sound, wide_enough_m(problem, found.design))
        try:
            plan = planned(in_classes(sound).problem, sound.design, diameter_m, may_dig, lambda: True)
        except InfeasibleError:
            if capacity_kw is not None or not works:
                raise
            # A plant has shrunk that a break needs.
            plan = plan._replace(capacity_kw=np.maximum(plan.capacity_kw, found.design.capacity_kw))
        capacity_kw = _with_margin(problem, plan.capacity_kw) if works else None
    if works or not found.design.verified:
        raise infeasible(replace(found.design, checks=(*found.design.checks, *checks)), SUBJECT)
    raise InfeasibleError(" ".join([f"{SUBJECT} and serves every hour.", *found.warnings[-1:]]))


def _with_margin(problem: Problem, capacity_kw: Floats) -> Floats:
    has_units = np.array([bool(plant.unit_sizes_kw) for plant in problem.plants])
    larger_kw = np.fmin(capacity_kw * _LOSS_MARGIN, problem.plant_column("most_capacity_kw"))
    is_free = problem.is_firm & ~has_units & (capacity_kw != problem.plant_column("existing_capacity_kw"))
    on_sale_kw = [
        min((unit for unit in plant.unit_sizes_kw if unit >= kw * (1 - TOLERANCE) > 0), default=kw)
        for plant, kw in zip(problem.plants, capacity_kw, strict=True)
    ]
    return np.where(is_free, np.maximum(larger_kw, capacity_kw), on_sale_kw)


def _with_price(found: Solution, plain: Solution) -> Solution:
    design, without = found.design, in_classes(plain)
    figures = {"failure_periods": []} | plain.extras.get("security", {}) | found.extras.get("security", {})
    figures |= {
        "price_eur": in_classes(found).design.cost.total - without.design.cost.total + figures.get("forgone_eur", 0.0),
        "added_trench_m": found.problem.routes.length_m[design.built & ~plain.design.built].sum(),
        "added_capacity_kw": (design.capacity_kw - plain.design.capacity_kw).sum(),
    }
    notes = found.notes if found is plain else (*found.notes, _NOTE)
    return replace(found, extras=found.extras | {"security": figures}, notes=notes)
