"""A column of times, as numbers or as dates."""

import datetime
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from commgym._common.arrays import Floats
from commgym.graphs.listing import Reading, shown
from commgym.graphs.readers.tables.cells import distinct_texts, read_numbers
from commgym.graphs.readers.tables.table import Table
from commgym.graphs.readers.tables.vocabulary import CLOCK, DATE, NUMBERED

Place = Callable[[int], int | str]
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d),?(.*)")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])[0-5]\d[0-5]\d)?")


def read_row_times(table: Table, roles: Mapping[str, int], reading: Reading) -> tuple[Floats, bool]:
    """The times of an edge table, which may be spread over several columns."""
    if "month" in roles:
        named = {"year": roles["time"]} | {part: roles[part] for part in ("month", "day") if part in roles}
        parts = pd.DataFrame({part: read_numbers(table, n, part, reading) for part, n in named.items()})
        whole = ((parts % 1 == 0) & (parts > 0) & (parts < [10_000, 13, 32][: len(named)])).all(axis=1)
        dates = pd.to_datetime({"day": 1, **parts.where(whole, 0, axis=0)}, utc=True, errors="coerce")
        for row in np.flatnonzero(np.isnan(_seconds(dates)))[:1]:
            raise reading.fault(f"the {', '.join(named)} make no date", table.place(row))
        return _seconds(dates), True
    stamps, dated = read_times(table, roles["time"], reading)
    return stamps + (read_times(table, roles["clock"], reading)[0] if "clock" in roles else 0), dated


def read_times(table: Table, column: int, reading: Reading) -> tuple[Floats, bool]:
    """The times of the rows, and whether they are dates (as seconds since 1970, in UTC)."""
    cells = table.columns[column]
    sample = [cell for cell in table.sample(column) if cell]
    dated = False
    if cells.dtype.kind == "M":
        stamps, dated = _seconds(pd.to_datetime(cells, utc=True)), True
    elif cells.dtype.kind == "m":
        stamps = cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)
    elif parse := _parser(sample):
        codes, texts = distinct_texts(cells)
        dated = parse is parse_dates
        stamps = parse(texts, reading, lambda n: table.place(int(np.argmax(codes == n))))[codes]
    else:
        stamps = read_numbers(table, column, "time", reading)
    for row in np.flatnonzero(~(np.abs(stamps) < 1e300))[:1]:
        raise reading.fault("the time is missing or not finite", table.place(row))
    return stamps, dated


def parse_dates(texts: list[str], reading: Reading, place: Place) -> Floats:
    """pandas decides between day and month for each value alone; here the whole column decides."""
    ordered = _year_first(texts, reading, place)
    known = pd.Series(
        [text if DATE.fullmatch(text) or _COMPACT.fullmatch(text) else None for text in ordered]
    )
    stamps = _seconds(pd.to_datetime(known, format="ISO8601", utc=True, errors="coerce"))
    for position in np.flatnonzero(np.isnan(stamps)):
        stamps[position] = _parse_loosely(known[position])
        if np.isnan(stamps[position]):
            cause = f"{shown(texts[position])} is not a date" if texts[position] else "is missing"
            raise reading.fault(f"the time {cause}", place(int(position)))
    return stamps


def _parser(sample: list[str]) -> Callable[[list[str], Reading, Place], Floats] | None:
    """How to read times that are not plain numbers."""
    for cell in sample[:3]:
        for pattern, parse in ((CLOCK, _parse_clock), (DATE, parse_dates), (NUMBERED, _parse_numbered)):
            if pattern.fullmatch(cell):
                return parse
    return parse_dates if sample and all(map(_COMPACT.fullmatch, sample)) else None


def _parse_numbered(texts: list[str], reading: Reading, place: Place) -> Floats:
    """Periods such as t1, t2 or "wave 1", "wave 2"."""
    first = NUMBERED.fullmatch(texts[0])
    numbers = np.empty(len(texts))
    for position, text in enumerate(texts):
        period = NUMBERED.fullmatch(text)
        if not first or not period or period[1] != first[1]:
            raise reading.fault(f"the time {shown(text)} is not numbered like the others", place(position))
        numbers[position] = int(period[2])
    return numbers


def _seconds(moments: Any) -> Floats:
    micros = moments.dt.as_unit("us").dt.tz_localize(None).to_numpy("datetime64[us]")
    usable = (micros >= np.datetime64("0001-01-02")) & (micros < np.datetime64("9999-12-31"))
    return np.where(usable, micros.astype(np.int64) / 1e6, np.nan)


def _parse_loosely(text: Any) -> float:
    """Dates with names of months or with AM and PM, quarters and ISO weeks."""
    numeric = isinstance(text, str) and re.match(r"(\d{4})[-/.](\d+)", text)
    if not isinstance(text, str) or (numeric and int(numeric[2]) > 12):  # it would be swapped with the day
        return np.nan
    try:
        with warnings.catch_warnings(action="error"):  # an unknown time zone is dropped with a warning
            moment = pd.Timestamp(_first_day(text) or text)
        return float(moment.timestamp()) if 1 < moment.year < 9999 else np.nan
    except (ValueError, OverflowError, Warning):
        return np.nan


def _first_day(period: str) -> datetime.date | None:
    if quarter := re.fullmatch(r"(\d{4}).?[Qq]([1-4])", period):
        return datetime.date(int(quarter[1]), 3 * int(quarter[2]) - 2, 1)
    return datetime.date.fromisoformat(period) if re.fullmatch(r"\d{4}-?W\d\d", period) else None


def _year_first(texts: list[str], reading: Reading, place: Place) -> list[str]:
    found = {position: match for position, text in enumerate(texts) if (match := _YEAR_LAST.fullmatch(text))}
    dayfirst = reading.dayfirst
    if dayfirst is None:
        telling = next((match for match in found.values() if max(int(match[1]), int(match[3])) > 12), None)
        dayfirst = telling is None or int(telling[1]) > 12
        # Nobody puts the month first in a date with points.
        for position, match in found.items():
            if telling is None and match[2] != "." and int(match[1]) != int(match[3]):
                cause = f"day and month cannot be told apart in {shown(match[0])}"
                raise reading.fault(
                    f"{cause}; settle it with dayfirst=True or dayfirst=False", place(position)
                )
    ordered = list(texts)
    for position, match in found.items():
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        year = int(match[4]) + (0 if len(match[4]) == 4 else 1900 if int(match[4]) >= 69 else 2000)
        ordered[position] = f"{year:04}-{month:0>2}-{day:0>2}{match[5]}"
    return ordered


def _parse_clock(texts: list[str], reading: Reading, place: Place) -> Floats:
    seconds = np.empty(len(texts))
    for position, text in enumerate(texts):
        clock = CLOCK.fullmatch(text)
        if clock is None:
            raise reading.fault(
                f"the time {shown(text)} is not a time of day like the others", place(position)
            )
        days, hours, minutes, rest = (float(part or 0) for part in clock.groups()[:4])
        hours = hours % 12 + 12 * (clock[5] in "Pp") if clock[5] else hours
        seconds[position] = 86400 * days + 3600 * hours + 60 * minutes + rest
    return seconds
