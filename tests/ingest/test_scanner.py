"""The compiled reader of long files gives what the other parsers give, or leaves the lines to them."""

import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.ingest import csv_table, observations, scanner, streams
from robustsp.ingest.kernels.lines import BATCH_BYTES
from robustsp.ingest.table import decoded
from tests.ingest.town import ARCS, LONG


def scan(text, width, wanted=None):
    """Give the rows that the scanner takes, its chunks' sizes, and the text that it leaves."""
    reader, at, rows, sizes = scanner.Scanner(",", width, wanted or list(range(width))), 0, [], []
    content, full = text.encode(), True
    while full:
        at, full = reader.read(content, at), reader.is_full
        sizes += [reader.rows] if reader.rows else []
        rows += zip(*(decoded(array).to_pylist() for array in reader.take()), strict=True)
    return rows, sizes, content[at:].decode()


def lines(rows):
    return "".join(",".join(row) + "\n" for row in rows)


def outcome(path, scanned):
    """Give every row with its number, or the error."""
    try:
        table = csv_table.csv_table(streams.File(path))
        return [
            row
            for chunk in table.chunks([0, 1, 2], scanned=scanned)
            for row in zip(chunk.rows, *(array.to_pylist() for array in chunk.arrays.values()), strict=True)
        ]
    except rsp.DataError as error:
        return str(error)


@pytest.mark.parametrize("length", [0, 1, 7, 8, 9, 31, 32, 33, 63, 64, 65, 300])
def test_values_of_any_length_are_taken_whole(length):
    rows = [("a", "x" * length, "b"), ("", "x" * (length - 1) + "y", "é"), ("a", "x", "")] * 50
    taken, _, left = scan(lines(rows), 3)
    assert (taken, left) == (rows, "")


@pytest.mark.parametrize("offset", range(56, 66))
def test_quotation_marks_are_followed_from_one_word_of_bits_to_the_next(offset):
    assert scan(f'{"x" * offset},"a,b",""\n', 3)[0] == [("x" * offset, "a,b", "")]
    assert scan(f'{"x" * offset},"a"b,c\n', 3)[0] == []
    assert scan(f'{"x" * offset}"a",b,c\n', 3)[0] == []


@pytest.mark.parametrize("offset", range(54, 66))
def test_quoted_lines_from_windows_are_taken(offset):
    assert scan(f'"{"x" * offset}","a"\r\n"b",""\r\n', 2)[0] == [("x" * offset, "a"), ("b", "")]


@pytest.mark.parametrize(
    "line",
    ["a,b\n", "a\nb,c,d,e,f\n", "\n", 'a,"b\nc",d\n', 'a,"b""c",d\n', 'a, "b",c\n', "a,b\0,c\n", 'a,b,"c\n'],
)
def test_a_line_that_needs_care_is_left_with_its_batch(line):
    text = "1,2,3\n" * 5000 + line
    taken, _, left = scan(text, 3)
    assert taken
    assert lines(taken) + left == text
    assert len(line) <= len(left) <= BATCH_BYTES


def test_a_line_longer_than_a_batch_is_left():
    line = "a," + "x" * BATCH_BYTES + "\n"
    assert scan("1,2\n" + line, 2) == ([("1", "2")], [1], line)


def test_the_fullest_batches_fit():
    assert scan(",\n" * BATCH_BYTES, 2)[0] == [("", "")] * BATCH_BYTES
    assert scan("\n" * 3 * BATCH_BYTES, 1)[0] == [("",)] * 3 * BATCH_BYTES


def test_values_with_the_same_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(scanner, "_mixer", lambda: 0)
    rows = [(str(k % 200), f"2024-03-04 08:{k % 60:02}:00") for k in range(1000)]
    assert scan(lines(rows), 2)[0] == rows


@pytest.mark.parametrize("distinct", [10, 40_000, 10**9])
def test_chunks_stay_small_however_seldom_values_repeat(monkeypatch, distinct):
    for name in ("_LEAST_ROWS", "_MOST_ROWS"):
        monkeypatch.setattr(scanner, name, 20_000)
    rows = [(str(k), "-", str(k % 7)) for k in np.random.default_rng(0).integers(distinct, size=100_000)]
    taken, sizes, _ = scan(lines(rows), 3, [0, 2])
    assert taken == [row[::2] for row in rows]
    assert max(sizes) < 20_000 + BATCH_BYTES // 6


