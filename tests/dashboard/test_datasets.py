import pickle
import shutil
import weakref

import numpy as np
import pytest

import robustsp as rsp
from robustsp.dashboard.datasets import Datasets


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path / "home"))
    return tmp_path / "home" / "datasets"


def write(folder, minutes=1.0):
    rsp.save(rsp.Dataset.from_arrays([0], [1], [[minutes + n] for n in range(8)]), folder)
    return folder


def test_the_default_is_a_served_folder_then_the_papers_data_then_the_sample(tmp_path, stored):
    datasets = Datasets([], 10**9)
    write(stored / "another")
    assert datasets.default() == "sample"
    write(stored / "chicago-2017")
    assert datasets.default() == "chicago-2017"
    assert Datasets([write(tmp_path / "town")], 10**9).default() == "town"


def test_only_names_are_opened(tmp_path, stored, monkeypatch):
    write(stored / "town")
    elsewhere = write(tmp_path / "elsewhere")
    monkeypatch.chdir(tmp_path)
    datasets = Datasets([], 10**9)
    for name in (str(elsewhere), "elsewhere", "../../elsewhere", "town/", "", None, ["town"], 3):
        with pytest.raises(rsp.DataError, match="Choose from town, sample"):
            datasets.split(name)


def test_a_split_is_kept_until_its_files_change(tmp_path):
    datasets = Datasets([write(tmp_path / "town")], 10**9)
    train, _ = datasets.split("town")
    assert datasets.split("town")[0] is train
    shutil.rmtree(tmp_path / "town")
    write(tmp_path / "town", minutes=100.0)
    assert datasets.split("town")[0].minutes.min() >= 100


def test_a_worker_maps_what_the_server_has_read_and_split(tmp_path, monkeypatch):
    minutes = np.random.default_rng(0).random((4000, 50))
    rsp.save(rsp.Dataset.from_arrays(range(50), range(1, 51), minutes), tmp_path / "town")
    server = Datasets([tmp_path / "town"], 10**9)
    assert server.split("town")[0].minutes.shape == (3000, 50)
    files = set(server._files.folder.iterdir())

    with monkeypatch.context() as patch:
        patch.setattr("robustsp.dashboard.datasets.load", None)
        train, test = pickle.loads(pickle.dumps(server)).split("town")
        expected = rsp.load(tmp_path / "town").split()
        assert train.fingerprint == expected[0].fingerprint
        assert server.referred(*server.reference(server.get("town").split()[0])) is server.split("town")[0]
        assert test.route_minutes([0, 1]).tolist() == expected[1].minutes[:, :2].sum(axis=1).tolist()
    assert len(files) == 2 and set(server._files.folder.iterdir()) == files
    server.close()
    assert pickle.loads(pickle.dumps(server)).split("town")[0].fingerprint == train.fingerprint


def test_a_public_server_names_a_damaged_dataset_and_not_its_folder(tmp_path):
    (write(tmp_path / "town") / "dataset.json").write_text("{")
    with pytest.raises(rsp.DataError, match=r"dataset\.json") as raised:
        Datasets([tmp_path / "town"], 10**9, hides_paths=True).get("town")
    assert str(tmp_path) not in str(raised.value)


def test_the_least_recently_used_are_dropped_at_the_limit(tmp_path):
    datasets = Datasets([write(tmp_path / "town")], 1)
    splits = [weakref.ref(datasets.split("town", seed=seed)[0]) for seed in range(6)]
    assert splits[0]() is None and splits[5]() is datasets.split("town", seed=5)[0]


@pytest.mark.parametrize("name", ["../up", "a/b", ".hidden", "", "x" * 65, "NUL", "Sample", "town", None])
def test_a_new_dataset_needs_a_plain_and_free_name(tmp_path, name):
    with pytest.raises(rsp.OptionError):
        Datasets([write(tmp_path / "town")], 10**9).folder_for(name)


def test_a_new_dataset_goes_among_the_stored_ones(stored):
    assert Datasets([], 10**9).folder_for("Århus 2014") == stored / "Århus 2014"


def test_two_folders_cannot_share_a_name(tmp_path):
    with pytest.raises(rsp.OptionError, match="both be called 'town'"):
        Datasets([write(tmp_path / "a" / "town"), write(tmp_path / "b" / "town")], 10**9)
