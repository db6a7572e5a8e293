"""Dropped files, held on the server between the preview and the import.

The browser knows a batch by a random token and a file by its name, which is only ever looked up in a list.
"""

import base64
import contextlib
import re
import secrets
import shutil
import time
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from robustsp._paths import datasets_folder
from robustsp.errors import DataError
from robustsp.ingest.bundle import Part, files_in, look

MAX_FILES = 60
_TOKEN = re.compile(r"[0-9a-f]{32}")
_IMPORTED = ".imported"  # No dropped file keeps a leading dot.
_KEPT_SECONDS = 6 * 3600
# Batches that nobody imports must not fill the disk.
_MAX_BATCHES = 200
_MAX_FULL_BATCHES = 8


def held(token: object) -> list[Path]:
    """List a batch's files; none for a batch that is unknown or expired."""
    folder = _folder(token)
    return sorted(folder.glob("[!.]*")) if folder else []


def parts(token: object) -> dict[str, Part]:
    """Give a batch's files, and those inside its archives, by name and with their likely roles."""
    if not (files := held(token)):
        raise DataError("The server no longer holds these files. Drop them again.")
    return _parts(tuple((path, path.stat().st_mtime_ns) for path in files))


@lru_cache(maxsize=8)
def _parts(files: tuple[tuple[Path, int], ...]) -> dict[str, Part]:
    folder = files[0][0].parent
    return {part.path.relative_to(folder).as_posix(): part for part in look(path for path, _ in files)}


def without_folders(text: str) -> str:
    """Name the held files in a message as the user does."""
    return re.sub(rf"{re.escape(str(_root()))}.{_TOKEN.pattern}.", "", text)


def add(token: object, names: Sequence[str], contents: Sequence[str], limit_bytes: int) -> str:
    """Add files, given as data URLs, to a batch or to a new one, and return its token.

    A file with the name of an earlier one takes its place. A batch that was imported takes no more files.
    """
    try:
        new = {
            _plain_name(name): base64.b64decode(content.partition(",")[2], validate=True)
            for name, content in zip(names, contents, strict=True)
        }
    except (ValueError, TypeError, AttributeError):
        raise DataError("The files arrived damaged. Drop them again.") from None
    if len(new) < len(names):
        raise DataError("Two of these files have the same name. Rename one of them.")
    old = {path.name: path for path in held(token) if not path.with_name(_IMPORTED).exists()}
    sizes = {name: path.stat().st_size for name, path in old.items()} | {n: len(c) for n, c in new.items()}
    if sum(sizes.values()) > limit_bytes:
        raise DataError(too_large(limit_bytes))
    if len(sizes) > MAX_FILES:
        raise DataError(f"One upload takes at most {MAX_FILES} files. Put them in one zip archive.")

    folder = (old and _folder(token)) or _root() / secrets.token_hex(16)
    try:
        if not old:
            _expire((_MAX_FULL_BATCHES - 1) * limit_bytes)
        # One folder and the files' own names: a name may hold a unit, and some formats have side files.
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in new.items():
            (folder / name).write_bytes(content)
        if not files_in(folder / name for name in new):
            raise DataError(f"There is no file in {', '.join(new)}.")
    except DataError:
        for name in new:
            (folder / name).unlink()
        raise
    except OSError as error:
        discard(folder.name)
        raise DataError(
            f"The server cannot store the files: {error.strerror}. Drop them all again."
        ) from None
    return folder.name


def mark_imported(token: object) -> None:
    for path in held(token)[:1]:
        path.with_name(_IMPORTED).touch()


def discard(token: object) -> None:
    if folder := _folder(token):
        shutil.rmtree(folder, ignore_errors=True)


def too_large(limit_bytes: int) -> str:
    return (
        f"One upload takes at most {limit_bytes >> 20} MB. Put the files in a zip archive, "
        "or use 'robustsp import', which takes far larger ones."
    )


def _root() -> Path:
    return datasets_folder().parent / "uploads"


def _folder(token: object) -> Path | None:
    return _root() / token if isinstance(token, str) and _TOKEN.fullmatch(token) else None


def _plain_name(name: str) -> str:
    """Keep a name's last part, in characters that every file system takes."""
    plain = re.sub(r"[^\w .()+,-]", "_", re.split(r"[/\\]", name)[-1]).strip(". ")
    plain = plain.encode()[-200:].decode(errors="ignore") or "file"
    return f"_{plain}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", plain) else plain


def _expire(room_bytes: int) -> None:
    with contextlib.suppress(OSError):
        batches = sorted(((f.stat().st_mtime, f.name) for f in _root().iterdir()), reverse=True)
        for rank, (changed, token) in enumerate(batches, start=1):
            room_bytes -= sum(path.stat().st_size for path in held(token))
            if room_bytes < 0 or rank >= _MAX_BATCHES or changed < time.time() - _KEPT_SECONDS:
                discard(token)
