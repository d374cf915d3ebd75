"""The time of each row of a series, in local standard time."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dhn_pyomo.core.errors import InputError
from dhn_pyomo.core.problem import Floats, Ints, Objects
from dhn_pyomo.readers.table import Table, header_key

HOUR_S, DAY_S = 3600, 86400
YEAR_S = 365 * DAY_S
UNDATED_YEAR = 1970
"""Seconds count from its start, so a series without dates falls into it."""
DATE_HEADERS = ("date", "datum", "dato")
CLOCK_HEADERS = ("time", "hour", "zeit", "uhrzeit", "stunde", "heure", "tijd", "uur")
TIME_HEADERS = (*DATE_HEADERS, *CLOCK_HEADERS, "timestamp", "datetime", "date_time", "zeitstempel", "timestep", "hours")
PART_HEADERS = ("year", "month", "day", "hour", "minute")
STAMP = (
    r"(?i)^(?P<first>\d{1,4})[-./] ?(?P<second>\d\d?)[-./] ?(?P<third>\d{1,4})\.?"
    r"(?:[ T,_]+(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d?))?(?:[:.](?P<sec>\d\d)(?:[.,]\d+)?)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?:Z|UTC|GMT|Uhr)?(?:(?P<zone_hour>[-+]\d\d):?(?P<zone_minute>\d\d)?)?$"
)
COMPACT = r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[:T ]?([0-2]\d)(\d\d)?(\d\d)?(Z?)$"


def row_times(table: Table, time_column: str | None) -> tuple[Ints, list[int]]:
    """Seconds since 1970 for each row, and the columns that hold them."""
    columns, texts = _time_texts(table, time_column)
    if not columns:
        return _evenly_over_a_year(table), []
    texts = _without_compact_stamps(texts)
    if len(columns) == 1 and pd.Series(texts[:50]).str.fullmatch(r"[\d.,eE+ ]+").all() and not _is_stamp(texts[0]):
        return _from_counter(table, table.numbers(columns[0], required=True)), columns
    seconds = _parse(texts, table.name)
    table.reject(np.isnan(seconds), columns[0], "is '{}', which is no date and time. Write it like 2024-01-31 13:00.")
    if np.isnan(seconds).any():
        raise InputError
    return seconds.astype(np.int64), columns


def _is_stamp(text: str) -> bool:
    return pc.match_substring_regex(text, STAMP).as_py()


def _time_texts(table: Table, time_column: str | None) -> tuple[list[int], Objects]:
    keys = [header_key(header) for header in table.headers]
    if time_column is not None:
        table.require(time_column)
        columns = [keys.index(header_key(time_column))]
    elif {"month", "day", "hour"} <= set(keys):
        year, month, day, hour, minute = (table.texts(part) for part in PART_HEADERS)
        year, minute = np.where(year == "", "1972", year), np.where(minute == "", "0", minute)
        columns = [keys.index(part) for part in ("day", "month", "hour", "year", "minute") if part in keys]
        return columns, year + "-" + month + "-" + day + " " + hour + ":" + minute
    else:
        first_row = table.take(np.arange(len(table)) == 0) if len(keys) <= 50 else None
        dated = [column for column in range(min(len(keys), 4)) if _is_stamp((first_row or table).texts(column)[0])]
        named = [column for column, key in enumerate(keys) if set(key.replace("(", "_").split("_")) & set(TIME_HEADERS)]
        unnamed = [0] if len(keys) > 1 and keys[0] in ("", "index", "t") else []
        columns = (dated or named or unnamed)[:1] if len(keys) > 1 else []
        if not columns:
            return [], np.empty(0, dtype=object)
        others = [column for column in dated if column != columns[0]]
        clock = [column for column in named if column != columns[0] and keys[column] in CLOCK_HEADERS]
        dates = table.texts(columns[0])
        if dated and clock and not any(":" in text for text in dates[:50]):
            return [*columns, clock[0], *others], dates + " " + table.texts(clock[0])
        if others:
            return [*columns, *others], dates
    return columns, table.texts(columns[0])


def _without_compact_stamps(texts: Objects) -> Objects:
    """2024013113 as 2024-01-31 13."""
    cells = pa.array(texts, pa.string())
    if not pc.all(pc.match_substring_regex(cells, COMPACT)).as_py():
        return texts
    spaced = pc.replace_substring_regex(cells, COMPACT, r"\1-\2-\3 \4:\5")
    return pc.utf8_rtrim(spaced, ":").to_numpy(zero_copy_only=False)


def _parse(texts: Objects, name: str) -> Floats:
    parts = pc.extract_regex(pa.array(texts, pa.string()), STAMP)
    if parts.null_count > len(texts) / 2:
        return _parse_worded(texts)

    def number(part: str) -> Floats:
        digits = pc.replace_substring_regex(pc.struct_field(parts, part), r"^\+|^$", "0")
        return pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False)

    first, second, third, hour = number("first"), number("second"), number("third"), number("hour")
    year_first = first > 31
    day_first, month_first = ((part > 12) & ~year_first for part in (first, second))
    if not (year_first | np.isnan(first)).all() and not (day_first | month_first).any():
        raise InputError(f"{name}: in '{texts[0]}' the day cannot be told from the month. Write it like 2024-01-31.")
    day, month = (first, second) if day_first.sum() >= month_first.sum() else (second, first)
    year = np.where(year_first, first, np.where(third < 100, third + np.where(third < 70, 2000, 1900), third))
    ymd = {"year": year, "month": np.where(year_first, second, month), "day": np.where(year_first, third, day)}
    half = pc.utf8_lower(pc.struct_field(parts, "half")).to_numpy(zero_copy_only=False)
    hour = np.where(half == "", np.where(hour > 24, np.nan, hour), hour % 12 + 12 * (half == "pm"))
    zone_s = number("zone_hour") * HOUR_S + np.copysign(number("zone_minute"), number("zone_hour")) * 60
    clock_s = hour * HOUR_S + number("minute") * 60 + number("sec") - (zone_s - np.nanmin(zone_s))
    return _seconds(pd.to_datetime(pd.DataFrame(ymd), errors="coerce")) + clock_s


def _parse_worded(texts: Objects) -> Floats:
    """Dates with the month's name, such as 1 Jan 2024."""
    worded = pd.Series(texts).where(lambda cells: cells.str.contains("[A-Za-z]{3}"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _seconds(pd.to_datetime(worded, format="mixed", errors="coerce", utc=True).dt.tz_localize(None))


def _seconds(stamps: pd.Series) -> Floats:
    return (stamps - pd.Timestamp(UNDATED_YEAR, 1, 1).as_unit("s")).dt.total_seconds().to_numpy(float)


def _evenly_over_a_year(table: Table) -> Ints:
    for days, start_s in ((365, 0), (366, 2 * YEAR_S)):
        for per_day in (1, 24, 48, 96, 144, 288, 1440):
            if len(table) == days * per_day:
                return start_s + np.arange(len(table)) * (DAY_S // per_day)
    raise InputError(
        f"{table.name} has {len(table):,} rows and no column of dates, so its step is unknown. Give it one year "
        "(8,760 hourly rows), or dates and times; name their column with `time_column`."
    )


def _from_counter(table: Table, counter: Floats) -> Ints:
    """Unix time, a spreadsheet's day numbers, or the seconds, minutes, hours or steps since the year began."""
    if np.isnan(counter).any():
        raise InputError
    start, span = counter.min(), np.ptp(counter)
    if start > 1e8 and span < start and start < 1e13:
        return (counter / (1000 if start > 1e11 else 1)).astype(np.int64)
    if 20_000 < start < 80_000 and span < 20_000:
        return np.rint((counter - 25_569) * 1440).astype(np.int64) * 60
    for unit_s in (1, 60, HOUR_S):
        if abs(span * unit_s - YEAR_S) <= 1.5 * DAY_S and len(table) != 8784:
            return np.rint((counter - start) * unit_s).astype(np.int64)
    return _evenly_over_a_year(table)


def usual_step_s(seconds: Ints) -> int:
    steps = np.diff(np.unique(seconds))
    return int(np.median(steps.astype(float))) if len(steps) else HOUR_S


def without_daylight_saving(seconds: Ints) -> Ints:
    """Moves the summer back by an hour, where the clock skips one at night and repeats one some months later."""
    step_s, jump_s = usual_step_s(seconds), np.diff(seconds)
    at_night = seconds[1:] % DAY_S <= 4 * HOUR_S
    forward, back = (np.flatnonzero(at_night & (jump_s == step_s + shift_s)) + 1 for shift_s in (HOUR_S, -HOUR_S))
    standard = seconds.copy()
    for end in back:
        days_before = (seconds[end] - seconds[forward]) / DAY_S
        starts = forward[(days_before > 140) & (days_before < 250)]
        on_sunday = starts[seconds[starts] // DAY_S % 7 == 3]
        if len(starts):
            standard[(on_sunday if len(on_sunday) else starts)[0] : end] -= HOUR_S
        elif seconds[end] - seconds[0] < 250 * DAY_S and end == back[0] and (forward > end).any():
            # The series begins in summer time, and may end in it.
            standard[:end] -= HOUR_S
    if len(back) and len(last := forward[forward > back[-1]]) == 1 and seconds[-1] - seconds[last[0]] < 250 * DAY_S:
        standard[last[0] :] -= HOUR_S
    return standard
