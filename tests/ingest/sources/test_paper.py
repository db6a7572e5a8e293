import shlex
import socket

import numpy as np
import pytest

import robustsp as rsp
from robustsp._geo import METRES_PER_MILE
from robustsp.cli import main
from robustsp.ingest.dialects import chicago
from robustsp.ingest.sources import fetching, paper
from tests.ingest.sources.servers import Repository, blob_ids, paper_files

PUBLISHED_IDS = dict(paper.BLOB_IDS)


@pytest.fixture(scope="module")
def made_up():
    return paper_files(observed=20)


@pytest.fixture(autouse=True)
def repository(made_up, monkeypatch, tmp_path):
    with Repository(made_up[0]) as repository:
        monkeypatch.setenv("ROBUSTSP_PAPER_URL", repository.url)
        monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path))
        monkeypatch.setattr(paper, "BLOB_IDS", blob_ids(repository.files))
        yield repository


@pytest.fixture
def download(tmp_path):
    return lambda *progress: paper.download_paper(tmp_path / "out", *progress)


def assert_holds(data, mph):
    observed = data.network.arcs["segment_id"].isin(mph.columns).to_numpy()
    found = 60 * data.network.lengths_m / METRES_PER_MILE / data.readings
    np.testing.assert_allclose(found[:, observed], mph[data.network.arcs["segment_id"][observed]], rtol=1e-6)
    assert np.isnan(found[:, ~observed]).all()


def test_the_pinned_id_is_that_of_the_published_graph(shared_data):
    content = (shared_data / "chicago-2017" / "graph.csv").read_bytes()
    assert fetching.blob_id(content) == PUBLISHED_IDS["graph.csv"]


def test_the_command_stores_the_data_under_its_name(made_up, tmp_path, capsys):
    assert main(["download", "chicago-2017"]) == 0
    data = rsp.load("chicago-2017")
    assert_holds(data, made_up[1])
    assert (data.name, data.notice, data.simulated) == ("chicago-2017", chicago.NOTICE, False)
    assert "Chassein, Dokka and Goerigk" in data.source
    assert sorted(set(data.timestamps.strftime("%F"))) == ["2017-03-31", "2017-04-03", "2017-05-02"]
    printed = capsys.readouterr()
    assert "288 scenarios" in printed.out and chicago.NOTICE in printed.out
    assert printed.err.splitlines() == ["graph.csv", "data-all.csv", "Importing"]
    assert list((tmp_path / "downloads").iterdir()) == []


@pytest.mark.slow
def test_the_published_graph_and_stamps_give_a_scenario_for_each_row(
    shared_data, repository, download, monkeypatch
):
    folder = shared_data / "chicago-2017"
    repository.files, mph = paper_files(
        (folder / "graph.csv").read_bytes(), (folder / "stamps.csv").read_text().splitlines(), 20
    )
    monkeypatch.setattr(paper, "BLOB_IDS", blob_ids(repository.files))
    data = download()
    assert (data.network.node_count, data.network.arc_count, len(data)) == (538, 1308, 4267)
    sizes = [len(data.window(name)) for name in ("mornings", "evenings", "tuesdays", "weekends")]
    assert sizes == [264, 264, 671, 1140]
    assert_holds(data, mph)


@pytest.mark.parametrize("compresses", [True, False])
def test_a_broken_transfer_is_tried_again(repository, download, made_up, compresses):
    repository.compresses = compresses
    repository.faults += [None, "cut", 503, "cut"]
    assert_holds(download(), made_up[1])
    assert len(repository.requests) == 5


def test_a_second_run_goes_on_after_ctrl_c(repository, download, made_up):
    def interrupt(status):
        if status.text.startswith("data-all.csv"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        download(interrupt)
    repository.requests.clear()
    assert_holds(download(), made_up[1])
    assert [path for path, *_ in repository.requests] == ["/data-all.csv"]


def test_a_damaged_leftover_is_replaced(download, made_up, tmp_path):
    leftover = tmp_path / "downloads" / "chicago-2017" / "data-all.csv"
    leftover.parent.mkdir(parents=True)
    leftover.write_bytes(b"x" * 100)
    assert_holds(download(), made_up[1])


def test_a_changed_file_is_refused_and_the_stored_data_stays(repository, download, tmp_path):
    before = download().fingerprint
    repository.files["data-all.csv"] = repository.files["data-all.csv"].replace(b",17,", b",18,", 1)
    with pytest.raises(rsp.DownloadError, match=r"data-all\.csv is not the published file"):
        download()
    assert rsp.load(tmp_path / "out").fingerprint == before


def test_a_missing_file_is_not_asked_for_again(repository, download):
    repository.faults += [404]
    with pytest.raises(rsp.DownloadError, match=r"graph\.csv with HTTP 404"):
        download()
    assert len(repository.requests) == 1


def test_an_endless_file_is_refused(download, monkeypatch):
    monkeypatch.setattr(fetching, "MAX_BYTES", 1000)
    with pytest.raises(rsp.DownloadError, match="far more than it should be"):
        download()


def test_a_silent_server_is_given_up(repository, download, monkeypatch):
    monkeypatch.setattr(fetching, "TIMEOUTS_S", (5, 0.05))
    repository.faults += ["hang"] * 2
    with pytest.raises(rsp.DownloadError, match="Are you offline"):
        download()


def test_offline_it_names_an_import_that_works(made_up, monkeypatch, tmp_path, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("ROBUSTSP_PAPER_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert main(["download", "chicago-2017"]) == 2
    *before, cause, by_hand = capsys.readouterr().err.splitlines()
    assert cause.startswith("robustsp: Cannot reach 127.0.0.1:") and "Retrying" not in str(before)

    monkeypatch.chdir(tmp_path)
    for name, content in made_up[0].items():
        (tmp_path / name).write_bytes(content)
    assert main(shlex.split(by_hand.partition("run: robustsp ")[2])) == 0
    assert_holds(rsp.load("chicago-2017"), made_up[1])


def test_an_address_that_is_not_http_is_refused(download, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_PAPER_URL", "mirror")
    with pytest.raises(rsp.DownloadError, match="not an http or https address"):
        download()


def test_a_home_that_cannot_hold_it_is_named(download, tmp_path):
    (tmp_path / "downloads").write_text("in the way")
    with pytest.raises(rsp.DownloadError, match="ROBUSTSP_HOME"):
        download()


def test_a_folder_of_other_files_is_refused_before_anything_is_fetched(repository, download, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "thesis.tex").write_text("mine")
    with pytest.raises(rsp.RobustSPError, match="out"):
        download()
    assert repository.requests == []
    assert (tmp_path / "out" / "thesis.tex").read_text() == "mine"
