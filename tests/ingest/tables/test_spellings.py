"""A file that was saved another way gives the same result, or a message with the place and the cause."""

import bz2
import gzip
import io
import json
import lzma
import re
import unicodedata
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.ingest.tables import files
from tests.ingest.town import ARCS, LONG, NODES, WIDE, assert_town, notes


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def frame(text):
    return pd.read_csv(io.StringIO(text))


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "separate accents": lambda text: unicodedata.normalize("NFD", text),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "declared separator": lambda text: "sep=|\n" + text.replace(",", "|"),
    "tabs": lambda text: text.replace(",", "\t"),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "upper case": header(str.upper),
    "spaces in names": header(lambda line: line.replace("_", " ").title()),
    "stray spaces": each_line(lambda line: " " + line.replace(",", " , ") + "\xa0"),
    "title rows": lambda text: "Traffic counts, spring\n\n" + text,
    "titles with separators and quotations": lambda text: '"Spring" counts; Aarhus; 2024\nby: A, B\n' + text,
    "spaces before quoted values": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "blank rows": each_line(lambda line: line + "\n\n,,"),
    "trailing separators": each_line(lambda line: line + ",,"),
    "pandas' index": lambda text: frame(text).to_csv(),
    "ids as floats": lambda text: re.sub(r"(?<![-:.\d])\b(7|12|1345)(?=,|\n)", r"\1.0", text),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "JSON": lambda text: frame(text).to_json(orient="records"),
    "JSON lines": lambda text: frame(text).to_json(orient="records", lines=True),
    "JSON in an object": lambda text: json.dumps({"data": frame(text).to_dict("records")}),
    "Parquet": lambda text: frame(text).to_parquet(),
    "xlsx": lambda text: workbook(about=[["Spring counts"]], data=[["Counts"], [], *cells(text)]),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("layout", [LONG, WIDE], ids=["long", "wide"])
def test_all_three_files_saved_another_way(write, way, layout):
    arcs, nodes, speeds = (
        write(name, SAVED[way](text)) for name, text in (("a", ARCS), ("n", NODES), ("speeds_mph", layout))
    )
    data = rsp.import_data(arcs, speeds, nodes=nodes)
    assert_town(data)
    assert data.network.arcs["arc"].tolist() == [7, 12, 1345]
    assert data.network.arcs["street"].tolist() == ["Århusvej", "Østergade", "Søndre Allé"]
    assert data.network.node_ids == [1, 2, 3]
    assert data.network.lon_lat.tolist() == [[10.2, 56.15], [10.22, 56.15], [10.21, 56.165]]


@pytest.mark.parametrize("spelling", ["01345", "1345.0", "1345,0", "1.345", "1,345", "1\xa0345", "1.345E+03"])
@pytest.mark.parametrize("layout", [LONG, WIDE], ids=["long", "wide"])
def test_an_id_in_another_spelling(observe, spelling, layout):
    assert_town(observe(layout.replace("1345", f'"{spelling}"'), unit="mph"))


def test_ids_that_differ_only_in_leading_zeros_stay_apart(write):
    arcs = write("arcs.csv", "arc,tail,head\n007,01,1\n7,1,01\n")
    data = rsp.import_data(arcs, write("minutes.csv", "7,007\n1,2\n"))
    assert data.network.arcs["arc"].tolist() == ["007", "7"]
    assert data.network.node_ids == ["01", "1"]
    assert data.minutes.tolist() == [[2, 1]]


def test_an_id_that_could_be_one_or_a_thousand_matches_neither(write):
    arcs = write("arcs.csv", "arc,tail,head,length_km\n1,a,b,5\n1000,b,c,5\n2000,c,a,5\n")
    data = rsp.import_data(arcs, write("t.csv", "scenario;arc;minutes\n1;1;3\n1;1.000;9\n1;2.000;4\n"))
    assert data.minutes[0, [0, 2]].tolist() == [3, 4]
    assert data.report["unmatched_examples"] == ["1.000"]


def test_files_pasted_together_with_their_headers(observe):
    lines = LONG.splitlines(keepends=True)
    assert_town(observe("".join([*lines[:4], lines[0], *lines[4:]])))


def test_a_row_of_totals_is_left_out_and_noted(observe):
    data = observe("day,7,12,1345\nMon,1,2,3\nTue,3,2,1\nTotal,4,4,4\n", unit="min")
    assert data.minutes.tolist() == [[1, 2, 3], [3, 2, 1]]
    assert "row 4 is a row of totals" in notes(data)


def test_a_workbook_with_a_sheet_a_day_and_a_drifting_clock(observe):
    names = ["time", "arc", "speed_mph"]
    rows = [
        [datetime.fromisoformat(time) - timedelta(milliseconds=5), int(arc), float(speed)]
        for time, arc, speed in cells(LONG)[1:]
    ]
    assert_town(observe(workbook(first=[names, *rows[:3]], second=[names, *rows[3:]]), "book.xlsx"))


def test_a_workbooks_number_is_never_taken_for_thousands(observe):
    data = observe(workbook(times=[[7, 12, 1345], [1.234, "2,5", 3]]), "minutes.xlsx")
    assert data.minutes.tolist() == [[1.234, 2.5, 3]]


