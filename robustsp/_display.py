"""Users' text as text: in a notebook, on a terminal, and in a CSV file that a spreadsheet will open."""

import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

_SHOWN_AT_EACH_END = 4
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])|^(?=[\t\r])")


def html_summary(title: str, facts: Mapping[str, object]) -> str:
    """Write a small table. Empty facts are left out, and all text stays text."""
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(str(fact))}</td></tr>"
        for name, fact in facts.items()
        if fact
    )
    # The classes keep a notebook from reading text between dollar signs as maths.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b><table>{rows}</table></div>'


def path_text(nodes: Sequence[object]) -> str:
    """Write a route's nodes, without the middle of a long one."""
    if len(nodes) > 2 * _SHOWN_AT_EACH_END + 1:
        nodes = [*nodes[:_SHOWN_AT_EACH_END], "…", *nodes[-_SHOWN_AT_EACH_END:]]
    return " → ".join(map(str, nodes))


def printable(line: str) -> str:
    """Blank what cannot be printed, so that names from a file do not steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in line)


def inert(cell: Any) -> Any:
    """Put an apostrophe before what would run as a formula, also where lines are split at ; or a tab."""
    return _FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell
