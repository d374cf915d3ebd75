"""Finds the table in rows of cells: its header under any titles, and its rows among empty ones."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.readers import size_caps
from dhn_pyomo.readers.findings import Findings, counted, listing
from dhn_pyomo.readers.table import Table, cell_text, header_key

Row = tuple[int, Sequence[Any]]
"""Its number in the file, and its cells."""
HEAD_ROWS = 60
BATCH_CELLS = 200_000
VALUE = re.compile(r"[-+−]?\d[\d\s.,:/'’TZeE+-]*(\s?[AP]M)?")


def is_filled(cells: Sequence[Any]) -> bool:
    return any(cell.strip() if isinstance(cell, str) else cell is not None for cell in cells)


def known_headers(cells: Sequence[Any], expected: Collection[str]) -> int:
    return len({key for cell in cells if (key := header_key(cell_text(cell))) in expected})


def _header_row(head: list[Row], expected: Collection[str]) -> int | None:
    texts = [[text for text in map(cell_text, cells) if text] for _, cells in head]
    values = [sum(bool(VALUE.fullmatch(text)) for text in row) for row in texts]
    # Ids may be numbers, so a row of values can look like a header; but only the first such row can be one.
    is_data = [count > 0 and 2 * count >= len(row) for count, row in zip(values, texts, strict=True)]
    top = next((row + 1 for row in range(len(head) - 1) if is_data[row] and is_data[row + 1]), len(head))
    named = [known_headers([text for text in row if not VALUE.fullmatch(text)], expected) for row in texts[:top]]
    for row in range(top):
        if values[row] and known_headers(texts[row], expected) >= max(len(texts[row]) - 1, values[row]):
            named[row] = known_headers(texts[row], expected)
    if any(named):
        return int(np.argmax(named))
    wordy = [row for row in range(top) if not values[row]]
    if any(values) and all(len(texts[row]) == 1 for row in wordy):
        wordy.reverse()  # A title looks like the header of a single column, but comes before it.
    return max(wordy, key=lambda row: len(texts[row]), default=None)


def table_of_rows(
    name: str,
    rows: Iterator[Row],
    expected: Collection[str],
    findings: Findings,
    as_series: Callable[[Sequence[Any]], pd.Series],
    needs_all_cells: bool = False,
) -> Table:
    """`expected` holds the keys of headers that the table may have."""
    rows = (row for row in rows if is_filled(row[1]))
    head = list(islice(rows, HEAD_ROWS))
    if not head:
        raise InputError(f"{name} is empty.")
    top = _header_row(head, expected)
    if top is None:
        raise InputError(f"{name} has no header. Add a first row that names the columns.")
    if top:
        findings.note(f"{name}: the header is row {head[top][0]}; {counted(top, 'row')} above it taken as a title.")
    headers = [cell_text(cell) for cell in head[top][1]]
    width, body = len(headers), chain(head[top + 1 :], rows)
    numbers: list[int] = []
    short: list[int] = []
    batches = []
    while batch := list(islice(body, BATCH_CELLS // width + 1)):
        numbers += [number for number, _ in batch]
        size_caps.enforce_table(name, len(numbers), width)
        short += [number for number, cells in batch if needs_all_cells and any(headers[len(cells) :])]
        fitted = (row[1] if len(row[1]) == width else _fitted(name, row, headers, needs_all_cells) for row in batch)
        batches.append(as_series(list(chain.from_iterable(fitted))))
    if not batches:
        raise InputError(f"{name} has a header but no rows.")
    if short:
        findings.warn(f"{name}: row {listing(short)} has fewer cells than the header; the last ones count as empty.")
    return Table(name, headers, _columns(pd.concat(batches, ignore_index=True), width), np.array(numbers), findings)


def _columns(by_row: pd.Series, width: int) -> list[pd.Series]:
    """Transposed in one step: a series for each column of each batch would take quadratic time in the width."""
    height = len(by_row) // width
    by_column = by_row.array.take(np.arange(len(by_row)).reshape(height, width).T.ravel())
    starts = range(0, len(by_row), height)
    return [pd.Series(by_column[start : start + height], dtype=by_row.dtype, copy=False) for start in starts]


def _fitted(name: str, row: Row, headers: list[str], needs_all_cells: bool) -> Sequence[Any]:
    number, cells = row
    if needs_all_cells and is_filled(cells[len(headers) :]):
        raise InputError(
            f"{name}, row {number} has {len(cells)} cells, but the header has {len(headers)}. A decimal comma, or a "
            "separator inside a text, needs quotes around its cell."
        )
    return [*cells[: len(headers)], *[""] * (len(headers) - len(cells))]
