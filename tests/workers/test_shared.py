import mmap
import os
import pickle
import shutil
import tempfile

import numpy as np
import pytest

from robustsp.workers import SharedFiles


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def table(value=1.0):
    array = np.full((100, 1000), value, order="F")
    array.flags.writeable = False
    return array


def is_mapped(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(getattr(array, "obj", None), mmap.mmap)


def elsewhere(value):
    return pickle.loads(pickle.dumps(value))


def test_a_value_is_made_once_and_its_read_only_arrays_are_mapped():
    files = SharedFiles(10**9)
    files.get("kind", "key", lambda: {"times": table(), "mean": np.ones(10**5)})
    got = elsewhere(files).get("kind", "key", pytest.fail)
    assert is_mapped(got["times"]) and got["times"].flags.f_contiguous and got["times"].flags.aligned
    assert got["mean"].flags.writeable
    assert files.get("kind", "other", lambda: table(2.0)).min() == 2
    assert is_mapped(elsewhere(files.portable(table())))


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: shutil.rmtree(path.parent),
        lambda path: os.truncate(path, 5000),
        lambda p: p.write_text("?"),
    ],
)
def test_what_is_deleted_or_damaged_is_made_again(damage):
    files = SharedFiles(10**9)
    files.get("kind", "key", table)
    damage(*files.folder.iterdir())
    again = files.get("kind", "key", lambda: table(2.0))
    assert is_mapped(again) and again.min() == 2


def test_with_nowhere_to_write_each_process_keeps_its_own(temporary, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(temporary / "absent"))
    files = SharedFiles(10**9)
    assert files.get("kind", "key", table).min() == elsewhere(files.portable(table())).min() == 1


@pytest.mark.skipif(os.name != "posix", reason="only POSIX has user ids")
def test_another_users_folder_is_not_read(monkeypatch):
    files = SharedFiles(10**9)
    files.get("kind", "key", table)
    monkeypatch.setattr(os, "getuid", lambda: files.folder.stat().st_uid + 1)
    assert files.get("kind", "key", lambda: "mine") == "mine"


def test_each_kind_keeps_to_the_limit():
    files = SharedFiles(7.5 * table().nbytes)
    files.get("whole", "key", table)
    held = [files.get("part", str(number), table) for number in range(9)]
    assert sorted(path.name[:4] for path in files.folder.iterdir()) == ["part"] * 7 + ["whol"]
    assert held[0].min() == 1


def test_a_folder_ends_with_its_owner_or_at_the_next_start(temporary):
    left = temporary / f"robustsp-shared-{2**30}-0a"  # No process has this id.
    left.mkdir()
    files = SharedFiles(10**9)
    files.get("kind", "key", table)
    SharedFiles(10**9)
    assert list(temporary.iterdir()) == [files.folder]
    del files
    assert list(temporary.iterdir()) == []
