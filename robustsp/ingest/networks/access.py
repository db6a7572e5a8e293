"""Which way cars may drive on each road, if at all, and which nodes they may not pass through.

A column of links, nodes or readings that looks as if it says so is understood, or it stops the import.
"""

import re
import unicodedata
from collections.abc import Iterable, Set
from itertools import islice

import numpy as np

from robustsp._names import normalise
from robustsp._types import BoolArray, IntArray
from robustsp.errors import DataError, Remedy
from robustsp.ingest.codes import BACKWARD, BOTH, BY_WORD, CLOSED, FORWARD, NO, OPEN, UNSAID, YES
from robustsp.ingest.networks.fields import Fields
from robustsp.ingest.report import count
from robustsp.ingest.tables.ids import id_text
from robustsp.ingest.tables.numbers import looks_numeric
from robustsp.ingest.tables.table import Table, quoted

DIRECTION_NAME = re.compile(
    r"(one|two|both|[12])way|direct|^(bi)?dir|dir$|revers|einbahn|richtung|^sens$|sentido"
)
_ACCESS_NAME = re.compile(
    r"access(?!c)|allow|permit|restrict|prohibit|forbid|banned|clos(ed|ure)|blocked|private|drive?able|only$"
    r"|^(is|for|no|can)?(modes?|uses?|cars?|autos?|drive|motor(car|vehicle)s?|open|enabled|passable|active)$"
    r"|(car|auto|vehicle|drive)s?ok$|^is(foot|walk|ped|path|trail|cycle|bike|rail)"
)
# Columns about something else: whatever their names say, and whatever their values look like.
_OTHER_TOPIC = "|.*(lanes|parking).*|.*count"
_OTHER_VALUES = re.compile(
    r"street\d*$|(?<!type)(?<!class)name|layer|level|grade|slope|elev|side|(ped|bike)fac|comment|note|remark"
)
_COMPASS = re.compile(
    r"(?=[nsew])([ns]|north|south)?([ew]|east|west)?(b|bound)?|(in|out)(bound|ner|er)|(\w+)?clockwise"
)
_DIRECTION_WORDS = re.compile(r"tf|(for|back)wards?|(one|two|both)(way|direction)s?|bidirectional|against")
_DIRECTION_PAIRS = ({"-1", "1"}, {"ab", "ba"}, {"ft", "b"}, {"f", "b"}, {"t", "b"})
_CODE_LETTERS = {"-1", "0", "1", "ab", "ba", "ft", "f", "t", "b", "n", "both"}
_SHUT = "closed|private|blocked|nocars|noaccess|underconstruction"
_BARRED = re.compile(f"({_SHUT}|bollards?)+")
_NO_CARS = re.compile(
    r"((foot|walk(ing)?|ped(estrian)?s?|(bi)?cycle|bike|bus|bridle|rail|tram)(way|path|track|lane|only)?"
    rf"|(side|cross)walk|path|trail|steps|stairs|{_SHUT})+"
)
_KIND_NAME = re.compile(
    r"(link|road|roadway|facility|way|edge)(type|class|kind|category)(name)?|highway|fclass"
)
_CLASSES = (
    "(motor|free|express)way|interstate|trunk|primary|secondary|tertiary|residential|arterial|collector"
)
_FOR_CARS = re.compile(
    rf"({_CLASSES}|(high|toll|park|road)way|unclassified|living|service|track|local|major|minor|principal"
    r"|main|other|urban|rural|street|road|avenue|(on|off)?ramp|link|centroid|connector|bridge|tunnel|default"
    r"|roundabout|\d)+"
)
_ZONE = re.compile(r"(?!no[cnt]).*centroid(node)?|zone(node)?")
_SMALL_NUMBERS = set(map(str, range(-1, 10)))
_MOST_CODES = 200
_UNKNOWN = -1


