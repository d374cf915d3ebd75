"""A design that the user brings for evaluation: a table of routes, or a result folder."""

from pathlib import Path

import numpy as np

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.problem import Bools, Floats, Ints, Objects, Problem
from dhn_pyomo.readers.findings import Findings
from dhn_pyomo.readers.reader import Reader
from dhn_pyomo.readers.sources import File
from dhn_pyomo.readers.table import Table, header_key


def read_design(path: str | Path, problem: Problem) -> tuple[Bools, Floats | None, Floats | None]:
    """Which routes are built; their bores, if given (0 where not built); and from a folder, the plants' capacities."""
    findings, is_folder = Findings(), Path(path).is_dir()
    reader = Reader(Path.cwd(), findings)
    table = reader.table(File(file=str(Path(path, "pipes.csv") if is_folder else path)), headers=["id", "diameter_m"])
    table.require("id")
    table.ids()
    if not table.has("diameter_m"):
        for header in (header for header in table.headers if header_key(header).startswith(("diam", "bore", "dn"))):
            findings.error(
                f"{table.name}: the column '{header}' is not read. Give diameter_m, in metres, or remove it."
            )
    route = _positions(table, "id", problem.routes.ids, "no candidate route of this case (or a forbidden one)")
    built, diameter_m, capacity_kw = np.isin(np.arange(len(problem.routes)), route), None, None
    if table.texts("diameter_m").any():
        diameter_m = np.zeros(len(built))
        diameter_m[route] = _diameters(
            table, np.where(route < 0, np.nan, problem.routes.existing_diameter_m[route]), problem
        )
        built = diameter_m > 0
    if is_folder:
        plants = reader.table(File(file=str(Path(path, "producers.csv"))), headers=["name", "capacity_kw"])
        plants.require("name", "capacity_kw")
        capacity_kw = np.zeros(len(problem.producers))
        producer = _positions(plants, "name", problem.producers.ids, "no producer of this case")
        capacity_kw[producer] = plants.numbers("capacity_kw", required=True, least=0)
    findings.raise_errors()
    return built, diameter_m, capacity_kw


def _positions(table: Table, column: str, ids: Objects, complaint: str) -> Ints:
    """A result's tables put an apostrophe before text that a spreadsheet would run as a formula."""
    known = {name: position for position, name in enumerate(ids)}
    found = np.array([known.get(name, known.get(name.removeprefix("'"), -1)) for name in table.texts(column)])
    table.reject(found < 0, column, f"is '{{}}', which is {complaint}. Was the design made for another case?")
    return found


def _diameters(table: Table, existing_m: Floats, problem: Problem) -> Floats:
    stated_m, is_new = table.numbers("diameter_m", least=0, default=-1), np.isnan(existing_m)
    least_m, most_m = problem.pipes.min_diameter_m, problem.pipes.max_diameter_m
    for wrong, complaint in (
        (is_new & (stated_m < 0), "is empty. Give every bore, or remove the column to have all pipes sized."),
        (
            is_new & (stated_m > most_m * (1 + TOLERANCE)),
            f"is {{}}, above pipes.max_diameter_m ({most_m:g}). Is it in mm?",
        ),
        (
            is_new & (stated_m > 0) & (stated_m < least_m * (1 - TOLERANCE)),
            f"is {{}}, below pipes.min_diameter_m ({least_m:g}).",
        ),
        ((stated_m > 0) & (np.abs(stated_m / existing_m - 1) > 1e-3), "is {}, but the pipe exists with another bore."),
    ):
        table.reject(wrong, "diameter_m", complaint)
    return np.where(is_new | (stated_m == 0), stated_m, existing_m)
