"""What the release offered is still there, but for what the changelog gives an upgrade step."""

import importlib
import json
import shutil
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest
from plotly.io.json import to_json_plotly

import robustsp as rsp
from robustsp import cli
from robustsp._paths import datasets_folder
from robustsp.dashboard.pages import load_pages
from robustsp.dashboard.settings import Settings
from tests.e2e.conftest import client, server  # noqa: F401
from tests.released import surface

ROOT = Path(__file__).parents[2]
RELEASED, FOLDERS = (
    json.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))
    for name in ("391cc1b.json", "folders.json")
)
# Names that are gone, and defaults that changed. The changelog must name each.
GONE = {"default_speed_share", "unmeasured_share", "unmeasured_arcs"}
NEW_DEFAULTS = {"by", "unmeasured"}


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    return surface.outputs(tmp_path_factory.mktemp("outputs"))


@pytest.fixture(scope="module")
def stored():
    """Store the fixtures among the datasets."""
    copies = [shutil.copytree(it, datasets_folder() / it.name) for it in (surface.FORMAT_1, surface.FORMAT_2)]
    yield
    for copy in copies:
        shutil.rmtree(copy)


def assert_keeps(now, then, where):
    if where.endswith(".parameters"):
        assert_accepts(now, then, where)
    elif isinstance(then, dict):
        assert isinstance(now, dict), where
        for key in then.keys() - GONE:
            assert key in now, f"{where} lost {key}"
            assert_keeps(now[key], then[key], f"{where}.{key}")
    elif isinstance(then, list):
        kept = [it for it in then if it not in GONE and (it != "default" or "--unmeasured" not in where)]
        order = sorted if where.endswith(".choices") else list
        assert order(item for item in now if item in kept) == order(kept), where
    elif where.endswith(".required"):
        assert then or not now, where


def assert_accepts(now, then, where):
    """Old parameters keep their name, kind, default and position, and new ones are optional."""
    for position, (name, kind, default) in enumerate(then):
        (kept,) = [each for each in now if each[0] == name]
        assert kept[1] == kind and (default in (None, kept[2]) or name in NEW_DEFAULTS), (where, name)
        assert kind != "POSITIONAL_OR_KEYWORD" or now[position] == kept, (where, name)
    old = {name for name, *_ in then}
    assert all(default or kind.startswith("VAR") for name, kind, default in now if name not in old), where


def test_the_changelog_names_what_changed():
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert [name for name in GONE | NEW_DEFAULTS if f"`{name}" not in changelog] == []


def test_names_keep_their_signatures_and_fields():
    assert_keeps({name: surface.name_of(name) for name in rsp.__all__}, RELEASED["names"], "robustsp")


def test_objects_keep_their_attributes():
    data = rsp.load(surface.FORMAT_1)
    assert set(RELEASED["attributes"]["Dataset"]) <= set(dir(data))
    assert set(RELEASED["attributes"]["Network"]) <= set(dir(data.network))


def test_commands_keep_their_flags():
    for command, then in RELEASED["commands"].items():
        now = surface.flags_of(command)
        assert_keeps(now, then, command)
        assert [flag for flag in now if now[flag]["required"] and flag not in then] == [], command


def test_files_and_results_keep_their_columns(outputs):
    assert_keeps(outputs, RELEASED["outputs"], "outputs")


@pytest.mark.slow
def test_addresses_keep_their_keys(client, stored):  # noqa: F811
    def shown(path, query):
        [page] = [each for each in load_pages() if path == each.PATH]
        return to_json_plotly(page.layout(client.services, dict(parse_qsl(f"data=format-1&{query}"))))

    for address, queries in RELEASED["addresses"].items():
        path, _, base = address.partition("?")
        plain = shown(path, base)
        assert plain == shown(path, base)
        for query in queries:
            page = shown(path, f"{base}&{query}")
            assert page != plain and "is not a part of" not in page, (address, query)


@pytest.mark.slow
def test_the_api_keeps_its_keys(client, stored):  # noqa: F811
    assert_keeps(surface.api(client), RELEASED["api"], "api")
    assert_keeps(client.get("/health").json, RELEASED["health"], "health")


@pytest.mark.parametrize("name", RELEASED["checked settings"])
def test_settings_are_still_read(name, monkeypatch, capsys):
    monkeypatch.setenv(name, "-1")
    assert cli.main(["serve", "--port", "0"]) == 2
    assert name in capsys.readouterr().err


def test_settings_are_still_in_the_source_and_the_manual():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "robustsp").rglob("*.py"))
    manual = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    for name in RELEASED["checked settings"] + RELEASED["free settings"]:
        assert f"`{name}`" in manual, name
        assert name in RELEASED["checked settings"] or name in source or is_setting(name), name


def is_setting(name):
    return name.removeprefix("ROBUSTSP_").lower() in Settings.model_fields


@pytest.mark.parametrize("entry_point", RELEASED["entry points"])
def test_entry_points_stay(entry_point):
    module, _, function = entry_point.partition(":")
    assert surface.parameters(getattr(importlib.import_module(module), function)) in (
        [],
        [["argv", "POSITIONAL_OR_KEYWORD", "None"]],
    )


def test_a_folder_of_format_2_opens_whole():
    now, then = surface.contents(surface.FORMAT_2), FOLDERS["format 2"]
    assert now == then


def test_a_folder_of_format_1_opens_whole():
    data, then = rsp.load(surface.FORMAT_1, unmeasured="paper"), FOLDERS["format 1"]
    stored = pd.read_parquet(surface.FORMAT_1 / "travel_time_min.parquet").to_numpy()[:, -8:].astype(float)
    assert np.array_equal(data.readings[:, :7], stored[:, :7])  # No one ever read the last arc.
    assert np.isnan(data.readings[:, 7]).all()
    assert np.isclose(data.minutes.sum(), then["total minutes"])
    assert str(data.timestamps.tz) == "America/Chicago"
    assert (data.source, data.simulated) == ("Made up for a test", False)
    assert (
        data.report == json.loads((surface.FORMAT_1 / "dataset.json").read_text(encoding="utf-8"))["report"]
    )
    for table in ("arcs", "nodes"):
        assert json.loads(getattr(data.network, table).to_json(orient="records")) == then[table]
