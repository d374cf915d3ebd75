"""Adds the lower bound to a solution. If the bound fails, the design is still returned."""

import importlib
import time
from dataclasses import replace

from dhn_pyomo.core.design import Solution
from dhn_pyomo.core.errors import InputError


def with_bound(solution: Solution, deadline: float | None) -> Solution:
    """The bound holds for the consumers that this solution connects. If there is none, a note says why."""
    if solution.status == "interrupted":
        return solution
    began = time.perf_counter()
    try:
        proven_eur = importlib.import_module("dhn_pyomo.methods.bound").lower_bound_eur(solution.problem, deadline)
    except KeyboardInterrupt:
        return replace(_noted(solution, "The lower bound was interrupted."), status="interrupted")
    except InputError as not_covered:
        return _noted(solution, str(not_covered))
    except Exception as error:
        return _noted(solution, f"The lower bound failed ({type(error).__name__}: {error}). The design is verified.")
    if not proven_eur <= solution.design.cost.total:
        return _noted(solution, f"The lower bound, {proven_eur:,.0f} €, is above a verified design, and is left out.")
    bound_eur = proven_eur if solution.bound_eur is None else max(proven_eur, solution.bound_eur)
    return replace(solution, bound_eur=bound_eur, timings_s=solution.timings_s | {"bound": time.perf_counter() - began})


def _noted(solution: Solution, note: str) -> Solution:
    return replace(solution, notes=(*solution.notes, note))
