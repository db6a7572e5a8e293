"""Limits on size. Each is checked before the memory is asked for."""

from robustsp.errors import DataError, Remedy

MAX_CELLS = 250_000_000
MAX_SCENARIOS = 5_000_000
MAX_NETWORK_ROWS = 5_000_000
MAX_UNMATCHED_IDS = 2_000_000
MAX_COLUMNS = 200_000
MAX_LINE_BYTES = 16 << 20
# GeoJSON, GraphML and workbooks cannot be read piece by piece. The size is that after unpacking.
MAX_DOCUMENT_BYTES = 1 << 30
MAX_FILES = 10_000
MAX_UNPACKED_BYTES = 100 << 30
MAX_NESTING = 100
# A file may stand for so many bytes, and so many more for each of its own. Tables pack to a tenth or so.
STREAM_GROWTH = 32 << 20, 300
DOCUMENT_GROWTH = 16 << 20, 100
FIRST_YEAR, LAST_YEAR = 1900, 2199


def check_cells(scenarios: int, arcs: int, place: str) -> None:
    """Refuse a matrix of travel times that is past the limit."""
    longer = Remedy("step", when="For longer steps, and so fewer")
    if scenarios > MAX_SCENARIOS:
        raise DataError(
            f"{place}: {scenarios:,} scenarios pass the limit of {MAX_SCENARIOS:,}. Take a shorter period.",
            longer,
        )
    if scenarios * arcs > MAX_CELLS:
        raise DataError(
            f"{place}: {scenarios:,} scenarios of {arcs:,} arcs pass the limit of {MAX_CELLS:,} travel "
            "times. Take a shorter period or a smaller network.",
            longer,
        )


def check_document(size: int, packed: int, name: str) -> None:
    """Refuse a file that must be held whole and is past the limit."""
    if size > MAX_DOCUMENT_BYTES:
        raise DataError(
            f"{name} holds more than {MAX_DOCUMENT_BYTES >> 20:,} MB, the limit for its format. "
            "Save it as CSV or Parquet."
        )
    check_unpacked(size, packed, name, DOCUMENT_GROWTH)


def check_unpacked(size: int, packed: int, name: str, growth: tuple[int, int] = STREAM_GROWTH) -> None:
    """Refuse a small file that stands for a huge one."""
    if size > growth[0] + growth[1] * packed:
        raise DataError(
            f"{name} unpacks to more than {growth[1]} times its size, which is the limit. "
            "If it is sound, unpack it first, or save it as CSV."
        )
    if size > MAX_UNPACKED_BYTES:
        raise DataError(
            f"{name} unpacks to more than {MAX_UNPACKED_BYTES >> 30} GB, which is the limit. Unpack it first."
        )


def check_files(count: int, name: str) -> None:
    if count > MAX_FILES:
        raise DataError(
            f"{name} holds more than {MAX_FILES:,} files, which is the limit. Name those to read."
        )


def check_line(size: int, name: str, what: str = "a line") -> None:
    if size > MAX_LINE_BYTES:
        raise DataError(f"{name} has {what} of more than {MAX_LINE_BYTES >> 20} MB, which is the limit.")


def check_network_rows(count: int, name: str) -> None:
    if count > MAX_NETWORK_ROWS:
        raise DataError(f"{name} has more than {MAX_NETWORK_ROWS:,} rows, the limit for a network.")
