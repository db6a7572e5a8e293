"""What an import reads: files that are named or come in an archive or a folder, and each one's role."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from robustsp._names import normalise
from robustsp.errors import DataError, OptionError, Remedy, worded
from robustsp.ingest import limits, names
from robustsp.ingest.dialects.known import DIALECTS
from robustsp.ingest.formats import CSV, as_file, open_table, reader_for
from robustsp.ingest.networks.arcs import node_roles
from robustsp.ingest.networks.reading import arc_roles
from robustsp.ingest.observations.layout import VALUE_NAMES, detect_layout
from robustsp.ingest.options import NETWORK_ROLES, NODE_ROLES, OBSERVATION_ROLES, Options
from robustsp.ingest.store.tables import MANIFEST
from robustsp.ingest.tables.dialect import Dialect
from robustsp.ingest.tables.files import is_archive, members
from robustsp.ingest.tables.gis import SIDE_FILES, holds_lines
from robustsp.ingest.tables.numbers import looks_numeric
from robustsp.ingest.tables.table import Table

_DATA = re.compile(
    r"\.(csv|tsv|jsonl?|geojson|xlsx?|parquet|gz|bz2|xz|graphml|shp|gpkg|osm|pbf|zip)$|(net|flow|node)s?\.tntp$",
    re.IGNORECASE,
)
_NO_DATA = re.compile(
    r"^(readme|licen[cs]e|contents\.txt)|\.(md|py|r|ipynb|qix|sb[nx]|qmd|shp\.xml)$", re.IGNORECASE
)
_GUESSED = "a table of numbers"


@dataclass
class Part:
    """A file and its role. A `config` file is read with the network that it lies beside.

    `note` says why a file is unused. If it `is_faulty`, it looks like data and cannot be read. If it
    `is_guessed`, it counts as readings only because it holds numbers.
    """

    path: Path
    role: str
    note: str = ""
    is_faulty: bool = False
    is_guessed: bool = False
    dialect: Dialect = field(default_factory=Dialect)


def is_bundle(source: object) -> bool:
    """Tell whether a source is a folder or a zip archive."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source).expanduser()
    return os.path.isdir(path) or is_archive(path)


def files_in(sources: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """List the files, with each folder and archive replaced by what it holds."""
    files: dict[Path, None] = {}
    for source in sources:
        for path in _walk(Path(source).expanduser()):
            files[path] = None
            limits.check_files(len(files), str(source))
    return list(files)


def look(sources: Iterable[str | os.PathLike[str]], **options: Any) -> list[Part]:
    """Give every file's role. Only an archive that is damaged or past a limit raises an error."""
    checked, files = Options.given(options), files_in(sources)
    shapefiles = {path.with_suffix("") for path in files if path.suffix.lower() == ".shp"}
    sides = {it for it in files if it.suffix.lower() in SIDE_FILES and it.with_suffix("") in shapefiles}
    parts = [Part(path, "config") if path in sides else _examine(path, checked) for path in files]
    networks = [part for part in parts if part.role == "network" or part.is_faulty]
    mains = {it.path.parent: dialect for it in networks if (dialect := _main_dialect(it))}
    beside = {it.path.parent: it.dialect for it in networks if it.dialect.side_files} | mains
    for k, part in enumerate(parts):
        own, folder = names.stem(part.path.name), part.path.parent
        if own and folder in beside and re.fullmatch(beside[folder].side_files, own):
            parts[k] = Part(part.path, "config")
        elif own and folder in mains and re.fullmatch(mains[folder].other_files, own):
            parts[k] = Part(part.path, "unused", f"Routes do not need this table of {mains[folder].title}.")
    _settle_rivals(parts, checked)
    return parts


def estimated_rows(files: Iterable[Path]) -> int | None:
    """Tell roughly how many rows some files have, if their sizes show it."""
    rows = 0
    for file in (as_file(path, Options()) for path in files):
        if file.unpack or reader_for(file) is not CSV:
            return None
        start = next(file.blocks(1 << 18), b"")
        rows += file.sizes[1] * start.count(b"\n") // max(1, len(start))
    return rows


def _walk(path: Path, named: bool = True) -> Iterator[Path]:
    if os.path.isdir(path):
        if not named and (path.is_symlink() or os.path.exists(path / MANIFEST)):
            return
        try:
            inside = sorted(path.iterdir())
        except OSError as error:
            raise DataError(f"{path} cannot be read: {error.strerror}.") from None
        for it in inside:
            yield from () if _is_hidden([it.name]) else _walk(it, named=False)
    elif is_archive(path):
        yield from (it for it in sorted(members(path)) if not _is_hidden(it.relative_to(path).parts))
    else:
        yield path


def _is_hidden(parts: Sequence[str]) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in parts)


