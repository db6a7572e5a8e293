"""How a table of observations is laid out: which columns say when, where and how fast."""

import re
from dataclasses import dataclass, field

from robustsp._names import normalise
from robustsp.errors import DataError, OptionError, Remedy
from robustsp.ingest import names
from robustsp.ingest.networks.access import governing_columns
from robustsp.ingest.options import MPH_PER_UNIT, OBSERVATION_ROLES, Options
from robustsp.ingest.tables.ids import distinct_texts, id_text
from robustsp.ingest.tables.numbers import looks_numeric
from robustsp.ingest.tables.stamps import looks_like_date
from robustsp.ingest.tables.table import Table, quoted

_WHEN = ("time", "year", "month", "date", "hour", "minute", "scenario")
_PARTS = ("year", "month", "date", "hour", "minute")
_RAW_POINTS = "These look like raw GPS points, which must be matched to roads first, by a map matcher."
VALUE_NAMES = ("value", "reading", "observation")
CLOCK = re.compile(r"\d\d?(:\d\d){1,2}( ?[ap]m)?", re.IGNORECASE)
_UNDATED = re.compile(rf"\d{{1,4}}(\.\d+)?|{CLOCK.pattern}", re.IGNORECASE)


@dataclass(eq=False)
class Layout:
    """A long table has a `value` column and `keys` that name the arc. A wide one has a column per arc.

    `stamp` holds the columns that together make the time stamp, by role. Without one, the `scenario`
    columns tell scenarios apart, and a long table with neither is one scenario. Where its travel time is
    empty, its `spare_speed` stands in. `by` is what its ids name, if that is settled already.
    """

    table: Table
    stamp: dict[str, int] = field(default_factory=dict)
    scenario: list[int] = field(default_factory=list)
    keys: dict[str, int] = field(default_factory=dict)
    value: int | None = None
    spare_speed: int | None = None
    by: str | None = None

    @property
    def is_snapshot(self) -> bool:
        return not (self.is_wide or self.stamp or self.scenario)

    @property
    def is_wide(self) -> bool:
        return self.value is None

    @property
    def free_columns(self) -> list[int]:
        """The columns of a wide table that may be arcs."""
        taken = {*self.stamp.values(), *self.scenario}
        return [k for k in range(len(self.table.columns)) if k not in taken]

    def first_ends(self) -> set[tuple[str, str]]:
        """Give the tails and heads that the first block of rows names, if the table names any."""
        ends = [self.keys["tail"], self.keys["head"]] if "tail" in self.keys else []
        if not ends or (first := next(self.table.chunks(ends), None)) is None:
            return set()
        return {(id_text(a), id_text(b)) for a, b in distinct_texts(self.table, first, ends)[0]}

    def unit(self, chosen: str | None, speed_unit: str | None = None) -> tuple[str, str]:
        """Give the unit, and what says so. `speed_unit` is that of the network's own speeds."""
        table = self.table
        column = "" if self.value is None else table.columns[self.value]
        kind, named = names.quantity(column) or (None, None)
        named, origin = named or names.unit_in_name(column), f"the column {quoted(column)} says"
        if named is None and table.frame is None:
            named, origin = names.unit_in_name(table.name), "its name says"
            if kind and named and kind != _kind(named):
                named = None
        if chosen and named and chosen != named:
            raise OptionError(
                f"{table.name} is in {named}, as {origin}, not in {chosen}. Correct the name.",
                Remedy("unit", [None], "If the name is right"),
            )
        if chosen and kind and kind != _kind(chosen):
            raise OptionError(
                f"{table.name}: the column {quoted(column)} holds a {kind}, which cannot be in {chosen}."
            )
        if unit := named or chosen:
            return unit, origin if named else "you said"
        if kind == "speed" and speed_unit:
            return speed_unit, "the network's files say"
        implied = table.dialect.implied_unit
        if implied and (kind == _kind(implied[0]) or table.dialect.columns_name or table.dialect.is_modelled):
            return implied
        units = [it for it in ("mph", "kmh", "min", "s") if kind in (None, _kind(it))]
        where = f", column {quoted(column)}" if column else ""
        raise DataError(
            f"{table.name}{where}: nothing names the unit, and it is never guessed.", Remedy("unit", units)
        )


