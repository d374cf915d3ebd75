"""Pyomo models as .nl and .lp files."""

from pathlib import Path
from typing import Any

from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.nl_writer import NLWriter


def write_nl(model: Any, path: Path) -> Any:
    """Scaled as its `scaling_factor` suffix says, with the names in .row and .col files. Returns Pyomo's record."""
    with (
        path.open("w", newline="", encoding="utf-8") as nl,
        path.with_suffix(".row").open("w", encoding="utf-8") as rows,
        path.with_suffix(".col").open("w", encoding="utf-8") as columns,
    ):
        return NLWriter().write(
            model,
            nl,
            rows,
            columns,
            symbolic_solver_labels=True,
            scale_model=True,
            linear_presolve=False,
            export_defined_variables=False,
        )


def write_lp(model: Any, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        LPWriter().write(model, file, symbolic_solver_labels=True)
