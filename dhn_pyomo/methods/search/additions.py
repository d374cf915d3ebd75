"""The constraints that a user has added to a model."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core import Constraint, Param, value
from pyomo.core.expr import identify_variables

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.model.records import Block


def mark_as_own(model: Block) -> None:
    """Whatever constraint comes after this is an addition."""
    model.own_components = frozenset(component.name for component in model.component_objects(Constraint))


def added_rows(model: Block) -> list[Any]:
    components = model.component_objects(Constraint, active=True)
    return [
        row for added in components if added.name not in model.own_components for row in added.values() if row.active
    ]


def broken_rows(model: Block) -> list[Any]:
    return [row for row in added_rows(model) if _overshoot(row)]


def named_routes(model: Block) -> set[str]:
    """The routes whose diameters the additions name."""
    named = (variable for row in added_rows(model) for variable in identify_variables(row.body))
    return {variable.index() for variable in named if variable.parent_component() is model.diameter_m}


@contextmanager
def eased(model: Block) -> Iterator[Param | None]:
    """Shifts each broken addition by a share of what it lacks now. Yields that share, or None if none is broken."""
    originals = [(row, row.expr) for row in broken_rows(model)]
    share = Param(initialize=0.0, mutable=True)
    share.construct()
    for row, _ in originals:
        body = row.body - share * _overshoot(row)
        row.set_value((body, row.upper) if row.equality else (row.lower, body, row.upper))
    try:
        yield share if originals else None
    finally:
        for row, expression in originals:
            row.set_value(expression)


def _overshoot(row: Any) -> float:
    """How far the row's value lies above its upper bound, or below its lower one; 0 within the tolerance."""
    level = value(row.body, exception=False)
    unit = 1 / row.model().scaling_factor.get(row, 1.0)
    for bound, sign in ((row.lb, -1), (row.ub, 1)):
        if None not in (level, bound) and sign * (level - bound) > TOLERANCE * abs(bound) + 1e-6 * unit:
            return float(level - bound)
    return 0.0
