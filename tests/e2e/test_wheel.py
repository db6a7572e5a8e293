"""The wheel, installed away from the checkout. It borrows this environment's libraries, to stay offline."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pytest
import requests

from robustsp._compiler import _VERSION
from robustsp.solvers import warm_up
from tests.e2e.servers import ROOT, Server
from tests.e2e.serving.probe import plan
from tests.e2e.tab import Tab

LEFT_OUT = "robustsp|cplex|osmium|pyogrio|pyproj|celery|redis|pytest|hypothesis|playwright"
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the borrowed libraries are symbolic links")


def run(*command, cwd):
    done = subprocess.run(
        command, cwd=cwd, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": ""}
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Build it by way of the source distribution, as a release would."""
    pytest.importorskip("build", reason="build is not installed")
    folder = tmp_path_factory.mktemp("dist")
    offline = ["--no-isolation"] if find_spec("hatchling") else []
    run(sys.executable, "-m", "build", *offline, "--outdir", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """Install it in a new environment without the extras, and give that one's site-packages."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin" / "python"]
    run(*pip, "install", "--no-deps", "--no-index", "--no-compile", wheel, cwd=folder)
    packages = next(folder.glob("lib/*/site-packages"))
    for library in Path(sysconfig.get_path("purelib")).iterdir():
        if not re.search(LEFT_OUT, library.name):
            (packages / library.name).symlink_to(library)
    warm_up()  # Numba takes its machine code only if the installed source is the same.
    for code in (ROOT / "robustsp").rglob(f"*{_VERSION}*"):
        (copy := packages / code.relative_to(ROOT)).parent.mkdir(exist_ok=True)
        shutil.copyfile(code, copy)
    return packages


def test_the_wheel_holds_the_product_and_nothing_else(wheel):
    names = set(zipfile.ZipFile(wheel).namelist())
    bundled = [path for name in ("assets", "data") for path in (ROOT / name).rglob("*") if path.is_file()]
    assert {f"robustsp/_bundled/{path.relative_to(ROOT).as_posix()}" for path in bundled} <= names
    assert {"robustsp/py.typed", "robustsp/figures/report.html"} <= names
    assert [name for name in names if not name.startswith("robustsp") or "__pycache__" in name] == []


def test_route_and_serve_work_from_another_folder(installed, tmp_path):
    program = shutil.which("robustsp", path=installed.parents[2] / "bin")
    (tmp_path / "random.py").write_text("raise SystemExit('a file of the user was imported')")
    where = run(Path(program).with_name("python"), "-Pc", "import robustsp; print(robustsp)", cwd=tmp_path)
    assert str(installed) in where

    question = [program, "route", "sample", "--set", "convex-hull", "--window", "mornings"]
    route = json.loads(run(*question, "--format", "json", cwd=tmp_path))
    assert (route["optimal"], route["engine"]) == (True, "search")

    env = {"PYTHONPATH": "", "ROBUSTSP_WORKERS": 2}
    with Server(tmp_path, env=env, command=[program, "serve", "--port", 0], cwd=tmp_path) as server:
        assets = re.findall(r'(?:href|src)="(/assets/[^"]+)', requests.get(server.url).text)
        assert any("style.css" in address for address in assets)
        assert {requests.get(server.url + address).status_code for address in assets} == {200}
        tab = Tab(server.url)
        assert "Simulated traffic" in json.dumps(tab.call("page.children", {"url.pathname": "/data"}))
        trip = {"data": "sample", "window": "mornings", "from": route["nodes"][0], "to": route["nodes"][-1]}
        assert "result" in plan(server.url, **trip)
        assert "Traceback" not in server.log()

    cplex = pytest.importorskip("cplex", reason="cplex is not installed")
    (installed / "cplex").symlink_to(Path(cplex.__file__).parent)
    printed = run(*question, cwd=tmp_path).lower()
    assert "simulated" in printed and "cplex" in printed and "not installed" not in printed
