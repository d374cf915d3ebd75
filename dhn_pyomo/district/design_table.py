"""A design that the user brings for evaluation: a table of routes, or a result folder."""

import re
from pathlib import Path

import numpy as np

from dhn_pyomo.core.design import TOLERANCE
from dhn_pyomo.core.problem import Bools, Floats, Ints, Objects, Problem
from dhn_pyomo.district.nominal_sizes import STEEL_BORES_M, size_label
from dhn_pyomo.readers.findings import Findings, listing
from dhn_pyomo.readers.reader import Reader
from dhn_pyomo.readers.sources import File
from dhn_pyomo.readers.table import Table, cell_text
from dhn_pyomo.readers.unread import SIZE

NOT_STATED = -1.0
"""Tells an empty cell from a wrong one, which is NaN and already reported."""


class DesignFile(File):
    HOLDS = "the design"
    COLUMNS = {"id": "The route.", "diameter_m": "Its bore.", "size": "Such as DN100.", "built": "Yes if empty."}
    ALSO_CALLED = {
        "size": ("dn", "nennweite", "nw", "dimension", "nominal_size", "nominal_diameter", "pipe_size"),
        "built": ("build", "gebaut"),
    }


def read_design(
    path: str | Path, problem: Problem, findings: Findings | None = None
) -> tuple[Bools, Floats | None, Floats | None]:
    """Which routes are built; their bores, if given (0 where not built); and from a folder, the plants' capacities."""
    findings, is_folder = Findings() if findings is None else findings, Path(path).is_dir()
    reader = Reader(Path.cwd(), findings)
    table = reader.table(DesignFile(file=str(Path(path, "pipes.csv") if is_folder else path)))
    table.require("id")
    table.ids()
    table = table.without(~table.flags("built") & (table.texts("built") != ""), "not built")
    route = _positions(table, "id", problem.routes.ids, "no candidate route of this case (or a forbidden one)")
    built, diameter_m, capacity_kw = np.isin(np.arange(len(problem.routes)), route), None, None
    if table.texts("diameter_m").any() | table.texts("size").any():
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
    else:
        _name_unread(table, has_sizes=diameter_m is not None)
    findings.raise_errors()
    return built, diameter_m, capacity_kw


def _name_unread(table: Table, has_sizes: bool) -> None:
    unread = [table.headers[position] for position in table.unused() if table.is_filled(position)]
    if not has_sizes and (sizes := [header for header in unread if SIZE.search(header.casefold())]):
        table.findings.error(
            f"{table.name}: the column '{sizes[0]}' is not read. Name it size if it holds sizes such as DN100, give "
            "diameter_m in metres, or remove it."
        )
    elif unread:
        table.findings.warn(
            f"{table.name}: not read: {listing(unread, 20)}. A design has the columns {listing(DesignFile.COLUMNS)}.",
            "unread",
        )


def _positions(table: Table, column: str, ids: Objects, complaint: str) -> Ints:
    """A result's tables put an apostrophe before text that a spreadsheet would run as a formula."""
    known = {cell_text(name): position for position, name in enumerate(ids)}
    names = table.texts(column)
    found = np.array([known.get(name, known.get(name.removeprefix("'").strip(), -1)) for name in names], dtype=int)
    table.reject(found < 0, column, f"is '{{}}', which is {complaint}. Was the design made for another case?")
    return found


def _with_sizes(table: Table, stated_m: Floats, is_new: Bools, problem: Problem) -> Floats:
    """The stated bores, and where there is none, that of the size: in the case's catalogue, else the steel series."""
    catalogue, texts = problem.catalogue, table.texts("size")
    on_sale = STEEL_BORES_M if catalogue is None else dict(zip(catalogue.ids, catalogue.diameter_m, strict=True))
    by_label = {size_label(label): bore_m for label, bore_m in on_sale.items()} | {"DN0": 0.0}

    def bore_m(text: str) -> float:
        in_mm = re.fullmatch(r"(\d+(?:\.\d+)?) mm", text)
        unlisted_m = float(in_mm[1]) / 1000 if in_mm else np.nan
        return on_sale[text] if text in on_sale else by_label.get(size_label(text), unlisted_m)

    size_m = np.array([bore_m(text) if text else NOT_STATED for text in texts])
    unknown, choice = is_new & np.isnan(size_m), listing(on_sale, 30)
    table.reject(unknown & (stated_m < 0), "size", f"is '{{}}', which is not on sale. Choose from: {choice}.")
    if (unchecked := unknown & (stated_m >= 0)).any():
        sizes = listing(dict.fromkeys(texts[unchecked]))
        table.findings.warn(f"{table.name}: the size {sizes} is not among {choice}, so diameter_m counts.", "unread")
    # Makers differ in their walls, so a size and a bore agree if the same size on sale is nearest to both.
    bores_m = np.array([0.0, *on_sale.values()])
    of_size, of_bore = (np.abs(np.nan_to_num(m)[:, None] - bores_m).argmin(axis=1) for m in (size_m, stated_m))
    table.reject(
        is_new & (size_m >= 0) & (stated_m > 0) & (of_size != of_bore),
        "size",
        "is '{}', but diameter_m is the bore of another size. Empty the one of the two cells that should not count.",
    )
    if catalogue is None and (is_new & (size_m > 0) & (stated_m < 0)).any():
        table.findings.note(f"{table.name}: the case has no catalogue, so sizes have the bores of the steel series.")
    return np.where(is_new & (stated_m < 0), size_m, stated_m)


def _diameters(table: Table, existing_m: Floats, problem: Problem) -> Floats:
    is_new = np.isnan(existing_m)
    stated_m = _with_sizes(table, table.numbers("diameter_m", least=0, default=NOT_STATED), is_new, problem)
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
        table.reject(wrong, "diameter_m" if table.has("diameter_m") else "size", complaint)
    return np.where(is_new | (stated_m == 0), stated_m, existing_m)
