import socket
from datetime import date

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp._geo import METRES_PER_MILE
from robustsp.cli import main
from robustsp.ingest.dialects import chicago
from robustsp.ingest.sources import city_portal
from tests.ingest.sources.servers import OBSERVED_SEGMENTS, Portal, portal_mph, portal_tables

# A download first asks for the segments' columns, their page and the empty page after it.
SEGMENT_REQUESTS = [None] * 3


@pytest.fixture(scope="module")
def tables():
    return portal_tables()


@pytest.fixture(autouse=True)
def portal(tables, monkeypatch, tmp_path):
    titles, segments = tables["n4j6-wkkf"]
    with Portal(tables | {"n4j6-wkkf": (titles, segments[: len(OBSERVED_SEGMENTS)])}) as portal:
        monkeypatch.setenv("ROBUSTSP_PORTAL_URL", portal.url)
        monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path))
        monkeypatch.delenv("ROBUSTSP_PORTAL_TOKEN", raising=False)
        yield portal


@pytest.fixture
def download(tmp_path):
    def run(start="2025-06-01", end="2025-06-02", progress=lambda status: None, step="1h"):
        days = date.fromisoformat(start), date.fromisoformat(end)
        return city_portal.download_portal(*days, tmp_path / "out", progress, step=step)

    return run


def assert_holds(data, first_day, days):
    stamps = pd.date_range(first_day, periods=24 * days, freq="1h")
    assert data.timestamps.tolist() == stamps.tolist()
    segment = data.network.arcs["segment_id"]
    observed = segment.isin(OBSERVED_SEGMENTS).to_numpy()
    found = 60 * data.network.lengths_m / METRES_PER_MILE / data.readings
    expected = [[portal_mph(stamp, number) for number in segment[observed]] for stamp in stamps]
    np.testing.assert_allclose(found[:, observed], expected, rtol=1e-6)


def pages_of_readings(portal):
    return [
        (query["$where"][9:19], int(query["$offset"])) for _, query, _ in portal.requests if "$where" in query
    ]


def test_the_command_stores_the_days_asked_for(portal, tables, tmp_path, capsys):
    portal.tables = tables
    assert main(["download", "portal", "--start", "2025-06-01", "--end", "2025-06-02", "--step", "1h"]) == 0
    data = rsp.load("chicago-2025-06-01-to-2025-06-02")
    assert_holds(data, "2025-06-01", 2)
    assert len(data.report["segments"]) == len(tables["n4j6-wkkf"][1]) > 1000
    assert data.notice == chicago.NOTICE
    printed = capsys.readouterr()
    assert chicago.NOTICE in printed.out
    assert printed.err.splitlines() == ["Segments", "2025-06-01", "2025-06-02", "Importing"]
    assert list((tmp_path / "downloads").iterdir()) == []


def test_the_citys_own_segments_and_readings_arrive_as_they_import(shared_data, portal, download, tmp_path):
    segments = shared_data / "chicago-portal" / "segments-api-names.csv"
    readings = shared_data / "chicago-2018-05-03" / "readings.csv"
    for table, path in (("n4j6-wkkf", segments), ("sxs8-h27x", readings)):
        rows = pd.read_csv(path, dtype=str).replace(r"(\d) (\d\d:.*)", r"\1T\2.000", regex=True)
        records = [
            {key: cell for key, cell in row.items() if cell == cell} for row in rows.to_dict("records")
        ]
        portal.tables[table] = {column: column for column in rows}, records
    by_hand = rsp.import_data(segments, readings, step="10min")
    assert download("2018-05-03", "2018-05-03", step="10min").fingerprint == by_hand.fingerprint


def test_every_row_comes_once_when_the_portal_caps_its_pages(portal, download):
    portal.most_rows = 333
    data = download()
    assert_holds(data, "2025-06-01", 2)
    assert (data.report["rows_read"], data.report["readings_averaged"]) == (48 * len(OBSERVED_SEGMENTS), 0)


def test_a_range_across_two_tables_uses_each_ones_own_names(download):
    assert_holds(download("2018-02-28", "2018-03-02"), "2018-02-28", 3)


def test_days_without_readings_are_told_and_not_made_up(download, caplog):
    assert_holds(download("2025-06-02", "2025-06-05"), "2025-06-02", 2)
    assert "no reading on 2 of these 4 days" in caplog.text


def test_a_range_without_any_reading_stores_nothing(download, tmp_path):
    with pytest.raises(rsp.DownloadError, match="no reading from 2025-01-01 to 2025-01-02"):
        download("2025-01-01", "2025-01-02")
    assert not (tmp_path / "out").exists()


def test_transient_errors_are_waited_out_for_a_minute(portal, download, waits):
    portal.faults += [202, 429, 503, 429, 500, "cut"]
    assert_holds(download(), "2025-06-01", 2)
    assert sum(waits) == 60


