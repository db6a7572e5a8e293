"""Where the project's own files and the user's stored ones live."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent


def bundled(folder: str) -> Path:
    """Locate `assets` or `data`: inside the package in a wheel, beside it in a checkout."""
    inside = _PACKAGE / "_bundled" / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder


def cache_folder() -> Path:
    """Name the folder for what can be computed again. It may not exist yet."""
    home = os.environ.get("ROBUSTSP_HOME")
    return Path(home).expanduser() / "cache" if home else platformdirs.user_cache_path("robustsp", False)


def datasets_folder() -> Path:
    """Name the folder for downloaded and uploaded datasets. It may not exist yet."""
    home = os.environ.get("ROBUSTSP_HOME")
    return (Path(home).expanduser() if home else platformdirs.user_data_path("robustsp", False)) / "datasets"
