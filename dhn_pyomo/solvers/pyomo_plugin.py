"""IPOPT for any smooth Pyomo model, called as Pyomo's own solvers are, but without an executable."""

import re
from typing import Any

import numpy as np
from pyomo.core import Constraint, Var, value
from pyomo.core.base.suffix import SuffixFinder
from pyomo.core.expr import identify_variables
from pyomo.opt import SolverResults, TerminationCondition

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Floats, Ints
from dhn_pyomo.solvers.nlp import Nlp, Outcome
from dhn_pyomo.solvers.registry import choose_solver

_TOLERANCE = 1e-8
# cyipopt gives IPOPT's sentences and CasADi its status names.
_FAILURES = {
    "infeasib": TerminationCondition.infeasible,
    "maximum.*iterations": TerminationCondition.maxIterations,
    "maximum.*time": TerminationCondition.maxTimeLimit,
    "diverg": TerminationCondition.unbounded,
}


class IpoptSolver:
    """Stands in for `SolverFactory("ipopt")`, with IPOPT's default options.

    It heeds a `scaling_factor` suffix, fills a `dual` suffix, and leaves the last iterate in the model.
    """

    def __init__(self, options: dict[str, Any] | None = None) -> None:
        self.options = dict(options or {})

    def solve(self, model: Any, *, tee: bool = False, options: dict[str, Any] | None = None) -> SolverResults:
        """`results.solver` has `termination_condition`, `message` and `iterations`. `tee` prints IPOPT's log."""
        _refuse_integers(model)
        nlp = _UsersNlp(model)
        if (duals := model.component("dual")) is not None:
            duals.clear()
        if contradiction := _contradiction(model):
            outcome = Outcome(False, f"Infeasible: {contradiction}.", 0)
        elif not len(nlp.programme().lower):
            outcome = Outcome(True, "No variable is free.", 0)
        else:
            settings = {"print_level": 5 if tee else 0, "sb": "yes"} | self.options | (options or {})
            outcome = nlp.solve(choose_solver().interface, settings)
        results = SolverResults()
        results.solver.termination_condition = condition = _condition(outcome)
        results.solver.status = TerminationCondition.to_solver_status(condition)
        results.solver.message, results.solver.iterations = outcome.message, outcome.iterations
        return results


class _UsersNlp(Nlp):
    """Finds scaling factors wherever Pyomo's writers do: also on a whole indexed component, and in a block's suffix."""

    def _factors(self, components: list[Any], chosen: Ints) -> Floats:
        finder = SuffixFinder("scaling_factor", 1.0, self.model)
        return np.array([finder.find(components[position]) for position in chosen.tolist()], dtype=float)


def _refuse_integers(model: Any) -> None:
    for variable in model.component_data_objects(Var, active=True):
        if not (variable.fixed or variable.is_continuous()):
            raise InputError(f"IPOPT cannot keep {variable.name} whole; fix it, relax it, or use a solver like SCIP.")


def _contradiction(model: Any) -> str | None:
    """What IPOPT would never see: `Nlp` leaves out the rows that have no free variable."""
    for variable in model.component_data_objects(Var, active=True):
        lower, upper = variable.bounds
        if variable.fixed or lower is None or upper is None:
            continue
        if lower > upper:
            return f"the lower bound of {variable.name} is above its upper bound"
        if lower == upper:
            variable.set_value(lower)
    for row in model.component_data_objects(Constraint, active=True):
        is_constant = all(v.has_lb() and v.lb == v.ub for v in identify_variables(row.body, include_fixed=False))
        if is_constant and row.slack() < -_TOLERANCE * max(1.0, abs(value(row.body))):
            return f"{row.name} does not hold, and none of its variables is free"
    return None


def _condition(outcome: Outcome) -> TerminationCondition:
    if outcome.converged:
        return TerminationCondition.optimal
    matches = (condition for words, condition in _FAILURES.items() if re.search(words, outcome.message.lower()))
    return next(matches, TerminationCondition.error)
