"""The published datasets that one command or one button fetches."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from robustsp.dataset import Dataset
from robustsp.ingest.sources import aarhus, paper
from robustsp.ingest.sources.fetching import Progress


class Published(NamedTuple):
    """A dataset in words, and the function that fetches it into a folder."""

    title: str
    about: str
    download: Callable[[Path, Progress], Dataset]


PUBLISHED = {
    aarhus.NAME: Published(
        "Aarhus, 2014 and 2015",
        "Travel times that Bluetooth sensors measured on 449 roads over 243 days, from the City of Aarhus "
        "and CityPulse (CC BY 4.0). About 140 MB.",
        aarhus.download_aarhus,
    ),
    paper.NAME: Published(
        "Chicago, spring 2017",
        "The paper's graph and its 4,363 scenarios of speeds over 46 days, from its authors' repository.",
        paper.download_paper,
    ),
}
