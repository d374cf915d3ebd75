"""Exact first and second derivatives of each shape of term, by CasADi, mapped over all terms of that shape."""

import operator
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import casadi
import numpy as np

from dhn_pyomo.core.problem import Floats, Ints
from dhn_pyomo.solvers.terms import LEAF, Shape

VALUE, GRADIENT, HESSIAN = range(3)
_COMBINE: dict[str, Any] = {
    "sum": lambda *summands: reduce(operator.add, summands, casadi.SX(0)),
    "product": operator.mul,
    "division": operator.truediv,
    "power": operator.pow,
    "negation": operator.neg,
    "if": casadi.if_else,
    "at_most": operator.le,
    "below": operator.lt,
}


@dataclass(frozen=True, eq=False)
class Derivatives:
    """One shape's value, gradient and Hessian as functions of its slots, and the slots of their entries."""

    functions: tuple[casadi.Function, ...]
    gradient_slots: Ints
    hessian_slots: tuple[Ints, Ints]


@lru_cache(maxsize=1024)
def differentiate(shape: Shape) -> Derivatives:
    operations, reads, is_variable = shape
    slots = [casadi.SX.sym(f"slot_{slot}") for slot in range(len(is_variable))]
    value = casadi.cse(_rebuild(operations, [slots[slot] for slot in reads]))
    variable_slots = np.flatnonzero(is_variable)
    variables = casadi.vertcat(casadi.SX(0, 1), *(slots[slot] for slot in variable_slots))
    gradient = casadi.gradient(value, variables)
    hessian = casadi.tril(casadi.jacobian(gradient, variables, {"symmetric": True}))
    functions = tuple(
        casadi.Function("term", [casadi.vertcat(*slots)], [output], {"cse": True})
        for output in (casadi.densify(value), gradient, hessian)
    )
    rows, columns = hessian.sparsity().get_triplet()
    return Derivatives(
        functions, variable_slots[gradient.sparsity().row()], (variable_slots[rows], variable_slots[columns])
    )


def _rebuild(operations: tuple[Any, ...], leaves: list[casadi.SX]) -> casadi.SX:
    stack: list[casadi.SX] = []
    unread = iter(leaves)
    for operation in operations:
        if operation == LEAF:
            stack.append(next(unread))
            continue
        kind, detail = operation
        if kind == "raise_to":
            stack[-1] = stack[-1] ** detail
        elif kind == "function":
            stack[-1] = getattr(casadi, "fabs" if detail == "abs" else detail)(stack[-1])
        else:
            first = len(stack) - detail
            stack[first:] = [_COMBINE[kind](*stack[first:])]
    return stack[0]


class MappedFunction:
    """Evaluates a function on every row of `inputs` into `outputs`, without copies."""

    def __init__(self, function: casadi.Function, inputs: Floats, outputs: Floats) -> None:
        self._arrays = inputs, outputs  # CasADi keeps bare pointers into these
        mapped: Any = function.map(len(inputs))  # its type stubs are those of the C++ class
        self._buffer, self.run = mapped.buffer()
        self._buffer.set_arg(0, inputs.reshape(-1).data)
        self._buffer.set_res(0, outputs.data)