def detect_layout(table: Table, options: Options, *, wide: bool = False) -> Layout:
    """Work out a table's layout from its header and first rows. With `wide`, that much is known."""
    chosen = options.chosen(OBSERVATION_ROLES)
    chosen |= {end: name for end, name in options.chosen(("tail", "head")).items() if table.has(name)}
    roles = table.roles(names.OBSERVATIONS, chosen)
    if "scenario" in chosen:
        roles = {role: k for role, k in roles.items() if role in chosen or role not in _WHEN}
    if "time" in chosen:
        roles = {role: k for role, k in roles.items() if role not in ("year", "month")}
    layout = Layout(table)
    _find_time(layout, roles, options)
    _join_clock(layout)
    keys: dict[str, int] = {role: roles[role] for role in ("id", "tail", "head", "key") if role in roles}
    if "tail" not in keys or "head" not in keys:
        keys = {"id": keys["id"]} if "id" in keys else {}
    elif "key" not in keys:
        keys |= table.roles({"way": []})
    value = roles.get("value", table.find(table.dialect.reading) if table.dialect.is_modelled else None)
    if wide:
        value = None
    elif value is None:
        value = _find_value(layout, keys, options.unit)
    if "id" not in chosen and _holds_gps_points(layout, keys):
        layout.table = table = table.stating(hint=f" {_RAW_POINTS}")
        if value is not None:
            named_by = Remedy("columns", [{"id": "NAME"}], "If a column names each row's road")
            raise DataError(f"{table.name}: its columns are {table.listing()}. {_RAW_POINTS}", named_by)
    table.uses |= {k: "choice of rows" for name in options.keep or () if (k := table.find(name)) is not None}
    if value is not None:
        layout.keys, layout.value = keys, value
        kind = (names.quantity(table.columns[value]) or ("",))[0]
        if table.dialect.reading and kind == "time" and "value" not in chosen:
            layout.spare_speed = table.find(table.dialect.reading)
        _check_long(layout, options)
    elif list(layout.stamp) == ["time"] and "time" not in chosen and _is_undated(table, layout.stamp["time"]):
        layout.stamp = {}  # A profile of one day, whose times are labels.
    used = layout.stamp | layout.keys | {"value": layout.value, "spare reading": layout.spare_speed}
    table.uses |= {k: role for role, k in used.items() if k is not None}
    table.uses |= dict.fromkeys(layout.scenario, "scenario")
    return layout


def _check_long(layout: Layout, options: Options) -> None:
    table = layout.table
    if not layout.keys:
        raise DataError(
            f"{table.name} has no column that names an arc: its columns are {table.listing()}."
            f"{table.dialect.hint} It needs arc or segment_id, or tail and head.",
            Remedy("columns", [{"id": "NAME"}, {"tail": "NAME", "head": "NAME"}], "For other names"),
        )
    if layout.is_snapshot and not options.keep:
        named = list(filter(all, table.head_of(layout.keys.values())))
        if len(set(named)) < len(named):
            raise undated_error(table)


def undated_error(table: Table) -> DataError:
    """Describe a table that names an arc twice, and has nothing to tell the two readings apart."""
    return DataError(
        f"{table.name} does not say when each reading was taken: its columns are {table.listing()}.",
        Remedy("columns", [{"time": "NAME"}, {"scenario": "NAME"}]),
        Remedy("keep", [{"NAME": "VALUE"}], "If a column tells kinds of reading apart"),
    )


def _holds_gps_points(layout: Layout, keys: dict[str, int]) -> bool:
    """Tell whether rows have a time and a point, and either no id or a plain one that moves about."""
    table = layout.table
    point = table.roles({role: names.NODES[role] for role in ("lon", "lat")})
    if not layout.stamp or len(point) < 2 or "tail" in keys:
        return False
    if not keys or normalise(table.columns[keys["id"]]) != "id":
        return not keys
    rows = set(table.head_of([keys["id"], *point.values()]))
    return len(rows) > len({row[0] for row in rows})


