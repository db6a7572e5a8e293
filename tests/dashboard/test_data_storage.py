"""The quota on stored datasets, and deleting one."""

import pytest

import robustsp as rsp
from robustsp.dashboard.pages.data import stored
from robustsp.dashboard.settings import read_settings

DATA = rsp.Dataset.from_arrays([0], [1], [[5]])


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path))
    return rsp.save(DATA, tmp_path / "datasets" / "town").parent


def test_a_dataset_that_is_replaced_does_not_count_towards_the_quota(store):
    settings = read_settings(environ={"ROBUSTSP_STORED_MB": "1"})
    (store / "town" / "notes.txt").write_bytes(b"x" * (2 << 20))
    stored.check_quota(settings.max_stored_bytes, store / "town")
    with pytest.raises(rsp.DataError, match="would take 2 MB, and this server allows 1 MB"):
        stored.check_quota(settings.max_stored_bytes, store / "other")


@pytest.mark.parametrize("name", ["sample", "served", "../elsewhere", "..", "", None, ["town"]])
def test_only_a_stored_dataset_can_be_deleted(store, name):
    served, elsewhere = rsp.save(DATA, store / "served"), rsp.save(DATA, store.parent / "elsewhere")
    with pytest.raises(rsp.OptionError, match="no stored dataset"):
        stored.delete(read_settings([served], environ={}), name)
    assert list(stored.stored()) == ["served", "town"] and len(rsp.load(elsewhere)) == 1


def test_deleting_a_link_leaves_what_it_points_at(store):
    elsewhere = rsp.save(DATA, store.parent / "elsewhere")
    (store / "link").symlink_to(elsewhere)
    for name in ("link", "town"):
        stored.delete(read_settings(environ={}), name)
    assert list(store.iterdir()) == [] and len(rsp.load(elsewhere)) == 1
