"""Gives each route its pressure class, and the move that pays for lower classes with wider pipes."""

from dataclasses import replace

from dhn_pyomo.core.design import Solution
from dhn_pyomo.core.limits import DESIGN_LIMITS, rule_of
from dhn_pyomo.core.pressure_classes import cheapest_classes
from dhn_pyomo.search.choices import Choice, Trial
from dhn_pyomo.verify.checks import check_design

_DIFFERENTIAL_SHARES = (0.8, 0.6, 0.4, 0.2)


def in_classes(solution: Solution) -> Solution:
    """Each route has the rating and the price of its class. No choice is left, so a second call changes nothing."""
    problem, design = solution.problem, solution.design
    if not problem.pipes.pressure_classes:
        return solution
    rating_pa, factor = cheapest_classes(problem, design)
    prices = problem.prices.of(design)
    bought_eur = float(prices.pipe_investment_eur(design.diameter_m) @ (factor - 1))
    more_eur = float(prices.pipe_eur(design.diameter_m) @ (factor - 1))
    problem = replace(
        problem,
        routes=replace(problem.routes, rating_pa=rating_pa, cost_factor=problem.routes.cost_factor * factor),
        pipes=problem.pipes.model_copy(update={"pressure_classes": ()}),
    )
    cost = design.cost
    cost = replace(cost, pipes=cost.pipes + bought_eur, maintenance=cost.maintenance + more_eur - bought_eur)
    checks = [check for check in design.checks if rule_of(check) not in DESIGN_LIMITS] + check_design(problem, design)
    extras = _dearer(solution.extras, more_eur) | {"pressure_classes": {"extra_cost_eur": more_eur}}
    return replace(solution, problem=problem, design=replace(design, cost=cost, checks=tuple(checks)), extras=extras)


def _dearer(extras: dict, more_eur: float) -> dict:
    """The alternatives that the summary lists are taken to need the same classes."""
    extras = dict(extras)
    for section, key in (("hourly", "lifetime_cost_eur"), ("catalogue", "continuous_cost_eur")):
        if key in extras.get(section, {}):
            extras[section] = extras[section] | {key: extras[section][key] + more_eur}
    if "plant_sets" in extras:
        extras["plant_sets"] = [
            row | {"cost_eur": row["cost_eur"] and row["cost_eur"] + more_eur} for row in extras["plant_sets"]
        ]
    return extras


def lower_classes(first: Trial, last: Trial, to_beat_eur: float) -> Choice | None:
    """The first design's routes, within the ratings that less pressure from the pumps would allow.

    `last` is the latest design of this move, or the first. Lower ratings than its own need still wider pipes.
    """
    problem, design = first.on_periods()
    last_pa = cheapest_classes(problem, design)[0] if last is first else last.problem.routes.rating_pa
    pipe_eur, stated = problem.prices.pipe_eur(design.diameter_m), first.problem if first.settled else problem
    for share in _DIFFERENTIAL_SHARES:
        rating_pa, factor = cheapest_classes(problem, design, share)
        if (rating_pa < last_pa).any() and last.net_eur - last.classes_eur + pipe_eur @ (factor - 1) < to_beat_eur:
            stricter = replace(stated, routes=replace(stated.routes, rating_pa=rating_pa))
            choice = Choice(stricter, first.choice.allowed, routes=first.routes, in_full=True, lowers=first)
            return choice.with_plants_of(first)
    return None


def with_ratings_open(solution: Solution, trial: Trial) -> Solution:
    """The lower ratings only steered this trial. Its classes are chosen like those of any other."""
    if (first := trial.choice.lowers) is None:
        return solution
    routes = replace(solution.problem.routes, rating_pa=first.on_periods()[0].routes.rating_pa)
    return replace(solution, problem=replace(solution.problem, routes=routes))
