"""What the commands share: a progress bar, and text and tables on the console."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from tqdm import tqdm

from robustsp._display import printable
from robustsp.workers import Progress


@contextmanager
def progress_bar(title: str, unit: str, *, resumable: bool = False) -> Iterator[Progress]:
    # A log file gets a line now and then, not ten a second.
    pause = 0.1 if sys.stderr.isatty() else 5
    try:
        with tqdm(desc=title, unit=unit, mininterval=pause) as bar:

            def show(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            yield show
    except KeyboardInterrupt:
        if resumable:
            print("Finished trips are kept. Run the same command to go on.", file=sys.stderr)
        raise


def aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def say(paragraphs: Iterable[str], file: TextIO | None = None) -> None:
    """Print those that are not empty. They may hold names from a file, which must not steer the terminal."""
    lines = [line for text in paragraphs if text for line in text.split("\n")]
    print(*map(printable, lines), sep="\n", file=file)
