"""The guard through which every command writes, so that none destroys what is the user's.

A command may replace what the same command wrote earlier, or a file that is named outright and is no input.
Each class checks when it is made, so make it before the work.
"""

import hashlib
import io
import json
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from robustsp._paths import draft_of
from robustsp.errors import OptionError
from robustsp.ingest.store.catalogue import stored
from robustsp.ingest.store.writing import check_destination

RECORD = ".robustsp.json"  # In a folder: for each command, the digests of the files that it wrote there.

Content = str | bytes | Iterable[str]
Inputs = Iterable[str | Path | None]  # Files, and datasets by name or folder.


class OutputFile:
    """One file that the user named, or standard output if `path` is None."""

    def __init__(self, path: Path | None, reads: Inputs) -> None:
        self.path = path
        if path is None:
            return
        with _writing(path):
            _refuse_inputs([path], reads)
            if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
                raise OptionError(f"Cannot write the file {path}. Choose another with --out.")

    def write(self, content: Content) -> None:
        """Write text as UTF-8 with its own line ends, and say so if it replaces a file."""
        if self.path is None:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8", newline="")
            sys.stdout.writelines(piece.decode() for piece in _encoded(content))
            return
        replaces = self.path.is_file()
        with _writing(self.path), draft_of(self.path) as draft, draft.open("wb") as file:
            file.writelines(_encoded(content))
        if replaces:
            print(f"Replaced {self.path}.", file=sys.stderr)


class OutputFolder:
    """The folder in which `command` will write the files `names`."""

    def __init__(self, command: str, folder: Path, names: Iterable[str], reads: Inputs) -> None:
        self.command, self.folder, self.reads = command, folder, list(reads)
        with _writing(folder):
            self._earlier_files(names)
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()

    def write(self, files: Mapping[str, Content]) -> str:
        """Put the files in the place of all of the earlier run's once they are whole. Give words to say."""
        with _writing(self.folder):
            earlier, digests = self._earlier_files(files), {}  # The folder may have changed during the work.
            with ExitStack() as drafts:
                record = drafts.enter_context(draft_of(self.folder / RECORD))
                for name, content in files.items():
                    draft = drafts.enter_context(draft_of(self.folder / name))
                    with draft.open("wb") as file:
                        file.writelines(_encoded(content))
                    digests[name] = _digest(draft)
                record.write_text(json.dumps(_read_record(self.folder) | {self.command: digests}))
            stale = [name for name in earlier if name not in files]
            for name in stale:
                (self.folder / name).unlink()
        words = f"Wrote {', '.join(files)} to {self.folder}"
        if earlier:
            words += f", replacing the earlier run's {', '.join(earlier)}"
        return f"{words}."

    def _earlier_files(self, names: Iterable[str]) -> list[str]:
        """List what an earlier run left, and stop if anything else stands in the way."""
        written = _read_record(self.folder).get(self.command, {})
        paths = [self.folder / name for name in dict.fromkeys([*names, *written]) if name == Path(name).name]
        _refuse_inputs(paths, self.reads)
        present = [path for path in paths if os.path.lexists(path)]
        for path in present:
            if not path.is_file() or written.get(path.name) != _digest(path):
                cause = "has changed since it was" if path.name in written else "was not"
                raise OptionError(
                    f"{path} {cause} written by 'robustsp {self.command}', and would be lost. "
                    "Move it, or choose another folder with --out."
                )
        return [path.name for path in present]


class OutputDataset:
    """The folder in which `command` will save a dataset, which the library writes."""

    def __init__(self, command: str, folder: str | Path, reads: Inputs = ()) -> None:
        self.command = command
        self.folder = check_destination(folder, [Path(file) for file in reads if file])
        self.replaces = self.folder.is_dir() and any(self.folder.iterdir())
        # The mark of a dataset is a command without files: the library knows which are the dataset's.
        for other, files in _read_record(self.folder).items():
            if other != command and not files:
                raise OptionError(
                    f"{folder} holds a dataset from 'robustsp {other}', which would be lost. "
                    "Delete it, or choose another folder with --out."
                )

    def saved(self) -> None:
        """Mark the saved dataset as this command's, and say so if it replaced another."""
        with _writing(self.folder), draft_of(self.folder / RECORD) as record:
            record.write_text(json.dumps(_read_record(self.folder) | {self.command: {}}))
        if self.replaces:
            print(f"Replaced the dataset that was in {self.folder}.")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OptionError(
            f"Cannot write to {path}: {error.strerror or error}. Choose another place with --out."
        ) from None


def _refuse_inputs(paths: list[Path], reads: Inputs) -> None:
    """Stop if a path is an input under any name, or lies among the files of a dataset that is read."""
    for given in filter(None, reads):
        source = Path(given).expanduser()
        if given == "sample":  # It has no folder, whatever lies here under its name.
            continue
        if isinstance(given, str) and not (source / "arcs.csv").is_file():
            source = stored().get(given, source)
        for path in paths:
            if source.is_dir() and _same(Path(os.path.realpath(path)).parent, source):
                raise OptionError(
                    f"{path} lies in the dataset {given}, which is being read. Choose another --out."
                )
            if any(_same(path, file) for file in (source.iterdir() if source.is_dir() else [source])):
                raise OptionError(
                    f"{path} is being read, and would be lost. Choose another place with --out."
                )


def _same(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _encoded(content: Content) -> Iterable[bytes]:
    if isinstance(content, bytes):
        return [content]
    return (piece.encode() for piece in ([content] if isinstance(content, str) else content))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_record(folder: Path) -> dict[str, dict[str, str]]:
    """Read who wrote what. A record that is missing or damaged vouches for nothing."""
    try:
        return {command: dict(files) for command, files in json.loads((folder / RECORD).read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
