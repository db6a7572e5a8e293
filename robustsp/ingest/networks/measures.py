"""Lengths and free-flow times, and the check of any unit against common sense."""

import numpy as np

from robustsp._types import FloatArray
from robustsp.errors import DataError, Message, Remedy
from robustsp.ingest import names
from robustsp.ingest.networks.fields import Fields
from robustsp.ingest.options import METRES_PER_UNIT, MPH_PER_UNIT, UNITS_PER_MINUTE, Options
from robustsp.ingest.report import UNIT_WORDS, count

# The least and the most that is typical of any traffic, in mph. One from a time is as rough as its length.
_SLOWEST, _FASTEST, _FASTEST_FROM_TIMES = 1.5, 100, 150
_TRUST = Remedy("trust_units", [True], "If they are right")


def check_speeds(mph: FloatArray, unit: str, place: str, options: Options, *, is_named: bool) -> None:
    """Refuse a unit in which the typical speed is one that no car drives, and name the unit that fits."""
    moving = mph[np.isfinite(mph) & (mph > 0)]
    if options.trust_units or not len(moving):
        return
    typical, is_speed = float(np.median(moving)), unit in MPH_PER_UNIT
    if _SLOWEST < typical <= (_FASTEST if is_speed else _FASTEST_FROM_TIMES):
        return
    scales = MPH_PER_UNIT if is_speed else UNITS_PER_MINUTE
    advice, remedies = "Check the unit" + ", and that of the lengths" * (not is_speed) + ".", []
    for other, scale in scales.items():
        if 5 <= (speed := typical * scale / scales[unit]) <= _FASTEST:
            advice = f"In {UNIT_WORDS[other]} it would be {speed:.0f} mph."
            advice += f" Put {other} in the name." * is_named
            remedies = [] if is_named else [Remedy("unit", [other])]
    raise DataError(
        f"{place}: read in {UNIT_WORDS[unit]}, the values mean a typical speed of "
        f"{typical:,.{0 if typical > 10 else 2}f} mph, which no car drives. {advice}",
        *remedies,
        _TRUST,
    )


