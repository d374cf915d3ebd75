"""Pipes for several pressures. While a design is sought, new pipes have the highest rating and the lowest price."""

from dataclasses import replace

import numpy as np

from dhn_pyomo.core.design import TOLERANCE, Design
from dhn_pyomo.core.physics.static_pressure import StaticPressure
from dhn_pyomo.core.problem import Floats, Problem


def with_classes_open(problem: Problem) -> Problem:
    """From the case as stated, in which `pipes.pressure_rating_pa` is that of the existing pipes."""
    if not (classes := problem.pipes.pressure_classes):
        return problem
    routes, highest_pa = problem.routes, max(one.rating_pa for one in classes)
    rating_pa = np.where(routes.existing, problem.pipes.pressure_rating_pa, highest_pa)
    cost_factor = routes.cost_factor * min(one.cost_factor for one in classes)
    pipes = problem.pipes.model_copy(update={"pressure_rating_pa": float(rating_pa.max(initial=highest_pa))})
    return replace(problem, pipes=pipes, routes=replace(routes, rating_pa=rating_pa, cost_factor=cost_factor))


def cheapest_classes(problem: Problem, design: Design, differential_share: float = 1.0) -> tuple[Floats, Floats]:
    """For each route: the rating of the cheapest class that holds it, and its price against the cheapest of all.

    The static pressure is the lowest safe one, which no other can undercut at any node. A pressure that no class holds
    gets the highest. `differential_share` asks what the classes would be with less pressure from the pumps.
    """
    routes, classes = problem.routes, problem.pipes.pressure_classes
    static, highest_pa = StaticPressure(problem, design.built, design.capacity_kw > 0), np.zeros(len(problem.nodes))
    differential_pa = differential_share * design.largest_differential_pa[static.nodes]
    highest_pa[static.nodes] = static.middle_pa(static.head_pa(differential_pa)) + differential_pa / 2
    by_price = sorted(classes, key=lambda one: (one.cost_factor, -one.rating_pa))
    rating_pa, factor = np.array([(one.rating_pa, one.cost_factor) for one in by_price]).T
    needed_pa = np.maximum(highest_pa[routes.start], highest_pa[routes.end]).clip(max=rating_pa.max())
    chosen = (needed_pa[:, None] <= rating_pa * (1 + TOLERANCE)).argmax(axis=1)
    is_new = design.built & ~routes.existing
    return np.where(is_new, rating_pa[chosen], routes.rating_pa), np.where(is_new, factor[chosen] / factor[0], 1.0)