def _main_dialect(part: Part) -> Dialect | None:
    """Give the source that calls its network as this file is called."""
    stem = names.stem(part.path.name)
    return next((it for it in DIALECTS if it.main_file and re.fullmatch(it.main_file, stem)), None)


def _examine(path: Path, options: Options) -> Part:
    if path.name == MANIFEST:
        note = f"{path.parent.name} is a dataset already. Open its folder, unpacked, without an import."
        return Part(path, "unused", note, is_faulty=True)
    if _NO_DATA.search(path.name) or path.name in (options.ignore or ()):
        return Part(path, "unused", "It is no table." * bool(_NO_DATA.search(path.name)))
    try:
        file = as_file(path, options)
        if (reader := reader_for(file)).only_networks:
            return Part(path, "nodes" if reader.read_nodes and not holds_lines(file) else "network")
        table = open_table(path, options, "observations")
        return Part(path, *table_role(table, options), dialect=table.dialect)
    except DataError as error:
        exists, is_data = os.path.exists(as_file(path, options).archive or path), _DATA.search(path.name)
        said = offering_to_ignore(error, path) if exists and is_data else error
        return Part(path, "unused", said.message, is_faulty=bool(is_data or not exists))


def offering_to_ignore(error: DataError, path: Path) -> DataError:
    skip = Remedy("ignore", [[path.name]], "If it holds no roads, nodes or readings")
    return DataError(error.cause, *error.remedies, skip)


def table_role(table: Table, options: Options) -> tuple[str, str]:
    """Give a table's role, and a note if it has none or a doubtful one."""

    def fitting(roles: Sequence[str]) -> Options:
        chosen = {role: name for role, name in options.chosen(roles).items() if table.find(name) is not None}
        return replace(options, columns=chosen)

    arcs, nodes, layout = {}, {}, None
    with suppress(DataError):
        arcs = arc_roles(table, fitting(NETWORK_ROLES))
    with suppress(DataError):
        nodes = node_roles(table, fitting(NODE_ROLES))
    with suppress(DataError):
        layout = detect_layout(table, fitting((*OBSERVATION_ROLES, "tail", "head")))
    is_timed = bool(layout and (layout.stamp or layout.scenario))
    # Only numbers that are called speeds or times settle it, or the only ones beside a time and an id.
    measures = [k for k, name in enumerate(table.columns) if names.quantity(name)]
    if layout and layout.value is not None and layout.value not in arcs.values():
        name = table.columns[layout.value]
        is_called = normalise(name) in VALUE_NAMES or names.unit_in_name(f"{table.name} {name}")
        is_said = table.dialect.is_modelled or options.chosen(["value"]) or (options.unit and not arcs)
        measures += [layout.value] * bool(is_called or is_said or is_timed)
    cells = (cell for k in measures for cell in table.examples(k) or [""])
    has_readings = any(looks_numeric(cell) or re.search(r"\d", cell) for cell in cells)
    describes_roads = bool({"length", "geometry", "start_lon"} & arcs.keys())
    if arcs and (table.dialect.is_network or not has_readings or (describes_roads and not is_timed)):
        return "network", ""
    if nodes and not is_timed and ("lon" in nodes or "x" in nodes):
        return "nodes", ""
    if has_readings and (layout is None or is_timed or layout.keys):
        return "observations", ""
    if nodes and not is_timed and normalise(table.columns[nodes["node"]]).startswith("node"):
        return "nodes", ""
    if layout and any(_holds_numbers(table, k) for k in layout.free_columns):
        if is_timed or names.unit_in_name(table.name):
            return "observations", ""
        is_numeric = layout.value is None or _holds_numbers(table, layout.value)
        if is_numeric and not names.ARC_IDS & set(map(normalise, table.columns)):
            return "observations", _GUESSED
    return "unused", f"Its columns are not those of roads, nodes or readings: {table.listing()}."


def _holds_numbers(table: Table, position: int) -> bool:
    return all(map(looks_numeric, table.examples(position) or [table.columns[position]]))


