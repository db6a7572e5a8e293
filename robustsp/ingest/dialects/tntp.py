"""The networks, flows and nodes of Transportation Networks for Research (TNTP)."""

import io
import re
from dataclasses import replace

import pandas as pd

from robustsp.errors import DataError
from robustsp.ingest import limits, names
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.files import File
from robustsp.ingest.tables.table import Table, quoted, text_table

# The order of a network's columns is fixed, and their names are not.
_LINK = ["init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed_limit"]
_LINK += ["toll", "link_type"]
_FLOW = ["init_node", "term_node", "volume", "cost"]
_NODE = ["node", "x", "y"]
_LEAST_LINK_VALUES = 5
_TAG = re.compile(r"<([^>]*)>(.*)")
_VALUE = re.compile(r"[^\s;:]+")
_OPENING = re.compile(
    rb"(~.*\s+)*<(number of|first thru|end of meta)"
    rb"|~?\s*(from|tail)\s+(to|head)\s+volume\s+(capacity\s+)?cost[ \t;]*[\r\n]"
    rb"|~?\s*node\s+x\s+y\s+;",
    re.IGNORECASE,
)

DIALECT = Dialect("TNTP", labels=".*", time_unit="min")
_COSTS = ("min", "is usual for the costs of TNTP, which may include tolls and distance")


def is_tntp(file: File) -> bool:
    return ".tntp" in file.name.lower() or bool(_OPENING.match(file.first_text))


def tntp_table(file: File) -> Table:
    """Open a TNTP file, whose header and rows show which of the three it is."""
    tags, header, rows, numbers = _parse(file)
    width = len(rows[0])
    for row, number in zip(rows, numbers, strict=True):
        if len(row) != width or width < len(_NODE):
            raise DataError(
                f"{file.name}, row {number} has {len(row)} values, and should have {max(width, len(_NODE))}. "
                "Complete or remove it; the file may have been cut short."
            )
    promised = tags.get("NUMBER OF LINKS", "")
    if width > len(_NODE) and promised.isdecimal() and promised.lstrip("0") != str(len(rows)):
        raise DataError(
            f"{file.name} has {len(rows):,} links, and its <NUMBER OF LINKS> says {promised[:20]}. "
            "Correct that; the file may have been cut short."
        )
    dialect, described = DIALECT, header or file.name.lower()
    is_bare = width == len(_NODE) and not header and "toll" not in described
    if is_bare or header.lstrip("~ \t").startswith("node"):
        columns = _NODE
    elif re.search(r"volume|(?<!free.)(?<!free)flow", described) and "toll" not in described:
        columns, rows = _FLOW, [[*row[:3], row[-1]] for row in rows]
        dialect = replace(DIALECT, reading="cost", implied_unit=_COSTS, is_modelled=True)
        if width < len(_FLOW) or (header and not re.search("cost|time", header)):
            raise DataError(f"{file.name} has flows, and no costs to be the travel times.")
    elif width >= _LEAST_LINK_VALUES and (tags or not header or "capacity" in header):
        columns, dialect = _LINK[:width], _link_facts(file, tags, header)
    else:
        found = quoted(" ".join(described.split()))
        raise DataError(f"{file.name} holds no links, flows or nodes, but {found}.")
    if columns is not _NODE and (keys := pd.DataFrame(rows).groupby([0, 1]).cumcount()).any():
        # Parallel links are numbered. A network and its flows list them in the same order.
        columns, rows = ["key", *columns], [[str(key), *row] for key, row in zip(keys, rows, strict=True)]
    return replace(text_table(file.name, columns, rows, numbers), notes=file.notes, dialect=dialect)


def _parse(file: File) -> tuple[dict[str, str], str, list[list[str]], list[int]]:
    """Give the metadata, the line that names the columns, and the rows with their numbers."""
    tags, header, rows, numbers = dict[str, str](), "", list[list[str]](), []
    for number, line in enumerate(io.StringIO(file.text(), newline=None), 1):
        limits.check_line(len(line), file.name)
        limits.check_network_rows(number, file.name)
        if not (line := line.strip()):
            continue
        if tag := _TAG.match(line):
            tags[" ".join(tag[1].upper().split())] = tag[2].strip()
        elif "TOTAL OD FLOW" in tags or line.lower().startswith("origin"):
            raise DataError(f"{file.name} holds trips between zones, not links, flows or nodes.")
        elif line[0] == "~" or (not rows and line[0].isalpha()):
            header = header if rows else line.lower()
        elif row := _VALUE.findall(line.partition("~")[0][:2000]):
            rows.append(row)
            numbers.append(number)
    if not rows:
        raise DataError(f"{file.name} has no rows.")
    return tags, header, rows, numbers


def _link_facts(file: File, tags: dict[str, str], header: str) -> Dialect:
    first = tags.get("FIRST THRU NODE", "")
    if not re.fullmatch(r"\d{1,18}", first):
        raise DataError(
            f"{file.name} does not say which nodes are zones. Add the line <FIRST THRU NODE> N, "
            "with 1 for N if routes may pass through every node."
        )
    described = f"{header} {tags.get('ORIGINAL HEADER', '')}".lower()
    length = re.search(r"length ?\(\w+\)", described)
    time = re.search(r"time ?\(([^)]+)\)", described)
    unit = (names.quantity(f"travel time {time[1]}") or ("", None))[1] if time else "min"
    if time and unit is None:
        raise DataError(f"{file.name} gives its times in {time[1][:20]!r}. Convert them to minutes.")
    length_unit = names.length_unit(length[0]) if length else None
    return replace(DIALECT, length_unit=length_unit, time_unit=unit, first_through_node=int(first))
