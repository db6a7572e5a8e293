import os
from types import SimpleNamespace

import pytest

import robustsp as rsp
from robustsp.dashboard.settings import Settings, read_settings
from tests.e2e.servers import ROOT


@pytest.mark.parametrize(
    ("public", "environ", "uploads", "downloads"),
    [
        (False, {}, True, True),
        (True, {}, False, False),
        (False, {"ROBUSTSP_PUBLIC": "on"}, False, False),
        (True, {"ROBUSTSP_UPLOADS": "On "}, True, False),
        (True, {"ROBUSTSP_DOWNLOADS": "1"}, False, True),
        (False, {"ROBUSTSP_UPLOADS": "off"}, False, True),
    ],
)
def test_uploads_and_downloads_are_for_local_users(public, environ, uploads, downloads):
    read = read_settings(public=public, environ=environ)
    assert (read.uploads, read.downloads) == (uploads, downloads)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ROBUSTSP_UPLOADS", "perhaps"),
        ("ROBUSTSP_WORKERS", "1"),
        ("ROBUSTSP_WORKERS", "2.5"),
        ("ROBUSTSP_MAX_JOBS", "inf"),
        ("ROBUSTSP_JOB_SECONDS", "0"),
        ("ROBUSTSP_JOB_SECONDS", "soon"),
        ("ROBUSTSP_TILES", "tiles/{z}/{x}/{y}.png"),
        ("ROBUSTSP_START_METHOD", "thread"),
        ("REDIS_URL", "127.0.0.1:6379"),
    ],
)
def test_an_unusable_value_is_named(name, value):
    with pytest.raises(rsp.OptionError, match=name):
        read_settings(environ={name: value})


def test_folders_come_from_the_flag_then_the_environment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    read = read_settings(["b/"], environ={"ROBUSTSP_DATA": os.pathsep.join(["a", "b", ""])})
    assert read.data_folders == (tmp_path / "b", tmp_path / "a")


def test_the_manual_lists_every_setting():
    unread = {"data_folders", "redis_url", "in_notebook"}
    names = [(f.alias or name).upper() for name, f in Settings.model_fields.items() if name not in unread]
    manual = (ROOT / "docs" / "deployment.md").read_text(encoding="utf-8")
    assert len(names) > 10
    assert [name for name in names if f"`ROBUSTSP_{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("groups", "files", "workers"),
    [
        ("0::/", {"memory.max": "max"}, 65),
        ("0::/pod/box", {"pod/memory.max": 1 << 30, "pod/box/memory.max": "max"}, 5),
        ("0::/", {"memory.max": 512 << 20}, 2),
        ("4:memory:/box", {"memory/box/memory.limit_in_bytes": 1 << 30}, 5),
    ],
)
def test_the_pool_fits_the_container_and_not_its_host(tmp_path, monkeypatch, groups, files, workers):
    for name, text in {"own": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr("robustsp._machine._CGROUPS", tmp_path)
    monkeypatch.setattr("robustsp._machine._OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=256 << 30))
    monkeypatch.setattr("sys.platform", "linux")
    assert read_settings(environ={}).workers == workers


def test_a_server_with_threads_never_forks_itself():
    assert read_settings(environ={"ROBUSTSP_START_METHOD": "fork"}).start_method != "fork"


def test_sizes_are_in_megabytes():
    read = read_settings(environ={"ROBUSTSP_UPLOAD_MB": " 3 "})
    assert (read.max_upload_bytes, read.max_data_bytes) == (3 << 20, 1 << 30)


def test_workers_are_spawned_on_macos(monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    assert read_settings(environ={}).start_method == "spawn"
