"""What the long commands share: a progress bar, and tables on the console."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from robustsp.workers import Progress


@contextmanager
def progress_bar(
    title: str, total: int | None, *, resumable: bool = False, unit: str = "trip"
) -> Iterator[Progress]:
    # A log file gets a line now and then, not ten a second.
    pause = 0.1 if sys.stderr.isatty() else 5
    try:
        with tqdm(desc=title, total=total, unit=unit, mininterval=pause) as bar:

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


def say(paragraphs: Iterable[str]) -> None:
    """Print those that are not empty."""
    print(*filter(None, paragraphs), sep="\n")
