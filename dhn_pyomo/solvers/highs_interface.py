"""Mixed-integer linear models, solved by HiGHS."""

from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.solvers.integer import Ending, Watcher, noting_ctrl_c, seconds_until


def solve(model: Any, options: dict[str, Any], deadline: float, watcher: Watcher) -> Ending:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name, setting in options.items():
        text = {"yes": "on", "no": "off"}.get(setting, f"{setting:g}" if isinstance(setting, float) else str(setting))
        if highs.setOptionValue(name, text) != highspy.HighsStatus.kOk:
            raise InputError(f"solver.options: HiGHS does not take {name}={setting}; see its list of options.")
    column_of = {id(variable): column for column, variable in enumerate(pass_model(highs, model))}
    columns = np.array([column_of.get(id(variable), -1) for variable in watcher.variables])
    if hints := [(column_of[id(var)], start) for var, start in _start_of(model) if id(var) in column_of]:
        hinted, starts = zip(*hints, strict=True)
        highs.setSolution(len(hints), np.array(hinted, dtype=np.int32), np.array(starts, dtype=float))
    constants = np.array([variable.value or 0.0 for variable in watcher.variables])

    def report(solution: Any) -> None:
        watcher.see_solution(np.where(columns >= 0, np.asarray(solution)[columns], constants))

    highs.cbMipImprovingSolution.subscribe(lambda event: report(event.data_out.mip_solution))
    highs.setOptionValue("time_limit", min(seconds_until(deadline), float(options.get("time_limit", np.inf))))
    with noting_ctrl_c() as pressed:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(pressed.is_set()))
        highs.run()
    if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        report(highs.getSolution().col_value)
    status = highs.getModelStatus()
    message = highs.modelStatusToString(status)
    if pressed.is_set():
        return Ending("interrupted", message)
    return Ending("time_limit" if status == highspy.HighsModelStatus.kTimeLimit else "solved", message)


def _start_of(model: Any) -> list[tuple[Any, float]]:
    """Part of a solution, from the model's `start_value` suffix; HiGHS completes it."""
    suffix = model.component("start_value")
    return [] if suffix is None else list(suffix.items())


def pass_model(highs: highspy.Highs, model: Any) -> list[Any]:
    """Returns the variable of each column."""
    form = LinearStandardFormCompiler().write(model)  # A x ≤ rhs
    matrix, lp = form.A.tocsc(), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    lp.col_lower_ = [-np.inf if variable.lb is None else variable.lb for variable in form.columns]
    lp.col_upper_ = [np.inf if variable.ub is None else variable.ub for variable in form.columns]
    lp.row_lower_, lp.row_upper_ = np.full(matrix.shape[0], -np.inf), np.array(form.rhs, dtype=float)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kInteger if variable.is_integer() else kinds.kContinuous for variable in form.columns]
    highs.passModel(lp)
    return form.columns