def read_directions(fields: Fields) -> IntArray:
    """Tell for each row whether it is CLOSED, or runs FORWARD, BACKWARD or BOTH ways."""
    table = fields.table
    ways, said = _read(fields, set(range(len(table.columns))) - {*fields.roles.values()}, of_links=True)
    for k, (values, own) in said.items():
        if (own == CLOSED).any():
            closing = ", ".join(map(quoted, _commonest(values[own == CLOSED])))
            cause = f"as {quoted(table.columns[k])} is {closing}"
            if (ways == CLOSED).all():
                raise DataError(f"{table.name}: no road is open to cars, {cause}. Correct it.")
            roads = count(int(np.sum(own == CLOSED)), "road")
            table.note(f"Left out {roads} that cars may not use, {cause}.")
    torn = (ways == CLOSED) & np.all([own != CLOSED for _, own in said.values()], axis=0)
    for row in np.flatnonzero(torn).tolist():
        rivals = {own[row]: table.columns[k] for k, (_, own) in said.items()}
        ahead, back = rivals[FORWARD], rivals[BACKWARD]
        if not normalise(ahead).endswith(normalise(back)):  # A cost and its reverse may both close a road.
            raise DataError(
                f"{fields.place(row)} runs forward only by {ahead!r}, and backward only by {back!r}.",
                Remedy("ignore", [[ahead], [back]], "If one of them is wrong"),
            )
    return np.where(ways > BOTH, BOTH if fields.options.two_way else FORWARD, ways)


def read_closed(fields: Fields, columns: Iterable[int]) -> BoolArray:
    """Mark the nodes or the readings that some columns close to cars."""
    table = fields.table
    labels = re.compile(f"{table.dialect.labels}|.*({DIRECTION_NAME.pattern}).*")
    telling = {k for k in columns if not labels.fullmatch(normalise(table.columns[k]))}
    return _read(fields, telling)[0] == CLOSED


def _read(
    fields: Fields, columns: Set[int], of_links: bool = False
) -> tuple[IntArray, dict[int, tuple[np.ndarray, IntArray]]]:
    """Give what each row allows, and the values and meanings of each column that has a say in it."""
    table, meanings = fields.table, fields.options.meanings or {}
    codes = {table.find(name): read for name, read in table.dialect.codes.items()}
    told = {table.find(name): {_word(it): BY_WORD[own[it]] for it in own} for name, own in meanings.items()}
    ways, settled, said, sure = np.full(len(fields), UNSAID), np.zeros(len(fields), dtype=bool), {}, {}
    for k in sorted(columns):
        distinct, rows = table.column(fields.chunk, k).distinct()
        is_named = k in codes or k in told
        if len(distinct.values) > _MOST_CODES and not is_named:
            continue
        texts = distinct.text().to_pylist()
        words = list(map(_word, texts))
        is_sure, doubtful = _doubtful(table, k, set(words), of_links)
        if is_named or doubtful:
            known = codes[k](set(words)) if k in codes else dict.fromkeys(set(words) - doubtful, UNSAID)
            if is_sure and not (doubtful or known.keys() & words):
                continue  # A compass direction, in a column that its source fills with codes.
            known = {**known, **told.get(k, {})}
            own = np.array([known.get(word, _UNKNOWN) for word in words])[rows]
            ways, settled = ways & own, settled | (own == OPEN)
            said[k], sure[k] = (np.array(texts, dtype=object)[rows], own), is_sure or k in codes
    for k, (values, own) in said.items():
        if (unknown := (own == _UNKNOWN) & (ways != CLOSED) & (sure[k] | ~settled)).any():
            raise _not_understood(fields, k, values[unknown], int(unknown.argmax()))
        if k in codes or k in told:
            table.uses[k] = "direction" if ((own > CLOSED) & (own <= BOTH)).any() else "who may drive"
    return ways, said


def read_zones(fields: Fields) -> BoolArray | None:
    """Mark the nodes that are flagged as zones, or called centroids."""
    table, zones = fields.table, None
    for k, name in enumerate(table.columns):
        is_flag = k == fields.roles.get("is_zone")
        distinct, rows = table.column(fields.chunk, k).distinct()
        is_label = k in fields.roles.values() or re.fullmatch(table.dialect.labels, normalise(name))
        if not is_flag and (is_label or len(distinct.values) > _MOST_CODES):
            continue
        words = list(map(_word, distinct.text().to_pylist()))
        if is_flag and (odd := set(words) - YES - NO - {""}):
            cause = "does not say whether the node is a zone. Write true or false."
            raise distinct.error(words.index(min(odd)), cause)
        marks = np.array([it in YES if is_flag else _ZONE.fullmatch(normalise(it)) for it in words], bool)
        if is_flag or marks.any():
            table.uses[k], zones = "zones", marks[rows] if zones is None else zones | marks[rows]
    return zones


