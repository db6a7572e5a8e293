"""Work on a second core. These threads end with their work: a lasting pool would not survive a fork."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import TypeVar

_Item = TypeVar("_Item")
CORES = 2


@contextmanager
def threads(count: int = CORES) -> Iterator[ThreadPoolExecutor]:
    """Give a pool that drops its waiting work after an error or Ctrl-C."""
    pool = ThreadPoolExecutor(count)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def in_blocks(work: Callable[[slice], _Item], count: int, size: int) -> list[_Item]:
    """Do some work on each block of `count` things, and give the results in order."""
    with threads() as pool:
        return list(pool.map(work, (slice(start, start + size) for start in range(0, count, size))))


def ahead(items: Generator[_Item, None, None], count: int) -> Generator[_Item, None, None]:
    """Yield items, none of them None, while a thread makes the next `count`. An error comes in its turn."""
    with closing(items), threads(1) as pool:
        coming = deque(pool.submit(next, items, None) for _ in range(count))
        while (item := coming.popleft().result()) is not None:
            coming.append(pool.submit(next, items, None))
            yield item
