"""Features with their lines or points: GeoJSON, and through pyogrio, shapefiles and GeoPackages."""

import re
import shutil
import sqlite3
import tempfile
import warnings
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robustsp._names import normalise
from robustsp.errors import DataError, Remedy
from robustsp.ingest import limits
from robustsp.ingest.tables.files import File, damaged
from robustsp.ingest.tables.frames import frame_table, json_document, records_frame
from robustsp.ingest.tables.table import Table

EXTRA = "the gis extra: pip install 'robustsp[gis]'"
_POLYLINE = 3
_KINDS = {"points": ("Point",), "lines": ("LineString", "MultiLineString")}
SIDE_FILES = (".dbf", ".shx", ".prj", ".cpg")


def is_shapefile(file: File) -> bool:
    return file.start.startswith(b"\0\0\x27\x0a") and file.path.suffix.lower() != ".shx"


def is_geopackage(file: File) -> bool:
    return file.start.startswith(b"SQLite format") and file.start[68:70] == b"GP"


def holds_lines(file: File) -> bool:
    """Tell a shapefile or GeoJSON of roads from one of nodes. A GeoPackage may have both."""
    if is_shapefile(file):
        return int.from_bytes(file.start[32:36], "little") % 10 == _POLYLINE
    return is_geopackage(file) or any(b"LineString" in block for block in file.blocks())


def gis_table(file: File, points: bool = False) -> Table:
    """Open the lines of a shapefile or a GeoPackage, or its points."""
    try:
        from pyogrio import errors
    except ImportError:
        raise DataError(f"{file.name} is a shapefile or a GeoPackage. Reading it needs {EXTRA}") from None
    # GDAL gets copies under fixed names, so it reads these files alone, whatever they are called.
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        try:
            if is_geopackage(file):
                path = _copied(file, Path(scratch, "layer.gpkg"))
                return _read(file, path, _layer(file, path, points), points)
            for suffix in SIDE_FILES:
                name = re.compile(re.escape(file.path.stem + suffix), re.IGNORECASE)
                if side := file.beside(name.fullmatch):
                    file.note(f"{side.name} was read with {file.name}.")
                    copy = _copied(side, Path(scratch, f"layer{suffix}"))
                    if suffix == ".prj":  # pyogrio fails on a name that is not UTF-8.
                        copy.write_bytes(copy.read_bytes().decode(errors="ignore").encode())
                elif suffix in SIDE_FILES[:2]:
                    raise DataError(f"{file.name} needs {file.path.stem}{suffix} beside it.")
            return _read(file, _copied(file, Path(scratch, "layer.shp")), None, points)
        except (errors.DataSourceError, errors.DataLayerError, sqlite3.Error, UnicodeError) as error:
            cause = str(error).replace(scratch, "").partition(";")[0][:200]
            raise DataError(f"{file.name} is damaged ({cause}). Export it again.") from None


def _copied(file: File, path: Path) -> Path:
    file.check_size()
    with file.open() as stream, path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path


def _layer(file: File, path: Path, points: bool) -> str:
    """Choose a GeoPackage's layer. A view is none, since its query may never end."""
    with closing(sqlite3.connect(path)) as database:
        database.set_progress_handler(lambda: 1, 1_000_000)
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        kinds = dict(database.execute("SELECT table_name, geometry_type_name FROM gpkg_geometry_columns"))
    word, what = ("POINT", "points") if points else ("LINE", "lines")
    layers = [name for name in kinds if name in tables and word in str(kinds[name]).upper()]
    layers = layers or [name for name in kinds if name in tables and str(kinds[name]).upper() == "GEOMETRY"]
    chosen = [name for name in layers if points or file.layer in (None, name)]
    if not layers:
        raise DataError(f"{file.name} holds no {what}. Roads are LineStrings, and nodes are Points.")
    if len(chosen) != 1:
        cause = f"{file.name} has these layers of {what}: {', '.join(layers[:10])}."
        if points:
            raise DataError(f"{cause} Export the nodes alone.")
        raise DataError(cause, Remedy("layer", layers[:10], "To name the roads"))
    return chosen[0]


