"""The Pyomo model handed to users, and solved again with whatever they added to it."""

import time
from dataclasses import replace

import numpy as np
from pyomo.core import Constraint, value
from pyomo.core.expr import identify_variables
from threadpoolctl import threadpool_limits

from dhn_pyomo.design import TOLERANCE, Candidate, ContinuationStep, Design, Solution
from dhn_pyomo.errors import InfeasibleError, InputError
from dhn_pyomo.layout import Layout
from dhn_pyomo.model.district import Block
from dhn_pyomo.problem import Problem
from dhn_pyomo.search.density import Continuation, superstructure_model
from dhn_pyomo.search.diagnosis import infeasible
from dhn_pyomo.search.dispatch import Supply
from dhn_pyomo.search.options import SearchOptions
from dhn_pyomo.search.sizing import Ipopt, SizingRun, initialised_model
from dhn_pyomo.simulation.cost import price


def build_model(problem: Problem, design: Design | None = None) -> Block:
    """The initialised model of a design's layout, with free sizes; without a design, the penalised superstructure."""
    if design is None:
        model = superstructure_model(Supply(problem))
    else:
        model = initialised_model(problem, Layout(design.built, design.capacity_kw > 0), design)
    model.own_components = frozenset(component.name for component in model.component_objects(Constraint))
    return model


def solve_model(model: Block, options: SearchOptions | None = None) -> Solution:
    """A layout's model is solved in place. A superstructure is left as it is, since rounding would take routes out."""
    if not hasattr(model, "own_components"):
        raise InputError("solve_model needs a model made by build_model.")
    ipopt, began = Ipopt.chosen(options or SearchOptions()), time.perf_counter()
    steps: list[ContinuationStep] = []
    with threadpool_limits(1):
        if model.district.open_layout:
            model = model.clone()
            continuation = Continuation(model, ipopt)
            continuation.run(protected=_routes_in(model, _added_constraints(model)))
            continuation.commit()
            steps = continuation.steps
        run = SizingRun(model, ipopt, keep_pressure=True)
        sized = run.solve_frozen()
        if not sized.is_optimal or run.freezer.has_standing_flows:
            run.freezer.reopen()
            sized = run.solve_smoothed((0.05,) if sized.is_optimal else (0.3, 0.05))
        run.freezer.reopen()
    if broken := [row.name for row in _added_constraints(model) if _is_broken(row)]:
        raise InfeasibleError(f"No design was found that meets the added constraints: {', '.join(broken[:8])}.")
    if not sized.design.verified:
        added = ", ".join(row.name for row in _added_constraints(model)[:8])
        raise infeasible(sized.design, f"No verified design was found for this model ({added or 'nothing'} added)")
    seconds = time.perf_counter() - began
    note = "" if sized.converged else "IPOPT did not converge; this is its last point, verified"
    return Solution(
        model.district.problem,
        _with_chosen_capacities(model, sized.design),
        ipopt.solver.name,
        "time_limit" if ipopt.out_of_time else "solved",
        candidates=(Candidate("your model", sized.design.cost.total, seconds, note),),
        continuation=tuple(steps),
        timings_s={"sizing": seconds},
        notes=(note + ".",) if note else (),
    )


def _added_constraints(model: Block) -> list[Block]:
    components = model.component_objects(Constraint, active=True)
    return [
        row for added in components if added.name not in model.own_components for row in added.values() if row.active
    ]


def _routes_in(model: Block, rows: list[Block]) -> set[str]:
    """The routes whose diameters these constraints name."""
    named = (variable for row in rows for variable in identify_variables(row.body))
    return {variable.index() for variable in named if variable.parent_component() is model.diameter_m}


def _is_broken(row: Block) -> bool:
    level = value(row.body)
    sides = ((row.lb, -1), (row.ub, 1))
    return any(bound is not None and sign * (level - bound) > TOLERANCE * abs(bound) + 1e-6 for bound, sign in sides)


def _with_chosen_capacities(model: Block, design: Design) -> Design:
    """A capacity that the user's additions hold above the largest heat is built, and paid for."""
    capacity_kw = design.capacity_kw.copy()
    for name, producer in model.district.producers.items():
        chosen_kw, plant = model.capacity_kw[name].value, producer.plant
        margin_kw = 1e-3 * model.district.problem.consumers.peak_kw.sum()
        if (
            plant.capacity_cost_eur_per_kw
            and chosen_kw > max(capacity_kw[producer.position], plant.existing_capacity_kw) + margin_kw
        ):
            capacity_kw[producer.position] = chosen_kw
    if np.array_equal(capacity_kw, design.capacity_kw):
        return design
    return replace(
        design,
        capacity_kw=capacity_kw,
        cost=price(model.district.problem, design.diameter_m, capacity_kw, design.states)[0],
    )
