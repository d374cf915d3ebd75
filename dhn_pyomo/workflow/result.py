"""What users get back: a verified design as tables, which can be written to a folder and read from it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from dhn_pyomo.core.design import Solution
from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Floats, Problem
from dhn_pyomo.planning.review import reviewed
from dhn_pyomo.report.result_page import result_page
from dhn_pyomo.results.files import read_tables, write_tables
from dhn_pyomo.results.folder import replacing
from dhn_pyomo.results.summary import summarise
from dhn_pyomo.results.tables import Tables, tabulate


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tables):
    """A verified design: `summary`, `pipes`, `consumers`, `producers`, `periods`, `states` and more."""

    _solution: Solution | None = None
    """Saves a solve where a result goes straight back into a model. None once read from a folder."""

    @classmethod
    def from_solution(cls, solution: Solution, case: dict[str, Any]) -> Self:
        solution = reviewed(solution)
        tables = tabulate(solution)
        summary = summarise(solution, tables["pipes"], tables["producers"])
        return cls(summary=summary, case=case, _solution=solution, **tables)

    def write(self, directory: str | Path) -> Path:
        """Writes the result folder with its report, whole or not at all, and returns its path."""
        with replacing(directory) as staging:
            write_tables(self, staging)
            (staging / "report.html").write_text(result_page(self), encoding="utf-8")
        return Path(directory)

    def __repr__(self) -> str:
        name, cost_eur = self.summary["name"], self.summary["cost_eur"]["total"]
        title = f"<Result {name!r}: {cost_eur:,.0f} EUR, {len(self.pipes)} pipes, {self.summary['status']}>"
        return "\nWarning: ".join([title, *self.summary.get("warnings", ())])


def read_result(directory: str | Path) -> Result:
    """Reads a result folder, of this release or an earlier one."""
    return Result(**read_tables(Path(directory)))


def diameters_on(problem: Problem, result: Result) -> Floats:
    """The result's diameter for each of the problem's routes; 0 where it has no pipe."""
    pipes = result.pipes.set_index("id")["diameter_m"]
    unknown = pipes.index.difference(problem.routes.ids)
    if len(unknown):
        raise InputError(f"The result has a pipe on route '{unknown[0]}', which the case lacks. Use the result's case.")
    return np.array(pipes.reindex(problem.routes.ids, fill_value=0.0), dtype=float)


def capacities_on(problem: Problem, result: Result) -> Floats:
    """The result's capacity for each of the problem's producers; 0 where it has none."""
    capacity_kw = result.producers.set_index("name")["capacity_kw"]
    return np.array(capacity_kw.reindex(problem.producers.ids, fill_value=0.0), dtype=float)
