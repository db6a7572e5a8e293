"""Time windows: which weekdays and hours, in local time, a scenario must fall in."""

import re

import numpy as np
import pandas as pd

from robustsp._types import BoolArray
from robustsp.errors import WindowError

NAMED_WINDOWS = {
    "mornings": "mon-fri 8-10",
    "evenings": "mon-fri 16-18",
    "tuesdays": "tue",
    "weekends": "sat,sun",
    "all": "mon-sun",
}
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOURS = re.compile(r"(\d{1,2})(?::([0-5]\d))?-(\d{1,2})(?::([0-5]\d))?")
_DAY_MINUTES = 24 * 60


def parse_window(window: str) -> tuple[list[int], int, int]:
    """Read a window as its weekdays (Monday is 0) and its start and end, in minutes after midnight."""
    text = re.sub(r"\s*([-,])\s*", r"\1", str(window).strip().lower().replace("–", "-"))
    parts = NAMED_WINDOWS.get(text, text).split()
    clock = _HOURS.fullmatch(parts[-1]) if parts else None
    days = parts[:-1] if clock else parts
    if not parts or len(days) > 1:
        raise _unknown(window)
    start, end = 0, _DAY_MINUTES
    if clock:
        hour, minute, end_hour, end_minute = (int(number or 0) for number in clock.groups())
        start, end = 60 * hour + minute, 60 * end_hour + end_minute
        if start >= _DAY_MINUTES or end > _DAY_MINUTES or start == end:
            raise WindowError(f"The window {window!r} needs two different hours between 0 and 24.")
    return (_weekdays(days[0], window) if days else list(range(7))), start, end


def in_window(timestamps: pd.DatetimeIndex, window: str) -> BoolArray:
    """Mark the time stamps inside a half-open window. Hours past midnight count with the day before."""
    weekdays, start, end = parse_window(window)
    days, minutes = np.divmod(np.asarray(timestamps.hour * 60 + timestamps.minute) - start, _DAY_MINUTES)
    opened_on = (np.asarray(timestamps.day_of_week) + days) % 7
    return np.isin(opened_on, weekdays) & (minutes < ((end - start) % _DAY_MINUTES or _DAY_MINUTES))


def weekday_named(word: str) -> int | None:
    """Number a weekday, Monday being 0, by three or more of its first letters in lower case."""
    return next((n for n, day in enumerate(_DAYS) if len(word) >= 3 and f"{day}s".startswith(word)), None)


def _weekdays(text: str, window: str) -> list[int]:
    chosen: set[int] = set()
    for span in text.split(","):
        first, _, last = span.partition("-")
        start, end = weekday_named(first), weekday_named(last or first)
        if start is None or end is None:
            raise _unknown(window)
        chosen.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    return sorted(chosen)


def _unknown(window: str) -> WindowError:
    return WindowError(
        f"{str(window)[:60]!r} is not a window. Use {', '.join(NAMED_WINDOWS)}, "
        "or days and hours such as 'mon-fri 7-9:30'."
    )