@pytest.mark.parametrize(
    ("row", "options", "seconds"),
    [
        ("1.200;2,5;3", {}, [1200, 2.5, 3]),
        ("1.200;2.5;3", {}, [1.2, 2.5, 3]),
        ("1,200;1 234,5;3", {}, [1.2, 1234.5, 3]),
        ("1,200;2;3", {"decimal": "."}, [1200, 2, 3]),
        ("1,200;2;3", {"decimal": ","}, [1.2, 2, 3]),
    ],
)
def test_the_other_numbers_or_the_option_settle_a_thousands_mark(observe, row, options, seconds):
    data = observe(f"7;12;1345\n{row}\n", unit="s", trust_units=True, **options)
    np.testing.assert_allclose(data.minutes[0] * 60, seconds)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
@pytest.mark.parametrize("block", [1021, 1 << 20])
def test_one_late_accent_is_read_right(write, monkeypatch, encoding, block):
    monkeypatch.setattr(files, "_BLOCK_BYTES", block)
    rows = "".join(f"{k},{k},{k + 1},Main Street\n" for k in range(1, 4000))
    arcs = write("arcs.csv", f"arc,tail,head,street\n{rows}0,0,1,Søndergade".encode(encoding))
    data = rsp.import_data(arcs, pd.DataFrame({"arc": range(4000), "minutes": 1}))
    assert data.network.arcs["street"].iloc[-1] == "Søndergade"


def test_a_workbooks_error_cell_is_a_gap_and_is_noted(observe):
    data = observe(workbook(times=[[7, 12, 1345], [1, 2, 3], [1, "#DIV/0!", 3]]), "minutes.xlsx")
    assert data.observed.tolist() == [[True, True, True], [True, False, True]]
    assert "show an error" in notes(data)


def test_a_large_id_in_json_keeps_its_digits_beside_a_missing_one(write):
    large = 2**53 + 1
    arcs = write("arcs.csv", f"arc,tail,head\n{large - 1},1,2\n{large},2,3\n")
    records = [{"scenario": 1, "arc": arc, "minutes": k} for k, arc in enumerate([large - 1, large, None], 1)]
    assert rsp.import_data(arcs, write("times.json", json.dumps(records))).minutes.tolist() == [[1, 2]]


def test_a_row_of_units_is_no_arc(write):
    arcs = write("arcs.csv", ARCS.replace("length_mi\n", "length_mi\n-,-,-,-,-\n"))
    with pytest.raises(rsp.DataError, match=r"row 2, .* holds no id"):
        rsp.import_data(arcs, write("readings.csv", LONG))


def test_another_script_needs_its_encoding(write):
    arcs = write("arcs.csv", "arc,tail,head,street\n7,1,2,Тверская улица\n".encode("cp1251"))
    with pytest.raises(rsp.DataError, match=r"arcs.csv is neither UTF-8 .* encoding="):
        rsp.import_data(arcs, pd.DataFrame({7: [1]}), unit="min")
    data = rsp.import_data(arcs, pd.DataFrame({7: [1]}), unit="min", encoding="cp1251")
    assert data.network.arcs["street"][0] == "Тверская улица"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG.replace("37.5", "fast"), "row 3, column 'speed_mph': 'fast' is not a number"),
        (LONG.replace("37.5", "#DIV/0!"), "row 3, column 'speed_mph': '#DIV/0!' is not a number"),
        (LONG.replace("37.5", "inf"), "row 3, column 'speed_mph': 'inf' is not a finite number"),
        (LONG.replace("37.5", "-4"), "row 3, column 'speed_mph': '-4' is a negative speed"),
        (LONG.replace("37.5", "37,5"), "row 3: '5' lies beyond the 3 named columns"),
        (LONG.replace("37.5", '"37.5'), "row 3: a quotation mark opens a value"),
        (LONG.replace("37.5", '"37.5').replace("12.5", '"12.5'), "row 3: a quotation mark opens a value"),
        (LONG.replace(",12,37.5", ',12","37.5'), "row 3: a quotation mark opens a value"),
        (LONG.replace("45\n", '"4'), "row 7: a quotation mark opens a value"),
        (LONG.replace(",37.5", ""), "row 3 has 2 of the 3 values"),
        (LONG + LONG[19:] * 20 + "2024-03-15 08:00,7,3,5\n", "row 128: '5' lies beyond the 3 named"),
        (LONG.replace(",12,37", ",1.23457E+11,37"), "row 3, column 'arc': .* a spreadsheet has rounded"),
        ("Title\n\n" + LONG.replace("60", "?!"), "row 8, column 'speed_mph'"),
        (LONG[:-9], "row 7 has 1 of the 3 values .* cut short"),
        ("time;arc;speed_mph\n2024-03-04 08:00;7;1,200\n", "row 2, .* is 1.200 or 1200. Pass decimal="),
        (WIDE.replace(",12,", ",07,"), "columns 2 and 3 are both"),
        (LONG.replace("time,", "arc,"), "columns 1 and 2 are both named 'arc'"),
        ("", "is empty"),
        ("time,arc,speed_mph\n", "column names but no rows"),
        (gzip.compress(LONG.encode())[:-12], "damaged or cut short"),
        (frame(LONG).to_parquet()[:-20], "damaged Parquet"),
        (workbook(data=cells(LONG))[:-200], "damaged or cut short"),
        (frame(LONG).to_json(orient="records")[:-20], "is not valid JSON .*line 1"),
        ('{"error": true, "message": "Too many requests"}', "It says 'Too many requests'"),
        ("<!DOCTYPE html><p>Not found", "is a web page"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old or locked Excel workbook"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS pointer"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_file_is_named_with_the_place_and_the_cause(observe, content, message):
    with pytest.raises(rsp.DataError, match=rf"^readings\.csv.*{message}"):
        observe(content, unit="mph")