def governing_columns(table: Table) -> list[int]:
    """Find the columns that seem to govern direction or access, as far as the first rows show."""
    doubts = (_doubtful(table, k, set(map(_word, table.examples(k))))[1] for k in range(len(table.columns)))
    coded = set(map(table.find, table.dialect.codes))
    return [k for k, doubtful in enumerate(doubts) if doubtful or k in coded]


def watched_columns(table: Table, spare: list[int], by_values: bool) -> set[int]:
    """Find the columns of readings that may close a road, by name or by their first block of values."""
    watched = {k for k in spare if _ACCESS_NAME.search(it := normalise(table.columns[k])) or "status" in it}
    for first in islice(table.chunks(spare), bool(spare and by_values)):
        for k in spare:
            texts = table.column(first, k).distinct()[0].text()[: _MOST_CODES + 1].to_pylist()
            if len(texts) <= _MOST_CODES and _doubtful(table, k, set(map(_word, texts)), False)[1]:
                watched.add(k)
    return watched


def _doubtful(table: Table, position: int, words: Set[str], of_links: bool = True) -> tuple[bool, Set[str]]:
    """Give a column's values that may bear on direction or access, and whether they surely do."""
    name, filled = normalise(table.columns[position]), words - {""}
    are_many = any(it[-1].isdigit() for it in filled - _SMALL_NUMBERS) or (len(filled) > 3 and not of_links)
    is_measure = are_many and all(map(looks_numeric, filled))
    if not filled or is_measure or re.fullmatch(f"{table.dialect.labels}|{_OTHER_TOPIC}", name):
        return False, set()
    simple = set(map(normalise, filled))
    if of_links and (said := DIRECTION_NAME.search(name)):  # Under a name such as one_way, N may mean no.
        return True, set() if not said[1] and all(map(_COMPASS.fullmatch, simple)) else words
    if _ACCESS_NAME.search(name) and len(words) > 1:
        return True, filled
    # Under any name, a column gives the kind of link if half of its values are classes of road.
    classes = sum(bool(re.fullmatch(_CLASSES, it)) for it in simple)
    if _KIND_NAME.fullmatch(name) or 2 * classes >= len(simple):
        return False, {word for word in filled if not _FOR_CARS.fullmatch(normalise(word)[:40])}
    if _OTHER_VALUES.search(name):
        return False, set()
    is_coded = filled <= _CODE_LETTERS and any(pair <= filled for pair in _DIRECTION_PAIRS)
    if of_links and (is_coded or any(map(_DIRECTION_WORDS.fullmatch, simple))):
        return True, words
    closing = _NO_CARS if of_links else _BARRED  # Cars drive through a node that is a crosswalk.
    return False, {word for word in filled if closing.fullmatch(normalise(word)[:40])}


def _word(value: object) -> str:
    word = id_text(unicodedata.normalize("NFKC", str(value))).casefold().replace("−", "-")
    return "" if word in ("nan", "null", "na", "n/a", "<na>", "empty") else word


def _commonest(values: np.ndarray) -> list[str]:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[np.argsort(-counts, kind="stable")[:8]].tolist()


def _not_understood(fields: Fields, position: int, values: np.ndarray, row: int) -> DataError:
    name, shown = re.sub(r"[^\w ]", "_", fields.table.columns[position]), _commonest(values)
    blanks = {value[:40] or "empty": "?" for value in shown}
    return DataError(
        f"{fields.table.place(fields.chunk, row, position)}: this column seems to say where or which way "
        f"cars may drive, and {', '.join(map(quoted, shown))} cannot be understood.",
        Remedy("meanings", [{name: blanks}], "With forward, backward, both, open or closed for each ?"),
        # Ignoring it would open what it closes, so that is offered only where explaining cannot be done.
        *[Remedy("ignore", [[name]], "If the column says no such thing")] * (len(set(values)) > len(shown)),
    )
