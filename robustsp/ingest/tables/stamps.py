"""Time stamps, however they are spelled. Dates and clock times repeat, so each is parsed once."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robustsp._dates import date_words, read_clocks, read_dates
from robustsp._types import FloatArray, IntArray
from robustsp.errors import DataError, Remedy
from robustsp.ingest import limits
from robustsp.ingest.tables.table import Column

SECOND = 1_000_000
HOUR = 3600 * SECOND
ABSENT = np.iinfo(np.int64).min

_SPREADSHEET_EPOCH_DAYS = 25_569
_MISSING = ["", "nan", "NaN", "NAN", "NaT", "NA", "na", "N/A", "n/a", "null", "NULL", "Null", "None"]
_UNREADABLE = "is not a time stamp. Write it like 2024-03-31 08:15."
_AS_LABEL = Remedy("columns", [{"scenario": "NAME"}], "If it only labels the scenarios")


class Stamps(NamedTuple):
    """Microseconds since 1970 on the clock as written, and that clock's lead on UTC. Either may be ABSENT."""

    wall: IntArray
    offset: IntArray


def parse_stamps(column: Column, day_first: Callable[[], bool | None]) -> Stamps:
    """Read time stamps. `day_first` is asked only about a date such as 4/5/2017."""
    is_typed = pa.types.is_timestamp(column.values.type)
    stamps = _from_timestamps(column) if is_typed else _from_text(column, day_first)
    first, last = (np.datetime64(str(year), "us") for year in (limits.FIRST_YEAR, limits.LAST_YEAR + 1))
    wall = stamps.wall.view("datetime64[us]")
    if (outside := (wall < first) | (wall >= last)).any():
        years = f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}"
        raise column.error(int(outside.argmax()), f"is not in the years {years}. Correct it.")
    return stamps


def detect_day_first(column: Column) -> bool | None:
    """Tell whether some date, such as 31/1/2024, shows that days come first, or one that months do."""
    if not column.is_text:
        return None
    spelled = map(date_words, _split(column.distinct()[0].text())[0].dictionary.to_pylist())
    dates = [it for it in spelled if len(it) == 3 and all(map(str.isdigit, it)) and len(it[0]) <= 2]
    # 24/03/14 may start with its year, unless its first part changes more often than its last.
    days_lead = len({date[0] for date in dates}) > len({date[2] for date in dates})
    for date in (date for date in dates if len(date[1]) <= 2):
        first, second = int(date[0]), int(date[1])
        if (first > 12) != (second > 12) and (second > 12 or len(date[2]) == 4 or days_lead):
            return first > 12
    return None


def looks_like_date(text: str) -> bool:
    """Tell whether a cell starts with a full date."""
    date = re.split(r"\d?\d?:", text)[0]
    return len(date_words(date)) == 3 and not all(np.isnat(read_dates([date], it)[0]) for it in (True, False))


def _from_timestamps(column: Column) -> Stamps:
    stamps = pd.DatetimeIndex(column.values.to_pandas()).as_unit("us")
    wall = stamps.tz_localize(None).asi8
    return Stamps(wall, np.full(len(wall), ABSENT) if stamps.tz is None else wall - stamps.asi8)


def _from_text(column: Column, day_first: Callable[[], bool | None]) -> Stamps:
    text = column.text()
    for kind in (pa.timestamp("us"), pa.float64()):
        try:
            _present(text.slice(0, 10)).cast(kind)  # Arrow is slow to fail on many values.
            values = _present(text).cast(kind)
        except pa.ArrowInvalid:
            continue
        if kind == pa.float64():
            return _from_numbers(values.to_numpy(zero_copy_only=False), column)
        return _from_timestamps(Column(values, column.place))

    dates, clocks = _split(text)
    missing = _present(dates.dictionary).is_null().to_numpy(zero_copy_only=False)[dates.indices.to_numpy()]
    if missing.any() and (undated := missing & pc.not_equal(clocks, "").to_numpy(zero_copy_only=False)).any():
        raise _without_date(column, int(undated.argmax()))
    days = _days(dates, column, day_first)
    times, offsets = read_clocks(it or "0:00" for it in clocks.dictionary.to_pylist())
    for code in np.flatnonzero(np.isnat(times)).tolist():
        if re.search(r" [A-Z]{3,4}$", clocks.dictionary[code].as_py()):
            raise _error(column, clocks, code, "names its zone by letters. Write an offset, like -05:00.")
        raise _error(column, clocks, code, "is not a time of day. Correct it.")
    codes = clocks.indices.to_numpy()
    wall = days.take(dates.indices.to_numpy()) + times.take(codes)
    return Stamps(wall.view(np.int64), offsets.view(np.int64).take(codes))


