"""How hard, how long and with what a search runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from dhn_pyomo.core.design import Design
from dhn_pyomo.core.problem import Problem
from dhn_pyomo.core.settings import SolverChoice

Effort = Literal["quick", "normal", "thorough"]


@dataclass(frozen=True)
class SearchOptions:
    effort: Effort = "normal"
    formulation: str = "density"
    solver: SolverChoice = field(default_factory=SolverChoice)
    """Its `file` is an absolute path."""
    time_limit_s: float | None = None
    jobs: int | None = None
    """Processes to use; None takes every core. The design does not depend on it."""
    seed: int = 0
    bound: bool | None = False
    """Also prove a lower bound on the cost. None does so unless the effort is quick or the time is used up."""
    known_layouts: tuple[tuple[str, ...], ...] = ()
    """Layouts, as route ids, that are sized as further candidates."""
    likely_plants: tuple[str, ...] = ()
    """Names. Service pipes and the first pipe types are chosen for these, so that other candidates change neither."""
    progress: Callable[[str], None] | None = None
    """Is told, in a short line, of each step."""
    on_design: Callable[[Problem, Design], None] | None = None
    """Is given each verified design that is the best of its search so far."""
    stores_only_if_needed: bool = False
    """For a trial among many. Stores take long to size, and change little which trial is best."""
    is_sketch: bool = False
    """Another search will follow if this one wins. So a large district is sized by rule of thumb, if that verifies."""
