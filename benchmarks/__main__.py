"""`python -m benchmarks [PART ...]` measures, and writes tables.

A part is any module here with a function `run(out, *, quick)` that returns or yields `common.row`s. It finds
measured data with `common.data_path`. If that is missing, the rest of the part is skipped.
"""

import argparse
import importlib
import os
import platform
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import FETCHED_DATA, MissingData, Row, markdown, row, stand_ins

_HERE = Path(__file__).parent
# Read, not imported: numpy must not load before its threads are set.
_PARTS = sorted(path.stem for path in _HERE.glob("[a-z]*.py") if b"\ndef run(" in path.read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Measure robustsp.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(_PARTS)}; default all")
    parser.add_argument(
        "--quick", action="store_true", help="tiny runs that only show that the benchmarks work"
    )
    parser.add_argument("--out", type=Path, default=_HERE / "results")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(_PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(_PARTS)}")

    arguments.out.mkdir(parents=True, exist_ok=True)
    report = f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n"
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(
            OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", ROBUSTSP_HOME=home, ROBUSTSP_TILES="none"
        )
        os.environ["ROBUSTSP_FETCHED_DATA"] = str(FETCHED_DATA)  # The new home has none.
        for part in arguments.parts or _PARTS:
            table = markdown(list(_rows(part, arguments.out, arguments.quick)))
            print(section := f"\n## {part}\n\n{table}", end="", flush=True)
            report += section
            (arguments.out / "figures.md").write_text(report, encoding="utf-8")
    print(f"\nThe tables are in {arguments.out}.")


def _rows(part: str, out: Path, quick: bool) -> Iterator[Row]:
    try:
        yield from importlib.import_module(f"benchmarks.{part}").run(out, quick=quick)
    except MissingData as missing:
        yield row("Skipped", str(missing))
    if stand_ins:
        yield row("Fetched data in use so far", ", ".join(sorted(stand_ins)))


if __name__ == "__main__":
    main()