@pytest.mark.parametrize("run", [1, 3])
def test_values_that_are_no_longer_looked_up_are_told_from_their_neighbours(monkeypatch, run):
    monkeypatch.setattr(scanner, "_MOST_ENTRIES", BATCH_BYTES)
    alike = ["", *("x" * length + last for length in (0, 6, 7, 8, 23, 24, 70) for last in ("x", "y"))]
    values = [*map(str, range(30_000)), *np.random.default_rng(0).choice(alike, 3000).tolist()]
    rows = [(value, str(k)) for value in values for k in range(run)]
    assert scan(lines(rows), 2)[0] == rows


def test_long_values_end_a_chunk_before_they_fill_its_room(monkeypatch):
    monkeypatch.setattr(scanner, "_MOST_ENTRIES", BATCH_BYTES)
    rows = [(f"{k:05}" * 1000,) for k in range(500)]
    taken, sizes, _ = scan(lines(rows), 1)
    assert taken == rows
    assert max(sizes) * 5000 <= 65 * BATCH_BYTES


@pytest.mark.parametrize("padded", [" 7", "7 ", "7\t", "\xa07", "7\u3000"])
@pytest.mark.parametrize("row", [0, 6000, 12_000])
def test_one_padded_value_among_many_is_trimmed(write, padded, row):
    values = list(map(str, range(100, 12_100)))
    text = lines((value, "1", "2") for value in ["arc", *values[:row], f'"{padded}"', *values[row:]])
    read = outcome(write("padded.csv", text.replace("arc,1,2", "arc,time,mph")), scanned=True)
    assert [it[1] for it in read] == [*values[:row], "7", *values[row:]]


def test_a_chunk_keeps_its_values_while_later_ones_are_read():
    reader, kept = scanner.Scanner(",", 2, [0]), []
    for text in (b"a,\nb,\nb,\n", b"c,\nc,\nd,\n", b"e,\nf,\ne,\n"):
        reader.read(text, 0)
        kept.append(reader.take()[0].indices.to_numpy()[1:])
    assert np.array(kept).tolist() == [[1, 1], [0, 1], [1, 0]]


PLAIN = st.text("ab7 .é", max_size=12) | st.sampled_from(['"a,b"', '""', "x" * 40, "x" * 70])
ODD = st.text('a ,"\n\r\0', max_size=5) | st.just("Total")
LINES = st.tuples(PLAIN, PLAIN, PLAIN) | st.tuples(PLAIN | ODD, PLAIN, PLAIN | ODD)


@settings(max_examples=200)
@given(st.lists(LINES, max_size=12), st.sampled_from(["\n", "\r\n"]))
def test_any_text_reads_as_without_the_scanner(tmp_path_factory, rows, line_end):
    path = tmp_path_factory.getbasetemp() / "scanned.csv"
    path.write_bytes(("time,arc,mph\n" + "1,2,3\n" * 70 + lines(rows)).replace("\n", line_end).encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(csv_table, "_SCANNED_BYTES", 97)
        assert outcome(path, scanned=True) == outcome(path, scanned=False)


@pytest.mark.parametrize("error", [KeyboardInterrupt, rsp.DataError])
def test_an_import_that_is_stopped_leaves_no_thread(write, monkeypatch, error):
    monkeypatch.setattr(observations, "_SCAN_FROM_BYTES", 0)
    monkeypatch.setattr(scanner, "_LEAST_ROWS", 100)
    names, _, rows = LONG.partition("\n")
    files, before = (
        (write("arcs.csv", ARCS), write("long.csv", f"{names}\n{rows * 20_000}")),
        threading.enumerate(),
    )

    def stop(_):
        raise error("stop")

    with pytest.raises(error) as held:
        rsp.import_data(*files, progress=stop)
    assert set(threading.enumerate()) <= set(before), held


def test_only_a_long_file_loads_numba_and_compiling_says_so_once(write, tmp_path):
    files = write("arcs.csv", ARCS), write("long.csv", LONG)
    code = """if True:
        import sys, robustsp as rsp
        from robustsp.ingest import observations
        short = rsp.import_data(*sys.argv[1:])
        assert "numba" not in sys.modules
        observations._SCAN_FROM_BYTES = 0
        assert (rsp.import_data(*sys.argv[1:]).minutes == short.minutes).all()
    """
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "compiled")}
    for announcements in (1, 0):
        done = subprocess.run(
            [sys.executable, "-c", code, *files], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert done.stderr.count("Compiling the reader") == announcements
