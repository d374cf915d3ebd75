"""What one process of a comparison does, and the plain record that it hands back."""

import importlib
import os
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

from dhn_pyomo.assembly.load import load_case
from dhn_pyomo.comparison.rings import write_ring_case
from dhn_pyomo.core.design import Candidate
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.methods.options import SearchOptions
from dhn_pyomo.planning import SIZING_FEATURES

DENSITY_ALONE = "density_alone"
_SAME_COST = 1e-6


@dataclass(frozen=True)
class Record:
    status: str
    solver: str = ""
    time_s: float | None = None
    cpu_s: float | None = None
    cost_eur: float | None = None
    bound_eur: float | None = None
    one_percent_gap_after_s: float | None = None
    found: list[tuple[float, float]] = field(default_factory=list)
    """Seconds and cost of each verified design."""
    diameter_m: dict[str, float] = field(default_factory=dict)
    reason: str = ""
    found_by: str = ""
    """The step that first gave the final cost: for the MINLP, it tells whether the solver bettered its start."""
    warnings: list[str] = field(default_factory=list)


def design(problem: Problem, options: SearchOptions, density_alone: bool) -> Record:
    """The clock starts once the code of every formulation is loaded. All are compared on the periods."""
    from dhn_pyomo.methods.search import default
    from dhn_pyomo.workflow.finding import find_design

    importlib.import_module("dhn_pyomo.methods.formulations.minlp")
    started, cpu_started = time.perf_counter(), _cpu_s()
    solution = (default.density_alone if density_alone else find_design)(problem.on_periods(), options)
    built, details = solution.design.built, solution.extras.get("minlp", {})
    verified = [found for found in solution.candidates if found.cost_eur is not None]
    if any(is_used(problem) for is_used in SIZING_FEATURES.values()):
        # The earlier candidates were not yet in sizes that this problem allows.
        verified = [Candidate("the last sizing", solution.design.cost.total, time.perf_counter() - started)]
    final_eur = (1 + _SAME_COST) * min(found.cost_eur or 0.0 for found in verified)
    return Record(
        solution.status,
        solution.solver,
        time.perf_counter() - started,
        _cpu_s() - cpu_started,
        solution.design.cost.total,
        solution.bound_eur,
        details.get("one_percent_gap_after_s"),
        [(found.found_after_s, found.cost_eur or 0.0) for found in verified],
        dict(zip(solution.problem.routes.ids[built], solution.design.diameter_m[built].tolist(), strict=True)),
        details.get("solver_message", ""),
        next(found.origin for found in verified if (found.cost_eur or 0.0) <= final_eur),
        list(solution.warnings),
    )


def bound(problem: Problem, time_limit_s: float) -> Record:
    from dhn_pyomo.methods.bound import lower_bound_eur

    started, cpu_started = time.perf_counter(), _cpu_s()
    bound_eur = lower_bound_eur(problem, time.time() + time_limit_s)
    return Record("solved", "", time.perf_counter() - started, _cpu_s() - cpu_started, bound_eur=bound_eur)


def warm_up() -> None:
    """The first search after an install compiles code, which is no part of its time."""
    with tempfile.TemporaryDirectory(prefix="dhn-solve-") as folder:
        problem = load_case(write_ring_case(Path(folder), 4)).problem
    design(problem, SearchOptions(jobs=1), density_alone=False)


def _cpu_s() -> float:
    """With that of ended child processes: a search with a deadline works in one."""
    return sum(os.times()[:4])
