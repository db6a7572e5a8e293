"""The manual's examples run, and its links lead somewhere. Blocks marked `sh` are not run."""

import doctest
import importlib
import json
import re
import shlex
import sys
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import robustsp
from robustsp import cli, sets
from robustsp.ingest.sources import sample
from robustsp.trips.places import find_node

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHARED_SAMPLE = cache(sample.sample_dataset)


def examples_of(page):
    """List a page's Python blocks, and its `robustsp` commands as lists of words."""
    examples = []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            examples.append(code)
        elif language == "bash":
            commands = re.findall(r"^robustsp (.*)", code.replace("\\\n", " "), re.MULTILINE)
            examples += map(shlex.split, commands)
    return examples


@pytest.fixture(autouse=True)
def one_sample(monkeypatch):
    """Simulate the sample once, and calibrate its plans once."""
    monkeypatch.setattr(sample, "sample_dataset", SHARED_SAMPLE)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run examples as one program, in an empty folder and on one core. Its sets are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROBUSTSP_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setattr(sets, "_KINDS", dict(sets._KINDS))
    monkeypatch.setitem(sys.modules, "examples", program := ModuleType("examples"))

    def run(examples):
        for example in examples:
            if isinstance(example, str):
                exec(example, vars(program))
                continue
            words, output = (example[:-2], example[-1]) if ">" in example else (example, "printed.txt")
            with open(output, "w", encoding="utf-8") as file, redirect_stdout(file):
                assert cli.main(words) == 0, words

    return run


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples_of, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, run):
    run(examples_of(page))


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
def test_the_notebook_runs_and_keeps_no_output(run):
    cells = json.loads((ROOT / "docs" / "tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert code and not any(cell["outputs"] for cell in code)
    run("".join(cell["source"]) for cell in code)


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
