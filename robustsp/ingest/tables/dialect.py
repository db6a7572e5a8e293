"""All that the general stages of the import may ask about a table's source."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from robustsp.ingest.codes import COMMON, Codes


@dataclass(frozen=True)
class Dialect:
    """A source's ways. The defaults are those of a plain table. Patterns match whole, normalised names.

    The hooks' `Any` is a `Table`, unless their comment names a type of a higher layer.
    """

    title: str = ""
    recognises: Callable[[Any], bool] = lambda _: False
    # Gives the columns and the first row of data, if the first rows are of a table without a full header.
    header: Callable[[list[list[str]]], tuple[list[str], int] | None] = lambda _: None
    # From a table and the `Options`, settles what depends on the very table, or on the files beside it.
    adapt: Callable[[Any, Any], Any] = lambda table, _: table
    hint: str = ""  # Added to a message that the table lacks something.

    # Its files: the network, those read with it, and those that play no part.
    main_file: str = ""
    side_files: str = ""
    other_files: str = ""

    # Its columns: their names by role, those of direction or access, and those that only look like it.
    names: Mapping[str, Sequence[str]] = field(default_factory=dict)
    codes: Mapping[str, Codes] = field(default_factory=lambda: COMMON)
    labels: str = ""
    free_flow: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # Each one's kind and unit.
    free_kmh: Callable[[Any], Any] | None = None  # From `Fields`, speeds for rows that have no free flow.

    # Its network.
    is_network: bool = False  # Even if it has a time and a speed.
    may_lack_places: bool = False
    is_directional: bool = False  # Each direction has a row of its own.
    length_unit: str | None = None
    speed_unit: str | None = None
    time_unit: str | None = None
    crs: str | None = None
    first_through_node: int = 0
    # Joins the `Fields` of roads without nodes into `Roads`, or gives None to leave it to the general rules.
    join: Callable[[Any], Any] = lambda _: None

    # Its readings.
    reading: str = ""  # The column to read, unless another is a travel time with its unit.
    implied_unit: tuple[str, str] | None = None  # And what implies it.
    columns_name: str = ""  # What the columns of a wide table are ids of.
    month_first: str = ""  # The pattern of its time stamps that start with the month.
    is_modelled: bool = False  # Then a zero is a value, and the free-flow times are in the same unit.
    keeps_utc: bool = False  # Its stamps in UTC need no zone, as those of a saved folder.
    finish: Callable[[Any], None] = lambda _: None  # Has the last word on the `Dataset`.
