"""Linear programmes in arrays, solved by HiGHS. Every run of HiGHS goes through `run_highs`."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dhn_pyomo.core.problem import Floats

Status = highspy.HighsModelStatus
Range = tuple[ArrayLike, ArrayLike]
"""Lower and upper bounds, each an array or one number for all; infinite where there is none."""
_WORTH_ANOTHER_WAY = (Status.kUnboundedOrInfeasible, Status.kSolveError, Status.kUnknown, Status.kNotset)
"""Only presolve cannot tell unbounded from infeasible. The others come from rounding errors."""
_OTHER_WAYS: tuple[dict[str, Any], ...] = ({}, {"presolve": "off"}, {"presolve": "off", "simplex_strategy": 4})
"""Each forgets the last basis and the scaling, which may not suit later rows. Strategy 4 is the primal simplex."""


class SolverError(RuntimeError):
    """A solver failed, which says nothing about whether its model has a solution."""


@dataclass(frozen=True, eq=False)
class LinearOptimum:
    values: Floats
    objective: float
    dual_bound: float
    """No solution has a lower objective. Without integers, it is the objective."""
    row_duals: Floats
    """The objective's slope in each row's active bound. NaN if there are integers."""


def solve_linear(
    cost: ArrayLike,
    matrix: Any,
    rows: Range,
    columns: Range = (0.0, np.inf),
    is_integer: ArrayLike = False,
    **options: Any,
) -> LinearOptimum | None:
    """Minimises cost · x, with matrix · x within `rows` and x within `columns`. The options are those of HiGHS.

    Returns None if no x is feasible. Any other end without an optimum, at a limit too, raises SolverError.
    """
    highs = new_highs(**options)
    pass_arrays(highs, cost, matrix, rows, columns, is_integer)
    if run_highs(highs) == Status.kInfeasible:
        return None
    found, info = highs.getSolution(), highs.getInfo()
    values, objective = np.array(found.col_value), info.objective_function_value
    if np.any(is_integer):
        return LinearOptimum(values, objective, info.mip_dual_bound, np.full(highs.getNumRow(), np.nan))
    return LinearOptimum(values, objective, objective, np.array(found.row_dual))


BRANCHING_ALONE: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
}
"""HiGHS's options for a few binaries, where its heuristics and strong branching take longer than they save."""


def new_highs(**options: Any) -> highspy.Highs:
    """Silent, and on one thread, unless the options say otherwise."""
    highs = highspy.Highs()
    for name, setting in ({"output_flag": False, "threads": 1} | options).items():
        if highs.setOptionValue(name, setting) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS does not take {name}={setting}.")
    return highs


def pass_arrays(
    highs: highspy.Highs, cost: ArrayLike, matrix: Any, rows: Range, columns: Range, is_integer: ArrayLike
) -> None:
    matrix, lp = sparse.csc_array(matrix, dtype=float, copy=True), highspy.HighsLp()
    matrix.sum_duplicates()
    if not (np.isfinite(cost).all() and np.isfinite(matrix.data).all()):
        raise SolverError("A linear model holds a coefficient that is not a finite number.")
    height, width = lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = np.full(width, cost, dtype=float)
    lp.row_lower_, lp.row_upper_ = (np.full(height, bound, dtype=float) for bound in rows)
    lp.col_lower_, lp.col_upper_ = (np.full(width, bound, dtype=float) for bound in columns)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if np.any(is_integer):
        kinds = highspy.HighsVarType
        lp.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in np.full(width, is_integer)]
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a linear model; a bound or a coefficient is out of its range.")


def run_highs(highs: highspy.Highs, *also_expected: Status) -> Status:
    """Returns kOptimal, kInfeasible or one of `also_expected`; any other status raises SolverError."""
    # HiGHS keeps the threads of its last run, and refuses a run that asks for another number. Releasing them before
    # and after keeps our runs and those of the user's own program from blocking each other.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
        for options in _OTHER_WAYS:
            if highs.getModelStatus() not in _WORTH_ANOTHER_WAY:
                break
            _run_anew(highs, options)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    status = highs.getModelStatus()
    if status not in (Status.kOptimal, Status.kInfeasible, *also_expected):
        raise SolverError(f"HiGHS ended with the status '{highs.modelStatusToString(status)}'.")
    return status


def _run_anew(highs: highspy.Highs, options: dict[str, Any]) -> None:
    """The options hold for this run alone."""
    usual = {name: highs.getOptionValue(name)[1] for name in options}
    highs.passModel(highs.getLp())
    for name, setting in options.items():
        highs.setOptionValue(name, setting)
    highs.run()
    for name, setting in usual.items():
        highs.setOptionValue(name, setting)


def stacked(blocks: list[tuple[Any, Any, Any]]) -> tuple[Any, Range]:
    """One matrix and its rows' bounds, from blocks of (rows, lower, upper)."""
    lower, upper = (
        np.concatenate([np.broadcast_to(block[side], block[0].shape[0]) for block in blocks]) for side in (1, 2)
    )
    return sparse.vstack([sparse.csr_array(block[0]) for block in blocks]), (lower, upper)