def _days(dates: pa.DictionaryArray, column: Column, day_first: Callable[[], bool | None]) -> np.ndarray:
    """Read the distinct dates, and ask for their order only if it matters."""
    texts = dates.dictionary.to_pylist()
    by_day, by_month = read_dates(texts, True), read_dates(texts, False)
    differing = by_day.view(np.int64) != by_month.view(np.int64)
    order = day_first() if differing.any() else True
    days = by_day if order else by_month
    for code in np.flatnonzero((differing & (order is None)) | np.isnat(days)).tolist():
        one, other, words = pd.Timestamp(by_month[code]), pd.Timestamp(by_day[code]), date_words(texts[code])
        if texts[code] in _MISSING:
            continue
        remedies = []
        if not differing[code]:
            is_spelled = len(words) == 3 and all(len(it) in (1, 2, 4) for it in words if it.isdigit())
            cause = "is not a day of the calendar. Correct it." if is_spelled else _UNREADABLE
        elif order is not None:
            said = "day" if order else "month"
            cause = f"cannot have the {said} first, as other dates or your option do. Use one order."
        elif pd.isna(one) or pd.isna(other):
            cause = "may start with its day or its year. Write years in full."
            remedies = [Remedy("day_first", [True], "If it starts with its day")]
        else:
            cause = f"is {one:%B} {one.day} or {other:%B} {other.day}."
            remedies = [Remedy("day_first", [False, True])]
        raise _error(column, dates, code, cause, *remedies)
    return days


def _present(text: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_in(text, pa.array(_MISSING)), None, text)


def _without_date(column: Column, index: int) -> DataError:
    if re.fullmatch(r"\d\d:\d\d[.,]\d", column.values[index].as_py()):
        return column.error(
            index,
            "has no date. A spreadsheet does this to time stamps when it saves a CSV file, and they cannot "
            "be recovered from it. Export or download the file again.",
        )
    return column.error(index, "has no date. Add one.", _AS_LABEL)


def _error(whole: Column, part: pa.DictionaryArray, code: int, cause: str, *remedies: Remedy) -> DataError:
    return whole.error(int(np.argmax(part.indices.to_numpy() == code)), cause, *remedies)


def _split(text: pa.Array) -> tuple[pa.DictionaryArray, pa.DictionaryArray]:
    """Cut each stamp before the hour, into a date and a clock time."""
    parts = pc.extract_regex(pc.utf8_normalize(text, "NFKC"), r"(?s)^(?P<date>[^:]*?)(?P<clock>\d?\d?:.*)?$")
    return parts.field("date").dictionary_encode(), parts.field("clock").dictionary_encode()


def _from_numbers(numbers: FloatArray, column: Column) -> Stamps:
    """Read numbers as spreadsheet days, Unix seconds or milliseconds, or digits such as 20240331."""
    wall, offset = np.full(len(numbers), ABSENT), np.full(len(numbers), ABSENT)
    days = (numbers >= 30_000) & (numbers < 80_000)
    wall[days] = np.round((numbers[days] - _SPREADSHEET_EPOCH_DAYS) * 86_400).astype(np.int64) * SECOND
    for scale in (1, 1000):
        unix = (numbers >= 5e8 * scale) & (numbers < 1.9e9 * scale)
        wall[unix], offset[unix] = np.round(numbers[unix] * (SECOND / scale)).astype(np.int64), 0
    is_whole = numbers == np.floor(numbers)
    for digits in (8, 12, 14):
        run = (numbers >= 19 * 10 ** (digits - 2)) & (numbers < 22 * 10 ** (digits - 2)) & is_whole
        text = [str(int(number)).ljust(14, "0") for number in numbers[run]]
        wall[run] = pd.to_datetime(text, format="%Y%m%d%H%M%S", errors="coerce").as_unit("us").asi8
    if (unread := (wall == ABSENT) & ~np.isnan(numbers)).any():
        raise column.error(int(unread.argmax()), _UNREADABLE, _AS_LABEL)
    return Stamps(wall, offset)
