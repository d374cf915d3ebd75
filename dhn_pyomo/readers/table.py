"""The rows of any file, with columns found by name and cells read as what they should be."""

import datetime
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Bools, Floats, Ints, Objects
from dhn_pyomo.readers.findings import Findings, counted, listing, suggestion
from dhn_pyomo.readers.numbers import MISSING, Numerals
from dhn_pyomo.readers.sources import Source
from dhn_pyomo.readers.units import UNITS, conversion, known_unit, units_of

ALSO_CALLED = {
    "x": ("lon", "longitude", "easting"),
    "y": ("lat", "latitude", "northing"),
    "use": ("building",),
    "floors": ("building:levels", "building_levels", "floors_ag"),
}
YES = ("1", "true", "yes", "y", "t", "x", "ja", "wahr", "oui", "vrai")
NO = ("0", "false", "no", "n", "f", "nein", "falsch", "non", "faux", *MISSING)
LARGEST = 1e15
"""Beyond it lie infinity and the no-data values of GIS programs."""
ROWS_NAMED = 5
UNSEEN = re.compile(r"[\x00-\x1f\x7f\xa0\u200b\u202f]")


def header_key(header: object) -> str:
    return re.sub(r"[\s_-]+", "_", str(header).replace("\u200b", "").strip()).casefold()


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        is_plain = cell.isascii() and cell.isprintable()
        return (cell if is_plain else UNSEEN.sub(" ", unicodedata.normalize("NFC", cell))).strip()
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime):
        return pd.Timestamp(cell).round("s").isoformat(" ").removesuffix(" 00:00:00")
    return str(cell)


