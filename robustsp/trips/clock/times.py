"""Times as people give them: a date or a weekday, and a time of day."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from robustsp._dates import read_clocks, read_dates
from robustsp.errors import OptionError
from robustsp.windows import weekday_named

_YEARS = range(1900, 2191)  # pandas can subtract times that are under 292 years apart.
# A day, and then a time: one with a colon, one such as 7.45, or one such as 5pm.
_MOMENT = re.compile(
    r"(.*?)\s*T?((?<![\d.:])\d\d?(?::.*|\.\d\d(?!\.?\d).{0,5}|\s?[ap]\.?m.*))", re.IGNORECASE
)
_EXAMPLE = "2014-09-15 07:45, or as mon 07:45 in a plan"


def read_moment(value: Any, zone: datetime.tzinfo | None, after: pd.Timestamp) -> tuple[pd.Timestamp, bool]:
    """Read one time, and say if it has a date. A weekday means the first such day that follows `after`."""
    match = _MOMENT.fullmatch(value.strip()) if isinstance(value, str) else None
    if match and (weekday := weekday_named(match[1].lower().rstrip(".,"))) is not None:
        day = after.tz_localize(None).normalize() + pd.Timedelta(days=(weekday - after.weekday() - 1) % 7 + 1)
        stamp = day + _clock(match[2], value, _EXAMPLE, is_local=True)[0]
        if zone is not None and pd.isna(stamp.tz_localize(zone, "NaT", "NaT")):
            stamp += pd.Timedelta(days=7)  # The clocks change on that very day.
        return _localised(stamp, zone), False
    return _localised(_stamp(value), zone), True


def read_stamps(values: Iterable[Any], zone: datetime.tzinfo | None) -> pd.DatetimeIndex:
    """Read dated times, in the data's time zone if it has one."""
    if getattr(getattr(values, "dtype", None), "kind", "") == "M" and np.ndim(values) == 1:  # type: ignore[arg-type]
        stamps = pd.DatetimeIndex(values)
        if stamps.year.isin(_YEARS).all() and (stamps.tz is None) == (zone is None):
            return stamps
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    return pd.DatetimeIndex([_localised(_stamp(value), zone) for value in values], tz=zone)


def read_time_of_day(text: Any) -> float:
    """Read a time such as "07:45" as minutes after midnight."""
    return _clock(str(text), text, "07:45", is_local=True)[0] / pd.Timedelta(minutes=1)


def clock_text(minute: float) -> str:
    """Write minutes after midnight as 07:45."""
    return f"{int(minute) // 60 % 24:02}:{int(minute) % 60:02}"


def _stamp(value: Any) -> pd.Timestamp:
    if isinstance(value, datetime.datetime | np.datetime64) and not pd.isna(value):
        return _in_range(pd.Timestamp(value))
    match = _MOMENT.fullmatch(value.strip()) if isinstance(value, str) else None
    time_of_day, lead = _clock(match[2] if match and re.search(r"\d", match[1]) else "", value, _EXAMPLE)
    assert match
    if pd.isna(day := pd.Timestamp(read_dates([match[1]])[0])):
        # 04/05/2017 could be either of two days.
        cause = (
            "There is no such day as"
            if re.match(r"\d{4}", match[1])
            else "This is not a time whose day is clear:"
        )
        raise OptionError(f"{cause} {value[:40]!r}. Write it as {_EXAMPLE}.")
    stamp = _in_range(day) + time_of_day
    return stamp if pd.isna(lead) else stamp.tz_localize(datetime.timezone(lead))


def _clock(
    text: str, value: Any, example: str, *, is_local: bool = False
) -> tuple[pd.Timedelta, pd.Timedelta]:
    """Read the time since midnight, and the clock's lead on UTC or NaT."""
    since, lead = (pd.Timedelta(each[0]) for each in read_clocks([text]))
    day = pd.Timedelta(days=1)
    if not since < day or not (pd.isna(lead) or (abs(lead) < day and not is_local)):
        raise OptionError(f"{str(value)[:40]!r} is not a time. Write it as {example}.")
    return since, lead


def _in_range(stamp: pd.Timestamp) -> pd.Timestamp:
    if stamp.year not in _YEARS:
        raise OptionError(
            f"The year {stamp.year} is out of range. Give one from {_YEARS[0]} to {_YEARS[-1]}."
        )
    return stamp


def _localised(stamp: pd.Timestamp, zone: datetime.tzinfo | None) -> pd.Timestamp:
    if stamp.tz is not None:
        if zone is None:
            raise OptionError(f"{stamp} has a time zone, and the data's stamps have none. Give local time.")
        return stamp.tz_convert(zone)
    if zone is None:
        return stamp
    if pd.isna(stamp.tz_localize(zone, ambiguous=True, nonexistent="NaT")):
        raise OptionError(f"There is no {stamp:%Y-%m-%d %H:%M} in {zone}: the clocks skip it that night.")
    if pd.isna(local := stamp.tz_localize(zone, ambiguous="NaT")):
        raise OptionError(
            f"{stamp:%Y-%m-%d %H:%M} comes twice in {zone}, as the clocks go back. Add its offset, as in "
            f"{stamp.tz_localize(zone, ambiguous=True):%Y-%m-%d %H:%M%z}."
        )
    return local
