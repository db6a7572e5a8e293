"""What every benchmark shares."""

import os
from pathlib import Path

SHARED_DATA = Path(os.environ.get("ROBUSTSP_SHARED_DATA", Path(__file__).parents[2] / "shared" / "data"))
