import json
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import numpy as np
import pandas as pd
import pytest

import robustsp as rsp
from robustsp.cli import main
from robustsp.ingest.sources import aarhus, fetching
from tests.ingest.sources.servers import Repository, aarhus_files, blob_ids

PUBLISHED_IDS = dict(aarhus.BLOB_IDS)
FIRST = "historicdata/trafficData701.csv"


@pytest.fixture(autouse=True)
def repository(monkeypatch, tmp_path):
    with Repository(aarhus_files()) as repository:
        monkeypatch.setenv("ROBUSTSP_AARHUS_URL", repository.url)
        monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path))
        monkeypatch.setattr(aarhus, "BLOB_IDS", blob_ids(repository.files))
        yield repository


@pytest.fixture
def download(tmp_path):
    return lambda *progress: aarhus.download_aarhus(tmp_path / "out", *progress)


def assert_holds(data, gaps=()):
    stamps = pd.date_range("2014-03-29", periods=192, freq="15min", tz="UTC")
    assert data.timestamps.tolist() == stamps.tolist()
    expected = np.array([100.0 + stamps.hour] * 3).T
    for gap in gaps:
        expected[gap] = np.nan
    np.testing.assert_allclose(60 * data.readings, expected, rtol=1e-6)


def test_the_command_stores_local_times_of_vehicles_with_the_credit(tmp_path, capsys):
    assert main(["download", "aarhus"]) == 0
    data = rsp.load("aarhus")
    assert_holds(data)
    assert data.timestamps[[0, 99, 100]].strftime("%d %H:%M").tolist() == ["29 01:00", "30 01:45", "30 03:00"]
    assert data.network.arcs["street"].tolist() == ["Åvej", "Åvej – Søvej", "Søvej – Åvej"]
    assert sum(data.report["rows_dropped"].values()) == 3 * 48
    printed = capsys.readouterr()
    assert "CC BY 4.0" in data.notice and data.notice in printed.out
    assert printed.err.splitlines() == [aarhus.ROADS, "Readings", "Importing"]
    assert list((tmp_path / "downloads").iterdir()) == []


def test_repeated_damaged_and_missing_rows_change_nothing_but_what_counts_as_measured(repository, download):
    lines = repository.files[FIRST].splitlines(keepends=True)
    lines[2:4] = [b"2014-03-29T00:05:00,40,4,90\n"] * 3 + [b"2014-03-29T00:10:00,40,4,110\n"]
    lines[-6:-3] = [lines[0], b"2014-03-30T23:35:00,,4,\n", b"2014-03-30T23:40:00,0,4,0\n"]
    repository.files[FIRST] = b"".join(lines)
    data = download()
    assert_holds(data, gaps=[(190, 0)])


def test_a_road_without_rows_does_not_stop_the_rest(repository, download):
    repository.files[FIRST] = repository.files[FIRST].splitlines(keepends=True)[0]
    assert download().observed.any(axis=0).tolist() == [False, True, True]


def test_a_second_run_fetches_only_the_roads_that_are_left(repository, download):
    repository.faults += [None, "cut", None, *[503] * 6]
    with pytest.raises(rsp.DownloadError, match=r"(?s)trafficData702\.csv.*ROBUSTSP_AARHUS_URL"):
        download()
    repository.requests.clear()
    seen = []
    assert_holds(download(seen.append))
    assert [path[-7:] for path, *_ in repository.requests] == ["702.csv", "703.csv"]
    shares = [status.share for status in seen]
    assert shares == sorted(shares) and shares[2:5] == [1 / 3, 2 / 3, 1]


def test_a_last_day_ends_at_local_midnight_and_leaves_the_whole_record_alone(repository, capsys):
    assert main(["download", "aarhus"]) == 0
    assert main(["download", "aarhus", "--end", "2014-03-29"]) == 0
    data = rsp.load("aarhus-to-2014-03-29")
    assert f"{data.timestamps[-1]:%d %H:%M}" == "29 23:45" and len(data) == 92
    assert_holds(rsp.load("aarhus"))
    repository.requests.clear()
    assert main(["download", "aarhus", "--end", "2013-09-30"]) == 2
    assert "starts on 2014-02-13" in capsys.readouterr().err and repository.requests == []


def test_retry_after_is_obeyed_up_to_a_minute(repository, download, waits):
    in_a_minute = format_datetime(datetime.now(UTC) + timedelta(seconds=59), usegmt=True)
    repository.faults += [(429, {"Retry-After": it}) for it in ("7", in_a_minute, "soon")]
    repository.faults += [None, None, (429, {"Retry-After": "1800"})]
    with pytest.raises(rsp.DownloadError, match="a wait of 30 minutes"):
        download()
    assert waits == [7, pytest.approx(50, abs=9), 8]
    assert_holds(download())


@pytest.mark.parametrize("name", [aarhus.ROADS, FIRST])
def test_a_page_in_place_of_a_file_is_refused_and_not_kept(repository, download, tmp_path, name):
    repository.files[name] = b"<html>Sign in</html>"
    with pytest.raises(rsp.DownloadError, match=f"{name} is not the published"):
        download()
    assert not (tmp_path / "out").exists()
    repository.files = aarhus_files()
    assert_holds(download())


@pytest.mark.slow
def test_the_published_files_give_the_network_and_times_that_were_prepared_apart(
    shared_data, repository, download, monkeypatch
):
    published, prepared = shared_data / "aarhus-published", rsp.load(shared_data / "aarhus-2014")
    content, readings = ((published / name).read_bytes() for name in (aarhus.ROADS, "trafficData158324.csv"))
    assert fetching.blob_id(content) == PUBLISHED_IDS[aarhus.ROADS]
    roads = json.loads(content)["result"]["records"][:10]
    repository.files = {f"historicdata/trafficData{road['REPORT_ID']}.csv": readings for road in roads}
    repository.files[aarhus.ROADS] = json.dumps({"result": {"records": roads}}).encode()
    monkeypatch.setattr(aarhus, "BLOB_IDS", blob_ids(repository.files))
    data = download()

    arcs = data.network.arcs[["arc", "tail", "head", "length_m"]]
    assert len(arcs.merge(prepared.network.arcs)) == len(roads)
    ours, theirs = (
        pd.Series(60 * it.readings[:, 0], it.timestamps.tz_localize(None))[it.observed[:, 0]]
        for it in (data, prepared)
    )
    theirs = theirs[: ours.index[-1]]
    assert len(ours) > 150 and ours.index.tolist() == theirs.index.tolist()
    np.testing.assert_allclose(ours, theirs, atol=0.501)  # Those are whole seconds.