def test_retries_end_and_a_second_run_fetches_only_the_rest(portal, download, monkeypatch):
    monkeypatch.setattr(city_portal, "PAGE_ROWS", 700)
    portal.faults += [*SEGMENT_REQUESTS, *[None] * 5, *[500] * 100]
    with pytest.raises(rsp.DownloadError, match=r"(?s)HTTP 500.*By hand"):
        download()
    assert pages_of_readings(portal)[-7:] == [("2025-06-02", 0), *[("2025-06-02", 700)] * 6]

    portal.faults.clear()
    portal.requests.clear()
    data = download()
    assert pages_of_readings(portal) == [("2025-06-02", 0), ("2025-06-02", 700), ("2025-06-02", 960)]
    assert_holds(data, "2025-06-01", 2)
    assert data.report["readings_averaged"] == 0


def test_progress_counts_days_and_rows(download):
    seen = []
    download(progress=seen.append)
    assert ("2025-06-02: 960 readings", 0.5) in [(status.text, status.share) for status in seen]
    assert [status.share for status in seen] == sorted(status.share for status in seen)


def test_the_token_goes_to_the_portal_and_not_along_a_redirect(portal, tables, download, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_PORTAL_TOKEN", "made-up")
    with Portal(tables) as other:
        portal.faults += [(302, {"Location": f"{other.url}/api/views/n4j6-wkkf.json"})]
        download()
    assert {headers["X-App-Token"] for *_, headers in portal.requests} == {"made-up"}
    assert [headers["X-App-Token"] for *_, headers in other.requests] == [None]


@pytest.mark.parametrize(
    ("fault", "ending"),
    [
        ((400, {}, b'{"code": "x", "error": true, "message": "No such column: v"}'), "'No such column: v'."),
        (
            (400, {}, b'{"errorCode": "x", "message": "Bad\\n\\u001b[2J query"}'),
            r"saying 'Bad \x1b[2J query'.",
        ),
        ((403, {"Content-Type": "text/plain"}, b"Closed for repairs\n"), "saying 'Closed for repairs'."),
        ((400, {}, b'{"message": "%s"}' % (b"long " * 1000)), "long [...]'."),
        ((404, {"Content-Type": "text/html"}, b"<html>Gone</html>"), "with HTTP 404."),
        ((400, {}, b"[" * 100_000), "with HTTP 400."),
        ((503, {}, b'{"message": "Too busy"}'), "'Too busy'. Try again later; what has arrived is kept."),
    ],
    ids=["documented", "escapes", "text", "long", "page", "nested", "busy"],
)
def test_a_refusal_passes_on_the_portals_own_message_as_one_line(portal, download, fault, ending):
    portal.faults += [fault] * 6
    with pytest.raises(rsp.DownloadError) as refusal:
        download()
    cause, by_hand = str(refusal.value).splitlines()
    assert cause.endswith(ending) and len(cause) < 600 and by_hand.startswith("By hand")


def test_a_refused_token_is_named_but_not_shown(portal, download, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_PORTAL_TOKEN", "made-up")
    portal.faults += [(403, {}, b'{"message": "Invalid app_token made-up"}')]
    with pytest.raises(rsp.DownloadError, match="ROBUSTSP_PORTAL_TOKEN") as refusal:
        download()
    assert "made-up" not in str(refusal.value)


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([b"{}"], "lists no columns"),
        ([b"<html>"], "is not JSON"),
        ([b'{"columns": [{"name": "REGION", "fieldName": "region"}]}'], "no column for time. It has REGION"),
        ([None, b'{"error": true}'], "not a list of rows"),
        ([None, b'[{"time": "2024-01-01T00:00:00.000"}]'], "other rows than those asked for"),
    ],
)
def test_an_answer_that_is_not_what_was_asked_for_is_refused(portal, download, answers, message):
    portal.faults += [*SEGMENT_REQUESTS, *answers]
    with pytest.raises(rsp.DownloadError, match=message):
        download()


def test_paging_ends_when_the_portal_repeats_itself(portal, download, monkeypatch):
    monkeypatch.setattr(city_portal, "MAX_ROWS", 5)
    portal.faults += [None, *[b'[{"segmentid": "1"}]'] * 100]
    with pytest.raises(rsp.DownloadError, match="other rows"):
        download()
    assert len(portal.requests) == 7


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--start 2025-06-02 --end 2025-06-01", "is after the end"),
        ("--start 2026-05-01 --end 2026-05-02", "run from 2011-01-01 to 2026-04-30"),
        ("--start 2011-01-01 --end 9999-12-31", "pass --step"),
        ("--start 2025-06-01 --end 2025-06-01 --step 15", "with its unit"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_fetched(portal, capsys, flags, message):
    assert main(["download", "portal", *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert portal.requests == []


def test_an_ambiguous_day_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["download", "portal", "--start", "4/5/2017", "--end", "2017-05-06"])
    assert "Write it as 2018-05-03" in capsys.readouterr().err


def test_offline_it_gives_up_at_once_and_says_how_to_import(download, waits, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ROBUSTSP_PORTAL_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(rsp.DownloadError, match=r"offline\?\nBy hand: .*4g9f-3jbs.*robustsp import"):
            download()
    assert waits == []
