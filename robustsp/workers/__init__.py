"""Work on one dataset, spread over processes: the library's own, or those of a server's job."""

from robustsp.workers.parallel import (
    Executor,
    Progress,
    Workers,
    completed_parts,
    executor_for,
    map_parts,
    task,
    worker_count,
)
from robustsp.workers.shared import SharedFiles
