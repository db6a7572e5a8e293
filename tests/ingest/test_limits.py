"""Small files that stand for huge ones are refused, with exit code 2, before the memory is asked for."""

import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.ingest.town import ARCS, LONG

DEEP = 100_000
FEATURE = '{"type": "FeatureCollection", "features": [{"id": 7, "properties": %s, "geometry": %s}]}'
LINE = '{"type": "LineString", "coordinates": [%s]}'
HEADER = b"time,arc,minutes\n"
ROW = b"2024-03-04 08:00,7,1\n"


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(more_rows):
    book = openpyxl.Workbook()
    for row in (["time", "arc", "minutes"], ["2024-03-04 08:00", 7, 1]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(
        members | {sheet: members[sheet].replace(b"</sheetData>", f"{more_rows}</sheetData>".encode())}
    )


def repeated(start, middle, million, end=b""):
    """Pack millions of repeats, as gzip members one after another."""
    return gzip.compress(start) + gzip.compress(middle * 250_000) * 4 * million + gzip.compress(end)


def parquet(**columns):
    pq.write_table(pa.table(columns), saved := io.BytesIO(), compression="zstd", store_schema=False)
    return saved.getvalue()


def long_line():
    start, end = (FEATURE % ("{}", LINE % "@[1,1]")).encode().split(b"@")
    points = np.random.default_rng(0).choice([b"[0,0],", b"[0,1],"], 1_000_000).tobytes()
    return gzip.compress(start) + gzip.compress(points, 1) * 25 + gzip.compress(end)


def in_graphml(inside):
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph>{inside}</graph></graphml>'


NETWORKS = {
    "deep WKT": (
        lambda: f"id,wkt\n7,{'GEOMETRYCOLLECTION(' * 6000}POINT(1 1){')' * 6000}\n",
        "is not a line",
    ),
    "deep WKT in JSON": (
        lambda: json.dumps([{"id": 7, "wkt": "GEOMETRYCOLLECTION(" * DEEP + "POINT(1 1)" + ")" * DEEP}]),
        "is not a line",
    ),
    "deep coordinates": (
        lambda: FEATURE % ("{}", LINE % ("[" * 900 + "]" * 900)),
        "nested more than 100 deep",
    ),
    "deep collections": (
        lambda: FEATURE % ("{}", '{"type": "GeometryCollection", "geometries": [' * DEEP + "]}" * DEEP),
        "nested more than 100 deep",
    ),
    "deep GraphML": (
        lambda: in_graphml(
            '<node id="a" yfiles.foldertype="group"><graph>' * 5000 + "</graph></node>" * 5000
        ),
        "nested too deeply",
    ),
    "one line, all alike": (
        lambda: repeated(b'{"features": [{"geometry": {"coordinates": [', b"[10.2,56.1],", 25),
        "times its size",
    ),
    "one line, all different": (long_line, "one geometry or list of more than 16 MB"),
    "one line of WKT": (
        lambda: repeated(b'id,wkt\n7,"LINESTRING (', b"10.2 56.1,", 25),
        "times its size",
    ),
    "a property each": (
        lambda: json.dumps(
            {
                "features": [
                    {"properties": {k: 1}, "geometry": json.loads(LINE % "[0,0],[1,1]")} for k in range(9000)
                ]
            }
        ),
        "9,000 kinds of properties",
    ),
    "TNTP": (lambda: "<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 2000000000\n1 2 1 1 1 ;\n", "has 1 links"),
}
OBSERVATIONS = {
    "a far row": (
        lambda: workbook('<row r="2000000000"><c><v>1</v></c></row>'),
        "times its size",
    ),
    "far columns": (
        lambda: workbook("".join(f'<row r="{k}"><c r="XFD{k}"/></row>' for k in range(3, 20_000))),
        "times its size",
    ),
    "endless rows": (lambda: repeated(HEADER, ROW, 100), "times its size"),
    "endless blank lines": (lambda: repeated(HEADER + ROW, b"\n" * 10, 200), "times its size"),
    "endless records": (
        lambda: repeated(b'[{"time": "2024-03-04", "arc": 7, "minutes": 1}', b",{}", 300),
        "times its size",
    ),
    "xz": (lambda: lzma.compress(HEADER) + lzma.compress(ROW * 100_000, preset=0) * 1000, "times its size"),
    "zip": (lambda: zipped({"r.csv": HEADER + b"\n" * 60_000_000}), "times its size"),
    "many members": (lambda: zipped(dict.fromkeys(map(str, range(10_001)), "")), "more than 10,000 files"),
    "one long text, many times": (
        lambda: parquet(
            scenario=pa.DictionaryArray.from_arrays(np.zeros(100_000, int), ["x" * 100_000]),
            arc=np.full(100_000, 7),
            minutes=np.ones(100_000),
        ),
        "times its size",
    ),
}
MEASURED = """
import json, pathlib, sys
from robustsp.cli import main
codes = [main(flags) for flags in json.loads(sys.argv[1])]
print(json.dumps([codes, int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])]))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="The peak memory is read from /proc.")
def test_each_is_refused_in_little_memory(write, tmp_path):
    kinds, runs = NETWORKS | OBSERVATIONS, []
    for kind, (make, _) in kinds.items():
        small = write(f"{kind}/small", make())
        roads, readings = (small, write("r.csv", LONG)) if kind in NETWORKS else (write("a.csv", ARCS), small)
        runs.append(["import", f"--network={roads}", f"--observations={readings}", f"--out={tmp_path}/out"])
    done = subprocess.run([sys.executable, "-c", MEASURED, json.dumps(runs)], capture_output=True, text=True)
    said = dict(zip(kinds, done.stderr.splitlines(), strict=True))
    assert {kind: said[kind] for kind, (_, message) in kinds.items() if message not in said[kind]} == {}
    codes, peak_kb = json.loads(done.stdout)
    assert set(codes) == {2} and peak_kb < 1e6
