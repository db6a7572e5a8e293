"""Stream tables of observations into running sums, and count what happens to each row."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Sequence
from functools import cached_property, partial
from itertools import compress, groupby

import numpy as np
import pandas as pd

from robustsp._types import BoolArray, FloatArray, IntArray
from robustsp.dataset import MAX_MINUTES
from robustsp.errors import DataError, Remedy
from robustsp.ingest import limits
from robustsp.ingest.networks.access import read_closed, watched_columns
from robustsp.ingest.networks.fields import Fields, plain_values
from robustsp.ingest.observations.doubts import Sample, Source
from robustsp.ingest.observations.layout import Layout, undated_error
from robustsp.ingest.observations.matching import KEY_ROLES, SeriesIndex
from robustsp.ingest.observations.time_axis import TimeAxis
from robustsp.ingest.observations.wide import classify_columns, wide_values
from robustsp.ingest.options import METRES_PER_UNIT, MPH_PER_UNIT, UNITS_PER_MINUTE, Options
from robustsp.ingest.tables.ids import ROUNDED, distinct_texts, id_text, is_rounded
from robustsp.ingest.tables.numbers import NumberReader
from robustsp.ingest.tables.stamps import ABSENT
from robustsp.ingest.tables.table import Chunk, Column, Table, quoted

_CELLS_PER_READING = 8
IMPLAUSIBLE_MPH = 150
# Later files are not read twice to search their spare columns.
_SEARCHED_ROWS = 100_000
# The City's mark for a segment without a reading.
_NO_SPEED = -1


class Accumulator:
    """Sums and counts, as steps × series. `rows` gives each step's row, in the order of first sight."""

    def __init__(self, series: int, arcs: int) -> None:
        self.rows: dict[Hashable, int] = {}
        self._series, self._arcs = series, arcs
        self._sums, self._counts = np.zeros((0, series)), np.zeros((0, series), dtype=np.uint32)
        self._waiting: list[tuple[IntArray, FloatArray]] = []

    def rows_for(self, steps: Sequence[Hashable], place: str) -> IntArray:
        """Find or make the rows of some steps."""
        rows = np.array([self.rows.setdefault(step, len(self.rows)) for step in steps], dtype=np.int64)
        limits.check_cells(len(self.rows), self._arcs, place)
        return rows

    def add(self, rows: IntArray, series: IntArray, values: FloatArray) -> None:
        """Add readings. Those too few to fill their rows wait, so that a refusal costs little."""
        self._waiting.append((rows * self._series + series, values))
        lacking = (len(self.rows) - len(self._sums)) * self._series
        if lacking <= _CELLS_PER_READING * sum(len(cells) for cells, _ in self._waiting):
            self._flush(len(self.rows) * 9 // 8 if lacking > 0 else len(self._sums))

    def means(self) -> tuple[FloatArray, int]:
        """Give the means, NaN for none, and the number of filled cells. The sums are used up."""
        self._flush(len(self.rows))
        sums, counts = self._sums, self._counts
        del self._sums, self._counts
        with np.errstate(invalid="ignore"):
            return np.divide(sums, counts, out=sums), int(np.count_nonzero(counts))

    def _flush(self, rows: int) -> None:
        # In place, to need no second copy.
        self._sums.resize((rows, self._series), refcheck=False)
        self._counts.resize((rows, self._series), refcheck=False)
        while self._waiting:
            cells, values = self._waiting.pop(0)
            np.add.at(self._sums.reshape(-1), cells, values)
            np.add.at(self._counts.reshape(-1), cells, np.uint32(1))


def read_values(
    column: Column, numbers: NumberReader, unit: str, missing: Collection[float] | None = None
) -> FloatArray:
    """Give the readings in mph or minutes, NaN for a gap."""
    values = numbers.read(column)
    for code in [*(missing or ()), *[_NO_SPEED] * (unit in MPH_PER_UNIT)]:
        values = np.where(values == code, np.nan, values)
    if (odd := (values < 0) | (values > MAX_MINUTES)).any():
        code, what = float(values[odd][0]), "speed" if unit in MPH_PER_UNIT else "travel time"
        cause = f"is a negative {what}" if code < 0 else f"is above {MAX_MINUTES:g}"
        as_gap = Remedy("missing", [[int(code) if code.is_integer() else code]], "If it means no reading")
        raise column.error(int(odd.argmax()), f"{cause}. Correct it, or leave a gap empty.", as_gap)
    return values * MPH_PER_UNIT[unit] if unit in MPH_PER_UNIT else values / UNITS_PER_MINUTE[unit]


class ObservationReader:
    """What has been read so far.

    A step's key is (its instant or its scenario's name, n), where n counts the earlier rows of a
    wide file with the same one.
    """

    def __init__(self, layouts: list[Layout], series: SeriesIndex, options: Options, speeds: bool) -> None:
        self.series, self.options, self.speeds = series, options, speeds
        self.time_axis = TimeAxis(series.roads, layouts, options)
        self.step = self.time_axis.step
        zero = options.zero or ("value" if speeds or layouts[0].table.dialect.is_modelled else "gap")
        self.zero_is_gap = zero == "gap"
        self.sums = Accumulator(len(series), series.roads.network.arc_count)
        self.labels: list[pd.DataFrame] = []
        self.notes: list[str] = []
        self.dropped: Counter[str] = Counter()
        self.unmatched: dict[str, None] = {}
        self.rows_read = self.readings = self.implausible = self.repeated_rows = self.from_speeds = 0
        self.zeros = np.zeros(len(series), dtype=np.int64)
        self.named = np.zeros(len(series), dtype=bool)
        self.closed = np.zeros(len(series), dtype=bool)
        self.snapshots: list[str] = []
        self.sample = Sample()
        # A lone wide table without steps is not averaged, and if it is trusted, it needs no check at all.
        self._samples = self.step or not (options.trust_units and len(layouts) == 1 and layouts[0].is_wide)
        self.unknown: DataError | None = None  # A value that may close a road. Collisions are named first.

    def read(self, layout: Layout, unit: str, progress: Callable[[int], object] | None = None) -> None:
        """Add one table."""
        table, before, options = layout.table, self.rows_read, self.options
        self._numbers = NumberReader(table, options.decimal)
        self._values = partial(read_values, numbers=self._numbers, unit=unit, missing=options.missing)
        self.time_axis.next_file()
        wanted = [*layout.stamp.values(), *layout.scenario]
        add: Callable[[Chunk], None]
        if layout.value is None:
            arcs, labels, unmatched = classify_columns(layout, self.series)
            self.named[list(arcs.values())] = True
            self.unmatched |= dict.fromkeys(unmatched)
            if table.row_count and not self.step:
                limits.check_cells(table.row_count, self.series.roads.network.arc_count, table.name)
            table.uses |= dict.fromkeys(arcs, "an arc's readings")
            table.uses |= {} if self.step else dict.fromkeys(labels, "label")
            wanted += [*arcs, *labels]
            spare, watched = labels * bool(self.step), set[int]()
            add = partial(self._add_wide, layout, arcs, labels, Counter())
        else:
            roles = KEY_ROLES.get(self.series.by, [])
            keys = [layout.keys[role] for role in (roles if "tail" in layout.keys and roles else ["id"])]
            wanted += [*keys, layout.value, *([] if layout.spare_speed is None else [layout.spare_speed])]
            for k in set(layout.keys.values()) - set(keys):
                table.uses.pop(k, None)
            self.snapshots += [table.name] * layout.is_snapshot
            spare = [k for k, name in enumerate(table.columns) if name and k not in wanted]
            averaged = set(map(table.find, options.average_over or ()))
            unexplained = [k for k in spare if k not in table.uses and k not in averaged]
            watched = watched_columns(table, unexplained, by_values=self.rows_read < _SEARCHED_ROWS)
            watched |= set(spare).intersection(map(table.find, options.meanings or ()))
            add = partial(self._add_long, layout, keys, layout.value, watched, set())
        chosen = {at: it for name, it in (options.keep or {}).items() if (at := table.find(name)) is not None}
        scale = MPH_PER_UNIT.get(unit) or 1 / UNITS_PER_MINUTE[unit]
        for sheet, chunks in groupby(table.chunks([*wanted, *watched, *chosen]), lambda it: it.sheet):
            self.sample.sources.append(Source(table, sheet, spare, scale))
            for chunk in chunks:
                self.rows_read += len(chunk.rows)
                if len((kept := self._kept(table, chunk, chosen)).rows):
                    add(kept)
                if progress:
                    progress(self.rows_read)
        if self.rows_read == before:
            self.notes.append(f"{table.name} has column names but no rows.")
        self.notes += table.notes

    def _kept(self, table: Table, chunk: Chunk, chosen: dict[int, object]) -> Chunk:
        """Drop the rows that lack a value which the user chose to keep."""
        for k, value in chosen.items():
            texts, codes = distinct_texts(table, chunk, [k])
            fits = np.array([id_text(it).casefold() == id_text(value).casefold() for it in texts], bool)
            kept = self._drop(f"{quoted(table.columns[k])} is not {quoted(value)}", ~fits[codes])
            chunk = chunk.take(np.flatnonzero(kept))
        return chunk

    def _add_long(
        self, layout: Layout, keys: list[int], value: int, watched: set[int], seen: set, chunk: Chunk
    ) -> None:
        table, numbers = layout.table, self._numbers
        ids, id_codes = distinct_texts(table, chunk, keys)
        found = np.array([self.series.find(key) for key in ids], dtype=np.int64)
        blank = np.zeros(len(ids), dtype=bool)
        for code in np.flatnonzero(found < 0).tolist():
            parts = ids[code] if isinstance(ids[code], tuple) else (ids[code],)
            blank[code] = "" in parts
            if not blank[code] and (text := " to ".join(parts)) not in self.unmatched:
                if is_rounded(parts[0]):
                    raise table.column(chunk, keys[0]).error(int(np.argmax(id_codes == code)), ROUNDED)
                self.unmatched[text] = None
                if len(self.unmatched) > limits.MAX_UNMATCHED_IDS:
                    raise DataError(
                        f"{table.name} has more than {limits.MAX_UNMATCHED_IDS:,} ids that match no arc, "
                        f"such as {quoted(text)}.",
                        Remedy("columns", [{"id": "NAME"}], "If they number the rows"),
                    )
        self.named[found[found >= 0]] = True
        series = found[id_codes]
        step_codes, steps, undated = self._steps(layout, chunk, series)
        values = self._values(table.column(chunk, value))

        zeros, kept = values == 0, np.ones(len(values), dtype=bool)
        if layout.is_snapshot:
            if len(named := id_codes[~blank[id_codes]]) > len(set(named)) or not seen.isdisjoint(ids):
                raise undated_error(table)
            seen.update(compress(ids, ~blank))
        if layout.spare_speed is not None and len(gaps := np.flatnonzero(np.isnan(values) & (series >= 0))):
            mph = read_values(table.column(chunk, layout.spare_speed).take(gaps), numbers, "mph")
            values[gaps] = 60 * self.miles[series[gaps]] / np.where(mph > 0, mph, np.nan)
            self.from_speeds += int(np.count_nonzero(values[gaps] > 0))
        closed = np.zeros(len(values), dtype=bool)
        try:
            if watched and not self.unknown:
                closed = read_closed(Fields(table, {}, self.options, chunk), watched)
                self.closed[series[closed & (series >= 0)]] = True
        except DataError as error:
            self.unknown = error
        for reason, unusable in {
            "no id": blank[id_codes],
            "the id matches no arc": series < 0,
            "closed to cars": closed,
            "no time stamp" if layout.stamp else "no scenario": undated[step_codes],
            "no reading (empty or -1)" if self.speeds else "no reading": np.isnan(values),
        }.items():
            kept = self._drop(reason, unusable, kept)
        np.add.at(self.zeros, series[kept & zeros], 1)
        kept = self._drop("a zero, taken as no reading", zeros & self.zero_is_gap, kept)

        step_codes = step_codes[kept]
        used, rows = np.flatnonzero(np.bincount(step_codes)), np.zeros(len(steps), dtype=np.int64)
        codes, distinct = pd.factorize(steps[used])
        rows[used] = self.sums.rows_for([(step, 0) for step in distinct.tolist()], table.name)[codes]
        moments = (self.time_axis.exact if layout.stamp else rows)[step_codes]
        self._add(rows[step_codes], series[kept], values[kept], moments, chunk.rows[kept])

    @cached_property
    def miles(self) -> FloatArray:
        """Give each series' length, or NaN."""
        lengths, shares = self.series.roads.network.lengths_m, self.series.shares()
        miles = np.full(len(self.series) + 1, np.nan)
        if lengths is not None:
            miles[self.series.of_arc] = lengths / (1 if shares is None else shares) / METRES_PER_UNIT["mi"]
        return miles

    def _drop(self, reason: str, unusable: BoolArray, kept: BoolArray | bool = True) -> BoolArray:
        """Count the kept rows that are unusable for a reason, and mark those that remain."""
        self.dropped += Counter({reason: int(np.count_nonzero(kept & unusable))})
        return kept & ~unusable

    def _add(
        self, steps: IntArray, series: IntArray, readings: FloatArray, moments: IntArray, rows: IntArray
    ) -> None:
        """Add readings, each with its exact moment and its row in the file."""
        self.sums.add(steps, series, readings)
        if self._samples and len(readings):
            self.sample.add(moments, series, readings, rows)
        self.readings += len(readings)
        if self.speeds:
            self.implausible += int(np.count_nonzero(readings > IMPLAUSIBLE_MPH))

    def _add_wide(
        self, layout: Layout, arcs: dict[int, int], labels: list[int], seen: Counter[Hashable], chunk: Chunk
    ) -> None:
        table, numbers, count = layout.table, self._numbers, len(chunk.rows)
        series = np.array(list(arcs.values()))
        values = wide_values(table, chunk, list(arcs), self._values)
        zeros = values == 0
        self.zeros[series] += zeros.sum(axis=0)
        present = ~(np.isnan(values) | zeros) if self.zero_is_gap else ~np.isnan(values)
        kept = self._drop("no reading", np.count_nonzero(present, axis=1) == 0)

        keys: list[tuple[Hashable, int]] = [(None, self.rows_read - count + row) for row in range(count)]
        if layout.stamp or layout.scenario:
            codes, steps, undated = self._steps(layout, chunk, np.full(count, series[0]))
            undated = undated[codes]
            if (undated & kept).any():
                position = [*layout.stamp.values(), *layout.scenario][0]
                place = table.place(chunk, int((undated & kept).argmax()), position)
                raise DataError(f"{place} is empty or incomplete. Fill it in, or remove the row.")
            for row in np.flatnonzero(kept).tolist():
                step = steps.item(codes[row])
                keys[row] = step, seen[step]
                self.repeated_rows += seen[step] > 0
                seen[step] += not self.step
        rows = self.sums.rows_for([key for key, keep in zip(keys, kept, strict=True) if keep], table.name)
        if labels and not self.step:
            frame = pd.DataFrame({table.columns[k]: plain_values(table, chunk, k, numbers) for k in labels})
            self.labels.append(frame[kept].set_axis(rows))
        in_row, in_column = np.nonzero(present[kept])
        moments = self.time_axis.exact[codes[kept]] if self.step else rows
        self._add(rows[in_row], series[in_column], values[present], moments[in_row], chunk.rows[kept][in_row])

    def _steps(
        self, layout: Layout, chunk: Chunk, series: IntArray
    ) -> tuple[IntArray, np.ndarray, BoolArray]:
        """Give each row's code, each code's instant or scenario, and mark the codes that have none."""
        if layout.is_snapshot:
            own = np.fromiter([(len(self.snapshots) - 1,)], dtype=object)
            return np.zeros(len(chunk.rows), dtype=np.intp), own, np.array([False])
        if not layout.stamp:
            texts, codes = distinct_texts(layout.table, chunk, layout.scenario)
            named = [tuple(map(id_text, text if isinstance(text, tuple) else [text])) for text in texts]
            return codes, np.fromiter(named, dtype=object), np.array(["" in name for name in named])
        codes, instants = self.time_axis.read(layout, chunk, series)
        return codes, instants, instants == ABSENT
