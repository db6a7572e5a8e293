"""Long files are read in blocks, and no cut may show in the result."""

import csv
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustsp as rsp
from robustsp.ingest import limits
from robustsp.ingest.formats import CSV
from robustsp.ingest.tables import files
from robustsp.ingest.tables.table import PADDING
from tests.ingest.town import ARCS, LONG, WIDE, stamps


def history(count, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "time": pd.Timestamp("2024-03-10") + pd.to_timedelta(rng.integers(0, 5 * 86_400, count), "s"),
            "arc": rng.choice([7, 12, 1345, 99], count),
            "speed_mph": np.where(rng.random(count) < 0.2, -1, rng.uniform(0, 40, count).round(1)),
            "note": rng.choice(["", "slow", "Å"], count),
        }
    )


def cleaned_by_pandas(frame, step):
    seen = frame[(frame["speed_mph"] >= 0) & (frame["arc"] != 99)]
    mph = seen.pivot_table("speed_mph", seen["time"].dt.floor(step), "arc")
    return 60 * np.array([1, 2, 1.5]) / mph.clip(lower=3)


SAVED = {
    "plain": lambda frame: frame.to_csv(index=False),
    "in time order": lambda frame: frame.sort_values("time").to_csv(index=False),
    "the City's stamps": lambda frame: frame.to_csv(index=False, date_format="%m/%d/%Y %I:%M:%S %p"),
    "day first, shown late": lambda frame: frame.sort_values("time").to_csv(date_format="%d.%m.%Y %H:%M:%S"),
    "date and clock apart": lambda frame: frame.assign(
        date=frame.time.dt.date, time=frame.time.dt.time
    ).to_csv(),
    "quoted": lambda frame: frame.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "line ends in values": lambda frame: frame.replace("slow", 'a "b",\r\nc').to_csv(lineterminator="\r\n"),
    "Windows line ends": lambda frame: frame.iloc[:, :3].to_csv(index=False, lineterminator="\r\n"),
    "old Mac line ends": lambda frame: frame.to_csv(index=False, lineterminator="\r"),
    "blank rows": lambda frame: frame.to_csv(index=False).replace("slow\n", "slow\n\n \n"),
    "UTF-16": lambda frame: frame.to_csv(index=False, sep=";", decimal=",").encode("utf-16"),
    "JSON": lambda frame: frame.to_json(orient="records", date_format="iso", force_ascii=False),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_history_in_many_blocks_is_cleaned_as_pandas_would(observe, monkeypatch, way):
    monkeypatch.setattr(files, "_BLOCK_BYTES", 1021)
    frame, progress = history(300), []
    content = SAVED[way](frame)
    data = observe(content if isinstance(content, bytes) else content.encode(), progress=progress.append)
    expected = cleaned_by_pandas(frame, "15min")
    np.testing.assert_allclose(data.readings, expected)
    assert stamps(data) == expected.index.strftime("%Y-%m-%d %H:%M").tolist()
    assert data.report["readings"] + sum(data.report["rows_dropped"].values()) == progress[-1] == 300


@pytest.mark.parametrize("way", ["plain", "quoted", "Windows line ends", "old Mac line ends"])
def test_a_fault_in_a_late_block_is_named_by_its_row(observe, monkeypatch, way):
    monkeypatch.setattr(files, "_BLOCK_BYTES", 1021)
    frame = history(500).astype({"speed_mph": object})
    frame.loc[[400, 450], "speed_mph"] = "fast", "slow"
    with pytest.raises(rsp.DataError, match="row 402, column 'speed_mph': 'fast'"):
        observe(SAVED[way](frame).encode())


VALUES = st.text("ab7 .é\0", max_size=20) | st.sampled_from(["x" * 64, "x" * 65, 'say "a,b"', "a\nb"])


@settings(max_examples=60)
@given(st.lists(st.tuples(VALUES, VALUES), min_size=1, max_size=8), st.sampled_from(["\n", "\r\n"]))
def test_any_values_read_back(tmp_path_factory, rows, line_end):
    rows = [(str(k), *row) for k, row in enumerate(rows)]
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows([("node", "street", "name"), *rows])
    path = tmp_path_factory.getbasetemp() / "values.csv"
    path.write_bytes(text.getvalue().encode())
    arrays = CSV.read(files.File(path)).whole().arrays
    read = zip(*(array.to_pylist() for array in arrays.values()), strict=True)
    assert list(read) == [tuple(value.strip(PADDING) for value in row) for row in rows]


def test_a_long_value_in_the_first_rows_is_read(write):
    path = write("arcs.csv", f'arc,street\n7,"{"x" * 200_000}"\n')
    assert len(CSV.read(files.File(path)).head[0][1]) == 200_000


def peak_bytes(job):
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_memory_does_not_grow_with_the_rows(write, monkeypatch):
    monkeypatch.setattr(files, "_BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr("robustsp.ingest.observations.doubts._SAMPLED", 2000)
    names, _, rows = history(8000).to_csv(index=False).partition("\n")
    arcs, short = write("arcs.csv", ARCS), write("short.csv", f"{names}\n{rows}".encode())
    long = write("long.csv", f"{names}\n{rows * 10}".encode())
    rsp.import_data(arcs, short)  # So that no library loads while the memory is traced.
    once, ten_times = (peak_bytes(lambda path=path: rsp.import_data(arcs, path)) for path in (short, long))
    assert ten_times < 1.5 * once


def test_a_matrix_past_the_limit_is_refused_before_it_is_allocated():
    size = 16_000
    assert size * size > limits.MAX_CELLS
    arcs = pd.DataFrame({"arc": range(size), "tail": range(size), "head": range(1, size + 1)})
    times = pd.DataFrame({"time": pd.date_range("2024", periods=size, freq="h"), "arc": 0, "minutes": 1})

    def refuse():
        with pytest.raises(rsp.DataError, match="16,000 scenarios of 16,000 arcs pass the limit of 250,000"):
            rsp.import_data(arcs, times)

    assert peak_bytes(refuse) < limits.MAX_CELLS


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("MAX_CELLS", 5, WIDE, "2 scenarios of 3 arcs pass the limit of 5"),
        ("MAX_SCENARIOS", 1, LONG, "2 scenarios pass the limit of 1"),
        ("MAX_NETWORK_ROWS", 2, LONG, "arcs.csv has more than 2 rows"),
        ("MAX_COLUMNS", 5, "1,2,3,4,5,6\n9,9,9,9,9,9\n", "has 6 columns, and the limit is 5"),
        ("MAX_UNMATCHED_IDS", 1, LONG.replace(",1", ",9"), "more than 1 ids that match no arc"),
        ("MAX_LINE_BYTES", 100, LONG + "9" * 200, "has a line of more than"),
        ("MAX_DOCUMENT_BYTES", 10, '{"data": [{"7": 30}]}', "the limit for its format"),
    ],
    ids=lambda value: value if str(value).startswith("MAX") else "",
)
def test_each_limit_is_named(observe, monkeypatch, limit, value, content, message):
    observe(content.removesuffix("9" * 200).replace("1,2,3", "7,2,3"), unit="mph")
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(rsp.DataError, match=message):
        observe(content, unit="mph")
