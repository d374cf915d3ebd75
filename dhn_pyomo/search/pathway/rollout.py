"""Chooses the year in which each building connects, on the final tree and within the limits on trench and money."""

from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, UnitInterval, Var, quicksum

from dhn_pyomo.core.additions import Of
from dhn_pyomo.core.errors import InfeasibleError
from dhn_pyomo.core.forest import Forest
from dhn_pyomo.core.layout import without_dead_ends
from dhn_pyomo.core.problem import Bools, Floats, Ints, Problem
from dhn_pyomo.search.pathway.estimating import Estimate
from dhn_pyomo.search.pathway.years import first_years
from dhn_pyomo.search.planning.left_out import only
from dhn_pyomo.search.rough_network import loss_kw_per_k
from dhn_pyomo.search.routes.connecting import tariff_of
from dhn_pyomo.solvers.linear import Status
from dhn_pyomo.solvers.linear_model import LinearModel

_MOST_NODES = 500
_HASTE = 100.0
"""A required building's heat counts so many times the dearest, so it connects as early as the limits allow."""
_LIMITS = ("max_trench_m_per_stage", "max_network_investment_eur_per_stage")


def is_open(problem: Problem) -> bool:
    consumers = problem.consumers
    has_choice = (consumers.year_is_open & consumers.optional).any() and len(_choices(problem)) > 1
    is_named = any((own.kind == Of.CONNECTED).any() for own in problem.additions_by_year.values())
    return bool(problem.economics.limits_roll_out or (has_choice and not is_named))


def _choices(problem: Problem) -> Ints:
    return np.unique([0, *map(problem.economics.counted, problem.economics.investment_years)])


def _amounts(problem: Problem, diameter_m: Floats) -> list[tuple[float, Floats, Floats, Floats]]:
    """For each limit: its value, what each route and each consumer takes of it, and the factor in each choice year."""
    prices, years, rate = problem.prices, _choices(problem), sum(share for _, share in problem.prices.joining)
    share = np.where(problem.is_service, rate, 1.0) * (diameter_m > 0) * ~problem.routes.existing
    trench = share * problem.routes.length_m, 0 * prices.stated_substation_eur, np.ones(len(years))
    dearer = (1 + prices.timeline.changes.investment) ** years.astype(float)
    money = share * prices.stated_pipe_eur(diameter_m), rate * prices.stated_substation_eur, dearer
    limits = [getattr(problem.economics, key) for key in _LIMITS]
    return [(most, *own) for most, own in zip(limits, (trench, money), strict=True) if most]


def keeps_limits(problem: Problem, diameter_m: Floats) -> bool:
    """For a problem that was rolled out."""
    years = _choices(problem)
    laid, joined = (
        np.searchsorted(years, own, "right") - 1
        for own in (problem.routes.latest_year, problem.consumers.connection_year)
    )
    return all(
        (
            (np.bincount(laid, routes, len(years)) + np.bincount(joined, houses, len(years))) * factor
            <= most * 1.000001
        ).all()
        for most, routes, houses, factor in _amounts(problem, diameter_m)
    )


def rolled_out(problem: Problem, diameter_m: Floats, keeps_routes: bool) -> tuple[Problem, Floats]:
    """Also the pipes that are ever laid. `diameter_m` reaches every site that may be used."""
    estimate = Estimate(problem, diameter_m, keeps_routes)
    years, consumers, has_limits = _choices(problem), problem.consumers, problem.economics.limits_roll_out
    is_joined, is_laid = _solved(problem, diameter_m, estimate, keeps_routes)
    joins = np.where(consumers.year_is_open, years[is_joined.argmax(axis=1)], consumers.connection_year)
    found = replace(problem, consumers=replace(consumers, connection_year=joins))
    if has_limits:
        latest = np.where(is_laid[:, -1], years[is_laid.argmax(axis=1)], problem.routes.latest_year)
        found = replace(found, routes=replace(problem.routes, latest_year=latest))
        return only(found, is_joined[:, -1]), diameter_m * is_laid[:, -1]
    # The plan's prices hold only near the load at which they were found.
    if np.array_equal(joins, consumers.connection_year) and is_joined[:, -1].all():
        return problem, diameter_m
    found = only(found, is_joined[:, -1])
    own = _rank(found, diameter_m, Estimate(found, diameter_m, keeps_routes), keeps_routes)
    return found if own < _rank(problem, diameter_m, estimate, keeps_routes) else problem, diameter_m


def _rank(problem: Problem, diameter_m: Floats, estimate: Estimate, keeps_routes: bool) -> tuple[bool, float]:
    """The plan has paid for the pipes that only plants need."""
    prices, (fails, supply_eur), built = problem.prices, estimate.plan.rank, diameter_m > 0
    paid = built if keeps_routes else without_dead_ends(problem, built, problem.consumers.node)
    pipes_eur = prices.of_design(built, np.ones(len(problem.producers), dtype=bool)).pipe_eur(diameter_m) @ paid
    return fails, float(supply_eur + pipes_eur + prices.substation_eur.sum() - prices.heat_value_eur.sum())


