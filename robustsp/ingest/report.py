"""The cleaning report: its keys, and its words."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from robustsp.dataset import Dataset
from robustsp.errors import DataError, Message, Wording, as_keyword, worded

FLOOR_MPH = 3
UNIT_WORDS = {"mph": "mph", "kmh": "km/h", "min": "minutes", "s": "seconds", "h": "hours"}

_COUNTS = (
    "rows_read readings readings_averaged unmatched_ids scenarios empty_steps cells cells_observed "
    "cells_interpolated cells_defaulted cells_floored arcs_without_data arcs_at_free_flow"
)


def blank_report() -> dict[str, Any]:
    """Give a report with every key and nothing counted."""
    lists: dict[str, Any] = {key: [] for key in ("unmatched_examples", "files", "notes", "coverage")}
    return {**dict.fromkeys(_COUNTS.split(), 0), "rows_dropped": {}, "unit": None, "step": None, **lists}


def is_report(report: object) -> bool:
    """Tell whether a stored report has the types that its readers rely on."""
    if not isinstance(report, dict):
        return False
    blank: dict[str, Any] = blank_report() | {"segments": []}
    if not all(it is None or isinstance(report.get(key, it), type(it)) for key, it in blank.items()):
        return False
    words = [*report.get("notes", []), *report.get("unmatched_examples", []), report.get("unit") or ""]
    numbers = [*report.get("coverage", []), *report.get("rows_dropped", {}).values()]
    return all(isinstance(word, str) for word in words) and all(isinstance(n, int | float) for n in numbers)


def worded_notes(report: Mapping[str, Any], wording: Wording = as_keyword) -> list[str]:
    """Give a report's notes, with their remedies in an interface's words."""
    notes, stored = report.get("notes", []), report.get("remedies", {})
    try:
        return [worded(Message.from_json(stored[it]), wording) if it in stored else it for it in notes]
    except (LookupError, TypeError, AttributeError):  # The folder's report was edited.
        return list(notes)


def describe(report: Mapping[str, Any], wording: Wording = as_keyword) -> list[str]:
    """Put a report in sentences."""
    if not report.get("cells"):
        return worded_notes(report, wording)
    it = blank_report() | dict(report)
    step = f" of {it['step']}" if it["step"] else ""
    unit = " and ".join(UNIT_WORDS.get(own, own) for own in (it["unit"] or "").split(" and "))
    lines = [
        f"Read {count(it['rows_read'], 'row')}: {count(it['readings'], 'reading')}"
        f"{unit and f' in {unit}'}, making {count(it['scenarios'], 'scenario')}{step}."
    ]
    lines += [f"Dropped {count(rows, 'row')}: {reason}." for reason, rows in it["rows_dropped"].items()]
    observed, gaps, unread, floored = (
        f"{it[key]:,} ({it[key] / it['cells']:.1%})"
        for key in ("cells_observed", "cells_interpolated", "cells_defaulted", "cells_floored")
    )
    examples, arcs = ", ".join(it["unmatched_examples"]), count(it["arcs_without_data"], "arc")
    averaged = count(it["readings_averaged"], "reading")
    if_counted = {
        "unmatched_ids": f"No arc matches {count(it['unmatched_ids'], 'id')}, such as {examples}.",
        "readings_averaged": f"Averaged {averaged} with another of the same step.",
        "empty_steps": f"Left out {count(it['empty_steps'], 'step')} in which nothing was observed.",
        "cells": f"Of {count(it['cells'], 'travel time')}, {observed} come from a reading.",
        "cells_interpolated": f"{gaps} are gaps, which are estimated when they are used.",
        "cells_defaulted": f"{unread} lie on {arcs} without any reading, and are estimated.",
        "cells_floored": f"Raised {floored} to the floor of {FLOOR_MPH} mph.",
    }
    lines += [sentence for key, sentence in if_counted.items() if it[key]]
    return list(dict.fromkeys([*lines, *worded_notes(it, wording)]))


def extent(data: Dataset) -> str:
    nodes, arcs = count(data.network.node_count, "node"), count(data.network.arc_count, "arc")
    return f"{nodes}, {arcs} and {count(len(data), 'scenario')}"


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Put a file's name before the message of an error that is about it."""
    try:
        yield
    except DataError as error:
        raise error.within(file) from None


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
