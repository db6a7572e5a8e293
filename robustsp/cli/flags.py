"""The flags that commands share, made from the table of options."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from robustsp.errors import OptionError
from robustsp.trips.options import OPTIONS

_OWN_TRIP = "this trip instead of random ones; repeat it for more"
_KINDS: dict[str, dict[str, Any]] = {
    "number": {"type": float, "metavar": "X"},
    "integer": {"type": int, "metavar": "N"},
    "array": {"action": "append", "default": None},
}
# These have no place in an address, and so none in the table.
_OF_COMMANDS: dict[str, dict[str, Any]] = {
    "out": {"type": Path, "required": True, "metavar": "FOLDER", "help": "where to write the results"},
    "trip": {"nargs": 2, "action": "append", "metavar": ("FROM", "TO"), "help": _OWN_TRIP},
    "time-limit": {"type": float, "metavar": "SECONDS", "help": "for each solve (default: none)"},
    "workers": {"type": int, "metavar": "N", "help": "how many processes (default: one per core)"},
}


def add_flags(parser: argparse._ActionsContainer, keys: Iterable[str], **overrides: dict[str, Any]) -> None:
    """Add the options' flags, which keep their values by key. `overrides` has argparse's keywords by key."""
    for key in keys:
        if key == "data":
            parser.add_argument(key, metavar="DATA", help="a dataset's name, such as sample, or its folder")
            continue
        if key in _OF_COMMANDS:
            parser.add_argument(f"--{key}", **_OF_COMMANDS[key])
            continue
        option = OPTIONS[key]
        default = "all" if key == "window" else option.default or None
        settings: dict[str, Any] = {"dest": key, "default": default}
        settings |= _KINDS.get(option.kind, {}) | overrides.get(key, {})
        words = option.help + "; repeat it for more" * (option.kind == "array")
        if key == "set":  # Too many names for the usage line.
            words, settings["metavar"] = f"{words}: {', '.join(option.choices())}", "NAME"
        elif option.choices():
            settings["choices"] = list(option.choices())
        words += " (default: %(default)s)" * (settings["default"] is not None)
        settings.setdefault("help", words)
        parser.add_argument(option.flag or f"--{key.replace('_', '-')}", **settings)


def on_time_of(arguments: argparse.Namespace) -> float:
    """Give --on-time as a chance."""
    if not 50 <= (percent := arguments.on_time) <= 99.9:
        raise OptionError(f"--on-time is a percentage from 50 to 99.9, such as 95, not {percent:g}.")
    return percent / 100
