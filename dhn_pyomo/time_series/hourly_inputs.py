"""Reads the files under `time_series` into hourly arrays of one common year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dhn_pyomo.case.schema import SERIES_QUANTITIES, TimeSeries
from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Floats
from dhn_pyomo.readers.findings import counted, listing, suggestion
from dhn_pyomo.readers.reader import Reader
from dhn_pyomo.readers.series import Hourly, hour_name
from dhn_pyomo.readers.sources import SeriesFile
from dhn_pyomo.readers.table import Table, header_key
from dhn_pyomo.readers.timestamps import PART_HEADERS, TIME_HEADERS, row_times

FOR_ALL = ""
TEMPERATURE_HEADERS = ("outdoor_temperature_c", "temperature_c", "temperature", "temp", "temp_air", "t2m", "temperatur")
LOWEST_C = -90
LAST_UNDATED_YEAR = 1972
"""The readers put rows without a year into 1970, or into this leap year."""


@dataclass(frozen=True)
class Series:
    """A file's columns, by the zone, consumer or producer that each is for; FOR_ALL has the one for all."""

    name: str
    columns: dict[str, Floats]
    calendar_year: int | None = None
    """None for a file without dates, or a typical year with months from many."""


def read_series(
    settings: TimeSeries, reader: Reader, consumer_names: Sequence[str], producer_names: Sequence[str]
) -> dict[str, Series]:
    """By key of `time_series`. A file that cannot be read is reported and left out."""
    owners = {"demand": consumer_names, "availability": producer_names, "heat_cost_eur_per_kwh": producer_names}
    files: dict[str, tuple[list[str], Hourly]] = {}
    for key in SERIES_QUANTITIES:
        if source := getattr(settings, key):
            with reader.findings.collecting():
                files[key] = _read(key, source, owners.get(key, ()), settings.max_gap_hours, reader)
    years = [set(complete) for _, hourly in files.values() if (complete := hourly.complete_years())]
    long = [complete for complete in years if len(complete) > 1]
    common = (set.intersection(*years) or set.intersection(*long)) if long else set()
    found = {}
    for key, (names, hourly) in files.items():
        with reader.findings.collecting():
            wanted, dated = settings.year or max(common, default=None), hourly.complete_years()
            values = hourly.year(wanted, is_required=settings.year is not None)
            dated = [year for year in dated if year > LAST_UNDATED_YEAR]
            calendar_year = wanted if wanted in dated else max(dated, default=None)
            found[key] = Series(hourly.table.name, dict(zip(names, values.T, strict=True)), calendar_year)
            _check_plausible(key, hourly.table, values)
    return found


def _read(
    key: str, source: SeriesFile, owners: Sequence[str], max_gap_hours: int, reader: Reader
) -> tuple[list[str], Hourly]:
    quantity, errors_before = SERIES_QUANTITIES[key], len(reader.findings.errors)
    named = [name for name in (source.column, source.time_column) if name]
    table = reader.table(
        source, headers=[quantity, *named, *owners, *TIME_HEADERS, *PART_HEADERS, *TEMPERATURE_HEADERS]
    )
    for name in source.columns.keys() - set(owners):
        hint = suggestion(name, owners) if owners else "Choose its column with `column: NAME`."
        raise InputError(f"time_series.{key}.columns: '{name}' is nothing that this series could be for. {hint}")
    table.require(*named)
    if len(table.headers) == 1 and header_key(table.headers[0]) in TIME_HEADERS:
        raise InputError(f"{table.name} has only the column '{table.headers[0]}'. Add one with the values.")
    seconds, time_columns = row_times(table, source.time_column)
    chosen = _choose_columns(key, table, source, owners, time_columns)
    columns = list(chosen.values())
    values = np.column_stack(
        [table.converted(table.numbers(column), column, quantity, source.unit) for column in columns]
    )
    for column, series in zip(columns, values.T, strict=True):
        if key == "weather":
            table.reject(series < LOWEST_C, column, "is {}, colder than any weather. Check `unit`; leave a gap empty.")
        elif key in ("demand", "availability"):
            table.reject(series < 0, column, "is {}, but cannot be negative. Leave a gap empty.")
        if key == "availability":
            table.reject(series > 1 + 1e-9, column, "is {}, but must be from 0 to 1. For per cent add `unit: '%'`.")
    if len(reader.findings.errors) > errors_before:
        raise InputError
    return list(chosen), Hourly.of(table, columns, seconds, values, max_gap_hours)


def _choose_columns(
    key: str, table: Table, source: SeriesFile, owners: Sequence[str], times: list[int]
) -> dict[str, int]:
    chosen = {name: at for name in owners if (at := table.position(name)) is not None and at not in times}
    if source.column:
        return ({name: chosen[name] for name in source.columns}) | {FOR_ALL: table.position(source.column) or 0}
    taken = {*times, *chosen.values()}
    spare = [at for at, header in enumerate(table.headers) if at not in taken and (header or table.texts(at).any())]
    if chosen:
        if spare:
            unused = listing(table.headers[at] or f"column {at + 1}" for at in spare)
            table.findings.warn(
                f"{table.name}: {counted(len(spare), 'column')} named after nothing in the case: {unused}."
            )
        return chosen
    usual = (SERIES_QUANTITIES[key], *(TEMPERATURE_HEADERS if key == "weather" else ()))
    fitting = spare if len(spare) == 1 else [at for at in spare if header_key(table.headers[at]) in usual]
    fitting = fitting or [at for at in spare if table.holds_numbers(at)]
    if len(fitting) == 1 and (key in ("weather", "demand", "electricity_price_eur_per_kwh") or len(owners) == 1):
        return {FOR_ALL: fitting[0]}
    headers = listing(table.headers[at] for at in spare) or "none but the time"
    by_name = f", or name them after {listing(owners, 3)} (`columns: {{ours: yours}}`)" if owners else ""
    raise InputError(
        f"{table.name}: which column is the {key}? It has: {headers}. Choose with `column: NAME`{by_name}."
    )


def temperature_doubt(highest_c: float, how_to_say: str) -> str | None:
    """A warning's text for an outdoor temperature that is likely in another unit."""
    if highest_c <= 57:
        return None
    unit = "K" if highest_c > 200 else "F"
    return f"{highest_c:.4g} °C outdoors is implausible. If it is in {unit}, {how_to_say.format(unit)}."


def _check_plausible(key: str, table: Table, values: Floats) -> None:
    if key == "weather" and (doubt := temperature_doubt(values.max(), "add `unit: {}` beside the file")):
        table.findings.warn(f"{table.name}, {hour_name(values.argmax())}: {doubt}")
    if key.endswith("eur_per_kwh") and np.median(values) > 1:
        table.findings.warn(
            f"{table.name}: {np.median(values):.4g} €/kWh is implausible. If it is per MWh, add `unit: EUR/MWh`."
        )
