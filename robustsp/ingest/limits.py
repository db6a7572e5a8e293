"""Limits on size. Each is checked before the memory is asked for."""

from robustsp.errors import DataError

MAX_CELLS = 250_000_000
MAX_SCENARIOS = 5_000_000
MAX_NETWORK_ROWS = 5_000_000
MAX_UNMATCHED_IDS = 2_000_000
MAX_COLUMNS = 200_000
MAX_LINE_BYTES = 16 << 20
# GeoJSON, GraphML and workbooks cannot be read piece by piece. The size is that after unpacking.
MAX_DOCUMENT_BYTES = 1 << 30
FIRST_YEAR, LAST_YEAR = 1900, 2199


def check_cells(scenarios: int, arcs: int, place: str) -> None:
    """Refuse a matrix of travel times that is past the limit."""
    if scenarios > MAX_SCENARIOS:
        raise DataError(
            f"{place}: {scenarios:,} scenarios pass the limit of {MAX_SCENARIOS:,}. "
            "Use a longer --step or a shorter period."
        )
    if scenarios * arcs > MAX_CELLS:
        raise DataError(
            f"{place}: {scenarios:,} scenarios of {arcs:,} arcs pass the limit of {MAX_CELLS:,} travel "
            "times. Use a longer --step, a shorter period or a smaller network."
        )


def check_document(size: int, name: str) -> None:
    """Refuse a file that must be held whole and is past the limit."""
    if size > MAX_DOCUMENT_BYTES:
        raise DataError(
            f"{name} holds more than {MAX_DOCUMENT_BYTES >> 20:,} MB, the limit for its format. "
            "Save it as CSV or Parquet."
        )
