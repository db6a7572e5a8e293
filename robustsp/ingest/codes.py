"""What a value can say about a road, and the values that mean the same in every source."""

import re
from collections.abc import Callable, Mapping, Set

# Bits, so that a road allows what all of its columns allow. The last two leave its direction open.
CLOSED, FORWARD, BACKWARD, BOTH, OPEN, UNSAID = 0, 1, 2, 3, 7, 15
BY_WORD = {"forward": FORWARD, "backward": BACKWARD, "both": BOTH, "open": OPEN, "closed": CLOSED}

# From a column's distinct values, in lower case, to the meaning of those that are understood.
Codes = Callable[[Set[str]], Mapping[str, int]]

YES, NO = {"1", "true", "yes", "y", "t", "wahr"}, {"0", "false", "no", "n", "f", "falsch"}
# From the line's start, To its start, or Both.
LETTERS = {"f": FORWARD, "t": BACKWARD, "b": BOTH}
ACCESS_TAGS = ("access", "vehicle", "motor_vehicle", "motorcar")
_BARRED = re.compile(r"\b(no|private|permit|agricultural|forestry|military|emergency|delivery|psv|bus)\b")
_ALLOWED = re.compile(r"\b(yes|permissive|destination|designated|customers|public|unknown|none)\b|^$")
_BLOCKING = (
    "yes bollard block chain cycle_barrier kissing_gate stile turnstile bus_trap jersey_barrier fence wall"
)
_PASSABLE = (
    "no gate lift_gate swing_gate toll_booth cattle_grid border_control entrance kerb height_restrictor"
)
_BARRIERS = dict.fromkeys(_BLOCKING.split(), CLOSED) | dict.fromkeys(["", *_PASSABLE.split()], UNSAID)


def directed(values: Set[str]) -> dict[str, int]:
    """Read a column that is true for a one-way road."""
    meanings = {"": UNSAID, "-1": BACKWARD, "reversible": BOTH, "alternating": BOTH}
    meanings |= dict.fromkeys(YES, FORWARD) | dict.fromkeys(NO, BOTH)
    if values & {"b", "ft", "tf"}:  # Among such codes, N may mean neither way, and a blank both.
        del meanings["n"], meanings[""]
    return meanings | (LETTERS if "b" in values else {})


def one_way(values: Set[str]) -> dict[str, int]:
    """Read such a column where T and F could as well be letters for a direction."""
    meanings = directed(values)
    if "b" not in values:  # They are true and false, or to and from.
        del meanings["t"], meanings["f"]
    if "" in meanings and values & YES and not values & NO:  # Only the one-way roads are marked.
        meanings[""] = BOTH
    return meanings


def _two_way(_values: Set[str]) -> dict[str, int]:
    return dict.fromkeys(YES, BOTH) | dict.fromkeys([*NO, ""], FORWARD)


def access(values: Set[str]) -> dict[str, int]:
    """Read one of OpenStreetMap's tags of access."""
    allowed = {it: UNSAID for it in values if _ALLOWED.search(it)}
    return allowed | {it: CLOSED for it in values if _BARRED.search(it)}


AT_NODES: Mapping[str, Codes] = {"barrier": lambda _: _BARRIERS, **dict.fromkeys(ACCESS_TAGS, access)}
COMMON: Mapping[str, Codes] = {
    "directed": directed,
    **dict.fromkeys(["oneway", "is_oneway"], one_way),
    **dict.fromkeys(["two_way", "is_two_way", "bidirectional"], _two_way),
}