def _join_clock(layout: Layout) -> None:
    """Join a stamp that is only a date, or only a time of day, to the one column that has the rest."""
    table, own = layout.table, list(layout.stamp.values())
    if len(own) != 1:
        return
    others = (k for k, name in enumerate(table.columns) if not names.quantity(name))
    columns = {k: texts for k in others if (texts := table.examples(k))}
    clocks = [k for k, texts in columns.items() if all(map(CLOCK.fullmatch, texts))]
    dates = [k for k, texts in columns.items() if clocks and all(map(_is_day, texts))]
    if own[0] in clocks and len(dates) == 1:
        layout.stamp = {"date": dates[0], "time": own[0]}
    elif own[0] in dates and len(clocks) == 1:
        # At midnight a whole stamp looks like a date, and only a later clock shows that it is none.
        is_date = ":" not in columns[own[0]][0] or max(columns[clocks[0]]).strip("0:")
        layout.stamp = {"date": own[0], "time": clocks[0]} if is_date else layout.stamp


def _is_day(stamp: str) -> bool:
    return looks_like_date(stamp) and ":" not in re.sub(r"[ T]00:00(:00(\.0+)?)?$", "", stamp)


def _is_undated(table: Table, position: int) -> bool:
    examples = table.examples(position)
    return bool(examples) and all(map(_UNDATED.fullmatch, examples))


def _find_time(layout: Layout, roles: dict[str, int], options: Options) -> None:
    table = layout.table

    def dated(position: int) -> bool:
        return any(map(looks_like_date, table.examples(position)[:5]))

    def holds_days(position: int) -> bool:
        counts_days = any(looks_numeric(it) and len(it) >= 5 for it in table.examples(position)[:1])
        return normalise(table.columns[position]) == "date" or dated(position) or counts_days

    # pandas writes its index first in a CSV file, and last in a Parquet file.
    outer = [*range(min(3, len(table.columns))), len(table.columns) - 1]
    has_date = "date" in roles and holds_days(roles["date"])
    in_parts = all(part in roles for part in _PARTS[:3]) and any(
        text.partition(".")[0].isdecimal() and len(text) <= 4 for text in table.examples(roles["date"])
    )
    # The local time may stand in parts beside a stamp in UTC.
    is_utc = "time" in roles and "utc" in normalise(table.columns[roles["time"]]) and not options.timezone
    if in_parts and ("time" not in roles or (is_utc and "hour" in roles)):
        layout.stamp = {part: roles[part] for part in _PARTS if part in roles}
    elif in_parts and not dated(roles["time"]) and _is_undated(table, roles["time"]):
        layout.stamp = {part: roles[part] for part in (*_PARTS[:3], "time")}
    elif "time" in roles and (dated(roles["time"]) or not has_date):
        layout.stamp = {"time": roles["time"]}
    elif has_date:
        parts = ["date", *(["time"] if "time" in roles else ["hour", "minute"] * ("hour" in roles))]
        layout.stamp = {part: roles[part] for part in parts if part in roles}
    elif "scenario" in roles:
        layout.scenario = [roles["scenario"]]
    elif unnamed := [k for k in outer if k not in roles.values() and dated(k)]:
        layout.stamp = {"time": unnamed[0]}
    elif any(role in roles for role in ("id", "tail")):
        layout.scenario = [roles[role] for role in _PARTS if role in roles]


def _find_value(layout: Layout, keys: dict[str, int], unit: str | None) -> int | None:
    table = layout.table
    others = [k for k in layout.free_columns if k not in keys.values()]
    free = [k for k in others if table.columns[k][:1].strip("0123456789")]
    measures = {k: measure for k in free if (measure := names.quantity(table.columns[k]))}
    fitting = [
        k for k, (kind, named) in measures.items() if unit and kind == _kind(unit) and named in (None, unit)
    ]
    found = fitting or list(measures) or [k for k in free if normalise(table.columns[k]) in VALUE_NAMES]
    if len(found) > 1 and keys and measures:
        # A measured time needs no length, and the plain name is the reading, beside its usual value.
        times = [k for k in found if measures[k][0] == "time" and measures[k][1]]
        plain = [k for k in found if normalise(table.columns[k]) == table.dialect.reading]
        found = times[: 1 if table.dialect.reading else None] or plain or found
    if len(found) > 1:
        rivals = " and ".join(quoted(table.columns[k]) for k in found[:3])
        choices = [{"value": table.columns[k]} for k in found[:3]]
        raise DataError(f"{table.name}: {rivals} could each be the readings.", Remedy("columns", choices))
    if not found and "id" in keys and len(others) == 1 and free:
        found = [k for k in free if k not in governing_columns(table)]
    return found[0] if found else None


def _kind(unit: str) -> str:
    return "speed" if unit in MPH_PER_UNIT else "time"
