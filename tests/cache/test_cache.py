import gc
import os
import pickle
import shutil
import sqlite3
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import diskcache
import numpy as np
import psutil
import pytest

import robustsp as rsp
from robustsp.cache import _Disk, cache_key, open_cache


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path))
    return tmp_path / "cache" / "results"


def noise(seed, count=2000):
    return np.random.default_rng(seed).random(count).tolist()


def test_values_outlive_the_cache_object_exactly(folder):
    open_cache().set("key", {"minutes": np.array([0.1, 1 / 3]), "gap": float("inf"), "name": "Łódź"})
    assert open_cache().get("key") == {"minutes": [0.1, 1 / 3], "gap": float("inf"), "name": "Łódź"}
    assert open_cache().get("other") is None
    if os.name == "posix":
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700


def test_threads_never_get_each_others_values():
    cache = open_cache()

    def round_trip(number):
        cache.set(f"key {number}", number)
        return cache.get(f"key {number}")

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(round_trip, range(200))) == list(range(200))


def test_threads_that_end_leave_no_file_open(folder):
    cache = open_cache()
    gc.disable()  # A server's collector may not come round before the limit on open files is reached.
    try:
        for number in range(40):
            thread = threading.Thread(target=cache.set, args=(f"key {number}", number))
            thread.start()
            thread.join()
        assert len([file for file in psutil.Process().open_files() if str(folder) in file.path]) <= 6
    finally:
        gc.enable()
    assert cache.get("key 39") == 39


def test_the_oldest_values_go_at_the_size_limit(folder, monkeypatch):
    monkeypatch.setenv("ROBUSTSP_CACHE_MB", "0.5")
    cache = open_cache()
    for seed in range(100):
        cache.set(f"key {seed}", noise(seed))
    assert (open_cache().get("key 0"), open_cache().get("key 99")) == (None, noise(99))
    with sqlite3.connect(folder / "cache.db") as database:
        assert database.execute("SELECT SUM(LENGTH(value)) FROM Cache").fetchone()[0] <= 0.5 * 2**20


def test_a_limit_of_zero_keeps_nothing(monkeypatch):
    monkeypatch.setenv("ROBUSTSP_CACHE_MB", "0")
    cache = open_cache()
    cache.set("key", 1)
    assert cache.get("key") is None


@pytest.mark.parametrize("limit", ["lots", "-1", "nan"])
def test_an_unusable_limit_is_named(monkeypatch, limit):
    monkeypatch.setenv("ROBUSTSP_CACHE_MB", limit)
    with pytest.raises(rsp.OptionError, match="ROBUSTSP_CACHE_MB"):
        open_cache()


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"not a database" * 1000,
        lambda content: content[: len(content) // 3],
        lambda content: content[:4096] + b"\xff" * (len(content) - 4096),
    ],
    ids=["replaced", "cut short", "overwritten"],
)
def test_a_damaged_file_is_begun_again(folder, damage):
    fill = "from robustsp.cache import open_cache; open_cache().set('key', list(range(20000)))"
    subprocess.run([sys.executable, "-c", fill], check=True)
    database = sqlite3.connect(folder / "cache.db")
    database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    database.close()
    (folder / "cache.db").write_bytes(damage((folder / "cache.db").read_bytes()))
    cache = open_cache()
    assert cache.get("key") is None
    cache.set("key", "new")
    assert open_cache().get("key") == "new"


@pytest.mark.parametrize(
    "change",
    ["UPDATE Cache SET value = SUBSTR(value, 1, 20)", "UPDATE Cache SET key = 'other'"],
    ids=["value", "key"],
)
def test_a_damaged_row_is_a_miss(folder, change):
    open_cache().set("key", noise(0))
    with sqlite3.connect(folder / "cache.db") as database:
        database.execute(change)
    assert (open_cache().get("key"), open_cache().get("other")) == (None, None)


def test_a_home_that_cannot_be_written_costs_speed_only(folder, caplog):
    folder.parent.write_text("a file where the folder belongs")
    cache = open_cache()
    assert cache.get("key") is None
    cache.set("key", 1)
    assert cache.get("key") is None
    assert caplog.text.count("The cache cannot be used") == 1


@pytest.mark.parametrize("pragma", ["max_page_count = 1", "query_only = 1"], ids=["full", "read-only"])
def test_a_database_that_refuses_writes_costs_speed_only(monkeypatch, caplog, pragma):
    open_cache().set("old", 1)
    open_database = _Disk._open

    def restricted(store):
        database = open_database(store)
        database._sql(f"PRAGMA {pragma}")
        return database

    monkeypatch.setattr(_Disk, "_open", restricted)
    cache = open_cache()
    cache.set("new", noise(0))
    assert cache.get("new") is None
    assert "The cache cannot be used" in caplog.text
    assert open_cache().get("old") == 1


def test_a_pickle_in_the_folder_is_never_loaded(folder, monkeypatch):
    with diskcache.Cache(folder) as plain:
        plain["small"], plain["large"] = {"a": 1}, {"a": noise(0, 20000)}
    loaded = []
    monkeypatch.setattr(pickle, "load", loaded.append)
    monkeypatch.setattr(pickle, "loads", loaded.append)
    cache = open_cache()
    assert (cache.get("small"), cache.get("large"), loaded) == (None, None, [])


def test_keys_follow_the_data_and_the_parameters():
    first, second = (rsp.Dataset.from_arrays([0], [1], [[minutes]]).fingerprint for minutes in (1.0, 2.0))
    assert cache_key(first, {"a": 1, "b": 2}) == cache_key(first, {"b": 2, "a": 1})
    assert len({cache_key(first, 1), cache_key(second, 1), cache_key(first, 2), cache_key(first, "1")}) == 4


def test_keys_follow_the_solver(tmp_path):
    shutil.copytree(Path(rsp.__file__).parent, tmp_path / "robustsp", ignore=lambda *_: ["__pycache__"])

    def key_of_the_copy():
        code = "from robustsp.cache import cache_key; print(cache_key(1))"
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)

    before = key_of_the_copy()
    assert key_of_the_copy() == before
    with open(tmp_path / "robustsp" / "solvers" / "__init__.py", "a") as source:
        source.write("CHANGED = True\n")
    assert key_of_the_copy() != before