def check_lengths(fields: Fields, measured: FloatArray) -> None:
    """Hold the stated lengths against those `measured` from the coordinates, in metres."""
    if "length" not in fields or np.isnan(measured).all():
        return
    table, name, unit = fields.table, fields.name_of("length"), fields.length_unit
    try:
        stated = fields.values(fields.roles["length"])
    except DataError:  # It has no unit either, or reading it would have failed before.
        return
    both = (stated > 0) & (measured > 0)
    ratios = np.sort(stated[both] / measured[both]) if both.any() else [np.nan]
    low, high = ratios[len(ratios) // 4], ratios[-1 - len(ratios) // 4]
    best = min(METRES_PER_UNIT, key=lambda it: abs(np.log(low * METRES_PER_UNIT[it] / 1.1)))
    least, most = low * METRES_PER_UNIT[best], high * METRES_PER_UNIT[best]
    fits, place = bool(least > 0.8 and most < 3), f"{table.name}, column {name!r}"
    if unit is None:
        if fields.readings.are_speeds and (least < 0.9 or most > 1.1):
            raise DataError(
                f"{place}: speeds need these lengths, and nothing names their unit.{table.dialect.hint}",
                Remedy("length_unit", [best] * fits),
                Remedy("ignore", [[name]], "To go by the coordinates"),
            )
        use = Remedy("length_unit", [best] * fits, f"To use {name!r}, which has no unit")
        table.note(Message("Lengths come from the coordinates.", use))
        return
    if empty := int(np.isnan(stated).sum()):
        table.note(f"{name!r} is empty for {count(empty, 'arc')}, whose length comes from the coordinates.")
    low, high = low * METRES_PER_UNIT[unit], high * METRES_PER_UNIT[unit]
    # A few roads may all wind as much as a mile is longer than a kilometre.
    is_other = best != unit and least > 0.95 and most < 1.3 and (low > 3 or both.sum() >= 10)
    if (high < 0.75 or low > 10 or is_other) and not fields.options.trust_units:
        is_named = bool(names.length_unit(name))
        advice = f"They would fit {best}." + f" Call it length_{best}." * is_named if fits else "Check both."
        raise DataError(
            f"{place}: read in {unit}, the lengths are about {(low + high) / 2:,.4g} times those of the "
            f"coordinates. {advice}",
            *[Remedy("length_unit", [best])] * (fits and not is_named),
            _TRUST,
        )


def free_flow_min(fields: Fields, lengths_m: FloatArray) -> FloatArray | None:
    """Read each row's minutes on the empty road, from a time or else a speed, or NaN."""
    table, dialect, readings = fields.table, fields.table.dialect, fields.readings
    found = {k: it for k, name in enumerate(table.columns) if (it := names.free_flow(name))}
    found |= {k: it for name, it in dialect.free_flow.items() if (k := table.find(name)) is not None}
    # Otherwise the chosen unit is that of the readings, and of free speeds that have no other.
    is_asked = readings.are_absent or readings.dialect.is_modelled
    minutes, miles = np.full(len(fields), np.nan), lengths_m / METRES_PER_UNIT["mi"]
    for position, (kind, named) in sorted(found.items(), key=lambda it: it[1][0] == "speed"):
        name, is_speed = table.columns[position], kind == "speed"
        scales = MPH_PER_UNIT if is_speed else UNITS_PER_MINUTE
        stated = dialect.speed_unit if is_speed else dialect.time_unit
        chosen = fields.options.unit if is_asked or (is_speed and not stated) else None
        unit = named or (chosen if chosen in scales else stated)
        lacking = {} if unit else {name: Remedy("unit", list(scales))}
        if is_speed and "length" in fields and not fields.length_unit:
            lacking = {fields.name_of("length"): Remedy("length_unit")} | lacking
        if lacking and readings.are_absent and np.isnan(minutes).all():
            raise DataError(
                f"{table.name}: nothing names the unit of {' or '.join(map(repr, lacking))}, and it is never "
                f"guessed.{dialect.hint}",
                *lacking.values(),
            )
        if unit is None:
            table.note(f"{name!r} names no unit. To use it, call it {f'{name}_{next(iter(scales))}'!r}.")
            continue
        try:
            values = fields.values(position)
        except DataError as error:  # Only an arc without readings would need it.
            table.note(f"{error.cause} Until then, the column is not used.")
            continue
        with np.errstate(divide="ignore", invalid="ignore"):
            own = 60 * miles / (values * scales[unit]) if is_speed else values / scales[unit]
            mph = values * scales[unit] if is_speed else 60 * miles / own
        place = f"{table.name}, column {name!r}"
        check_speeds(mph, unit, place, fields.options, is_named=bool(named) or not is_asked)
        if not (is_speed or named) and np.isnan(miles).all() and "length" in fields:
            _check_any_length_unit(fields, own, unit, place)
        table.uses[position] = f"free flow in {UNIT_WORDS[unit]}"
        minutes = np.where(np.isnan(minutes) & np.isfinite(own) & (own >= 0), own, minutes)
    if dialect.free_kmh:
        minutes = np.where(np.isnan(minutes), 0.06 * lengths_m / dialect.free_kmh(fields), minutes)
    return None if np.isnan(minutes).all() else minutes


def _check_any_length_unit(fields: Fields, minutes: FloatArray, unit: str, place: str) -> None:
    """Refuse times whose speeds are absurd in whichever unit the lengths may be."""
    lengths = fields.values(fields.roles["length"])
    moving = (lengths > 0) & (minutes > 0)
    if fields.options.trust_units or not moving.any():
        return
    per_hour = 60 * np.median(lengths[moving] / minutes[moving])
    mph = per_hour * np.array(list(METRES_PER_UNIT.values())) / METRES_PER_UNIT["mi"]
    if not ((mph >= 5) & (mph <= _FASTEST_FROM_TIMES)).any():
        raise DataError(
            f"{place}: read in {UNIT_WORDS[unit]}, the times mean {per_hour:,.4g} units of length an hour, "
            "which no car drives in miles, kilometres, metres or feet.",
            *[Remedy("unit", ["h"], "If they are hours")] * bool(unit == "min" and 5 <= per_hour / 60 <= 160),
            _TRUST,
        )
