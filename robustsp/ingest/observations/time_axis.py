"""From time stamps as written to moments in order, on the local clock."""

import re
from collections.abc import Sequence
from datetime import tzinfo
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robustsp._names import normalise
from robustsp._types import BoolArray, IntArray
from robustsp.errors import DataError, Message, OptionError, Remedy
from robustsp.ingest.networks.roads import Roads
from robustsp.ingest.observations.layout import Layout
from robustsp.ingest.options import DEFAULT_STEP, Options, step_seconds, step_text
from robustsp.ingest.tables.stamps import ABSENT, HOUR, SECOND, Stamps, detect_day_first, parse_stamps
from robustsp.ingest.tables.table import Chunk, Column, distinct_rows

_IN_UTC = Remedy("stamps_in", ["UTC"], "If the stamps are in UTC")
_ZONE = Remedy("timezone", when="To name the zone of the place, such as America/Chicago")
_TAKEN_AS_LOCAL = Message(
    "The time stamps end in Z, but span whole days as written, as a local export does. They were taken as "
    "local times.",
    _IN_UTC,
)
_CONVERTED = Message(
    "The time stamps end in Z, and were converted from UTC.",
    Remedy("timezone", ["UTC"], "To keep their clock times as they are written"),
)


def stamp_column(layout: Layout, chunk: Chunk) -> Column:
    """Join a date to its clock time."""
    columns = [layout.table.column(chunk, position) for position in layout.stamp.values()]
    if len(columns) == 1:
        return columns[0]
    parts, codes = distinct_rows(columns)
    # A spreadsheet writes the hour 8 as 8.0, and a date with its midnight.
    text = {
        role: pc.replace_substring_regex(column.text(), r"^(\d+)[.,]0+$", r"\1")
        for role, column in zip(layout.stamp, parts, strict=True)
    }
    date = pc.replace_substring_regex(text["date"], r"[ T]00:00(:00(\.0+)?)?$", "")
    date = pc.replace_substring_regex(date, r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    if "year" in text:
        date = pc.binary_join_element_wise(text["year"], text["month"], date, "-")
    clock = text.get("time", text.get("hour", pc.utf8_replace_slice(date, 0, 1 << 30, "0")))
    minute = pc.utf8_lpad(text["minute"], 2, "0") if "minute" in text else "00"
    is_hour = pc.match_substring_regex(clock, r"^\d\d?$")
    clock = pc.if_else(is_hour, pc.binary_join_element_wise(clock, minute, ":"), clock)
    joined = pc.binary_join_element_wise(date, clock, " ")
    incomplete = pc.or_(pc.equal(next(iter(text.values())), ""), pc.equal(clock, ""))
    stamps = pc.if_else(incomplete, pa.scalar(""), joined)
    return Column(stamps.take(codes), columns[0].place)


class DateOrder:
    """Tells whether days come first in a file: by the option, by its own dates, or by the other files'."""

    def __init__(self, layouts: Sequence[Layout], options: Options, notes: list[str]) -> None:
        self._decided: dict[Layout, bool | None] = dict.fromkeys(layouts, options.day_first)
        self._detected_in, self._notes = cache(_detected_in), notes

    def day_first(self, layout: Layout, column: Column) -> bool | None:
        """Decide for a file, of which `column` is the part at hand."""
        order, own = self._decided[layout], layout.table.dialect
        if order is None:
            order = detect_day_first(column)
        if order is None and own.month_first and re.fullmatch(own.month_first, str(column.values[0].as_py())):
            self._notes.append(f"Dates were read with the month first, as {own.title} writes them.")
            order = False
        if order is None:
            order = self._detected_in(layout)
        if order is None and len(others := set(map(self._detected_in, self._decided)) - {None}) == 1:
            order = others.pop()
            first = "day" if order else "month"
            self._notes.append(f"Where a file left it open, the {first} was read first, as in the others.")
        self._decided[layout] = order
        return order


def _detected_in(layout: Layout) -> bool | None:
    chunks = layout.table.chunks(list(layout.stamp.values()))
    orders = (detect_day_first(stamp_column(layout, chunk)) for chunk in chunks)
    return next((order for order in orders if order is not None), None)


class TimeAxis:
    """Places the stamps of one import, and cuts them to steps.

    A moment is a pair: an `instant`, which orders time, and the `wall` time that local clocks showed. They
    differ by the zone's offset where that is known, so the two passes of autumn's repeated hour stay apart.
    """

    def __init__(self, roads: Roads, layouts: Sequence[Layout], options: Options) -> None:
        """Take the zone that the user names, or else the network's."""
        first = layouts[0]
        if options.step and not first.stamp:
            without = Remedy("step", [None])
            raise OptionError(f"{first.table.name} has no time stamps, so it has no steps.", without)
        zone = options.timezone or (roads.timezone if first.stamp else None)
        if options.stamps_in and not zone:
            raise OptionError("The zone of the stamps is given, but none to convert them to.", _ZONE)
        default = DEFAULT_STEP if any(it.stamp and not it.is_wide for it in layouts) else None
        self.step, self._may_widen = step_text(options.step) if options.step else default, not options.step
        self._step = step_seconds(self.step) * SECOND if self.step else 0
        self._zone: str | tzinfo | None = zone
        self._written_in, self._keeps_utc = options.stamps_in or zone, first.table.dialect.keeps_utc
        is_networks = bool(zone and not options.timezone)
        self._notes = [f"Times are those of {zone}, as {roads.name} says."] * is_networks
        self._drops_skipped_hour = is_networks and not options.stamps_in
        self._ignores_offsets = self._drops_skipped_hour and self._only_marked_as_utc(layouts)
        self._dates = DateOrder(layouts, options, self._notes)
        self._offsets: set[int] = set()
        self._latest: dict[tuple[int, int], tuple[int, bool]] = {}
        self._walls: dict[int, int] = {}
        self._repeated = 0
        self._descending: bool | None = None
        self.exact = np.empty(0, np.int64)  # The instants of the last `read`, before they were cut to steps.
        self._in_utc: DataError | None = None

    def read(self, layout: Layout, chunk: Chunk, series: IntArray) -> tuple[IntArray, IntArray]:
        """Give each row's code, and the instant at which each code's step starts: ABSENT for an empty cell.

        Each row's `series` matters only in the repeated hour.
        """
        column, name = stamp_column(layout, chunk), layout.table.columns[next(iter(layout.stamp.values()))]
        distinct, codes = column.distinct()
        stamps = parse_stamps(distinct, lambda: self._dates.day_first(layout, column))
        if self._ignores_offsets:
            stamps = Stamps(stamps.wall, np.full_like(stamps.wall, ABSENT))
        if "utc" in normalise(name):
            stamps = Stamps(stamps.wall, np.where(stamps.offset == ABSENT, 0, stamps.offset))
        if self._zone is None and pa.types.is_timestamp(column.values.type) and column.values.type.tz:
            self._zone = column.values.slice(0, 0).to_pandas().dt.tz
        present = stamps.wall != ABSENT
        if self._descending is None and present.sum() > 1:
            self._descending = bool(np.median(np.diff(stamps.wall[present])) < 0)

        instant, later = self._instants(stamps, present, distinct)
        wall, present = stamps.wall, present & (instant != ABSENT)
        if (instant != later).any():
            codes = codes.astype(np.intp) + len(instant) * self._second_pass(codes, instant, later, series)
            instant, wall, present = np.concatenate([instant, later]), np.tile(wall, 2), np.tile(present, 2)
        if self._zone is not None:
            wall = _in_zone(instant, self._zone).tz_localize(None).asi8
        self.exact = np.where(present, instant, ABSENT)
        if self._step:
            start = wall // self._step * self._step
            # A step longer than the clock's jump would be cut in two by it.
            instant, wall = (instant - (wall - start) if self._step <= HOUR else start), start
        instant = np.where(present, instant, ABSENT)
        if self._zone is None and (instant != wall).any():
            steps, latest = np.unique(instant[::-1], return_index=True)
            self._walls.update(zip(steps.tolist(), wall[::-1][latest].tolist(), strict=True))
        return codes, instant

    def next_file(self) -> None:
        self._descending = None

    def timestamps(self, instant: IntArray) -> pd.DatetimeIndex:
        """Give the scenarios' time stamps, with their zone if it is known by name."""
        if self._in_utc and self._offsets == {0}:
            raise self._in_utc
        if self._zone is not None and self._step <= HOUR:
            return _in_zone(instant, self._zone)
        wall = np.array([self._walls.get(time, time) for time in instant.tolist()])
        return pd.DatetimeIndex(wall.astype("datetime64[us]"))

    @property
    def is_naive(self) -> bool:
        """Whether nothing says in which zone the stamps are."""
        return ABSENT in self._offsets

    def spacing(self, instants: IntArray) -> dict[str, object]:
        """Give the step, and how many are empty.

        The default step widens to the half or whole hour at which a day's readings or more were all taken.
        """
        if not (step := self.step):
            return {}
        if self._may_widen and len(instants) >= 24:
            step = {1800: "30min", 3600: "1h"}.get(int(np.gcd.reduce(np.diff(instants))) // SECOND, step)
        spanned = int(np.ptp(instants)) // (step_seconds(step) * SECOND) + 1
        return {"step": step, "empty_steps": max(0, spanned - len(instants))}

    def notes(self) -> list[str]:
        repeated = (
            f"{self._repeated:,} rows fall in the hour that autumn repeats. Their order in the file "
            "decided which of its two passes each belongs to."
        )
        return self._notes + [repeated] * bool(self._repeated)

    def _instants(self, stamps: Stamps, present: BoolArray, column: Column) -> tuple[IntArray, IntArray]:
        """Give each stamp's earliest and latest instant, which differ in the repeated hour."""
        naive = present & (stamps.offset == ABSENT)
        instant = stamps.wall - np.where(naive | ~present, 0, stamps.offset)
        if self._written_in is None:
            first = stamps.offset[present][:1].tolist()
            was_naive = ABSENT in (self._offsets or first)
            if (odd := present & (naive != was_naive)).any():
                cause = f"has {'a' if was_naive else 'no'} time zone, unlike earlier stamps."
                raise column.error(int(odd.argmax()), cause, _ZONE)
            self._offsets.update(pd.unique(stamps.offset[present]).tolist())
            if self._zone is None and max(self._offsets, default=0) - min(self._offsets, default=0) > HOUR:
                last = np.flatnonzero(present)[-1]
                raise column.error(last, "is among stamps of several time zones.", _ZONE)
            if self._offsets == {0} and present.any() and not self._in_utc:
                self._check_zone(column, int(present.argmax()))
            return instant, instant
        local = pd.DatetimeIndex(stamps.wall[naive].astype("datetime64[us]"))
        one, other = (
            local.tz_localize(self._written_in, ambiguous=np.full(len(local), summer), nonexistent="NaT").asi8
            for summer in (True, False)
        )
        if (one == ABSENT).any() and self._drops_skipped_hour:
            dropped = f"Rows in the hour that spring skips in {self._written_in} were dropped."
            self._notes.append(Message(dropped, _IN_UTC))
        elif (one == ABSENT).any():
            cause = f"never was in {self._written_in}, where the clocks skipped that hour."
            raise column.error(np.flatnonzero(naive)[one == ABSENT][0], cause, _IN_UTC)
        later = instant.copy()
        instant[naive], later[naive] = np.minimum(one, other), np.maximum(one, other)
        return instant, later

    def _check_zone(self, column: Column, index: int) -> None:
        """Refuse stamps in UTC for want of a zone: their hours would be taken for those of the place."""
        if self._keeps_utc or str(self._zone or "UTC").removeprefix("Etc/") != "UTC":
            return
        self._in_utc = column.error(index, "is in UTC, and nothing says what the local clocks showed.", _ZONE)
        # London's own winter is written +00:00, so there the rest of the stamps may yet show a summer.
        if not (column.is_text and "+00" in column.values[index].as_py()):
            raise self._in_utc

    def _second_pass(
        self, codes: IntArray, instant: IntArray, later: IntArray, series: IntArray
    ) -> BoolArray:
        """Mark the rows of the repeated hour that come once their series' clock has gone back."""
        second = np.zeros(len(codes), dtype=bool)
        direction = -1 if self._descending else 1
        for row in np.flatnonzero((instant != later)[codes]).tolist():
            time = int(instant[codes[row]])
            autumn = np.datetime64(time, "us").astype("datetime64[Y]").astype(int)
            key, time = (int(series[row]), int(autumn)), direction * time
            latest, gone_back = self._latest.get(key, (time - 1, False))
            second[row] = (gone_back or time <= latest) != bool(self._descending)
            self._latest[key] = max(latest, time), gone_back or time < latest
            self._repeated += 1
        return second

    def _only_marked_as_utc(self, layouts: Sequence[Layout]) -> bool:
        """Tell whether all stamps end in Z and yet are local, as when R and others save an export again."""
        walls = np.array([], dtype=np.int64)
        for layout in layouts:
            if list(layout.stamp) != ["time"]:
                return False
            table, position = layout.table, layout.stamp["time"]
            marked = all(text.endswith(("Z", "+00:00")) for text in table.examples(position))
            if not marked or "utc" in normalise(table.columns[position]):
                return False
            for chunk in table.chunks([position]):
                wall = parse_stamps(table.column(chunk, position).distinct()[0], lambda: None).wall
                walls = np.union1d(walls, wall[wall != ABSENT])
        if not len(local := pd.DatetimeIndex(walls.astype("datetime64[us]"))):
            return False
        exist = local.tz_localize(self._zone, ambiguous=np.ones(len(local), bool), nonexistent="NaT").notna()
        is_local = local.min().hour == 0 and local.max().hour == 23 and bool(exist.all())
        self._notes.append(_TAKEN_AS_LOCAL if is_local else _CONVERTED)
        return is_local


def _in_zone(instant: IntArray, zone: str | tzinfo) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(instant.astype("datetime64[us]"), tz="UTC").tz_convert(zone)
