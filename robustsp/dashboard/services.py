"""What every page is given."""

from collections.abc import Mapping
from dataclasses import dataclass

from robustsp.cache import Cache, open_cache
from robustsp.dashboard.datasets import Datasets
from robustsp.dashboard.jobs import Jobs
from robustsp.dashboard.settings import Settings
from robustsp.dataset import Dataset


@dataclass(frozen=True)
class Services:
    settings: Settings
    datasets: Datasets
    cache: Cache
    jobs: Jobs


def open_services(settings: Settings, given: Mapping[str, Dataset] | None = None) -> Services:
    """Make the services. No worker process starts before `start_app` or the first task."""
    datasets, cache = open_datasets(settings, given), open_cache()
    return Services(settings, datasets, cache, Jobs(settings, datasets, cache))


def open_datasets(settings: Settings, given: Mapping[str, Dataset] | None = None) -> Datasets:
    return Datasets(settings.data_folders, settings.max_data_bytes, given, hides_paths=settings.public)
