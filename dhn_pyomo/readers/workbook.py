"""Excel workbooks."""

import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.readers import size_caps
from dhn_pyomo.readers.findings import Findings, listing, suggestion
from dhn_pyomo.readers.grid import HEAD_ROWS, Row, is_filled, known_headers, table_of_rows
from dhn_pyomo.readers.paths import open_archive, reading
from dhn_pyomo.readers.table import Table, header_key

NOT_CALCULATED = "a formula that was never calculated (open the workbook and save it)"


def read_workbook(path: Path, name: str, sheet: str | None, expected: Collection[str], findings: Findings) -> Table:
    with reading(name, "an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with open_archive(path, name) as archive:
            size_caps.enforce(
                name, sum(part.file_size for part in archive.infolist()), size_caps.TEXT_BYTES, "bytes unpacked"
            )
            sheets = [part for part in archive.namelist() if "worksheets/" in part]
            unfinished = any(re.search(rb"</f>(<v ?/>|<v></v>)?</c>", archive.read(part)) for part in sheets)
        with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
            title = _choose_sheet(book, name, sheet, expected, findings)
            label = name if len(book.worksheets) == 1 else f"{name} (sheet {title})"
            rows = _rows(book[title])
            if unfinished:
                rows = _with_formulas_marked(rows, path, title)
            table = table_of_rows(label, rows, expected, findings, lambda cells: pd.Series(cells, dtype=object))
    return replace(table, point_is_usual=False)


def _choose_sheet(book: Any, name: str, wanted: str | None, expected: Collection[str], findings: Findings) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        for title in titles:
            if header_key(title) == header_key(wanted):
                return title
        raise InputError(f"{name} has no sheet '{wanted}'. {suggestion(wanted, titles)}")
    heads = {
        title: [cells for _, cells in islice(_rows(book[title]), HEAD_ROWS) if is_filled(cells)] for title in titles
    }
    scores = {title: max(known_headers(cells, expected) for cells in head) for title, head in heads.items() if head}
    best = [title for title, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"{name} has several sheets: {listing(best)}. Choose one beside the file: `layer: {best[0]}`.")
    if len(scores) > 1:
        findings.note(f"{name}: of its sheets, {best[0]} is read, which has the columns. `layer` chooses another.")
    return best[0] if best else titles[0]


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs state a wrong extent, which would hide rows.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        values = [_value(cell) for cell in cells]
        while values and values[-1] is None:
            values.pop()
        yield number, values


def _value(cell: Any) -> Any:
    """What the cell shows: 7 in the format 000 is the id 007."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _with_formulas_marked(rows: Iterator[Row], path: Path, title: str) -> Iterator[Row]:
    """A formula without a stored result would otherwise pass for an empty cell."""
    with closing(openpyxl.load_workbook(path, read_only=True)) as book:
        for (number, cells), (_, written) in zip(rows, _rows(book[title]), strict=True):
            pairs = zip_longest(cells, written)
            yield number, [NOT_CALCULATED if cell is None and formula else cell for cell, formula in pairs]
