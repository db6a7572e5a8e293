"""The command line. Each command is a module with `add_arguments(parser)` and `run(arguments)`."""

import argparse
import atexit
import codecs
import errno
import gc
import importlib
import io
import logging
import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from robustsp._interrupts import interruptible
from robustsp._version import __version__
from robustsp.errors import Remedy, RobustSPError, Wording, worded

_COMMANDS = {
    "serve": ("serve", "Serve the dashboard."),
    "route": ("route", "Find one robust route."),
    "matrix": ("matrix", "Find the robust route from every origin to every destination."),
    "reach": ("reach", "Say how far one can count on getting from one place, and where caution pays."),
    "plan": ("plan", "Say when to leave, and how long to allow."),
    "backtest": ("backtest", "Measure how often plans hold on unseen days."),
    "study": ("study", "Compare the uncertainty sets over many trips."),
    "reliability": ("reliability", "Score every road, and price fixing the worst."),
    "import": ("import_", "Turn a network and observations into a dataset folder."),
    "download": ("download", "Fetch and import measured traffic, of Aarhus or Chicago."),
}
_SPELT = {"λ": "lambda", "Γ": "Gamma", "−": "-", "–": "-", "→": "->", "≥": ">=", "≤": "<=", "…": "..."}
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # So that -33.87,151.21 is a value, not a flag.

    def _print_message(self, message: str, file: Any = None) -> None:
        (file or sys.stderr).write(message)  # argparse would keep quiet about a full disk.

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\nSee '{self.prog} --help'.\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code: 2 for an error of the user's, 130 after Ctrl-C."""
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")
    logging.basicConfig(format="%(message)s")
    try:
        try:
            arguments = _parse(argv)
            interruptible(arguments.run)(arguments)
        finally:
            sys.stdout.flush()  # At exit it would be too late to explain a failure.
    except RobustSPError as error:
        print(f"robustsp: {worded(error, arguments.wording)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("robustsp: stopped.", file=sys.stderr)
        return 130
    except OSError as error:
        if error.errno not in (errno.EPIPE, *_DISK_FULL):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno in _DISK_FULL:  # Otherwise the reader, such as `head`, has seen enough.
            print(
                f"robustsp: Cannot write {error.filename or 'the output'}: {error.strerror}.", file=sys.stderr
            )
            return 2
    return 0


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Stand in for what the output's encoding lacks, as cp1252 lacks λ."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_SPELT.get(letter, "?") for letter in error.object[error.start : error.end]), error.end


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        # Imports make many objects that stay. Searching them for garbage is a fifth of a short command.
        gc.disable()
        atexit.register(gc.freeze)
    parser = _Parser(prog="robustsp", description="Robust routes from observed traffic.")
    parser.add_argument("--version", action="version", version=f"robustsp {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (module_name, summary) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:  # Only the chosen command pays for its imports.
            module = importlib.import_module(f"robustsp.cli.{module_name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, wording=as_flags(command))
    if argv is None:
        gc.freeze()
        gc.enable()
    return parser.parse_args(words)


def as_flags(command: argparse.ArgumentParser) -> Wording:
    """Word remedies as a command's flags, found by their `dest`. One that it lacks is not offered."""

    def wording(remedy: Remedy) -> str | None:
        flags = [it for it in command._actions if it.dest == remedy.option and it.option_strings]
        if flags and (None in remedy.values or not remedy.values):
            return ("leave {} out" if remedy.values else "pass {}").format(flags[0].option_strings[0])
        ways = [way for value in remedy.values for flag in flags if (way := _spelled(flag, value))]
        if not ways:
            return None
        shared = ways[0].partition(" ")[0] + " "
        return "pass " + " or ".join([ways[0], *(way.removeprefix(shared) for way in ways[1:])])

    return wording


def _spelled(flag: argparse.Action, value: Any) -> str | None:
    """Spell a library's value as a flag takes it, if it does."""
    name = flag.option_strings[0]
    if isinstance(flag, argparse.BooleanOptionalAction):
        return flag.option_strings[not value]
    if flag.nargs == 0:
        return name if flag.const == value else None
    if flag.choices is not None and value not in flag.choices:
        return None
    if isinstance(value, Mapping):
        value = [
            f"{key}:{','.join(map('='.join, it.items()))}" if isinstance(it, Mapping) else f"{key}={it}"
            for key, it in value.items()
        ]
    # Windows knows no single quotes.
    words = map(str, value if isinstance(value, list) else [value])
    return " ".join(f"{name} {it}" if shlex.quote(it) == it else f'{name} "{it}"' for it in words)
