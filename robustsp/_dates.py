"""Dates and clock times as people write them. pandas reads them, in stated formats only.

Left to itself, it would take 4/5/2017 for a day in April.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

_DATES = ["%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y"]
_DATES += [it.replace("%b", "%B") for it in _DATES[1:]]
_IN_ORDER = {None: [], True: ["%d %m %Y", "%d %m %y"], False: ["%m %d %Y", "%m %d %y"]}
_CLOCKS = ["%H:%M:%S", "%I:%M:%S%p", "%H:%M", "%I:%M%p", "%H:%M:%S.%f", "%I:%M:%S.%f%p", "%I%p", "%H.%M"]
_OTHER_MONTHS = {
    "jan": "januar jän",
    "feb": "februar",
    "mar": "märz mär mrz mr",
    "may": "mai",
    "jun": "juni",
    "jul": "juli",
    "sep": "sept",
    "oct": "oktober okt",
    "dec": "dezember dez",
}
_MONTHS = {spelling: month for month, spellings in _OTHER_MONTHS.items() for spelling in spellings.split()}
_IDLE_WORD = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|at|st|nd|rd|th|[年月日]")
_OFFSET = re.compile(r"(z|utc|gmt)?(?:([-+])(\d\d?):?(\d\d)?)?$")


@lru_cache(maxsize=1 << 14)
def date_words(text: str) -> tuple[str, ...]:
    """Cut a date into its numbers and its month, in English, without a weekday."""
    words = re.findall(r"[0-9]+|[^\W\d_]+", text.lower())
    return tuple(_MONTHS.get(word, word) for word in words if not _IDLE_WORD.fullmatch(word))


def read_dates(texts: Iterable[str], day_first: bool | None = None) -> np.ndarray:
    """Read dates as `datetime64[us]`, or NaT. One such as 4/5/2017 is read only if its order is given."""
    return _read([" ".join(date_words(text)) for text in texts], [*_IN_ORDER[day_first], *_DATES])


def read_clocks(texts: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
    """Read times such as 17:30, 5:30 p.m., 24:00 or 15:30Z.

    Give the time since midnight and the clock's lead on UTC, each as `timedelta64[us]`, or NaT.
    """
    clocks, leads = [], []
    for text in texts:
        clock, utc, sign, hours, minutes, *_ = _OFFSET.split(text.lower().replace(" ", ""))
        clocks.append(clock.replace(".m.", "m").replace(".m", "m").replace(",", "."))
        lead = int(f"{sign}1") * (60 * int(hours) + int(minutes or 0)) if sign else 0
        leads.append(lead if utc or sign else "NaT")
    times = _read(clocks, _CLOCKS) - np.datetime64("1900-01-01")
    times[np.isin(clocks, ["24:00", "24:00:00"])] = np.timedelta64(1, "D")
    return times, np.array(leads, "timedelta64[m]").astype("timedelta64[us]")


def _read(texts: Sequence[str], formats: Sequence[str]) -> np.ndarray:
    spelled, read = np.array(texts, dtype=object), np.full(len(texts), "NaT", "datetime64[us]")
    unread = np.flatnonzero([any(map(str.isdigit, text)) for text in texts])  # pandas would read "now".
    for stated in formats:
        if len(unread := unread[np.isnat(read[unread])]):
            read[unread] = pd.to_datetime(spelled[unread], format=stated, errors="coerce", cache=False)
    return read