@dataclass(frozen=True, eq=False)
class Table:
    """Faults in cells go to `findings`, and reading carries on, so that all of them are reported at once."""

    name: str
    headers: list[str]
    cells: list[pd.Series]
    """One series for each header."""
    row_numbers: Ints
    findings: Findings
    row_word: str = "row"
    geometry: Objects | None = None
    crs: Any = None
    """As the file states it."""
    degrees_are_usual: bool = False
    """The format means longitude and latitude unless it says otherwise."""
    point_is_usual: bool = True
    """Without other evidence, 1.234 is a little over one."""
    header_length: int | None = None
    """The length to which the format cuts headers."""
    source: Source = field(default_factory=Source.model_construct)

    @classmethod
    def of_frame(cls, name: str, frame: pd.DataFrame, findings: Findings, **traits: Any) -> "Table":
        cells = [frame.iloc[:, position] for position in range(frame.shape[1])]
        return cls(name, list(map(str, frame.columns)), cells, np.arange(len(frame)) + 1, findings, **traits)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def take(self, rows: Bools) -> "Table":
        geometry = None if self.geometry is None else self.geometry[rows]
        cells = [column[rows] for column in self.cells]
        return replace(self, cells=cells, row_numbers=self.row_numbers[rows], geometry=geometry)

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions = defaultdict(list)
        for position, header in enumerate(self.headers):
            positions[header_key(header)].append(position)
        return dict(positions)

    def position(self, column: str | int) -> int | None:
        """Where one of our columns is, under its own name or the one that the case gives it."""
        if isinstance(column, int):
            return column
        theirs = self.source.columns.get(column)
        for name in [theirs] if theirs else [column, column[: self.header_length], *ALSO_CALLED.get(column, ())]:
            found = self._positions.get(header_key(name), [])
            exact = found if len(found) < 2 else [position for position in found if self.headers[position] == name]
            if found and len(exact) != 1:
                raise InputError(f"{self.name} has {len(found)} columns named '{name}'. Rename all but one.")
            if found:
                return exact[0]
        return None

    def has(self, column: str) -> bool:
        return self.position(column) is not None

    def require(self, *columns: str) -> None:
        """Stops unless these columns, and all that the case names, are there. Warns of a misspelt optional one."""
        problems = []
        for column in dict.fromkeys([*columns, *self.source.columns, *self.source.units]):
            if not self.has(column):
                name = self.source.columns.get(column, column)
                fix = f" If it has another name, say so: `columns: {{{column}: NAME}}`." * (
                    column in self.source.COLUMNS
                )
                problems.append(f"{self.name} has no column '{name}'. {suggestion(name, self.headers)}{fix}")
        if problems:
            raise InputError(*problems)
        used = {self.position(column) for column in self.source.COLUMNS}
        spare = {header_key(header): header for position, header in enumerate(self.headers) if position not in used}
        for column in (column for column in self.source.COLUMNS if len(column) > 5 and not self.has(column)):
            for key in get_close_matches(column, spare, n=1, cutoff=0.82):
                self.findings.warn(
                    f"{self.name}: the column '{spare[key]}' is not read. If it is {column}, say so: "
                    f"`columns: {{{column}: {spare[key]}}}`."
                )

    def place(self, row: int | np.integer) -> str:
        return f"{self.name}, {self.row_word} {self.row_numbers[row]}"

    def reject(self, rows: Bools, column: str | int, complaint: str) -> None:
        """An error for each of these rows; `{}` in the complaint stands for the cell."""
        bad, position = np.flatnonzero(rows), self.position(column)
        header = column if position is None else self.headers[position] or f"column {position + 1}"
        if len(bad) and bad[0] == 0 and (units := self._units_in_first_row):
            self.findings.error(
                f"{self.place(0)} looks like a row of units ({listing(units, 3)}). Remove it, and name units beside "
                f"the file: `{'units: {COLUMN: UNIT}' if self.source.COLUMNS else 'unit: UNIT'}`."
            )
        for row in bad[:ROWS_NAMED]:
            cell = "" if position is None else cell_text(self.cells[position].iloc[row])[:60]
            self.findings.error(f"{self.place(row)}: {header} {complaint.replace('{}', cell)}")
        if len(rest := bad[ROWS_NAMED:]):
            more = counted(len(rest), f"more {self.row_word}")
            self.findings.error(
                f"{self.name}: {header} has the same fault in {more}: {listing(self.row_numbers[rest])}."
            )

    @cached_property
    def _units_in_first_row(self) -> list[str]:
        """Empty if any cell of that row begins with a digit."""
        cells = [cell_text(column.iloc[0]).strip("[]()") for column in self.cells]
        if any(cell.lstrip("-")[:1].isdigit() for cell in cells):
            return []
        return [cell for cell in cells if any(known_unit(quantity, cell) for quantity in UNITS)]

    def holds_numbers(self, position: int) -> bool:
        typed, numerals = self._split(position)
        return bool((~np.isnan(typed) | numerals.fits["."] | numerals.fits[","]).any())

    def texts(self, column: str | int) -> Objects:
        """Empty where the cell is, or the column is missing."""
        position = self.position(column)
        if position is None:
            return np.full(len(self), "", dtype=object)
        return np.array([cell_text(cell) for cell in self.cells[position].tolist()], dtype=object)

    def lowered(self, column: str | int) -> Objects:
        return np.array([text.casefold() for text in self.texts(column)], dtype=object)

    def ids(self, prefix: str | None = None) -> Objects:
        """The unique names in the column `id`. With a prefix, a table without any gets numbered ones."""
        ids = self.texts("id")
        if prefix and not ids.any():
            return np.array([f"{prefix}{number + 1}" for number in range(len(self))], dtype=object)
        self.reject(ids == "", "id", "is empty. Give each row an id, or remove the row.")
        repeated = pd.Index(ids).duplicated() & (ids != "")
        self.reject(repeated, "id", "'{}' is used by an earlier row too. Give each its own, or name another id column.")
        return ids

    def flags(self, column: str) -> Bools:
        words = pd.Index([re.sub(r"[.,]0+$", "", word) for word in self.lowered(column)])
        self.reject(~words.isin([*YES, *NO]), column, "is '{}'. Write yes or no.")
        return words.isin(YES)

    def numbers(
        self, column: str | int, *, required: bool = False, least: float = -np.inf, default: float = np.nan
    ) -> Floats:
        """In our unit. A cell that is empty has the default; one that is wrong is reported, and NaN."""
        position = self.position(column)
        if position is None:
            return np.full(len(self), default)
        values, missing = self._parsed(position)
        if isinstance(column, str):
            values = self.converted(values, position, column, self.source.units.get(column))
        self.reject(missing & required, column, "is empty. Fill it in, or remove the row.")
        self.reject(values < least, column, f"is {{}}, but must be at least {least:g}.")
        return np.where(missing, default, np.where(values < least, np.nan, values))

    def converted(self, values: Floats, position: int, quantity: str, unit: str | None) -> Floats:
        if unit is not None:
            factor, offset = conversion(quantity, unit)
            return values * factor + offset
        header = self.headers[position]
        stated = re.search(r"[\[(_ ]([^\[(_ \])]+)[\])]?$", header)
        unit = stated and known_unit(quantity, stated[1])
        if unit and units_of(quantity)[unit] != (1, 0):
            fix = f"units: {{{quantity}: {unit}}}" if self.source.COLUMNS else f"unit: {unit}"
            ours = next(iter(units_of(quantity)))
            self.findings.warn(f"{self.name}: '{header}' is read in {ours}. If it is in {unit}, add `{fix}`.")
        return values

    def _parsed(self, position: int) -> tuple[Floats, Bools]:
        typed, numerals = self._split(position)
        is_typed = ~np.isnan(typed)
        values = np.where(is_typed, typed, numerals.values(self._decimal(position, numerals)))
        missing = ~is_typed & numerals.missing
        other_mark = (numerals.fits["."] | numerals.fits[","]) & np.isnan(values)
        self.reject(other_mark, position, "is '{}', with another decimal mark than the rest. Use one throughout.")
        wrong = ~missing & ~other_mark & ~(np.abs(values) < LARGEST)
        self.reject(wrong, position, "is '{}', which is no number. Write the number alone, or remove the row.")
        return np.where(wrong, np.nan, values), missing

    def _split(self, position: int) -> tuple[Floats, Numerals]:
        """The cells that the file stores as numbers, and the text of the others."""
        column = self.cells[position]
        if isinstance(column.dtype, pd.ArrowDtype):
            return np.full(len(self), np.nan), Numerals(column)
        cells = column.tolist()
        is_number = [isinstance(cell, int | float | Decimal) and not isinstance(cell, bool) for cell in cells]
        typed = np.array([cell if number else np.nan for cell, number in zip(cells, is_number, strict=True)], float)
        return typed, Numerals(
            ["" if number else cell_text(cell) for cell, number in zip(cells, is_number, strict=True)]
        )

    @cached_property
    def _marks_in_file(self) -> set[str]:
        return {mark for position in range(len(self.cells)) for mark in self._split(position)[1].evidence()}

    def _decimal(self, position: int, numerals: Numerals) -> str:
        if self.source.decimal:
            return self.source.decimal
        if evidence := numerals.evidence():
            return max(evidence, key=lambda mark: evidence[mark])
        ambiguous = np.flatnonzero(numerals.ambiguous)
        if not len(ambiguous):
            return "."
        if len(self._marks_in_file) == 1:
            return next(iter(self._marks_in_file))
        cell = numerals.texts[ambiguous[0]].as_py()
        if not (self.point_is_usual and "." in cell):
            whole, fraction = re.split("[.,]", cell, maxsplit=1)
            self.findings.error(
                f"{self.place(ambiguous[0])}: {self.headers[position]} is '{cell}', which may be {whole}{fraction} or "
                f'{whole} and a fraction. Give the decimal mark beside the file: `decimal: ","` or `decimal: "."`.'
            )
        return "."

    def matching(self, header: str, patterns: Iterable[str]) -> Bools:
        self.require(header)
        texts, wanted = pd.Index(self.lowered(header)), [pattern.casefold().replace("[", "[[]") for pattern in patterns]
        return texts.isin([text for text in texts.unique() if any(fnmatchcase(text, pattern) for pattern in wanted)])

    def selected(self) -> "Table":
        """The rows that the case's `where` and `exclude` leave."""
        kept = np.ones(len(self), dtype=bool)
        for conditions, wanted in ((self.source.where, True), (self.source.exclude, False)):
            for header, patterns in conditions.items():
                kept &= self.matching(header, patterns) == wanted
                if len(self) and not kept.any():
                    held = listing(pd.unique(self.texts(header)))
                    raise InputError(
                        f"{self.name}: where and exclude leave no {self.row_word}. {header} holds: {held}."
                    )
        return self if kept.all() else self.take(kept)
