"""Imported by the fork server alone, so that its workers start warm and share this memory."""

import gc

from robustsp import solvers
from robustsp._machine import release_memory
from robustsp.dashboard.pages import load_pages

load_pages()
solvers.warm_up()
release_memory()
gc.freeze()  # A collection would write to every object, and so copy the memory that workers share.
