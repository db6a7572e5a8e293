"""The manual's examples run, and its links lead somewhere. Blocks marked `sh` are not run."""

import doctest
import importlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import robustsp
from robustsp.trips.places import find_node

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def script_of(page):
    """Join a page's Python blocks and its `robustsp` commands into one program."""
    parts = []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            parts.append(code)
        elif language == "bash":
            for words in re.findall(r"^robustsp (.*)", code.replace("\\\n", " "), re.MULTILINE):
                command = f'"{sys.executable}" -m robustsp {words}'
                parts.append(f"__import__('subprocess').run({command!r}, shell=True, check=True)")
    return "\n".join(parts)


def run(script, folder):
    (folder / "examples.py").write_text(script, encoding="utf-8")
    settings = os.environ | {"ROBUSTSP_HOME": str(folder / "home")}
    done = subprocess.run(
        [sys.executable, "examples.py"], cwd=folder, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    run(script_of(page), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.slow
def test_the_notebook_runs_and_keeps_no_output(tmp_path):
    cells = json.loads((ROOT / "docs" / "tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert code and not any(cell["outputs"] for cell in code)
    run("\n".join("".join(cell["source"]) for cell in code), tmp_path)


def test_the_tutorials_table_is_what_the_sample_gives():
    train, test = robustsp.load("sample").window("mornings").split(by="day")
    ends = [find_node(train.network, name) for name in ("Cicero & Cermak", "Wacker & Columbus")]
    rows = ""
    for start, _, arcs in robustsp.sweep(train, *ends, "ellipsoid").pieces:
        fitted, held = (np.sort(part.route_minutes(arcs)) for part in (train, test))
        tails = [f"{minutes[len(minutes) * 19 // 20 :].mean():.1f}" for minutes in (fitted, held)]
        rows += f"| {start:.2f} | {fitted.mean():.2f} | {fitted.std():.2f} | {' | '.join(tails)} |\n"
    assert f"---|\n{rows}\n" in (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_the_citation_has_the_version():
    assert f"\nversion: {robustsp.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "module",
    [
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for path in sorted((ROOT / "robustsp").rglob("*.py"))
        if ">>> " in path.read_text(encoding="utf-8")
    ],
)
def test_the_docstring_examples_hold(module):
    failed, attempted = doctest.testmod(importlib.import_module(module), optionflags=doctest.ELLIPSIS)
    assert attempted and not failed


def test_every_public_name_has_a_docstring_for_the_reference():
    assert [name for name in robustsp.__all__ if not getattr(robustsp, name).__doc__] == []
