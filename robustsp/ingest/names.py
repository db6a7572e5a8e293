"""The usual names of columns, and the units that names carry."""

import re
from collections.abc import Mapping

from robustsp._names import normalise

Vocabulary = Mapping[str, list[str]]


def words(**roles: str) -> Vocabulary:
    """List each role's names, normalised, the most telling first. `*role` stands for the sources' own."""
    return {role: names.split() for role, names in roles.items()}


ENDS = words(
    tail="tail fromnodeid fromnode startnodeid startnode sourcenode tailnode initnode anode nodea node1 "
    "*tail fromid sourceid startid u source src from origin start a",
    head="head tonodeid tonode endnodeid endnode targetnode headnode termnode bnode nodeb node2 "
    "*head toid targetid endid v target dstid dst to destination dest end b",
    key="key",
)
SEGMENT_ENDS = words(
    start_lon="startlon startlongitude startlng startlong fromlon fromlongitude taillon lon1",
    start_lat="startlat startlatitude fromlat fromlatitude taillat lat1",
    end_lon="endlon endlongitude endlng endlong tolon tolongitude headlon lon2",
    end_lat="endlat endlatitude tolat tolatitude headlat lat2",
)
_SEGMENT = "segmentid segment segid"
_ARC = "arc arcid linkid link edgeid edge"
_LENGTH_UNITS = words(
    m="m meter meters metre metres",
    km="km kilometer kilometers kilometre kilometres",
    mi="mi mile miles",
    ft="ft foot feet",
)
_LENGTHS = {
    word + spelling: unit
    for word in ("length", "lengthin", "len", "distance", "dist")
    for unit, spellings in _LENGTH_UNITS.items()
    for spelling in spellings
} | {"miles": "mi", "meters": "m", "metres": "m"}

ARCS = {
    **ENDS,
    **SEGMENT_ENDS,
    **words(
        arc=f"{_ARC} id",
        segment_id=_SEGMENT,
        street="street streetname roadname name road",
        length=" ".join([*_LENGTHS, "length", "len", "distance", "dist"]),
        geometry="geometry wkt geom thegeom linkpoints",
        next="nextsegmentid nextsegment nextsegid nextseg nextid next",
        previous="previoussegmentid previoussegment previoussegid prevsegid previousid previd previous prev",
    ),
}
NODES = words(
    node="node nodeid id *node vertex vertexid n",
    lon="lon longitude lng long",
    lat="lat latitude",
    x="x xcoord xcoordinate easting",
    y="y ycoord ycoordinate northing",
    street="street streetname name",
    is_zone="iszone iscentroid centroid centroidflag",
)
OBSERVATIONS = {
    **ENDS,
    **words(
        time="timestamp datetime *time tstamp timestamputc datetimeutc timeutc utctimestamp "
        "localtime timelocal time lastupdated lastupdate starttime observedat ts",
        year="year",
        month="month",
        date="date day dayofmonth",
        hour="hour hourofday",
        minute="minute",
        scenario="scenario scenarioid",
        id=f"{_ARC} {_SEGMENT} *way *segment roadid sensorid id",
    ),
}
ARC_IDS, SEGMENT_IDS = frozenset(_ARC.split()), frozenset(_SEGMENT.split())

_SPEED_UNITS = {"mph": "mph", "kmh": "kmh", "kph": "kmh", "kmph": "kmh", "kmhr": "kmh"}
_TIME_UNITS = dict.fromkeys(["s", "sec", "secs", "seconds"], "s")
_TIME_UNITS |= dict.fromkeys(["min", "mins", "minutes"], "min")
_TIME_UNITS |= dict.fromkeys(["h", "hr", "hrs", "hours"], "h")
_QUALIFIER = "(?:current|avg|average|mean|observed|measured)?"
_SPEED = re.compile(rf"{_QUALIFIER}(?:speeds?|velocity|traffic|)(?:in)?({'|'.join(_SPEED_UNITS)})?(?:mean)?")
_DURATION = re.compile(
    rf"{_QUALIFIER}(?:(?:travel|journey)times?|duration|tt|(?:times?|travel)(?=[^h]))"
    rf"(?:in)?({'|'.join(_TIME_UNITS)})?|(minutes|seconds)"
)
_FREE_FLOW = re.compile(r"(?:freeflow|free|ff|reference)(.+)")
# "speeds_15_min" names a step, so a unit of time counts only after a word for time.
_TIME_IN_FILE_NAME = re.compile(
    rf" (?:(?:travel)?times?|durations?|tt) (?:in )?({'|'.join(_TIME_UNITS)}) |(?<!\d) (minutes|seconds) "
)


def stem(file_name: str) -> str:
    """Give a file's name, normalised and without its endings."""
    return normalise(file_name.partition(".")[0])


def quantity(name: str) -> tuple[str, str | None] | None:
    """Tell whether a column holds a `speed` or a travel `time`, and the unit if its name has one."""
    simple = normalise(name)
    if (match := _SPEED.fullmatch(simple)) and (match[1] or re.search("speed|velocity|traffic", simple)):
        return "speed", _SPEED_UNITS.get(match[1])
    if simple != "times" and (match := _DURATION.fullmatch(simple)):
        return "time", _TIME_UNITS.get(match[1] or match[2])
    return None


def free_flow(name: str) -> tuple[str, str | None] | None:
    """Tell whether a column holds a `speed` or a `time` on the empty road, as `quantity` does."""
    match = _FREE_FLOW.fullmatch(normalise(name))
    found = match and (quantity(match[1]) or quantity(f"travel{match[1]}"))
    return (found[0], found[1] or unit_in_name(name)) if found else None


def unit_in_name(name: str) -> str | None:
    """Find the one unit among the words of a name, such as `speeds_kmh.csv` or `travel_time_s.parquet`."""
    words = " " + re.sub(r"[\W_]+", " ", name.casefold()).replace("km h ", "kmh ") + " "
    units = {unit for spelling, unit in _SPEED_UNITS.items() if f" {spelling} " in words}
    units |= {_TIME_UNITS[match[1] or match[2]] for match in _TIME_IN_FILE_NAME.finditer(words)}
    return units.pop() if len(units) == 1 else None


def length_unit(name: str) -> str | None:
    """Find the unit in the name of a column of lengths."""
    return _LENGTHS.get(normalise(name))
