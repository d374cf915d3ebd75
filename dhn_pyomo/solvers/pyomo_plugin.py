"""IPOPT for any smooth Pyomo model, called as Pyomo's own solvers are, but without an executable."""

import re
from typing import Any

from pyomo.opt import SolverResults, TerminationCondition

from dhn_pyomo.solvers.nlp import Outcome
from dhn_pyomo.solvers.registry import choose_solver
from dhn_pyomo.solvers.users_nlp import UsersNlp

_TOLERANCE = 1e-4
"""IPOPT's default for `constr_viol_tol`."""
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
        nlp = UsersNlp(model)
        if (duals := model.component("dual")) is not None:
            duals.clear()
        if contradiction := nlp.settle_bounds() or nlp.broken_constant_row():
            outcome = Outcome(False, f"Infeasible: {contradiction}.", 0)
        elif not len(nlp.programme().lower):
            outcome = Outcome(True, "No variable is free.", 0)
        else:
            settings = {"print_level": 5 if tee else 0, "sb": "yes"} | self.options | (options or {})
            outcome = nlp.solve(choose_solver().interface, settings)
            if outcome.converged and (broken := nlp.broken_rows(float(settings.get("constr_viol_tol", _TOLERANCE)))):
                message = f"IPOPT ended at a point where {broken[0].name} does not hold."
                outcome = Outcome(False, message, outcome.iterations)
        results = SolverResults()
        results.solver.termination_condition = condition = _condition(outcome)
        results.solver.status = TerminationCondition.to_solver_status(condition)
        results.solver.message, results.solver.iterations = outcome.message, outcome.iterations
        return results


def _condition(outcome: Outcome) -> TerminationCondition:
    if outcome.converged:
        return TerminationCondition.optimal
    matches = (condition for words, condition in _FAILURES.items() if re.search(words, outcome.message.lower()))
    return next(matches, TerminationCondition.error)
