"""What a user can say about files that do not say it themselves."""

import re
import zoneinfo
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from datetime import timedelta
from numbers import Real
from typing import Any

from robustsp._geo import METRES_PER_MILE
from robustsp.errors import OptionError
from robustsp.ingest.codes import BY_WORD
from robustsp.ingest.limits import FIRST_YEAR, LAST_YEAR

MPH_PER_UNIT = {"mph": 1.0, "kmh": 1000 / METRES_PER_MILE}
UNITS_PER_MINUTE = {"min": 1.0, "s": 60.0, "h": 1 / 60}
UNITS = (*MPH_PER_UNIT, *UNITS_PER_MINUTE)
METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "mi": METRES_PER_MILE, "ft": 0.3048}
ZERO_MEANINGS = ("gap", "value")
COORDINATES = ("lonlat", "latlon", "plane")
NETWORK_ROLES = ("arc", "segment_id", "tail", "head", "street", "length")
NODE_ROLES = ("node", "lon", "lat")
OBSERVATION_ROLES = ("time", "scenario", "id", "value")
FILES = "files"  # Stands for the files among the columns to average over.
DEFAULT_STEP = "15min"
DEFAULT_TOLERANCE_MI = 0.1

_STEP = re.compile(r"(\d{1,6}(?:\.\d+)?) ?(?:(s)(?:ec|econd)?|(m)(?:in|inute)?|(h)(?:r|our)?|(d)(?:ay)?)s?")
_EXAMPLES = {
    "columns": {"time": "when"},
    "keep": {"vehicle": "car"},
    "ignore": ["access"],
    "average_over": ["lane"],
    "missing": [9999],
}
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


@dataclass(frozen=True)
class Options:
    """The reading options of `import_data`, which describes them, checked once."""

    unit: str | None = None
    length_unit: str | None = None
    step: str | timedelta | None = None
    zero: str | None = None
    timezone: str | None = None
    stamps_in: str | None = None
    day_first: bool | None = None
    year: int | None = None
    decimal: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str] | None = None
    match: str | None = None
    coordinates: str | None = None
    two_way: bool = False
    tolerance_mi: float | None = None
    crs: str | int | None = None
    layer: str | None = None
    header: bool | None = None
    meanings: Mapping[str, Mapping[Any, str]] | None = None
    ignore: Collection[str] | None = None
    trust_units: bool = False
    keep: Mapping[str, Any] | None = None
    average_over: Collection[str] | None = None
    missing: Collection[float] | None = None

    def __post_init__(self) -> None:
        _check_choice("unit", self.unit, UNITS)
        _check_choice("length unit", self.length_unit, METRES_PER_UNIT)
        _check_choice("meaning of zero", self.zero, ZERO_MEANINGS)
        _check_choice("decimal mark", self.decimal, (".", ","))
        _check_choice("kind of coordinates", self.coordinates, COORDINATES)
        if self.year is not None and self.year not in range(FIRST_YEAR, LAST_YEAR + 1):
            raise OptionError(f"The year must be from {FIRST_YEAR} to {LAST_YEAR}; it is {self.year!r}.")
        for name, example in _EXAMPLES.items():
            given, kind = getattr(self, name) or example, Mapping if isinstance(example, dict) else Collection
            if isinstance(given, str) or not isinstance(given, kind):
                raise OptionError(f"Give {name} as in {example}.")
        if not all(isinstance(code, Real) for code in self.missing or ()):
            raise OptionError(f"The codes for no reading must be numbers, not {self.missing!r}.")
        for role in self.columns or {}:
            _check_choice("column role", role, (*NETWORK_ROLES, *NODE_ROLES, *OBSERVATION_ROLES))
        for said in self.meanings.values() if isinstance(self.meanings, Mapping) else [self.meanings or {}]:
            if not isinstance(said, Mapping):
                raise OptionError("Give the meanings by column and value, as in {'flow': {'FT': 'forward'}}.")
            for meaning in said.values():
                _check_choice("meaning", meaning, BY_WORD)
        check_zone(self.timezone)
        check_zone(self.stamps_in)
        if self.step is not None:
            step_seconds(self.step)
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError, TypeError):
                raise OptionError(f"{self.encoding!r} is not an encoding. Try utf-8 or cp1252.") from None

    @classmethod
    def given(cls, options: Mapping[str, Any]) -> "Options":
        """Check options that came as keyword arguments."""
        for name in options:
            _check_choice("reading option", name, [field.name for field in fields(cls)])
        return cls(**options)

    def chosen(self, roles: Collection[str]) -> dict[str, str]:
        """Give the columns that the user chose for some roles."""
        return {role: str(name) for role, name in (self.columns or {}).items() if role in roles}


def read_meanings(text: str) -> dict[str, dict[str, str]]:
    """Read text such as `flow:FT=forward,TF=backward; kind:path=closed`."""
    meanings: dict[str, dict[str, str]] = {}
    for part in re.findall(r".+?=[^=,;]*(?:;|$)", text.strip()) or [text]:
        column, _, pairs = part.partition(":")
        if not (said := re.findall(r"\s*(.*?)\s*=\s*([^,;]*)[,;]?", pairs)):
            raise OptionError(
                f"{part[:60]!r} is not COLUMN:VALUE=MEANING, such as flow:FT=forward,TF=backward."
            )
        meanings.setdefault(column.strip(), {}).update((value, it.strip().lower()) for value, it in said)
    return meanings


def step_seconds(step: str | timedelta) -> int:
    """Read a step such as `15min`, `30s` or `1h`."""
    seconds = 0.0
    if isinstance(step, timedelta):
        seconds = step.total_seconds()
    elif (match := _STEP.fullmatch(str(step).strip().lower())) and not str(step).strip().endswith("ms"):
        seconds = float(match[1]) * _SECONDS[match[match.lastindex or 0]]
    if not 1 <= seconds <= _SECONDS["d"] or seconds % 1:
        raise OptionError(f"The step {step!r} must be from 1s to 1d, with its unit, such as 15min or 1h.")
    return int(seconds)


def step_text(step: str | timedelta) -> str:
    """Spell a step in its largest whole unit."""
    seconds = step_seconds(step)
    unit = next(unit for unit in "dhms" if seconds % _SECONDS[unit] == 0)
    return f"{seconds // _SECONDS[unit]}{unit.replace('m', 'min')}"


def _check_choice(what: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in tuple(choices):
        raise OptionError(f"{value!r} is not a {what}. Use one of {', '.join(map(repr, choices))}.")


def check_zone(zone: str | None) -> None:
    try:
        if zone is not None:
            zoneinfo.ZoneInfo(zone)
    except (KeyError, ValueError, OSError, TypeError):
        raise OptionError(f"{zone!r} is not a time zone. Use a name such as America/Chicago.") from None