def _read(file: File, path: Path, layer: str | None, points: bool) -> Table:
    import pyogrio.raw
    import shapely

    info = pyogrio.read_info(path, layer=layer, encoding=file.encoding)
    limits.check_network_rows(info["features"], file.name)
    meta, ids, shapes, values = pyogrio.raw.read(
        path, layer=layer, encoding=file.encoding, force_2d=True, return_fids=True, datetime_as_string=True
    )
    columns: dict[str, Any] = {info["fid_column"]: ids} if info["fid_column"] else {}
    frame = pd.DataFrame(columns | dict(zip(meta["fields"], values, strict=True)), index=range(len(ids)))
    # GDAL reads the features past the end of a shapefile as empty ones.
    is_short = path.suffix == ".shp" and path.stat().st_size < 2 * int.from_bytes(file.start[24:28])
    if is_short and shapes is not None and not points and any(it is None for it in shapes):
        raise damaged(file.name)
    shapes = np.full(len(frame), None) if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore")
    return _feature_table(file, frame, shapes, meta["crs"], points)


def is_geojson(file: File) -> bool:
    text = file.first_text
    return text.startswith(b"{") and bool(re.search(rb'"features"\s*:|"Feature(Collection)?"', text))


def geojson_table(file: File, points: bool = False) -> Table:
    """Open the lines of a GeoJSON file, or its points."""
    import shapely.geometry  # Slow to import.

    document = json_document(file)
    features = document.get("features", [document])
    if not isinstance(features, list):
        raise DataError(f'{file.name}: "features" is not a list, so this is not GeoJSON.')
    limits.check_network_rows(len(features), file.name)
    rows: list[dict[str, Any]] = []
    shapes = np.full(len(features), None)
    for index, feature in enumerate(features):
        try:
            geometry, row = feature.get("geometry") or {}, {}
            if geometry.get("type") in _KINDS["points" if points else "lines"]:
                with np.errstate(invalid="ignore"):  # A NaN is refused later, with its place.
                    row = dict(feature.get("properties") or {})
                    shapes[index] = shapely.geometry.shape(geometry)
        except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
            place = f"{file.name}, feature {index + 1}"
            raise DataError(f"{place}: its geometry or its properties are damaged.") from None
        if "id" in feature and not any(normalise(key) == "id" for key in row):
            row["id"] = feature["id"]
        rows.append(row)
    crs = None
    with suppress(LookupError, TypeError):
        crs = str(document["crs"]["properties"]["name"])
    return _feature_table(file, records_frame(rows, file.name), shapes, crs, points)


def _feature_table(
    file: File, frame: pd.DataFrame, shapes: np.ndarray, crs: str | None, points: bool
) -> Table:
    """Put features' properties beside their lines or points. Other features become blank rows."""
    import shapely

    kind = "points" if points else "lines"
    wanted = np.array([shape is not None and shape.geom_type in _KINDS[kind] for shape in shapes], dtype=bool)
    if not wanted.any():
        raise DataError(f"{file.name} holds no {kind}. Roads are LineStrings, and nodes are Points.")
    frame, shapes = frame.astype(object), np.where(wanted, shapes, np.array(None))
    frame.loc[~wanted] = None  # Blank rows keep the features' numbers for messages.
    if points:
        frame = frame.assign(lon=shapely.get_x(shapes), lat=shapely.get_y(shapes))
    else:
        frame["geometry"] = shapes
    if skipped := int((~wanted).sum()):
        file.note(f"Left out {skipped:,} of the features in {file.name}, which are not {kind}.")
    table = replace(frame_table(frame, file.name), row_word="feature", notes=file.notes, typed=False)
    return table.stating(crs=crs)
