"""The cleaning report: its keys, and its words."""

from collections.abc import Mapping
from typing import Any

DEFAULT_MPH = 20
FLOOR_MPH = 3
UNIT_WORDS = {"mph": "mph", "kmh": "km/h", "min": "minutes", "s": "seconds"}

_COUNTS = (
    "rows_read readings readings_averaged unmatched_ids scenarios empty_steps cells cells_observed "
    "cells_interpolated cells_defaulted cells_floored arcs_without_data"
)


def blank_report() -> dict[str, Any]:
    """Give a report with every key and nothing counted."""
    lists: dict[str, Any] = {key: [] for key in ("unmatched_examples", "files", "notes", "coverage")}
    return {**dict.fromkeys(_COUNTS.split(), 0), "rows_dropped": {}, "unit": None, "step": None, **lists}


def is_report(report: object) -> bool:
    """Tell whether a stored report has the types that its readers rely on."""
    if not isinstance(report, dict):
        return False
    blank: dict[str, Any] = {key: value for key, value in blank_report().items() if value is not None} | {
        "segments": []
    }
    if not all(isinstance(report[key], type(blank[key])) for key in report.keys() & blank.keys()):
        return False
    words = [*report.get("notes", []), *report.get("unmatched_examples", []), report.get("unit") or ""]
    numbers = [*report.get("coverage", []), *report.get("rows_dropped", {}).values()]
    return all(isinstance(word, str) for word in words) and all(isinstance(n, int | float) for n in numbers)


def describe(report: Mapping[str, Any]) -> list[str]:
    """Put a report in sentences."""
    if not report.get("cells"):
        return list(report.get("notes", []))
    it = blank_report() | dict(report)
    step = f" of {it['step']}" if it["step"] else ""
    unit = (
        " in " + " and ".join(UNIT_WORDS.get(u, u) for u in it["unit"].split(" and ")) if it["unit"] else ""
    )
    lines = [
        f"Read {count(it['rows_read'], 'row')}: {count(it['readings'], 'reading')}"
        f"{unit}, making {count(it['scenarios'], 'scenario')}{step}."
    ]
    lines += [f"Dropped {count(rows, 'row')}: {reason}." for reason, rows in it["rows_dropped"].items()]
    if it["unmatched_ids"]:
        examples = ", ".join(it["unmatched_examples"])
        lines.append(f"No arc matches {count(it['unmatched_ids'], 'id')}, such as {examples}.")
    if it["readings_averaged"]:
        lines.append(f"Averaged {count(it['readings_averaged'], 'reading')} with another of the same step.")
    if it["empty_steps"]:
        lines.append(f"Left out {count(it['empty_steps'], 'step')} in which nothing was observed.")

    def share(key: str) -> str:
        return f"{it[key]:,} ({it[key] / it['cells']:.1%})"

    lines.append(f"Of {count(it['cells'], 'travel time')}, {share('cells_observed')} come from a reading.")
    if it["cells_interpolated"]:
        lines.append(f"Interpolated {share('cells_interpolated')} from the arc's nearest readings.")
    if it["cells_defaulted"]:
        arcs = count(it["arcs_without_data"], "arc")
        lines.append(f"Set {share('cells_defaulted')} to {DEFAULT_MPH} mph, on {arcs} without any reading.")
    if it["cells_floored"]:
        lines.append(f"Raised {share('cells_floored')} to the floor of {FLOOR_MPH} mph.")
    return lines + list(it["notes"])


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
