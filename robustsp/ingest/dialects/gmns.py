"""The General Modeling Network Specification (GMNS): links, and the files beside them."""

import re
from collections.abc import Set
from dataclasses import replace
from functools import partial

from robustsp._names import normalise
from robustsp.errors import DataError, Remedy
from robustsp.ingest import names
from robustsp.ingest.codes import CLOSED, COMMON, OPEN, UNSAID
from robustsp.ingest.options import Options
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.ids import id_text
from robustsp.ingest.tables.table import Table, quoted

_CONFIG = "longlength speed crs shortlength datasetname geometryfieldformat"
_CARS = re.compile(r"all|any|autos?|automobile|cars?|sov|drive|motorcar|motorvehicle")
_OTHERS = re.compile(r"walk|ped(estrian)?|bike|bicycle|bus|transit|rail(way)?|truck|hov\d?|taxi|parking|none")
_SPEED_UNIT = re.compile(r"(?P<mph>mph|mih|miles?perhour)|(?P<kmh>km?ph|kmhr?|kilomet(er|re)s?perhour)")


def _adapt(links: Table, options: Options) -> Table:
    groups = {normalise(group): _uses(uses) for group, uses in _rows(links, "use_group", "usegroup uses")}
    links = links.stating(codes={**COMMON, "allowed_uses": partial(_allowed, groups)})
    if re.fullmatch(DIALECT.main_file, names.stem(links.name)):
        links = replace(links, nodes=links.beside("node", "nodes") or links.beside("nodes", "nodes"))
    for length, speed, crs, *_ in _rows(links, "config", _CONFIG):
        length_unit = names.length_unit(f"length {length}")
        speed_unit = found.lastgroup if (found := _SPEED_UNIT.fullmatch(normalise(speed))) else None
        if length and not (length_unit or options.length_unit):
            raise DataError(
                f"config.csv: the long_length {quoted(length)} is unknown.", Remedy("length_unit")
            )
        if speed and not (speed_unit or options.unit):
            raise DataError(f"config.csv: the speed {quoted(speed)} is unknown. Write mph or kph.")
        crs = links.dialect.crs or id_text(crs)
        links = links.stating(length_unit=length_unit, speed_unit=speed_unit, crs=crs or None, hint="")
    if (key := links.find("geometry_id")) is None or links.frame is not None:
        return links
    if not (rows := _rows(links, "geometry", "geometryid geometry")):
        return links
    lines, own = {id_text(it): line for it, line in rows}, links.find("geometry")
    links.uses[key] = "id of its line"
    if own is None:
        return links.derived(len(links.columns), "geometry", [key], lambda it: lines.get(id_text(it), ""))
    return links.derived(own, "geometry", [own, key], lambda line, it: line or lines.get(id_text(it), ""))


def _rows(links: Table, stem: str, wanted: str) -> list[tuple[str, ...]]:
    """Read some columns of a file beside the links, if it is there. The first two are what it is for."""
    if (table := links.beside(stem, "config")) is None:
        return []
    found, whole = {name: table.find(name) for name in wanted.split()}, table.whole()
    lacking = [name for name in list(found)[:2] if found[name] is None]
    if len(lacking) > (stem == "config") or (stem == "config" and len(whole.rows) > 1):
        raise DataError(
            f"{table.name} is not as GMNS defines it: it has {len(whole.rows):,} rows of {table.listing()}. "
            "Correct it.",
            Remedy("ignore", [[table.name]], "To do without it"),
        )
    table.uses |= {k: "" for k in list(found.values())[:3] if k is not None}
    columns = ([""] * len(whole.rows) if k is None else table.texts(whole, k) for k in found.values())
    return list(zip(*columns, strict=True))


def _uses(text: str) -> set[str]:
    return set(map(normalise, re.split(r"[,;|/+&\s]", text))) - {""}


def _allowed(groups: dict[str, set[str]], values: Set[str]) -> dict[str, int]:
    meanings = {"": UNSAID}
    for value in values - {""}:
        uses = _uses(value)
        while more := set().union(*(groups.get(use, ()) for use in uses)) - uses:
            uses |= more
        if any(map(_CARS.fullmatch, uses)) and not uses & {"no", "not", "except", "but"}:
            meanings[value] = OPEN
        elif all(map(_OTHERS.fullmatch, uses - groups.keys())):
            meanings[value] = CLOSED
    return meanings


DIALECT = Dialect(
    "GMNS",
    lambda table: table.has("from_node_id", "to_node_id") or table.has("allowed_uses"),
    adapt=_adapt,
    hint=" In GMNS, a config.csv beside the links gives the units.",
    main_file="links?",
    side_files="config|geometry|usegroup",
    other_files="linktod|(lane|segment|segmentlane)(tod)?|movement.*|location|zone|curbseg|usedefinition"
    "|timesetdefinitions?|signal.*|demand|poi",
    names=names.words(config=_CONFIG),
    labels="dirflag",  # It says which way the line is drawn.
)
