"""robustsp download: fetch and import measured traffic."""

import argparse
import contextlib
import logging
import shlex
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from robustsp._paths import datasets_folder
from robustsp.cli import as_flags
from robustsp.cli.guard import OutputDataset
from robustsp.ingest.report import describe, extent
from robustsp.ingest.sources.aarhus import download_aarhus
from robustsp.ingest.sources.city_portal import download_portal
from robustsp.ingest.sources.fetching import Progress, Status
from robustsp.ingest.sources.published import PUBLISHED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sources = parser.add_subparsers(dest="source", required=True, metavar="SOURCE")
    for name, published in PUBLISHED.items():
        sources.add_parser(name, help=published.about, description=published.about)
    about = "the last day to keep; the manual's findings rest on 2014-09-30 (default: all days)"
    sources.choices["aarhus"].add_argument("--end", type=_day, metavar="DATE", help=about)
    about = "A range of days from the City of Chicago's data portal. Run it again to resume."
    portal = sources.add_parser("portal", help=about, description=about)
    portal.add_argument("--start", required=True, type=_day, metavar="DATE", help="the first day: YYYY-MM-DD")
    portal.add_argument("--end", required=True, type=_day, metavar="DATE", help="the last day, included")
    portal.add_argument("--step", default="15min", help="the length of a scenario (default: %(default)s)")
    about = "the dataset's folder (default: among the stored datasets)"
    for source in sources.choices.values():
        source.set_defaults(wording=as_flags(source))
        source.add_argument("--out", type=Path, metavar="FOLDER", help=about)


def run(arguments: argparse.Namespace) -> None:
    source, end = arguments.source, getattr(arguments, "end", None)
    name = f"chicago-{arguments.start}" if source == "portal" else source
    name += f"-to-{end}" if end else ""
    guard = OutputDataset("download", (arguments.out or datasets_folder() / name).expanduser().absolute())
    out = guard.folder
    with _progress_bar() as progress:
        if source == "portal":
            data = download_portal(arguments.start, arguments.end, out, progress, step=arguments.step)
        else:
            data = download_aarhus(out, progress, end) if end else PUBLISHED[source].download(out, progress)
    guard.saved()
    print(f"Saved {extent(data)} in {out}")
    print(*describe(data.report, arguments.wording), f"Source: {data.source}", "", data.notice, "", sep="\n")
    if arguments.out:
        print(f"See it with: robustsp serve --data {shlex.quote(str(out))}")
    else:
        print(f"Its name is {name}. See it with: robustsp serve")


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a day. Write it as 2018-05-03.") from None


@contextlib.contextmanager
def _progress_bar() -> Iterator[Progress]:
    """Show a bar in a terminal, and elsewhere one line for each file or day."""
    logging.getLogger("urllib3").setLevel(logging.ERROR)  # It would log each retry, in its own terms.
    layout = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
    with (
        tqdm(total=1, bar_format=layout, disable=None, leave=False, miniters=0) as bar,
        logging_redirect_tqdm(),
    ):
        subject = ""

        def show(status: Status) -> None:
            nonlocal subject
            changed, subject = subject != status.text.partition(":")[0], status.text.partition(":")[0]
            if not bar.disable:
                bar.set_description_str(status.text, refresh=changed)
                bar.update(0 if status.share is None else status.share - bar.n)
            elif changed:
                print(subject, file=sys.stderr)

        yield show
