"""Numba keeps the kernels' machine code. These tests use a copy of the compiler with two tiny kernels."""

import importlib
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from numba.core import config

from robustsp import _compiler

INNER = "from small._compiler import inner\n@inner\ndef factor() -> int:\n    return {}\n"
OUTER = """from small._compiler import kernel
from small.kernels import factor
@kernel
def scale(number: int) -> int:
    return factor() * number
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Install a release and load it as a new process would. Give scale(1), and whether it was compiled."""
    (package := tmp_path / "small").mkdir()
    shutil.copy(_compiler.__file__, package)
    (package / "outer.py").write_text(OUTER, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")

    def load(factor):
        (package / "kernels.py").write_text(INNER.format(factor), encoding="utf-8")
        try:
            outer = importlib.import_module("small.outer")
            sys.modules["small._compiler"].warm_up()
            return outer.scale(1), not outer.scale.stats.cache_hits
        finally:
            for name in ("small", "small._compiler", "small.kernels", "small.outer"):
                sys.modules.pop(name, None)

    return load


def test_an_upgrade_never_runs_a_stale_kernel(start, caplog):
    assert [start(2), start(2), start(3), start(3)] == [(2, True), (2, False), (3, True), (3, False)]
    assert caplog.text.count("Compiling the solvers") == 2


@pytest.mark.parametrize("failing", [(tempfile, "TemporaryFile"), (os, "replace")])
def test_the_solvers_work_where_nothing_can_be_written_or_the_disk_is_full(start, monkeypatch, failing):
    def refuse(*_, **__):
        raise OSError

    monkeypatch.setattr(*failing, refuse)  # Numba tries a folder with the first, and saves with the second.
    assert [start(2), start(2)] == [(2, True), (2, True)]


def test_the_version_covers_every_file_of_compiled_code():
    sources = Path(_compiler.__file__).parent.rglob("*.py")
    marked = {path for path in sources if re.search(rb"^@(kernel|inner|vectorised)", path.read_bytes(), re.M)}
    assert marked and marked <= set(_compiler._SOURCES)
