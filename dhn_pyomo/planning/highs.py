"""Solves the features' small integer models with HiGHS."""

import math
from typing import Any

from pyomo.core import Var

from dhn_pyomo.problem import Floats
from dhn_pyomo.solvers.registry import choose_solver

_MOST_NODES = 200
"""A limit on work rather than on time, so that the answer is the same on every machine."""


def solve_milp(model: Any, gap_eur: float, deadline: float | None) -> bool:
    """Loads the best solution found into the model; False if there is none."""
    solver, loader = choose_solver(formulation="milp"), _Loader(list(model.component_data_objects(Var)))
    options = solver.options(mip_rel_gap=0.0, mip_abs_gap=float(gap_eur), mip_max_nodes=_MOST_NODES)
    if solver.interface(model, options, deadline or math.inf, loader).status == "interrupted":
        raise KeyboardInterrupt
    return loader.has_solution


class _Loader:
    def __init__(self, variables: list[Any]) -> None:
        self.variables, self.has_solution = variables, False

    def see_solution(self, values: Floats) -> None:
        self.has_solution = True
        for variable, number in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