def _gains_eur(problem: Problem, diameter_m: Floats, estimate: Estimate) -> tuple[Floats, Floats]:
    """(consumers, choices) and (routes, choices): of being there from each choice year to the next."""
    prices, years, consumers, timeline = problem.prices, _choices(problem), problem.consumers, problem.prices.timeline
    choice, rules = np.searchsorted(years, timeline.year, "left") - 1, problem.pipes
    each = choice[:, None] == np.arange(len(years))
    kwh = problem.annual_demand_kwh[:, None] * prices.load_share * timeline.discount
    price = np.nan_to_num(consumers.alternative_cost_eur_per_kwh)
    value_eur = price[:, None] * (kwh * timeline.running(timeline.changes.of_individual_heating)) @ each
    house_eur = value_eur + np.outer(
        prices.stated_substation_eur, np.diff(timeline.purchase_worth(problem.substations, years), append=0)
    )
    worth = timeline.purchase_worth(rules, years) + rules.upkeep_share_per_year * timeline.running_worth(
        timeline.changes.upkeep, years
    )
    route_eur = np.outer(prices.stated_pipe_eur(diameter_m), np.diff(worth, append=0))
    loss = loss_kw_per_k(problem, np.maximum(diameter_m, 1e-3))
    for year, own, supply in zip(estimate.years, estimate.each, estimate.plan.supplies, strict=True):
        if not estimate.plan.rank[0]:
            tariff, at = tariff_of(supply, year.problem, own.loss_kw_per_k), choice[year.span.end]
            house_eur[consumers.connection_year < year.span.end, at] -= tariff.consumer_eur
            route_eur[:, at] -= tariff.loss_eur_per_kw_per_k * loss
    haste_eur = (
        _HASTE * max(np.abs(house_eur).sum() + np.abs(route_eur[diameter_m > 0]).sum(), 1.0) / max(kwh.sum(), 1e-9)
    )
    return np.where(consumers.optional[:, None], house_eur, haste_eur * kwh @ each), route_eur


def _solved(problem: Problem, diameter_m: Floats, estimate: Estimate, keeps_routes: bool) -> tuple[Bools, Bools]:
    """(consumers, choices) and (routes, choices): whether each is there after that year."""
    years, consumers, built = _choices(problem), problem.consumers, np.flatnonzero(diameter_m > 0).tolist()
    steps, houses, node = range(len(years)), range(len(consumers)), problem.producers.node
    bought = first_years(problem, estimate.purchases)[: len(node)]
    forest = Forest(problem, diameter_m > 0, node[np.argsort(bought, kind="stable")][: np.isfinite(bought).sum()])
    model = ConcreteModel()
    model.joined, model.laid = Var(houses, steps, within=Binary), Var(built, steps, within=UnitInterval)
    model.rows = rows = ConstraintList()

    def needs(variables: list[Any], at: int) -> None:
        """The route towards the plant."""
        for step, variable in enumerate(variables if forest.route_up[at] >= 0 else ()):
            rows.add(variable - model.laid[forest.route_up[at], step] <= 0)

    for variables in (*(model.joined[house, :] for house in houses), *(model.laid[route, :] for route in built)):
        for earlier, later in zip(own := list(variables), own[1:], strict=False):
            rows.add(earlier - later <= 0)
    for at in forest.order:
        if forest.route_up[at] >= 0:
            needs(list(model.laid[forest.route_up[at], :]), forest.parent[at])
    for chord in forest.chords.tolist():  # a ring is laid whole
        for route in forest.path(problem.routes.start[chord], problem.routes.end[chord]):
            for step in steps:
                rows.add(model.laid[route, step] - model.laid[chord, step] == 0)
    for at, year in zip(node.tolist(), bought.tolist(), strict=True):
        if year < np.inf and forest.route_up[at] >= 0:
            model.laid[forest.route_up[at], int(np.searchsorted(years, year, "right")) - 1].setlb(1)
    for route in built if keeps_routes else ():
        model.laid[route, steps[-1]].setlb(1)
    for house in houses:
        needs(list(model.joined[house, :]), consumers.node[house])
        if not consumers.year_is_open[house]:
            for step, is_there in enumerate(np.append(years[1:], np.inf) > consumers.connection_year[house]):
                model.joined[house, step].bounds = int(is_there), int(is_there)
        elif not consumers.optional[house] or (keeps_routes and not problem.economics.limits_roll_out):
            model.joined[house, steps[-1]].setlb(1)
    rows.add(quicksum(model.joined[:, steps[-1]]) >= 1)

    def total(of_routes: Floats, of_houses: Floats, step: int) -> Any:
        laid = quicksum(float(of_routes[route]) * model.laid[route, step] for route in built)
        return laid + quicksum(float(of_houses[house]) * model.joined[house, step] for house in houses)

    for most, of_routes, of_houses, factor in _amounts(problem, diameter_m):
        so_far = [0, *(total(of_routes / most, of_houses / most, step) for step in steps)]
        for step in steps:
            rows.add(so_far[step + 1] - so_far[step] + 0 * model.joined[0, 0] <= 1 / factor[step])
    house_eur, route_eur = _gains_eur(problem, diameter_m, estimate)
    unit_eur = np.abs(house_eur).sum() / 1e4 + 1e-9
    model.cost = Objective(
        expr=-quicksum(total(route_eur[:, k] / unit_eur, house_eur[:, k] / unit_eur, k) for k in steps)
    )
    lp = LinearModel(model, mip_rel_gap=1e-4, mip_max_nodes=_MOST_NODES)
    if (values := lp.solve(False, Status.kSolutionLimit)) is None:
        keys = " or ".join(f"economics.{key}" for key in _LIMITS if getattr(problem.economics, key))
        raise InfeasibleError(
            f"The buildings that must be connected do not fit into the {len(years)} investment years. Raise {keys}, or "
            "add a year to economics.investment_years."
        )
    is_laid = np.zeros((len(diameter_m), len(years)), dtype=bool)
    is_laid[built] = values[lp.columns(model.laid.values())].reshape(len(built), len(years)) > 1 - 1e-5
    return values[lp.columns(model.joined.values())].reshape(-1, len(years)) > 0.5, is_laid
