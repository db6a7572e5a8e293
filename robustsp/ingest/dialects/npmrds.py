"""NPMRDS exports from RITIS, and INRIX's XD segments. Each segment is one arc, in one direction."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from robustsp._types import IntArray
from robustsp.errors import Message, OptionError, Remedy
from robustsp.ingest import names
from robustsp.ingest.networks.fields import Fields
from robustsp.ingest.networks.roads import Roads
from robustsp.ingest.networks.segments import id_role, segment_roads
from robustsp.ingest.options import check_zone
from robustsp.ingest.report import count
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.stamps import ABSENT, detect_day_first, parse_stamps
from robustsp.ingest.tables.table import Table, quoted

_NAMES = names.words(
    segment="tmccode tmc tmcid xdid xd xdsegid",
    time="measurementtstamp",
    next="nextxdsegid nextxdsegi nextxdseg nextxdid nextxd",
    previous="previousxdsegid previousxdid previousxd prevxdsegid prevxd",
)
_ROLES = names.words(
    zone="timezonename timezone", active_from="activestartdate", active_until="activeenddate"
)


def _recognises(table: Table) -> bool:
    has_nodes = {"tail", "head"} <= table.roles(names.ENDS).keys()
    return not has_nodes and any(map(table.has, [*_NAMES["segment"], *_ROLES["active_from"]]))


def _join(fields: Fields) -> Roads:
    fields.roles |= fields.table.roles(_ROLES)
    fields.roles["segment_id"] = fields.roles[id_role(fields)]

    def during(stamps: pd.DatetimeIndex | None) -> Roads:
        rows, retired, notes = _rows_in_force(fields, stamps)
        zone, roads = _time_zone(fields, notes), segment_roads(fields.take(rows), whole=True)
        return replace(roads, timezone=zone, retired=retired, notes=notes + roads.notes)

    return replace(during(None), during=during if "active_from" in fields else None)


def _time_zone(fields: Fields, notes: list[str]) -> str | None:
    """Give the zone of the segments, if their clocks all agree."""
    if fields.options.timezone:
        return None
    zones = Counter(filter(None, fields.texts("zone")))
    for zone in zones:
        try:
            check_zone(zone)
        except OptionError:
            unknown = f"{fields.table.name} names the unknown time zone {quoted(zone)}."
            notes.append(Message(unknown, Remedy("timezone")))
            return None
    clocks = {tuple(ZoneInfo(zone).utcoffset(datetime(2024, month, 1)) for month in (1, 7)) for zone in zones}
    if len(clocks) > 1:
        notes.append(
            f"The segments lie in several time zones ({', '.join(zones)}), so each reading keeps the clock "
            "time that it is written with."
        )
    return zones.most_common(1)[0][0] if len(clocks) == 1 else None


def _rows_in_force(fields: Fields, stamps: pd.DatetimeIndex | None) -> tuple[IntArray, list, list[str]]:
    """Choose a row for each segment: the one in force at most of the `stamps`, or else the latest.

    Also list the segments that were in force at none of them, and the notes on the choice.
    """
    start, end = _dates(fields, "active_from", ABSENT), _dates(fields, "active_until", -(ABSENT + 1))
    walls = np.sort(stamps.tz_localize(None).as_unit("us").asi8) if stamps is not None else np.array([], int)
    rows = pd.DataFrame({"id": fields.ids("segment_id"), "start": start, "end": end})
    rows["stamps"] = np.searchsorted(walls, end) - np.searchsorted(walls, start)
    shapes = rows.assign(**{role: fields.texts(role) for role in (*names.SEGMENT_ENDS, "length", "geometry")})
    if (clashes := shapes.drop_duplicates().duplicated(["id", "start", "end"])).any():
        raise fields.column("segment_id").error(
            clashes.idxmax(),
            "has an earlier row with other ends or another length, and no active_start_date tells them "
            "apart. Remove one.",
        )
    chosen = rows.sort_values(["stamps", "start", "end"], kind="stable").drop_duplicates("id", keep="last")
    chosen = chosen.set_index("id", drop=False).assign(row=chosen.index).loc[rows["id"].unique()]
    repeated = rows["id"][rows["id"].duplicated()].nunique()
    which = "the latest" if stamps is None else "the one in force for most of the readings"
    note = f"Where a segment has several rows ({count(repeated, 'segment')}), {which} was used."
    retired = [] if stamps is None else chosen["id"][chosen["stamps"] <= 0].tolist()
    return chosen["row"].to_numpy(), retired, [note] * bool(repeated)


def _dates(fields: Fields, role: str, missing: int) -> IntArray:
    if role not in fields:
        return np.full(len(fields), missing)
    distinct, codes = fields.column(role).distinct()
    # The table is American, so its months come first unless something says otherwise.
    day_first = detect_day_first(distinct) or bool(fields.options.day_first)
    texts = distinct.text().to_pylist()
    walls = np.full(len(texts), missing)
    dated = np.array([not text.startswith(("9999", "2999", "0000")) for text in texts])
    read = parse_stamps(distinct.take(np.flatnonzero(dated)), lambda: day_first).wall
    walls[dated] = np.where(read == ABSENT, missing, read)
    return walls[codes]


DIALECT = Dialect(
    "NPMRDS or INRIX",
    _recognises,
    adapt=lambda table, _: table.stating(may_lack_places=table.has("miles")),
    main_file=".*(tmc|xd)identification.*",
    names=_NAMES,
    labels="direction|.*unidir",
    is_directional=True,
    join=_join,
    reading="speed",
    implied_unit=("mph", "the layout of NPMRDS implies"),
)
