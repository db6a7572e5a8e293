"""The paper's graph and its 4,363 scenarios, from the authors' repository."""

import os
from pathlib import Path

from robustsp.dataset import Dataset
from robustsp.ingest.dialects import chicago
from robustsp.ingest.importer import import_data
from robustsp.ingest.sources.fetching import GITHUB, Progress, Status, downloading

NAME = "chicago-2017"
REPOSITORY = "goerigk/explainable-opt-code"
COMMIT = "cba6cb47731948d77c1d23818db11270a067de69"
BLOB_IDS = {
    "graph.csv": "ae1ca75e0ff28de59d08ca9c6005a2795c3a7387",
    "data-all.csv": "ca32c7d7f37aeb717d2069dc673f4699424fa88e",
}
SOURCE = (
    f"{chicago.SOURCE}, 28 March to 12 May 2017, as prepared by Chassein, Dokka and Goerigk "
    f"(github.com/{REPOSITORY}, commit {COMMIT[:7]})"
)


def download_paper(out: Path, progress: Progress = lambda status: None) -> Dataset:
    """Fetch the two files at the pinned commit, check them, and import them into the folder `out`."""
    base = os.environ.get("ROBUSTSP_PAPER_URL") or f"{GITHUB}/{REPOSITORY}/{COMMIT}"
    by_hand = (
        f"By hand: save graph.csv and data-all.csv from https://github.com/{REPOSITORY}/tree/{COMMIT} "
        f'and run: robustsp import --network graph.csv --observations data-all.csv --out "{out}"'
    )
    with downloading(NAME, base, out, by_hand) as client:
        for done, (name, blob) in enumerate(BLOB_IDS.items()):
            progress(Status(name, done / len(BLOB_IDS)))
            client.fetch_checked(name, blob)
        progress(Status("Importing", 1))
        return import_data(*client.files, name=out.name, source=SOURCE, out=out)