def _settle_rivals(parts: list[Part], options: Options) -> None:
    """Put aside what only might be readings beside what surely is, and second copies of the roads."""
    readings, networks = ([it for it in parts if it.role == role] for role in ("observations", "network"))
    is_sure = any(not part.note for part in readings)
    for part in readings:
        part.is_guessed, part.note = bool(part.note), ""
        if is_sure and part.is_guessed:
            part.role, part.note = "unused", "Nothing in it says that its numbers are readings."
    main = [part for part in networks if _main_dialect(part) or part.dialect.first_through_node]
    for part in networks:
        first = (main or networks)[0]
        if part is not first and ((main and part not in main) or _same(first.path, part.path, options)):
            part.role, part.note = "unused", f"{first.path.name} gives the roads."


def _same(first: Path, second: Path, options: Options) -> bool:
    one, other = as_file(first, options), as_file(second, options)
    return one.sizes[1] == other.sizes[1] and one.content() == other.content()


@dataclass
class Inputs:
    network: Any
    nodes: Any
    observations: list[Any]
    others: list[Part] = field(default_factory=list)  # Side files, and those that are not used.
    guessed: list[Path] = field(default_factory=list)

    def explained(self, error: DataError) -> DataError:
        """Offer to leave out the file that an error is about, if it was only guessed to hold readings."""
        path = next((it for it in self.guessed if error.cause.startswith(it.name)), None)
        return offering_to_ignore(error, path) if path else error


def gather(network: Any, nodes: Any, observations: Any, options: Mapping[str, Any]) -> Inputs:
    """Look into the archives and folders that `import_data` was given. A named file beats a found one."""
    is_many = isinstance(observations, Iterable) and not isinstance(observations, str | pd.DataFrame)
    named = list(observations) if is_many else [] if observations is None else [observations]
    if not named and (observations is not None or network is None):
        raise OptionError("There are no observations.", Remedy("observations"))
    inputs = Inputs(network, nodes, [])
    is_source = is_bundle(network) or (not named and isinstance(network, str | os.PathLike))
    sources = list(network) if isinstance(network, list | tuple) else [network] if is_source else []
    if not all(isinstance(it, str | os.PathLike) for it in sources):
        raise OptionError("A list in place of the network must hold the paths of files.")

    found = _usable(look(sources, **options), inputs, {"observations"} if named else set())
    if sources:
        inputs.network = _only(found, "network")
        inputs.observations = [] if named else [it.path for it in found if it.role == "observations"]
        if inputs.network is None and (named or not inputs.observations):
            wanted = "network" if named else "network or readings"
            said = [f" {it.path.name}: {worded(it.note, lambda _: None)}" for it in found[:3] if it.note]
            raise DataError(f"Found no {wanted} in {', '.join(map(str, sources[:3]))}.{''.join(said)}")
    for source in named:
        parts = _usable(look([source], **options), inputs, set()) if is_bundle(source) else None
        own = [source] if parts is None else [it.path for it in parts if it.role == "observations"]
        if not own:
            raise DataError(f"Found no speeds or travel times in {source}.")
        inputs.observations += own
        found += parts if parts and network is None else []
    if network is None:
        inputs.network = _only(found, "network")
    if is_bundle(nodes):
        found, inputs.nodes = look([nodes], **options), None
    if inputs.nodes is None:
        inputs.nodes = _only(found, "nodes")
    if is_bundle(nodes) and inputs.nodes is None:
        raise DataError(f"Found no nodes in {nodes}.")
    if not inputs.observations and _is_readings(inputs.network, Options.given(options)):
        inputs.network, inputs.observations = None, [inputs.network]
    return inputs


def _is_readings(network: Any, options: Options) -> bool:
    """Tell whether a DataFrame or a file of lines that came alone would be readings, were it a CSV file."""
    is_lines = isinstance(network, Path) and reader_for(as_file(network, options)).read_nodes
    if not (is_lines or isinstance(network, pd.DataFrame)):
        return False
    return table_role(open_table(network, options, "network"), options) == ("observations", "")


def _usable(parts: list[Part], inputs: Inputs, replaced: set[str]) -> list[Part]:
    """Refuse to go on past a file that may hold readings and cannot be read. Note the unused ones."""
    for part in parts:
        if part.is_faulty:
            raise DataError(getattr(part.note, "cause", part.note), *getattr(part.note, "remedies", ()))
    inputs.guessed += [it.path for it in parts if it.is_guessed]
    inputs.others += [it for it in parts if it.role in ("unused", "config", *replaced)]
    return parts


def _only(parts: list[Part], role: str) -> Path | None:
    paths = [part.path for part in parts if part.role == role]
    if len(paths) > 1:
        choose = Remedy(role, when="To choose one")
        raise DataError(f"Both {paths[0]} and {paths[1]} could be the {role}.", choose)
    return paths[0] if paths else None
